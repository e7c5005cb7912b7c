"""Minorants with d' v = 0 exactly, for a direction d along which g is constant.

No float need satisfy that equation. But if d' v is proved positive for one minorant and negative
for another, a mixture of the two satisfies it. Its v lies between theirs, and it is no further
below f than the worse of them.
"""

from functools import cached_property
from math import fsum

import numpy as np

from irpn_ref.certificate.dual import Evaluation, Minorant
from irpn_ref.numerics.accurate import EPS, Enclosure
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.dependence import vanishes
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import Poll

_TRIALS = 6  # d' v is affine in the shift, so two find its root unless rounding blurs the slope


class Levelled(Minorant):
    """A mixture of tangents at `anchor`, whose slopes are moved by `shift` and a multiple of d.

    The entries of d are 0 or 1. If no mixture is found, the radius of v is infinite.
    """

    def __init__(self, anchor: Evaluation, d: Vector, shift: Vector | None = None):
        self._anchor, self._d, self._shift = anchor, d, 0 * d if shift is None else shift
        self._parts: list[Minorant] = []
        self._mix(None)

    def pin(self, free: Indices, others: Indices, targets: Vector, poll: Poll) -> bool:
        return self._mix((free, others, targets, poll))

    def distance(self, at: Evaluation, t: float) -> float:
        return float(np.max([part.distance(at, t) for part in self._parts] or np.inf))

    def _mix(self, pins: tuple[Indices, Indices, Vector, Poll] | None) -> bool:
        self._parts = parts = self._on_both_sides(pins)
        if not parts:
            self.v = Enclosure(-self._anchor.f.gradient, np.full(len(self._d), np.inf))
            return False
        first, last = parts[0].v, parts[-1].v
        apart = abs(first.value - last.value) * (1 + 2 * EPS)
        self.v = Enclosure(
            first.value, np.maximum(first.radius, apart + last.radius * (1 + 2 * EPS))
        )
        self.runs_off = any(part.runs_off for part in parts)
        self.dependent = parts[0].dependent + (parts[-1].dependent if len(parts) > 1 else ())
        return True

    def _on_both_sides(self, pins: tuple[Indices, Indices, Vector, Poll] | None) -> list[Minorant]:
        d, step, sides = self._d, 0.0, {}
        slope, previous = -self._anchor.f.along(d).curvature, None
        for _ in range(_TRIALS):
            minorant = self._anchor.tangent(self._shift + step * d)
            if (pins is not None and not minorant.pin(*pins)) or not np.isfinite(minorant.v).all():
                return []
            if self._is_level_anyway(minorant.v):
                return [minorant]
            total = fsum(minorant.v.value[d != 0])
            error = fsum(minorant.v.radius[d != 0]) * (1 + 2 * EPS) + EPS * abs(total)
            if abs(total) > error:
                sides[total > 0] = minorant
            # A side is worth keeping only if it is about as near to level as can be proved.
            margin = 2 * error + 4 * EPS * abs(minorant.v.value) @ d
            if abs(total) > 4 * margin:
                del sides[total > 0]
            if len(sides) == 2:
                return list(sides.values())
            if previous is not None and (total - previous[1]) * (step - previous[0]) < 0:
                slope = (total - previous[1]) / (step - previous[0])  # pinning flattens it
            if not slope < 0:
                return []
            previous = step, total
            step += ((-margin if True in sides else margin) - total) / slope
        return []

    def _is_level_anyway(self, v: Enclosure) -> bool:
        """Whether d' v is zero as it stands, or because f too is constant along d."""
        is_exact = v.radius == 0
        if is_exact[self._d != 0].all() and fsum(v.value[self._d != 0]) == 0:
            return True
        null = self._null_direction
        return null is not None and bool((is_exact & (v.value == 0))[null != self._d].all())

    @cached_property
    def _null_direction(self) -> Vector | None:
        """d, less a whole multiple of the intercepts, if f is exactly constant along that.

        So it is with the dummies of an ordered factor beside an intercept, and with a shift of the
        scores of all classes.
        """
        loss = getattr(self._anchor, "loss", None)
        A = getattr(loss, "A", getattr(loss, "Q", None))
        if loss is None or A is None:
            return None
        null = self._d.reshape(A.shape[1], -1).copy()
        is_null = getattr(loss, "slopes_sum_to_zero", False) and (null == null[:, :1]).all()
        if not is_null and isinstance(A, StoredMatrix):
            null[-1] -= np.rint(A.times(null)[0]) * bool(loss.intercepts)
            is_null = vanishes(A, null).all()
        linear = self._anchor.linear
        if linear is not None and not vanishes(StoredMatrix(linear[None]), null.reshape(-1, 1))[0]:
            return None
        return null.ravel() if is_null else None
