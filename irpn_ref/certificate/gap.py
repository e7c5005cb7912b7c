"""The duality gap: a proved upper bound on F(x) - F*. docs/fit/bounds.md derives it.

For an affine minorant of f with slope -v, F(x) - F* is at most the distance of f from it at x, plus
g(x) + g*(v) - v' x. The tangent of f is the natural minorant, but its v may lie outside dom g*. For
a norm it is enough to shrink it. Where dom g* ends at zero, as for an intercept, v is pinned there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from irpn_ref.certificate.data import TooLarge
from irpn_ref.certificate.dual import Dual, Evaluation
from irpn_ref.certificate.interior import interior_shifts
from irpn_ref.certificate.quadratic import QuadraticEvaluation
from irpn_ref.certificate.sample_evaluation import SampleEvaluation
from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.accurate import EPS, Enclosure
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import dual_of

_ROUNDS = 20  # each pins the coordinates that the last one pushed out; near x* two suffice
_FEW = 20  # if many more lie outside dom g*, the face is not that of x*, and is not worth a proof


class Certificate(NamedTuple):
    """F(x) - F* <= bound, which is inf if the attempt proved nothing."""

    bound: float
    runs_off: bool = False  # there is a ray on which the loss of some samples falls for ever
    too_large: bool = False  # the attempt was given up for its size


def evaluate(loss: Loss, f: Expansion, accurate: bool = False) -> Evaluation | None:
    """f with bounds on its rounding errors; None for a user's f and for other precisions."""
    if f.x.dtype == object:
        return None
    if isinstance(f, SampleExpansion):
        return SampleEvaluation(f, accurate)
    if isinstance(loss, Quadratic) and loss.semidefinite:
        return QuadraticEvaluation(loss, f, accurate)
    return None


def has_conjugate(g: Regularizer, n: int) -> bool:
    """Whether g* is known."""
    return dual_of(g, n) is not None


def duality_gap(loss: Loss, g: Regularizer, f: Expansion) -> float | None:
    """The first bound that is found at the point of f; None if there is none."""
    with np.errstate(all="ignore"):
        if (at := evaluate(loss, f)) is None or not has_conjugate(g, loss.n):
            return None
        return reported(at, first_certificate(at, g).bound) if g.value(f.x) < np.inf else None


def first_certificate(at: Evaluation, g: Regularizer) -> Certificate:
    """The cheapest bound. It is of order r near a minimizer, where F(x) - F* is of order r^2."""
    for found in certificates(at, g, at, thorough=at.linear is not None):
        if found.bound < np.inf:
            break
    return found


def reported(at: Evaluation, bound: float) -> float | None:
    """The bound, widened so that F* is at least the computed F(x) less it."""
    gap = bound + at.value_error
    return float(gap * (1 + 4 * EPS)) if gap < np.inf else None


def certificates(
    at: Evaluation, g: Regularizer, anchor: Evaluation, thorough: bool
) -> Iterator[Certificate]:
    """Bounds at the point of `at`, from dual points near the tangent at `anchor`.

    The better the anchor, the nearer they come to F(x) - F*. With `thorough` the first is followed
    by dearer ones, which are of second order in the error of the anchor.
    """
    search = _Search(at, g, *g.dual_ends_at_zero(len(at.f.x)))
    yield search.attempt(anchor.tangent(), None)
    if thorough:
        yield search.attempt(anchor.tangent(), anchor.f.x)
        if at.linear is not None:
            for shift in interior_shifts(anchor.f, g):
                yield (found := search.attempt(anchor.tangent(shift), None))
                if found.bound < np.inf:
                    return


class _Search(NamedTuple):
    at: Evaluation
    g: Regularizer
    never_positive: Vector  # the coordinates on which dom g* ends at zero, from below
    never_negative: Vector

    def attempt(self, dual: Dual, face: Vector | None) -> Certificate:
        """The bound of `dual` once it is feasible, or that of the slope 0 if it is lower.

        With `face`, v is also pinned to a subgradient of g at that point.
        """
        try:
            bound, too_large = self._bound(dual) if self._pin(dual, face) else np.inf, False
        except TooLarge:
            bound, too_large = np.inf, True
        x = self.at.f.x
        if self.at.linear is None and not bound <= self.at.misfit:
            flat = self.at.misfit_bound + self.g.fenchel_gap(x, 0 * x, 0 * x)
            bound = bound if bound < flat else flat
        return Certificate(bound if bound < np.inf else np.inf, dual.runs_off, too_large)

    def _pin(self, dual: Dual, face: Vector | None) -> bool:
        """Pin the coordinates that shrinking cannot bring into dom g*, and those of the face."""
        if face is None and not (self.never_positive.any() or self.never_negative.any()):
            return True
        pinned, targets = np.zeros(len(self.at.f.x), dtype=bool), np.zeros(len(self.at.f.x))
        room = 0 if face is None else max(int(np.count_nonzero(face)) // 4, _FEW)
        for _ in range(_ROUNDS):
            new = crossing = self._crosses_zero(dual.v)
            if face is not None:
                subgradient, off = self._subgradient(face, dual.v)
                new = (off | crossing) & ~pinned
                # The error of the intercept, and then of the support, hides who else is at fault.
                first = new & self.never_positive & self.never_negative, new & (face != 0), new
                new = next((mask for mask in first if mask.any()), new)
                room -= int(np.count_nonzero(new & ~crossing & (face == 0)))
                if room < 0:
                    return False
                targets[new] = subgradient[new]
                targets *= self.g.dual_scale_within(targets, 8 * EPS * abs(targets))
            if not (new & ~pinned).any():
                return not crossing.any()
            pinned |= new
            free, others = pinned & (targets == 0), targets != 0
            if not dual.pin(free.nonzero()[0], others.nonzero()[0], targets):
                return False
        return False

    def _crosses_zero(self, v: Enclosure) -> Vector:
        inside = (v.value <= -v.radius) | ~self.never_positive
        return ~(inside & ((v.value >= v.radius) | ~self.never_negative))

    def _subgradient(self, face: Vector, v: Enclosure) -> tuple[Vector, Vector]:
        """The subgradient of g nearest to v, and where the enclosure is not within the set."""
        outer = v.value + np.copysign(v.radius, v.value)
        nearest = self.g.nearest_subgradient(face, v.value)
        off = self.g.dual_projection(outer) != outer
        return nearest, off | ((face != 0) & ((nearest != v.value) | (abs(v.value) <= v.radius)))

    def _bound(self, dual: Dual) -> float:
        value, radius = dual.v
        radius = radius + 2 * EPS * abs(value)  # for the product with t, and g's own coefficients
        if not np.isfinite(radius).all():
            return np.inf
        t = self.g.dual_scale_within(value, radius)
        if t < 1 and self.at.linear is not None:  # the linear term would not shrink with the rest
            return np.inf
        return dual.distance(self.at, t) + self.g.fenchel_gap(self.at.f.x, t * value, t * radius)
