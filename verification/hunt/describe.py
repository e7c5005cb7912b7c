"""A failing problem and its run, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from verification.conform.report import plain
from verification.hunt.examiner import Find
from verification.hunt.hint import first_diagnosis
from verification.hunt.report import Failure
from verification.reach import Run, Scope, Task
from verification.reach.placeholders import values_of
from verification.reach.spelling import libsvm_text, shortest

_SHOWN_LINES, _SHOWN_WIDTH = 12, 96  # a larger problem is read better in its file
_LARGE_SUPPORT, _MANY_STEPS = 30, 10  # fewer fill no buffer and reach no cap


def described(find: Find, scope: Scope, precision: str, replay: str) -> Failure:
    """The failure, with all that can be said of this one problem."""
    task, ruling = find
    diagnosis = first_diagnosis(find, precision)
    details = [f"Observed: {fact}." for fact in diagnosis.observed] if diagnosis else []
    if ruling.is_violation and scope.by_call:
        details += _assumed(task, scope)
    details += _run_lines(ruling.run) if ruling.run else []
    details += _problem_lines(task, scope)
    details += _history(task)
    if ruling.run and ruling.run.success and not ruling.is_violation:
        details.append(f"The port returned {_shown('x', ruling.run.x)}.")
    m, n = task.A.shape
    failure = Failure(m, n, ruling.rule, plain(ruling.message), replay)
    return failure._replace(details=tuple(details), stderr=plain(ruling.stderr))


def _assumed(task: Task, scope: Scope) -> Iterator[str]:
    unnamed = {k: v for k, v in task.constants.items() if k not in scope.varied and k != "tol"}
    if unnamed:
        listed = ", ".join(_shown(*item) for item in unnamed.items())
        yield f"Its steps were judged with {listed}, since the function has no such parameter."


def _problem_lines(task: Task, scope: Scope) -> Iterator[str]:
    """The problem itself if it is small, and otherwise its sizes."""
    m, n = task.A.shape
    g = {key: value for key, value in task.regularizer.items() if key != "name"}
    told = {name: v for name, v in values_of(task).items() if name in scope.varied}
    numbers = {name: v for name, v in g.items() if not isinstance(v, list)}
    numbers |= {name: told[name] for name in ("C", *task.constants) if name in told}
    vectors: dict[str, Any] = {name: v for name, v in g.items() if isinstance(v, list)}
    vectors |= {name: getattr(task, name) for name in ("sample_weight", "offset", "linear")}
    vectors["x0"] = task.x0 if task.x0.any() and "x0" in scope.varied else None
    switches = ["an intercept"] * task.intercept + ["rows scaled to unit length"] * task.unit_rows
    pair = f"{task.loss} + {task.regularizer['name']}"
    pair += f", with {' and '.join(switches)}," * bool(switches)
    yield f"The problem is {pair} on a {m:,} x {n:,} matrix:"
    if numbers:
        yield "  " + ", ".join(_shown(*item) for item in numbers.items())
    for name, value in vectors.items():
        if value is not None:
            yield f"  {_shown(name, value)}" + ", counted from 0" * (name == "groups")
    yield from _data_lines(task, scope)


def _history(task: Task) -> Iterator[str]:
    if (earlier := task.earlier) is not None:
        pair = f"{earlier.loss} + {earlier.regularizer['name']}"
        yield "Earlier, the port solved {} on a {:,} x {:,} matrix.".format(pair, *earlier.A.shape)
    if (name := task.follows) and max(task.A.shape) <= _SHOWN_WIDTH:
        before = task.preceding[-1]
        value = (values_of(before) | {"A": before.A.toarray(), "b": before.b})[name]
        yield f"Just before, the port solved the same problem with {_shown(name, value)}."


def _data_lines(task: Task, scope: Scope) -> Iterator[str]:
    if scope.by_files:
        lines = libsvm_text(task.A, task.b, task.spelling).expandtabs().splitlines()
        if (width := max(map(len, lines))) > _SHOWN_WIDTH:
            yield f"  The longest line of the file has {width:,} characters."
        elif len(lines) <= _SHOWN_LINES:
            yield from (f"  | {line}" for line in lines)
        return
    yield f"  {_shown('b', task.plain_labels if scope.by_call else task.b)}"
    m, n = task.A.shape
    if m <= _SHOWN_LINES and n <= _SHOWN_WIDTH // 2:
        rows = [_spelled(row) for row in task.A.toarray()]
        if max(map(len, rows)) <= _SHOWN_WIDTH:
            yield from ("  A = [" + ",\n       ".join(rows) + "]").splitlines()
            return
    yield f"  A has {task.A.nnz:,} entries, which are in the saved problem"


def _shown(name: str, value: Any) -> str:
    is_long = isinstance(value, list | np.ndarray) and len(value) > _SHOWN_WIDTH
    text = "" if is_long else _spelled(value)
    return f"{name} = {text}" if 0 < len(text) <= 4 * _SHOWN_WIDTH else f"{name} as saved"


def _spelled(value: Any) -> str:
    if isinstance(value, list | np.ndarray):
        return f"[{', '.join(map(_spelled, value))}]"
    return shortest(float(value))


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
