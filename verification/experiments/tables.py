"""Tables 2 to 4 as Markdown and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from irpn_ref import Status
from verification.experiments.published import LAMBDA, SHAPES, TOLERANCES, published_counts
from verification.experiments.runs import METHODS, RHO, STARTS, TimedRun

_LEGEND = f"""\
# Iterations and CPU seconds until r(x) <= tol

l1-regularized logistic regression with lambda = {LAMBDA:g}, on rows scaled to unit length.
The counts that Yue, Zhou and So publish are in brackets. Their xi is another draw than ours.
An inner iteration of newGLMNET is a test of r_k: each step has one more than it has sweeps."""

#: For each method, how the form that gives the published counts differs from the printed one.
_FOOTNOTES = {
    "fista": "FISTA has the momentum factor (t - 1) / t, and the step 1 / (4 L1) in place of "
    "1 / L1. That step is inferred from the counts; the authors' published code has 1 / L1.",
    "sparsa": "SpaRSA alternates between the two Barzilai-Borwein step lengths.",
    "cgd": "CGD takes the coordinates in order, and not at random.",
    "irpn": "IRPN multiplies the last mu by max(r, r^rho), and does not test (6b). Its inner loop "
    "also ends after 100 rounds, or once the true r is below tol, so each tol is a run of its own. "
    "Its inner iterations are rounds, and a round that only finds (6a) met counts too.",
}


class Cell(NamedTuple):
    """One method at one tolerance. The measurements are None unless `status` is "converged"."""

    data: str
    start: str
    method: str
    tol: float
    status: str
    outer: int | None
    inner: int | None
    cpu_seconds: float | None
    published_outer: int | None
    published_inner: int | None


def cell(run: TimedRun, tol: float) -> Cell:
    """What `run` had done when it reached `tol`."""
    published = published_counts(run.data, run.start, METHODS[run.method].column, tol)
    sample = run.reached(tol)
    if sample is None:
        return Cell(*run.key, tol, run.status, None, None, None, *published)
    outer = sample.outer if _has_outer_loop(run.method) else None
    seconds = round(sample.seconds, 4)
    return Cell(*run.key, tol, Status.CONVERGED.value, outer, sample.inner, seconds, *published)


def as_csv(runs: Iterable[TimedRun]) -> str:
    """A header, and one line for each `Cell`."""
    text = io.StringIO()
    cells = (cell(run, tol) for run in runs for tol in TOLERANCES)
    csv.writer(text, lineterminator="\n").writerows([Cell._fields, *cells])
    return text.getvalue()


def as_markdown(runs: Sequence[TimedRun]) -> str:
    """One table for each stretch of runs that share a data set and a start, and the footnotes."""
    groups = groupby(runs, lambda run: (run.data, run.start))
    parts = [_LEGEND, *("\n".join(_table(list(group))) for _, group in groups)]
    shown = {run.method.partition("-")[0] for run in runs if run.method.endswith("-authors")}
    if shown:
        notes = (f"- {note}" for name, note in _FOOTNOTES.items() if name in shown)
        parts += ["How the authors' forms differ from the printed ones:", "\n".join(notes)]
    return "\n\n".join(parts) + "\n"


def _table(runs: Sequence[TimedRun]) -> Iterator[str]:
    data, (m, n) = runs[0].data, runs[0].shape
    yield f"## {data} ({m:,} x {n:,}), {STARTS[runs[0].start]}\n"
    if data not in SHAPES:
        yield "The paper does not use this data set, so there are no published counts.\n"
    elif SHAPES[data] != (m, n):
        yield "This is not the paper's file, which is {:,} x {:,}.\n".format(*SHAPES[data])
    yield _row("tol", "", *(METHODS[run.method].title for run in runs))
    yield _row("---", "---", *["--:"] * len(runs))
    for tol in TOLERANCES:
        outer, inner, seconds = zip(*(_entries(cell(run, tol), run) for run in runs), strict=True)
        yield _row(f"{tol:.0e}".replace("-0", "-"), "outer", *outer)
        yield _row("", "inner", *inner)
        yield _row("", "seconds", *seconds)


def _entries(cell: Cell, run: TimedRun) -> tuple[str, str, str]:
    if cell.cpu_seconds is not None:
        seconds = f"{cell.cpu_seconds:.2f}"
    elif cell.status == Status.TIME_LIMIT:
        seconds = f"out of time ({run.budget:g} s)"
    else:
        seconds = cell.status.replace("_", " ")
    outer = _beside(cell.outer, cell.published_outer) if _has_outer_loop(run.method) else ""
    return outer, _beside(cell.inner, cell.published_inner), seconds


def _has_outer_loop(method: str) -> bool:
    return method == "newglmnet" or METHODS[method].column in RHO


def _beside(measured: int | None, published: int | None) -> str:
    text = "-" if measured is None else str(measured)
    return text if published is None else f"{text} ({published})"


def _row(*entries: str) -> str:
    return "| " + " | ".join(entries) + " |"
