"""Ever closer bounds on F(x) - F*, from better points y that polishing finds.

F(x) - F(y) is a lower bound, and the dual point of y gives an upper one. Both hold whatever y is,
so neither rests on the solver being right.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.gap import certificates, evaluate, has_conjugate
from irpn_ref.certificate.scale import NullFit, changeable_part
from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import all_finite, norm
from irpn_ref.problem import Point
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.rounding import decrease_error
from irpn_ref.run.polish import Polish
from irpn_ref.scaling.rescaling import with_stored_data

RTOL = 1e-7  # the relative error in F that counts as optimal by default

_CLEAR = 1e-9  # a lower bound on F* below this fraction of F(x) may be rounding
_NEGLIGIBLE = 1e-3 * RTOL  # a relative rounding error in F that seldom sways a verdict
_NEAR = 0.01  # a wider bracket of first order leaves one of second order far above RTOL
_TINY = 20  # coordinates; on so few, even a bound that is unlikely to help is worth trying
_CHEAP_PIN = 1e7  # operations for the Gram matrix of a support: about the overhead of a step
_UNKNOWN = NullFit(np.inf, np.inf)


@dataclass(frozen=True)
class Bracket:
    """low <= F(x) - F* <= high.

    Attributes
    ----------
    scale : float
        The part of F(x) that x can change, which relative errors refer to.
    noise : float or None
        Given only if F* is zero to rounding: the F(x) - F* that rounding alone leaves.
    null : NullFit
        What lends a scale in that case.
    provable : bool
        False if no useful `high` can be had: for a user's f or g, or for too many free columns.
    runs_off : bool
        Whether a ray was found on which the loss of some samples falls for ever.
    steps, distance, at_floor
        How many steps polishing took, how far it moved, and whether r came down to its rounding.
    """

    low: float
    high: float
    scale: float
    noise: float | None = None
    null: NullFit = _UNKNOWN
    provable: bool = True
    runs_off: bool = False
    steps: int = 0
    distance: float = 0.0
    at_floor: bool = False

    def allowed(self, rtol: float) -> float:
        """The largest F(x) - F* that is within a relative error."""
        return max(rtol * self.scale, self.noise or 0.0)

    def with_upper(self, bound: float = np.inf) -> "Bracket":
        """With one more upper bound, and without any that the lower one contradicts.

        A better point can gain from the rounding of columns that a bound takes to be dependent.
        """
        standing = (high for high in (self.high, float(bound)) if high >= self.low)
        return replace(self, high=min(standing, default=np.inf))

    def exceeds(self, limit: float, rtol: float) -> bool:
        """Whether F(x) - F* is proved above a limit that no finding of F* = 0 could lift to it."""
        if self.noise is not None or self.high < self.scale * (1 - _CLEAR):
            return self.low > limit
        return self.low > max(limit, rtol * self.null.stand_in, self.null.most_noise)


def brackets(point: Point, polish: bool) -> Iterator[Bracket]:
    """Ever closer, unless a bound is withdrawn. The consumer stops when it knows enough."""
    problem = with_stored_data(point.problem)
    point, g = point if problem is point.problem else Point(problem, point.x), problem.g
    at, accurate = evaluate(problem.loss, point.f), False
    if at is not None and (not polish or _needs_digits(at, g)):
        at, accurate = evaluate(problem.loss, point.f, accurate=True), True
    provable = at is not None and has_conjugate(g, problem.n)
    scale = abs(float(point.fun)) if at is None else changeable_part(at, g)
    known = Bracket(0.0, np.inf, scale, provable=provable)
    anchor = at
    for known in _with_dual_points(known, at, g, anchor, thorough=not polish):  # noqa: B020
        yield known
    if not polish:
        return
    polished = Polish(point)
    for y, at_floor in polished:
        anchor = evaluate(problem.loss, y.f, accurate)
        if anchor is not None and not accurate and (at_floor or _needs_digits(anchor, g)):
            at, anchor = (evaluate(problem.loss, p.f, accurate=True) for p in (point, y))
            accurate = True
        reaches_floor = at_floor and not known.at_floor  # further steps are dear, and seldom needed
        known = replace(
            known,
            low=max(known.low, _decrease(point, at, y, anchor)),
            null=polished.null,
            steps=known.steps + 1,
            distance=float(norm(y.x - point.x)),
            at_floor=known.at_floor or at_floor,
        ).with_upper()
        if known.noise is None and (noise := polished.exact_fit_noise(y, anchor)) is not None:
            known = replace(known, noise=noise, scale=max(scale, polished.null.stand_in))
        for known in _with_dual_points(known, at, g, anchor, thorough=reaches_floor):  # noqa: B020
            yield known
    if at is not None and anchor is not None and not accurate:
        at, anchor = (evaluate(problem.loss, e.f, accurate=True) for e in (at, anchor))
    yield from _with_dual_points(known, at, g, anchor, thorough=True)


def _needs_digits(at: Evaluation, g: Regularizer) -> bool:
    """Whether products in twice the precision are worth their cost of a dozen plain ones."""
    return not at.value_error <= _NEGLIGIBLE * changeable_part(at, g)


def _with_dual_points(
    known: Bracket, at: Evaluation | None, g: Regularizer, anchor: Evaluation | None, thorough: bool
) -> Iterator[Bracket]:
    """`known`, and then what each dual point adds. The dear ones are only for the `thorough`."""
    yield known
    if at is None or anchor is None or not known.provable:
        return
    is_small = at.rows * np.count_nonzero(anchor.f.x) ** 2 <= _CHEAP_PIN
    found = certificates(at, g, anchor, thorough=True)
    for count, certificate in enumerate(islice(found, None if thorough else 2 if is_small else 1)):
        known = known.with_upper(certificate.bound)
        if count == 0:  # the later ones pin more than they must
            known = replace(
                known, provable=not certificate.too_large, runs_off=certificate.runs_off
            )
        yield known
        is_wide = _NEAR * known.scale < known.high - known.low < np.inf
        if is_wide and not thorough and len(at.f.x) > _TINY:
            return


def _decrease(x: Point, at: Evaluation | None, y: Point, anchor: Evaluation | None) -> float:
    """A lower bound on F(x) - F(y). For a user's f its rounding error is only estimated."""
    if at is None or anchor is None:
        move = QuadraticModel(x, 0.0).at(y.x)
        decrease = move.decrease - SAFETY * decrease_error(move)
    else:
        g, (rise, error) = x.problem.g, anchor.rise_to(at)
        change = g.change(y.x, x.x)
        size = (SAFETY + len(x.x)) * g.change_size(y.x, x.x, y.f.gradient) + abs(rise) + abs(change)
        decrease = rise + change - error - EPS * size
    return float(decrease) if all_finite(decrease) else 0.0
