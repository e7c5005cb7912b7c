"""The duality gap: an upper bound on F(x) - F*. docs/fit/bounds.md derives it.

For an affine minorant of f with slope -v, F(x) - F* is at most the distance of f from it at x, plus
g(x) + g*(v) - v' x. The tangent of f is the natural minorant, but its v may lie outside dom g*. For
a norm it is enough to shrink it. Where dom g* ends at zero, as for an intercept, v is pinned: the
minorant is changed until those entries of v are exact.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from irpn_ref.certificate.dual import Evaluation, Minorant
from irpn_ref.certificate.evaluation import evaluate
from irpn_ref.certificate.interior import interior_shifts
from irpn_ref.certificate.level import Levelled
from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.numerics.accurate import EPS, Enclosure
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.means import Poll, TooLarge, carry_on
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Dual, dual_of
from irpn_ref.regularizers.separable import Separable

_ROUNDS = 20  # each pins the coordinates that the last one pushed out; near x* two suffice
_FEW = 20  # if many more lie outside dom g*, the face is not that of x*, and is not worth a proof
_WIDE = 500  # columns; fewer are cheap to pin even if they outnumber the rows
_NEARLY_EXACT = 1e-8  # the relative error of a fit that the default tol leaves


class UpperBound(NamedTuple):
    """F(x) - F* <= bound, which is inf if the attempt proved nothing.

    Attributes
    ----------
    dependent : tuple of arrays
        The columns that the bound takes as dependent; see `Minorant.dependent`.
    runs_off : bool
        Whether a ray was found on which the loss of some samples falls for ever.
    obstacle : str
        Why the attempt was given up, if that was for its size.
    """

    bound: float = np.inf
    dependent: tuple[Indices, ...] = ()
    runs_off: bool = False
    obstacle: str = ""


def duality_gap(loss: Loss, g: Regularizer, f: Expansion) -> float | None:
    """The first bound that is found at the point of f; None if there is none."""
    with np.errstate(all="ignore"):
        if not g.value(f.x) + f.value < np.inf or (dual := dual_of(g, loss.n)) is None:
            return None
        if (at := evaluate(loss, f)) is None:
            return None
        return reported(at, first_certificate(at, dual).bound)


def first_certificate(at: Evaluation, g: Dual, poll: Poll = carry_on) -> UpperBound:
    """The cheapest bound. It is of order r near a minimizer, where F(x) - F* is of order r^2."""
    for found in certificates(at, g, at, poll):
        if found.bound < np.inf or at.shrinks:
            break
    return found


def reported(at: Evaluation, bound: float) -> float | None:
    """The bound, widened so that F* is at least the computed F(x) less it."""
    gap = bound + at.value_error
    return float(gap * (1 + 4 * EPS)) if gap < np.inf else None


def certificates(
    at: Evaluation, g: Dual, anchor: Evaluation, poll: Poll = carry_on
) -> Iterator[UpperBound]:
    """Bounds at the point of `at`, from minorants near the tangent at `anchor`.

    The better the anchor, the nearer they come to F(x) - F*. The first is cheap. The second is of
    second order in the error of the anchor, and needs a factor of the Hessian on its support.
    """
    search = _Search(at, g, *g.dual_ends_at_zero(len(at.f.x)), poll)
    level = g.level_direction(len(at.f.x))
    tangent = anchor.tangent if level is None else partial(Levelled, anchor, level)
    yield search.attempt(anchor.tangent_towards(g) if level is None else tangent(), None)
    yield (found := search.attempt(tangent(), anchor.f.x))
    inward = 1.0 * search.never_negative - search.never_positive
    if not at.shrinks or (found.obstacle and inward.any()):
        # In a sum of squares, no entry of the gradient exceeds sqrt(2 f H_jj).
        tilt = (
            inward * anchor.f.column_scales * np.sqrt(2 * abs(anchor.misfit)) * bool(found.obstacle)
        )
        for shift in interior_shifts(anchor.f, g, tilt, poll):
            yield (found := search.attempt(tangent(shift), None))
            if found.bound < np.inf and not found.obstacle:
                return


class _Search(NamedTuple):
    at: Evaluation
    g: Dual
    never_positive: Vector  # the coordinates on which dom g* ends at zero, from below
    never_negative: Vector
    poll: Poll

    def attempt(self, minorant: Minorant, face: Vector | None) -> UpperBound:
        """The bound of `minorant` once it is feasible, or that of the slope 0 if it is lower.

        With `face`, v is also pinned to a subgradient of g at that point.
        """
        self.poll()
        try:
            bound = self._bound(minorant) if self._pin(minorant, face) else np.inf
            found = UpperBound(runs_off=minorant.runs_off)
            if bound < np.inf:
                found = UpperBound(bound, minorant.dependent, minorant.runs_off)
        except TooLarge as cause:
            found = UpperBound(obstacle=str(cause))
        x = self.at.f.x
        if self.at.shrinks and not found.bound <= self.at.misfit:
            flat = self.at.misfit_bound + self.g.fenchel_gap(x, 0 * x, 0 * x)
            return found._replace(bound=flat, dependent=()) if flat < found.bound else found
        return found

    def _pin(self, minorant: Minorant, face: Vector | None) -> bool:
        """Pin the coordinates that shrinking cannot bring into dom g*, and those of the face."""
        unpenalised = self.never_positive | self.never_negative
        if face is None and not unpenalised.any():
            return True
        moving = np.zeros_like(unpenalised) if face is None else face != 0
        if face is not None and isinstance(self.g, Separable):  # finite bounds are no penalty
            is_box = (self.g.l1 == 0) & (self.g.l2 == 0)
            moving |= is_box & (self.g.lower < 0) & (self.g.upper > 0)
            unpenalised = unpenalised | is_box
        pinned, targets = np.zeros(len(self.at.f.x), dtype=bool), np.zeros(len(self.at.f.x))
        room = 0 if face is None else max(int(moving.sum()) // 4, _FEW)
        for _ in range(_ROUNDS):
            new = crossing = self._crosses_zero(minorant.v)
            if face is not None:
                subgradient, off = self._subgradient(face, moving, minorant.v)
                new = (off | crossing) & ~pinned
                # The error of the intercept, and then of the support, hides who else is at fault.
                first = new & self.never_positive & self.never_negative, new & moving, new
                new = next((mask for mask in first if mask.any()), new)
                room -= int(np.count_nonzero(new & ~crossing & ~moving))
                if room < 0:
                    return False
                targets[new] = subgradient[new]
                targets *= self.g.dual_scale_within(targets, 8 * EPS * abs(targets))
            if np.count_nonzero(new) > max(self.at.rows, _WIDE) and self._is_futile(face):
                return False
            if not (new & ~pinned).any():
                return not crossing.any()
            pinned |= new
            free = pinned & unpenalised & (targets == 0)
            others = pinned & ~free
            if not minorant.pin(free.nonzero()[0], others.nonzero()[0], targets, self.poll):
                return False
        return False

    def _is_futile(self, face: Vector | None) -> bool:
        """So many columns nearly always fit exactly, and then the slope 0 is the best there is."""
        at = self.at
        return at.linear is None and (face is None or at.misfit <= at.misfit_noise(_NEARLY_EXACT))

    def _crosses_zero(self, v: Enclosure) -> Vector:
        inside = (v.value <= -v.radius) | ~self.never_positive
        return ~(inside & ((v.value >= v.radius) | ~self.never_negative))

    def _subgradient(self, face: Vector, moving: Vector, v: Enclosure) -> tuple[Vector, Vector]:
        """The subgradient of g nearest to v, and where the enclosure is not within the set."""
        outer = v.value + np.copysign(v.radius, v.value)
        nearest = self.g.nearest_subgradient(face, v.value)
        off = self.g.dual_projection(outer) != outer
        return nearest, off | (moving & ((nearest != v.value) | (abs(v.value) <= v.radius)))

    def _bound(self, minorant: Minorant) -> float:
        value, radius = minorant.v
        radius = radius + 2 * EPS * abs(value)  # for the product with t, and g's own coefficients
        if not np.isfinite(radius).all():
            return np.inf
        t = self.g.dual_scale_within(value, radius)
        if t < 1 and not self.at.shrinks:
            return np.inf
        penalty = self.g.fenchel_gap(self.at.f.x, t * value, t * radius)
        return minorant.distance(self.at, t) + penalty
