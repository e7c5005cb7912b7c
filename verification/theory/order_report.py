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


#: The factor tends to 1 if the digits gained in a step fall below this share of what they were.
#: Over the fitted steps, the gain of a linear run drifts by about 1%, and that of a sublinear one
#: falls like 1 / k. Steps from separate starts scatter, but their errors span orders of magnitude.
_RUN_SLOWING, _PAIRS_SLOWING = 0.95, 0.2


def _stalls(pairs: Sequence[tuple[Scalar, Scalar]], slowing: float) -> bool:
    """Compare the third of the steps that start nearest to X with the third that start farthest."""
    gains = [float(log(before / after)) for before, after in sorted(pairs)]
    third = max(len(gains) // 3, 1)
    near, far = np.median(gains[:third]), np.median(gains[-third:])
    return bool(near <= 0 or near < min(slowing * far, np.log(2)))


class Measurement(NamedTuple):
    """The errors before and after some steps, and their order or the reason why there is none.

    `within_6a` says that every step took r itself below the right side of (6a). Such steps are as
    good as the order 1 + rho asks, and so a low slope among them shows no fault. `tends_to_1`
    says that the factor by which a step shrinks the error rises towards 1 as the error falls.
    """

    rho: float
    order: Order | None
    pairs: Sequence[tuple[Scalar, Scalar]] = ()
    remark: str = ""
    within_6a: bool = False
    tends_to_1: bool = False

    @classmethod
    def of_run(cls, rho: float, errors: Sequence[Scalar]) -> "Measurement":
        """From the errors of one run. It raises what `estimate_order` does."""
        pairs = list(pairwise(errors))
        return cls(rho, estimate_order(errors), pairs, tends_to_1=_stalls(pairs, _RUN_SLOWING))

    @classmethod
    def of_pairs(cls, rho: float, pairs: list[tuple[Scalar, Scalar]], name: str) -> "Measurement":
        """From single steps on the problem of that name."""
        if len(pairs) >= _MIN_PAIRS:
            order = fit_order(*np.log(pairs).T)
            return cls(rho, order, pairs, name, tends_to_1=_stalls(pairs, _PAIRS_SLOWING))
        cause = "the others were not taken, or ended within rounding of a solution"
        return cls(rho, None, pairs, f"too few points: {len(pairs)} steps count; {cause}")

    @property
    def is_sublinear(self) -> bool:
        """Whether rho = 0 and the factor tends to 1. The order is then close to 1 all the same."""
        return self.rho == 0 and self.tends_to_1

    @property
    def ok(self) -> bool:
        """Whether there is an order, it is high enough, and the rate is at least linear."""
        is_high = self.order is not None and self.order.order >= 1 + self.rho - TOLERANCE
        return is_high and not self.is_sublinear

    @property
    def too_low(self) -> bool:
        """Whether there is an order, and it shows a fault."""
        return self.order is not None and not self.ok and not self.within_6a

    def __str__(self) -> str:
        start = f"{self.rho:<6g}{1 + self.rho:<10g}"
        if self.order is None:
            return f"{start}no order: {self.remark}"
        order, uncertainty, points, factor = self.order
        verdict = "ok" if self.ok else "TOO LOW" if self.too_low else "unclear"
        remarks = [self.remark] if self.remark else []
        if self.rho == 0:
            shown = f"{factor:.3g}" if not 0.995 < factor < 1 else f"1 - {1 - factor:.2g}"
            remarks.append(f"factor {shown} per step" + ", tending to 1" * self.tends_to_1)
        columns = f"{order:.3f} +- {uncertainty:.3f}  {points:<8}{verdict:9}"
        return f"{start}{columns}{'; '.join(remarks)}".rstrip()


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
    growth : (float, float) or None
        If the error bound fails, dist / r at the two ends of the run that showed it.
    """

    quantity: str
    measurements: list[Measurement] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fault: str = ""
    growth: tuple[float, float] | None = None

    @property
    def ok(self) -> bool:
        """Whether every rho has an order of at least 1 + rho - TOLERANCE, and none is sublinear."""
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
        linear = (m.order.factor for m in self.measurements if m.rho == 0 and m.order)
        return {
            "ok": self.ok,
            "orders": orders,
            "factor": next(linear, None),
            "error_bound_fails": self.growth is not None,
        }

    @property
    def verdict(self) -> str:
        """The outcome in one line, with any control character of the port's text escaped."""
        if self.fault:
            return "FAILED: " + "".join(
                c if c.isprintable() else ascii(c)[1:-1] for c in self.fault
            )
        faults = []
        if any(m.is_sublinear for m in self.measurements):
            faults.append("for rho = 0 the factor tends to 1, so the rate is not linear")
        if low := [f"{m.rho:g}" for m in self.measurements if m.too_low and not m.is_sublinear]:
            faults.append(f"the order is below 1 + rho - {TOLERANCE} for rho = {', '.join(low)}")
        if self.growth and not self.ok:
            grew = "dist / r grew from {:.1g} to {:.1g} on the way to X".format(*self.growth)
            faults.append(f"the error bound (5) fails, and with it Theorem 1: {grew}")
        if faults:
            return f"FAILED: {'; '.join(faults)}"
        if missing := next((m for m in self.measurements if not m.ok), None):
            reason = missing.remark if missing.order is None else _UNCLEAR
            return f"NOT MEASURED for rho = {missing.rho:g}: {reason}"
        return f"ok: the order of {self.quantity} is at least 1 + rho - {TOLERANCE}"

    def __str__(self) -> str:
        rows = [str(found) for found in self.measurements if found.order]
        header = [f"{'rho':6}{'1 + rho':10}{'order':16}{'points':8}verdict"] if rows else []
        return "\n".join([*header, *rows, *self.notes, self.verdict])

    def draw(self, stream: IO[bytes], format: str = "png") -> None:
        """Write a figure: each error after a step against that before, beside the slope 1 + rho."""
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
        figure.savefig(stream, format=format, dpi=120)
