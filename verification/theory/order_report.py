"""Measured orders and their verdict, as text, as JSON and as a figure."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, log
from verification.extras import require
from verification.report import Report
from verification.theory.order import Order, estimate_order, fit_order

#: An order fails if it is below 1 + rho by more than this.
TOLERANCE = 0.1

_MIN_PAIRS = 15  # three distances of a port's starts, which span a factor 14
_UNCLEAR = (
    "the slope is low, but every step gains more than (6a) asks. "
    "Let the port take {c}, so that the shift sets the rate"
)


class Measurement(NamedTuple):
    """The errors before and after some steps, and their order or the reason why there is none.

    `within_6a` says that every step took r itself below the right side of (6a). Such steps are as
    good as the order 1 + rho asks, and so a low slope among them shows no fault.
    """

    rho: float
    order: Order | None
    pairs: Sequence[tuple[Scalar, Scalar]] = ()
    remark: str = ""
    within_6a: bool = False

    @classmethod
    def of_run(cls, rho: float, errors: Sequence[Scalar]) -> "Measurement":
        """From the errors of one run. It raises what `estimate_order` does."""
        return cls(rho, estimate_order(errors), list(pairwise(errors)))

    @classmethod
    def of_pairs(cls, rho: float, pairs: list[tuple[Scalar, Scalar]], name: str) -> "Measurement":
        """From single steps on the problem of that name."""
        if len(pairs) >= _MIN_PAIRS:
            return cls(rho, fit_order(*np.log(pairs).T), pairs, name)
        cause = "the others were not taken, or ended within rounding of a solution"
        return cls(rho, None, pairs, f"too few points: {len(pairs)} steps count; {cause}")

    @property
    def ok(self) -> bool:
        """Whether there is an order, and it is high enough."""
        return self.order is not None and self.order.order >= 1 + self.rho - TOLERANCE

    @property
    def too_low(self) -> bool:
        """Whether there is an order, and it shows a fault."""
        return self.order is not None and not self.ok and not self.within_6a

    def __str__(self) -> str:
        start = f"{self.rho:<6g}{1 + self.rho:<10g}"
        if self.order is None:
            return f"{start}no order: {self.remark}"
        order, uncertainty, points, _ = self.order
        verdict = "ok" if self.ok else "TOO LOW" if self.too_low else "unclear"
        return (
            f"{start}{order:.3f} +- {uncertainty:.3f}  {points:<8}{verdict:9}{self.remark}".rstrip()
        )


@dataclass
class OrderReport(Report):
    """What `irpn-verify order` found. ``str(report)`` is the text that it prints.

    Attributes
    ----------
    quantity : str
        The error whose order was measured.
    measurements : list of Measurement
        One for each rho.
    notes : list of str
        What limits the result.
    fault : str
        How the port failed to answer, if it did.
    """

    quantity: str
    measurements: list[Measurement] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fault: str = ""

    @property
    def ok(self) -> bool:
        """Whether every rho has an order of at least 1 + rho - TOLERANCE."""
        return not self.fault and all(found.ok for found in self.measurements)

    def as_dict(self) -> dict[str, Any]:
        """The fields of ``--json``. An order that was not found is None."""
        orders = [
            {
                "rho": rho,
                "order": order and order.order,
                "uncertainty": order and order.uncertainty,
                "points": order.points if order else len(pairs),
            }
            for rho, order, pairs, *_ in self.measurements
        ]
        return {"ok": self.ok, "orders": orders}

    @property
    def verdict(self) -> str:
        """The outcome in one line, with any control character of the port's text escaped."""
        if self.fault:
            return "FAILED: " + "".join(
                c if c.isprintable() else ascii(c)[1:-1] for c in self.fault
            )
        if low := [f"{m.rho:g}" for m in self.measurements if m.too_low]:
            return f"FAILED: the order is below 1 + rho - {TOLERANCE} for rho = {', '.join(low)}"
        if missing := next((m for m in self.measurements if not m.ok), None):
            reason = missing.remark if missing.order is None else _UNCLEAR
            return f"NOT MEASURED for rho = {missing.rho:g}: {reason}"
        return f"ok: the order of {self.quantity} is at least 1 + rho - {TOLERANCE}"

    def __str__(self) -> str:
        rows = [str(found) for found in self.measurements if found.order]
        header = [f"{'rho':6}{'1 + rho':10}{'order':16}{'points':8}verdict"] if rows else []
        return "\n".join([*header, *rows, *self.notes, self.verdict])

    def draw(self, stream: IO[bytes]) -> None:
        """Write a PNG: each error after a step against that before, beside the slope 1 + rho."""
        figure = require("matplotlib.figure", "plot").Figure(figsize=(6, 4.5), layout="constrained")
        axes = figure.subplots()
        for rho, order, pairs, *_ in self.measurements:
            if order is not None:
                x, y = np.array([[float(log(e) / log(10)) for e in pair] for pair in pairs]).T
                label = rf"$\rho$ = {rho:g}: order {order.order:.2f}"
                (points,) = axes.plot(x, y, ".", label=label)
                line = y.mean() + (1 + rho) * (np.sort(x) - x.mean())
                axes.plot(np.sort(x), line, color=points.get_color(), linewidth=0.8)
        error = rf"$\log_{{10}}$ {self.quantity}"
        axes.set(xlabel=f"{error} before a step", ylabel=f"{error} after it")
        axes.set_title(r"The lines have the slope $1 + \rho$")
        if axes.lines:
            axes.legend(frameon=False)
        figure.savefig(stream, format="png", dpi=120)
