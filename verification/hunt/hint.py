"""The audit's diagnosis of a failure, and whether other runs of the port bear it out."""

import json

from verification.audit import audit_trace
from verification.audit.report import Diagnosis
from verification.hunt.judge import audit_costs
from verification.hunt.search import Find, Search
from verification.reach import Run

_ANY_PROBLEM = 7  # rows and columns; the smallest vector width that ports use is 8
_MAX_DIAGNOSED = 1100  # steps, which take a few seconds; many ports stop at 1000


def likely_mistake(shrunk: Find, original: Find, search: Search) -> str:
    """A cause that neither the original run, the shrinking nor a longer run speaks against.

    The audit knows mistakes that show on any problem. If the failure needs a size or an earlier
    request, one of those can fit only by chance. Shrinking also loosens tol until any fault shows
    in the last step alone, where it looks like a wrong test for stopping.
    """
    if max(shrunk.task.A.shape) > _ANY_PROBLEM or shrunk.task.earlier:
        return ""
    finds = (find for find in (original, shrunk) if find.verdict.rule == shrunk.verdict.rule)
    witnesses = {cause: find for find in finds if (cause := _cause(find, search.precision))}
    if len(witnesses) != 1:
        return ""
    cause, witness = witnesses.popitem()
    longer = search.with_tighter_tol(witness.task)
    return (
        "" if longer.verdict.is_violation and _cause(longer, search.precision) != cause else cause
    )


def _cause(find: Find, precision: str) -> str:
    diagnosis = first_diagnosis(find, precision)
    return diagnosis.cause if diagnosis else ""


def first_diagnosis(find: Find, precision: str) -> Diagnosis | None:
    """That of the first violation which follows from no other."""
    task, verdict = find
    if not (verdict.is_violation and verdict.run and verdict.run.traced):
        return None
    if audit_costs(verdict.run).sum() > _MAX_DIAGNOSED:  # a cause must fit every step
        return None
    verdict.run.path.write_text(_with_status(verdict.run), "utf-8")
    diagnoses = audit_trace(task.problem, verdict.run.path, precision=precision).diagnoses
    return next((diagnosis for diagnosis in diagnoses if not diagnosis.follows_from), None)


def _with_status(run: Run) -> str:
    """The trace, with what the exit status claims on its last line."""
    *lines, last = run.text.split("\n")[: run.records[-1].line]
    if '"status"' not in last:
        last = last.replace("{", f'{{"status": {json.dumps(run.success)}, ', 1)
    return "\n".join([*lines, last])
