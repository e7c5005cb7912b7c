"""`LinearPoisson` at one point, and its minorants.

Where b = 0, h is linear, and the only slope that it allows is 1. So a minorant cannot be shrunk
towards the slope 0. It can retreat towards the slope 1 instead, at which v = -A' w - c. For A >= 0
that lies deep inside dom g* under x >= 0, and no column has to be pinned.
"""

from typing import cast

import numpy as np

from irpn_ref.certificate.dual import Evaluation, Minorant
from irpn_ref.certificate.sample_dual import INWARD, SLOPE_ERROR, SampleMinorant
from irpn_ref.certificate.sample_evaluation import SampleEvaluation
from irpn_ref.losses.linear_poisson import LinearPoisson
from irpn_ref.numerics.accurate import EPS, Enclosure
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.regularizers.capabilities import Dual


class LinearPoissonEvaluation(SampleEvaluation):
    """See `SampleEvaluation`."""

    @property
    def is_linear(self) -> Vector:
        """A mask of the samples that count, and whose h is linear."""
        return (cast(LinearPoisson, self.loss).counts == 0) & self.counted

    @property
    def shrinks(self) -> bool:
        return self.linear is None and not self.is_linear.any()

    @property
    def value_error(self) -> float:
        # The general bound takes h'' to change little within the radius of z.
        is_clear = (self.f.z > 4 * self._plain.radius) | (self.f.terms.curvatures == 0)
        return super().value_error if is_clear.all() else np.inf

    def tangent(self, shift: Vector | None = None) -> Minorant:
        bend = 0 if shift is None else self.f.bend(self.loss.image(shift))
        return _LinearPoissonMinorant(self, self.terms.slopes + bend)

    def tangent_towards(self, g: Dual) -> Minorant:
        tangent, ones = self.tangent(), np.ones(len(self.counted))
        base = _LinearPoissonMinorant(self, ones).v
        # Both ends are moved outwards, by more than the radius of any point between them.
        rise = tangent.v.value - base.value
        margin = np.copysign(2 * (base.radius + tangent.v.radius), rise)
        margin += 8 * EPS * np.copysign(abs(base.value) + abs(rise), rise)
        start, end = base.value + margin, tangent.v.value + margin
        allowed = g.dual_projection(end)
        cut = allowed != end
        if not cut.any() or not np.array_equal(g.dual_projection(start), start):
            return tangent
        share = ((allowed - start)[cut] / (end - start)[cut]).min()
        if not 0 < share <= 1:
            return tangent
        return _LinearPoissonMinorant(self, 1 - share * (1 - self.terms.slopes))


class _LinearPoissonMinorant(SampleMinorant):
    """The slope of a linear sample is exactly 1, so the rounding of its weight is an error of v."""

    def __init__(self, at: LinearPoissonEvaluation, s: Vector):
        self._is_linear = at.is_linear
        super().__init__(at, np.where(self._is_linear, 1 / INWARD, s), None)

    def _slope(self, gradient: Vector | None, drift: float, centred: bool) -> Enclosure:
        drift += SLOPE_ERROR * norm(self.loss.weights[self._is_linear])
        return super()._slope(gradient, drift, centred)

    def distance(self, at: Evaluation, t: float) -> float:
        radius = self._correction + SLOPE_ERROR * abs(self.s) * ~self._is_linear
        return cast(SampleEvaluation, at).divergence(t * self.s, t * radius)
