"""What an error in F is measured against."""

from typing import NamedTuple

import numpy as np

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.evaluation import evaluate
from irpn_ref.certificate.gap import certificates
from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Vector, dot
from irpn_ref.numerics.means import Poll
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import dual_of
from irpn_ref.regularizers.separable import Separable

#: Where F* is zero no error is small beside it. This fraction of a natural size stands in for it.
NEAR_ZERO = 1e-4

#: An x with huge entries explains any misfit by rounding, so the noise of an exact fit is capped:
#: at this fraction of the null fit, plus what is left of the targets when they are rounded.
_MOST_NOISE, _TARGET_NOISE = 1e-12, (16 * EPS) ** 2

#: The relative error of targets that were computed from an exact fit; and what a solver adds to it
#: by a change of variables whose columns may be 100 times from orthogonal.
_DATA_ROUNDING, _SOLVER_ROUNDING = 4 * EPS, 128 * EPS


class NullFit(NamedTuple):
    """The changeable part of F with an intercept alone, and with x = 0, and the noise there."""

    scale: float
    at_origin: float
    origin_noise: float = 0.0

    @property
    def stand_in(self) -> float:
        """The scale where F* is zero. If the intercept alone fits exactly, x = 0 lends it."""
        return NEAR_ZERO * (self.scale if self.scale > self.most_noise else self.at_origin)

    @property
    def most_noise(self) -> float:
        """The most that the noise of an exact fit is taken to be."""
        return _MOST_NOISE * self.scale + _TARGET_NOISE * self.at_origin + self.origin_noise


def changeable_part(at: Evaluation, g: Regularizer) -> float:
    """|F(x)| without the constants that no x removes: the least values of each h, and of g."""
    x = at.f.x
    parts = at.misfit + _penalty(g, x)
    if at.linear is None:
        return float(abs(parts))
    linear = dot(at.linear, x)
    return float(max(abs(parts + linear), NEAR_ZERO * (abs(parts) + abs(linear))))


def exact_fit_noise(at: Evaluation, g: Regularizer, null: NullFit, poll: Poll) -> float | None:
    """The noise in F if the point shows that its changeable part can be zero to rounding."""
    if not (left := changeable_part(at, g)) <= null.most_noise:
        return None
    noise, of_data = at.misfit_noise(_SOLVER_ROUNDING), at.misfit_noise(_DATA_ROUNDING)
    if not left <= noise:
        return None
    is_tall = np.count_nonzero(at.f.x) <= at.rows  # otherwise an exact fit is to be expected
    if (
        left > of_data and is_tall and (dual := dual_of(g, len(at.f.x)))
    ):  # is the rest the solver's, or real?
        bounds = (found.bound for found in certificates(at, dual, at, poll))
        if any(left - bound > of_data for bound in bounds):
            return None
    return float(min(noise, null.most_noise))


def origin_noise(loss: Loss, f: Expansion) -> float:
    """What rounding leaves of an exact fit at the default start, where x inflates no error."""
    at = evaluate(loss, f) if abs(f.value) < np.inf else None
    noise = 0.0 if at is None or loss.is_quadratic else at.misfit_noise(_SOLVER_ROUNDING)
    return float(noise) if noise < np.inf else 0.0


def _penalty(g: Regularizer, x: Vector) -> float:
    if isinstance(g, Separable) and not g.bounded:  # it is least at zero
        return abs(g.value(x))
    dual = dual_of(g, len(x))
    return abs(g.value(x) + (0 if dual is None else dual.conjugate(0 * x)))
