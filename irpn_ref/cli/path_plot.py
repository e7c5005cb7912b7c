"""The plot of the coefficients along a path. Only it needs matplotlib."""

import importlib
from pathlib import Path
from types import ModuleType

import numpy as np

from irpn_ref.cli.problem_options import Description
from irpn_ref.files import write_whole
from irpn_ref.numerics.arithmetic import Vector

FORMATS = ("png", "svg", "pdf")
_NAMED = 10  # curves with a colour and a name: as many as matplotlib has colours
_LONGEST_NAME = 30  # characters, so that the legend leaves room for the plot


def check_plot(path: str) -> None:
    """Refuses, before the solve, a plot that could not be drawn."""
    if _format(path) not in FORMATS:
        raise ValueError(f"--plot needs a file name that ends in .{', .'.join(FORMATS)}: {path}")
    _matplotlib()


def write_plot(
    path: str, lams: list[float], points: list[Vector], description: Description
) -> None:
    """Each coefficient that is ever non-zero against lam. The largest are named."""
    loss, order = description.loss, np.argsort(lams)
    moving = np.unique(np.concatenate([x[: loss.n - loss.intercepts].nonzero()[0] for x in points]))
    strengths, curves = np.array(lams)[order], np.array([points[i][moving] for i in order])
    ranking = np.argsort(-abs(curves).max(axis=0), kind="stable")

    figure = _matplotlib().Figure((8, 4.5), layout="constrained")
    axes = figure.subplots()
    if len(moving) > _NAMED:  # one line with gaps is far quicker than thousands
        others = np.vstack([curves[:, ranking[_NAMED:]], np.full(len(moving) - _NAMED, np.nan)])
        across = np.tile(np.append(strengths, np.nan), others.shape[1])
        axes.plot(across, others.T.ravel(), color="0.75", linewidth=0.6)
    lines = [axes.plot(strengths, curves[:, j], ".-")[0] for j in ranking[:_NAMED]]
    if lines:
        legend = figure.legend(lines, ["name"] * len(lines), loc="outside right upper")
        for text, j in zip(legend.get_texts(), moving[ranking[:_NAMED]], strict=True):
            text.set(text=_name(j, description), parse_math=False)
    if strengths[0] > 0:
        axes.set_xscale("log")
    elif strengths[-1] > 0:
        axes.set_xscale("symlog", linthresh=strengths[strengths > 0][0])
    axes.invert_xaxis()
    axes.set(xlabel="lam", ylabel="coefficient")
    axes.set_title(f"{len(moving):,} of {loss.n - loss.intercepts:,} coefficients leave zero")
    with write_whole(path, binary=True) as stream:
        figure.savefig(stream, format=_format(path), dpi=120)


def _name(index: int, description: Description) -> str:
    names, columns = description.dataset.feature_names, description.dataset.A.shape[1]
    outputs = description.loss.n // (columns + bool(description.loss.intercepts))

    def feature(column: int) -> str:
        name = f"feature {column + 1}" if names is None else names[column]
        name = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)
        return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."

    column, output = divmod(index, outputs)
    if not len(description.dataset.b):  # x has an entry for each pair of variables
        return f"{feature(column)}, {feature(output)}"
    return feature(column) if outputs == 1 else f"{feature(column)}, output {output + 1}"


def _format(path: str) -> str:
    return Path(path).suffix.lower()[1:]


def _matplotlib() -> ModuleType:
    try:
        return importlib.import_module("matplotlib.figure")
    except ModuleNotFoundError:
        raise ImportError("--plot needs matplotlib; run: pip install 'irpn-ref[plot]'") from None
