"""A failing problem and its run, in words."""

import json
from collections.abc import Iterator

import numpy as np

from verification.audit import audit_trace
from verification.audit.report import Diagnosis
from verification.conform.report import plain
from verification.hunt.judge import audit_costs
from verification.hunt.report import Failure
from verification.hunt.search import Find
from verification.hunt.shrink import Shrunk
from verification.reach import Run, Scope, Task
from verification.reach.spelling import Spelling, libsvm_text, shortest

_SHOWN_LINES, _SHOWN_WIDTH = 12, 96  # a larger problem is read better in its file
_ANY_PROBLEM = 7  # rows and columns; the smallest vector width that ports use is 8
_MAX_DIAGNOSED = 1100  # steps, which take a few seconds; many ports stop at 1000
_LARGE_SUPPORT, _MANY_STEPS = 30, 10  # fewer fill no buffer and reach no cap


def described(find: Find, scope: Scope, precision: str, replay: str) -> Failure:
    """The failure, with all that can be said of this one problem."""
    task, verdict = find
    diagnosis = _diagnosis(find, precision)
    details = [f"Observed: {fact}." for fact in diagnosis.observed] if diagnosis else []
    details += _run_lines(verdict.run) if verdict.run else []
    details += _problem_lines(task, scope)
    m, n = task.A.shape
    hint, stderr = diagnosis.cause if diagnosis else "", plain(verdict.stderr)
    failure = Failure(m, n, verdict.rule, plain(verdict.message), replay)
    return failure._replace(hint=hint, details=tuple(details), stderr=stderr)


def likely_mistake(original: Find, shrunk: Shrunk, its_hint: str, precision: str) -> str:
    """A cause that neither the original run nor the shrinking speaks against.

    The audit knows mistakes that show on any problem. If the failure needs a size or a spelling,
    one of those can fit only by chance.
    """
    if shrunk.finished and shrunk.task.spelling != Spelling():
        return "the file is misread, since the same numbers pass if they are written plainly"
    diagnosis = _diagnosis(original, precision)
    causes = {its_hint, diagnosis.cause if diagnosis else ""} - {""}
    return causes.pop() if len(causes) == 1 and max(shrunk.task.A.shape) <= _ANY_PROBLEM else ""


def _diagnosis(find: Find, precision: str) -> Diagnosis | None:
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


def _problem_lines(task: Task, scope: Scope) -> Iterator[str]:
    """The problem itself if it is small, and otherwise its sizes."""
    g = {key: value for key, value in task.regularizer.items() if isinstance(value, int | float)}
    numbers = g | {name: value for name, value in task.constants.items() if name in scope.varied}
    m, n = task.A.shape
    yield f"The problem is {task.loss} + {task.regularizer['name']} on a {m:,} x {n:,} matrix:"
    yield "  " + ", ".join(f"{name} = {shortest(value)}" for name, value in numbers.items())
    start = f"x0 = {', '.join(map(shortest, task.x0))}"
    if task.x0.any() and len(start) <= _SHOWN_WIDTH:
        yield f"  {start}"
    if task.b.ndim > 1:  # several responses have no LIBSVM form
        return
    lines = libsvm_text(task.A, task.b, task.spelling).expandtabs().splitlines()
    width = max(map(len, lines))
    if len(lines) <= _SHOWN_LINES and width <= _SHOWN_WIDTH:
        yield from (f"  | {line}" for line in lines)
    elif scope.by_files and width > _SHOWN_WIDTH:
        yield f"  The longest line of the file has {width:,} characters."


def _run_lines(run: Run) -> Iterator[str]:
    """What the run has that most runs on a small problem lack."""
    steps = run.records[:-1]
    shortened = [(k, step.alpha) for k, step in enumerate(steps) if step.alpha != 1]
    if shortened:
        yield "The port first backtracks at step {}, to alpha = {:.3g}.".format(*shortened[0])
    supports = [np.count_nonzero(step.x_hat) for step in steps if step.x_hat is not None]
    if (support := max(supports, default=0)) >= _LARGE_SUPPORT:
        yield f"Its x_hat has up to {support:,} non-zeros."
    if len(steps) >= _MANY_STEPS:
        yield f"It takes {len(steps):,} steps."
