"""Figure 2: IRPN's residual against the outer iteration and against time."""

from collections.abc import Iterable, Sequence
from typing import Any

from verification.experiments.runs import RHO, TimedRun
from verification.extras import require

# Hollow markers of different sizes stay visible where two runs coincide.
_STYLES = {
    0.0: {"color": "#0072b2", "marker": "o", "markersize": 4},
    0.5: {"color": "#d55e00", "marker": "s", "markersize": 7},
    1.0: {"color": "#009e73", "marker": "^", "markersize": 4, "linestyle": "--"},
}


def plotted(runs: Iterable[TimedRun]) -> list[TimedRun]:
    """The runs that the figure shows: IRPN's from x0 = 0."""
    return [run for run in runs if run.method in RHO and run.start == "zero"]


def draw(runs: Sequence[TimedRun]) -> Any:
    """A matplotlib figure of `plotted` runs, with a row for each data set.

    As in the paper, the curves against time pass through the inner iterates as well.
    """
    names = list(dict.fromkeys(run.data for run in runs))
    figure = require("matplotlib.figure", "plot").Figure((9, 3 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), 2, sharey="row", squeeze=False)
    for name, (by_step, by_time) in zip(names, rows, strict=True):
        for run in runs:
            if run.data == name:
                _add_curves(run, by_step, by_time)
        by_step.set(title=name, xlabel="outer iteration", ylabel="$r(x)$", yscale="log")
        by_step.xaxis.get_major_locator().set_params(integer=True)
        by_step.legend()
        by_time.set(title=f"{name}, with the inner iterates", xlabel="CPU seconds")
        for axes in by_step, by_time:
            axes.grid(alpha=0.3)
    return figure


def _add_curves(run: TimedRun, by_step: Any, by_time: Any) -> None:
    rho = RHO[run.method]
    style = {**_STYLES[rho], "fillstyle": "none", "linewidth": 1.2}
    by_step.plot([step.residual for step in run.steps], label=rf"$\rho = {rho:g}$", **style)
    samples = sorted(run.steps + run.sweeps)
    outer = set(run.steps)
    by_time.plot(
        [sample.seconds for sample in samples],
        [sample.residual for sample in samples],
        markevery=[sample in outer for sample in samples],
        **style,
    )
