"""The measured orders as a table and as a figure: scripts/plot_orders.py."""

from collections.abc import Sequence
from typing import IO

from irpn_ref.numerics.arithmetic import log
from verification.extras import require
from verification.theory.order import Order
from verification.theory.rates import CEILING, RHOS, Rate

_COLOURS = dict(zip(RHOS, ("#0072B2", "#009E73", "#E69F00", "#D55E00", "#CC79A7"), strict=True))

HEADER = f"{'problem':27}{'solver':9}{'rho':6}{'order of dist(x, X)':32}order of ||x - x*||"


def as_line(rate: Rate) -> str:
    """A row under `HEADER`."""

    def cell(order: Order | None) -> str:
        if order is None:
            return "finite termination" if rate.finite else "too few points"
        return f"{order.order:.3f} +- {order.uncertainty:.3f} ({order.points} points)"

    return f"{rate.name:27}{rate.solver:9}{rate.rho:<6g}{cell(rate.to_set):32}{cell(rate.to_limit)}"


def draw(rates: Sequence[Rate], stream: IO[bytes], format: str = "png") -> None:
    """Write a figure: the digits gained by each inexact run, and each order beside 1 + rho."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(9, 3.6), layout="constrained")
    runs, orders = figure.subplots(1, 2, width_ratios=(3, 2))
    orders.plot([0, 1], [1, 2], color="grey", linewidth=1, label=r"$1 + \rho$")
    for rate in rates:
        if rate.to_set is None:
            continue
        control = rate.name == "quartic"
        colour = "black" if control else _COLOURS[rate.rho]
        label = "$x^4$: no error bound" if control else rf"$\rho$ = {rate.rho:g}"
        orders.plot(rate.rho, rate.to_set.order, "x" if control else "o", color=colour)
        if control:
            orders.lines[-1].set_label(label)
        elif rate.solver == "laziest":
            digits = [-float(log(d)) / log(10) for d in rate.distances if d <= CEILING]
            runs.semilogy(digits, ".-", color=colour, linewidth=0.5, markersize=3, label=label)
    runs.set(xlabel=f"steps since dist(x, X) fell below {CEILING:g}", xlim=(0, 16))
    runs.set(ylabel=r"$-\log_{10}$ dist(x, X)", title="The slope tends to log(order)")
    orders.set(xlabel=r"$\rho$", xticks=RHOS, ylabel="order of dist(x, X)", title="Measured orders")
    for axes in (runs, orders):
        handles = {label: line for line in axes.lines if (label := line.get_label())[0] != "_"}
        if handles:
            axes.legend(handles.values(), handles.keys(), frameon=False)
    figure.savefig(stream, format=format, dpi=90)
