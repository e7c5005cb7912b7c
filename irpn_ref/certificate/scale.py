"""What an error in F is measured against."""

from typing import NamedTuple

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.gap import certificates, has_conjugate
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Vector, dot
from irpn_ref.regularizers.base import Regularizer

#: Where F* is zero no error is small beside it. This fraction of a natural size stands in for it.
NEAR_ZERO = 1e-4

#: An x with huge entries explains any misfit by rounding, so the noise of an exact fit is capped:
#: at this fraction of the null fit, plus what is left of the targets when they are rounded.
_MOST_NOISE, _TARGET_NOISE = 1e-12, (16 * EPS) ** 2

#: The relative error of targets that were computed from an exact fit; and what a solver adds to it
#: by a change of variables whose columns may be 100 times from orthogonal.
_DATA_ROUNDING, _SOLVER_ROUNDING = 4 * EPS, 128 * EPS


class NullFit(NamedTuple):
    """The changeable part of F with an intercept alone, and with x = 0."""

    scale: float
    at_origin: float

    @property
    def stand_in(self) -> float:
        """The scale where F* is zero. If the intercept alone fits exactly, x = 0 lends it."""
        return NEAR_ZERO * (self.scale if self.scale > self.most_noise else self.at_origin)

    @property
    def most_noise(self) -> float:
        """The most that the noise of an exact fit is taken to be."""
        return _MOST_NOISE * self.scale + _TARGET_NOISE * self.at_origin


def changeable_part(at: Evaluation, g: Regularizer) -> float:
    """|F(x)| without the constants that no x removes: the least values of each h, and of g."""
    x = at.f.x
    parts = at.misfit + _penalty(g, x)
    if at.linear is None:
        return float(parts)
    linear = dot(at.linear, x)
    return float(max(abs(parts + linear), NEAR_ZERO * (parts + abs(linear))))


def exact_fit_noise(at: Evaluation, g: Regularizer, null: NullFit) -> float | None:
    """The noise in F if the point shows that its changeable part can be zero to rounding."""
    if not (left := changeable_part(at, g)) <= null.most_noise:
        return None
    noise, of_data = at.misfit_noise(_SOLVER_ROUNDING), at.misfit_noise(_DATA_ROUNDING)
    if not left <= noise:
        return None
    if left > of_data and has_conjugate(g, len(at.f.x)):  # is the rest the solver's, or real?
        bounds = (found.bound for found in certificates(at, g, at, thorough=True))
        if any(left - bound > of_data for bound in bounds):
            return None
    return float(min(noise, null.most_noise))


def _penalty(g: Regularizer, x: Vector) -> float:
    return abs(g.value(x) + (g.conjugate(0 * x) or 0))
