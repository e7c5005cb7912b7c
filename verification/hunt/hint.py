"""The likely mistake behind a failure, and whether other runs of the port bear it out.

Shrinking removes the evidence with the data: on two rows and one column, nearly any mistake is a
factor on lam. So the cause is sought first on the problem as it was found.
"""

import json
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verification.audit import audit_trace
from verification.audit.diagnosis.variants import tells_variants_apart
from verification.audit.report import Diagnosis
from verification.hunt.examiner import Examiner, Find
from verification.hunt.judge import as_held, audit_costs
from verification.reach import Run, Task
from verification.solution import check_solution
from verification.solution.hints import HINT

_ANY_PROBLEM = 7  # rows and columns; the smallest vector width that ports use is 8
_MAX_DIAGNOSED = 1100  # steps, which take a few seconds; many ports stop at 1000
_TIGHTER = 1e-4  # adds a step or two to a superlinear run
_STRICTER = 1e-3  # of rtol. Within rtol itself, several corrections would make x optimal.
_SUPPORT = 3  # non-zeros of x; the hints of check fit up to two numbers to them
_FULL = 2
_FURTHER, _FURTHER_SECONDS = 24, 5.0  # enough problems to meet an option several times more


def telling(find: Find, tasks: Iterator[Task], examiner: Examiner) -> Find:
    """The find, or a like one among the next tasks if that says more about its cause."""
    if not find.ruling.is_violation and find.ruling.check is None:
        return find
    end = time.monotonic() + _FURTHER_SECONDS
    for _ in range(_FURTHER):
        if (
            _evidence(find) == _FULL
            or time.monotonic() > end
            or (task := next(tasks, None)) is None
        ):
            break
        if examiner.pace.is_small(task) and tells_variants_apart(task.problem):
            limit = examiner.short_limit(task)
            other = Find(task, examiner.judge(task, "looking for a cause", limit))
            is_alike = other.ruling.is_violation or other.ruling.rule == find.ruling.rule
            if is_alike and _evidence(other) > _evidence(find) and examiner.is_inexcusable(*other):
                find = other
    return find


def _evidence(find: Find) -> int:
    """0 if the run cannot tell mistakes apart, and `_FULL` if no other run would do it better."""
    problem, run = find.task.problem, find.ruling.run
    if run is None or not tells_variants_apart(problem):
        return 0
    if find.ruling.is_violation:
        return _FULL * (len(run.records) > 1 or not run.traced)
    coefficients, intercepts = np.split(run.x, [problem.n - problem.loss.intercepts])
    # An intercept of 0 may be missing, or be penalised.
    return int(np.count_nonzero(coefficients) >= _SUPPORT) * (1 + bool(intercepts.all()))


def likely_mistake(shrunk: Find, original: Find, examiner: Examiner) -> tuple[str, Find]:
    """A cause that no other run speaks against, and the run that shows it.

    The known mistakes show on any problem. If the failure needs an earlier request, one of them
    can fit only by chance, and so it can on plain data if the failure needs a size.
    """
    if shrunk.task.preceding:
        return "", shrunk
    if _evidence(original) and (cause := _cause(original, examiner)):
        return cause * _holds_longer(cause, original, examiner), original
    if max(shrunk.task.A.shape) > _ANY_PROBLEM or not shrunk.ruling.is_violation:
        return "", shrunk
    cause = _cause(shrunk, examiner)
    is_alike = original.ruling.rule == shrunk.ruling.rule
    if is_alike and _cause(original, examiner) not in ("", cause):
        return "", shrunk
    return cause * bool(cause and _holds_longer(cause, shrunk, examiner)), shrunk


def _holds_longer(cause: str, witness: Find, examiner: Examiner) -> bool:
    """A loose tol lets a fault show in the last step alone, like a wrong test for stopping."""
    task = witness.task
    if not witness.ruling.is_violation:
        return True
    if "tol" in examiner.solver.scope.varied:
        task = replace(task, tol=_TIGHTER * task.tol)
    limit = examiner.short_limit(task)
    longer = Find(task, examiner.judge(task, "testing a hint", limit))
    return not longer.ruling.is_violation or _cause(longer, examiner) == cause


def _cause(find: Find, examiner: Examiner) -> str:
    if find.ruling.check is not None and find.ruling.run is not None:
        problem, x = as_held(find.task, examiner.precision), find.ruling.run.x
        notes = check_solution(problem, x, rtol=_STRICTER * examiner.rtol).notes
        hints = (note[len(HINT) :].removesuffix(".") for note in notes if note.startswith(HINT))
        return next(hints, "")
    diagnosis = first_diagnosis(find, examiner.precision)
    return diagnosis.cause if diagnosis else ""


def first_diagnosis(find: Find, precision: str) -> Diagnosis | None:
    """That of the first violation which follows from no other."""
    task, ruling = find
    if not (ruling.is_violation and ruling.run and ruling.run.traced):
        return None
    if audit_costs(ruling.run).sum() > _MAX_DIAGNOSED:  # a cause must fit every step
        return None
    ruling.run.path.write_text(_with_status(ruling.run), "utf-8")
    diagnoses = audit_trace(task.problem, ruling.run.path, precision=precision).diagnoses
    return next((diagnosis for diagnosis in diagnoses if not diagnosis.follows_from), None)


def _with_status(run: Run) -> str:
    """The trace, with what the exit status claims on its last line."""
    *lines, last = run.text.split("\n")[: run.records[-1].line]
    if '"status"' not in last:
        last = last.replace("{", f'{{"status": {json.dumps(run.success)}, ', 1)
    return "\n".join([*lines, last])
