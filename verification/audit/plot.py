"""The steps of an audit as a figure."""

from pathlib import Path
from typing import Any

import numpy as np

from irpn_ref.errors import ArgumentError
from irpn_ref.files.output import write_whole
from irpn_ref.files.source import FilePath
from verification.audit.margins import CONDITIONS
from verification.audit.report import AuditReport
from verification.extras import require

_FORMATS = ("png", "svg", "pdf")
_COLOURS = ("#0072b2", "#009e73", "#cc79a7")
_VIOLATION = "#d55e00"


def plot_format(path: FilePath) -> str:
    """The format that a file's name asks for, if it can be drawn; PNG without a suffix."""
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise ArgumentError("plot", f"must end in .png, .svg or .pdf, but is {str(path)!r}")
    require("matplotlib.figure", "plot")
    return suffix


def save_plot(report: AuditReport, path: FilePath) -> None:
    """Writes the figure of a report that has margins, whole or not at all."""
    form = plot_format(path)
    with write_whole(path, binary=True) as stream:
        draw(report).savefig(stream, format=form, dpi=120)


def draw(report: AuditReport) -> Any:
    """A matplotlib figure of r, alpha and the three margins against the step."""
    rows = report.margins
    figure = require("matplotlib.figure", "plot").Figure((7, 8), layout="constrained")
    residuals, sizes, margins = panels = figure.subplots(3, sharex=True, height_ratios=(3, 2, 3))
    figure.suptitle(f"{report.headline}\n{report.constants_line}", fontsize=10)

    _logarithmic(residuals, "$r(x)$", [*(row.r for row in rows), report.residual])
    if report.tol is not None:
        residuals.axhline(np.log10(report.tol), color="grey", linestyle="--", label="tol")
    _logarithmic(sizes, r"$\alpha$", [row.alpha for row in rows])
    sizes.update_datalim([(0, -1), (0, 0)])  # or unit steps alone would be drawn at any scale
    for i, (rule, colour) in enumerate(zip(CONDITIONS, _COLOURS, strict=True)):
        values, constants = np.array([row.conditions[i] for row in rows], float).reshape(-1, 2).T
        values = np.clip(values, -1e6, 1e6)  # so that one wild step leaves the rest readable
        margins.plot(values, color=colour, marker="o", markersize=4, label=rule)
        rounded = np.where(np.isnan(constants), values, np.nan)
        margins.plot(rounded, "o", color=colour, markersize=4, markerfacecolor="white")
    margins.axhline(0, color="black", linewidth=0.8)
    margins.set(yscale="symlog", ylabel="margin (hollow: rounding decides)", xlabel="step")
    margins.yaxis.set_major_formatter("{x:g}")
    margins.xaxis.get_major_locator().set_params(integer=True)
    margins.legend()

    violated = {row.step for row in rows if row.violated} | {f.step for f in report.violations}
    for axes in panels:
        style = {"color": _VIOLATION, "alpha": 0.15, "label": "violation" if violated else None}
        spans = [(step - 0.5, 1) for step in violated]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), lw=0, **style)
        axes.grid(alpha=0.3)
    residuals.legend()
    return figure


def _logarithmic(axes: Any, name: str, values: list[float | None]) -> None:
    """The logarithms are taken here: a log axis overflows on the numbers of a diverged run."""
    heights = [np.log10(value) if value and value > 0 else np.nan for value in values]
    axes.plot(heights, color="black", marker="o", markersize=4, label=name)
    axes.set_ylabel(rf"$\log_{{10}}$ {name}")
