"""A failing problem and its run, in words."""

from collections.abc import Iterator

import numpy as np

from verification.conform.report import plain
from verification.hunt.hint import first_diagnosis
from verification.hunt.report import Failure
from verification.hunt.search import Find
from verification.reach import Run, Scope, Task
from verification.reach.spelling import libsvm_text, shortest

_SHOWN_LINES, _SHOWN_WIDTH = 12, 96  # a larger problem is read better in its file
_LARGE_SUPPORT, _MANY_STEPS = 30, 10  # fewer fill no buffer and reach no cap


def described(find: Find, scope: Scope, precision: str, replay: str) -> Failure:
    """The failure, with all that can be said of this one problem."""
    task, verdict = find
    diagnosis = first_diagnosis(find, precision)
    details = [f"Observed: {fact}." for fact in diagnosis.observed] if diagnosis else []
    details += _run_lines(verdict.run) if verdict.run else []
    details += _problem_lines(task, scope)
    m, n = task.A.shape
    failure = Failure(m, n, verdict.rule, plain(verdict.message), replay)
    return failure._replace(details=tuple(details), stderr=plain(verdict.stderr))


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
