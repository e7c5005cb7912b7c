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
_ROUNDING = 16 * EPS  # of a row that was divided by its sum, or had its mean taken off


class Levelled(Minorant):
    """A mixture of tangents at `anchor`, whose slopes are moved by `shift` and a multiple of d.

    The entries of d are 0 or 1. If no mixture is found, the radius of v is infinite.
    """

    def __init__(self, anchor: Evaluation, d: Vector, shift: Vector | None = None):
        self._anchor, self._d, self._shift = anchor, d, 0 * d if shift is None else shift
        self._parts: list[Minorant] = []
        self._assumed: tuple[Indices, ...] = ()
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
        self.dependent = sum((part.dependent for part in parts), self._assumed)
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
        is_exact, self._assumed = v.radius == 0, ()
        if is_exact[self._d != 0].all() and fsum(v.value[self._d != 0]) == 0:
            return True
        if self._null is None or not (is_exact & (v.value == 0))[self._null[0] != self._d].all():
            return False
        self._assumed = () if self._null[1] else (self._null[0].nonzero()[0],)
        return True

    @cached_property
    def _null(self) -> tuple[Vector, bool] | None:
        """d less a multiple of the intercepts, if f is constant along that; and whether exactly.

        So it is with dummies beside an intercept, and with a shift of the scores of all classes.
        With shares that sum to 1, it is so only to within the rounding of the data.
        """
        loss, linear = getattr(self._anchor, "loss", None), self._anchor.linear
        if loss is None or (A := getattr(loss, "A", getattr(loss, "Q", None))) is None:
            return None
        null = self._d.reshape(A.shape[1], -1).copy()
        is_exact = getattr(loss, "slopes_sum_to_zero", False) and (null == null[:, :1]).all()
        if not is_exact:
            if not isinstance(A, StoredMatrix):
                return None
            level = np.median(A.times(null), axis=0) * bool(loss.intercepts)
            whole = null.copy()
            whole[-1], null[-1] = whole[-1] - np.rint(level), null[-1] - level
            if is_exact := vanishes(A, whole).all():
                null = whole
            elif not (abs(A.times(null)) <= _ROUNDING * A.magnitude_times(abs(null))).all():
                return None
        if linear is not None:
            row = StoredMatrix(linear[None])
            if not (is_exact and vanishes(row, null.reshape(-1, 1))[0]):
                return None
        return null.ravel(), bool(is_exact)
