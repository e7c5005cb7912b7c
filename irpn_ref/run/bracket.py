"""Ever closer bounds on F(x) - F*, from better points y that polishing finds.

F(x) - F(y) is a lower bound, and the dual point of y gives an upper one. Both hold whatever y is,
so neither rests on the solver being right. `Bracket.grounds` is the only place that accepts a
point: `check` says "optimal", and a run succeeds in silence, only on what it returns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from irpn_ref.certificate import assumptions
from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.evaluation import evaluate
from irpn_ref.certificate.gap import UpperBound, certificates
from irpn_ref.certificate.scale import NullFit, changeable_part
from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.accurate import EPS, Enclosure
from irpn_ref.numerics.arithmetic import Indices, all_finite, norm
from irpn_ref.numerics.means import MOST_COLUMNS, Poll, carry_on
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Dual, dual_of
from irpn_ref.rounding import decrease_error
from irpn_ref.run.face_step import moving_coordinates
from irpn_ref.run.polish import Polished, polishings
from irpn_ref.scaling.equilibration import Equilibrated
from irpn_ref.scaling.storage import with_stored_data

RTOL = 1e-7  # the relative error in F that counts as optimal by default

_CLEAR = 1e-9  # a lower bound on F* below this fraction of F(x) may be rounding
_NEGLIGIBLE = 1e-3 * RTOL  # a relative rounding error in F that seldom sways a verdict
_NEAR = 0.01  # a wider bracket of first order leaves one of second order far above RTOL
_TINY = 20  # coordinates; on so few, even a bound that is unlikely to help is worth trying
_CHEAP_PIN = 1e7  # operations for the Gram matrix of a support: about the overhead of a step
_CHEAP_PIN_PER_ENTRY = 100  # on large data: the time of the few products that a step takes
_RUNAWAY = 1e6  # times every size of F that is known; such a fall suggests that F has no bottom
_UNKNOWN = NullFit(np.inf, np.inf)

_INDEFINITE = (
    "Q is semidefinite only beside its largest eigenvalue, and not on the scale of its small "
    "diagonal entries; raise those"
)


@dataclass(frozen=True)
class Bracket:
    """low <= F(x) - F* <= high.

    Attributes
    ----------
    scale : float
        The part of F(x) that x can change, which relative errors refer to.
    users_code, of_data, of_columns : tuple of str
        What both bounds assume of the user's functions, and what the upper one assumes of the data.
    estimate : float
        F(x) - F* if F* is the value at a stationary point; inf unless the user wrote f or g.
    noise : float or None
        Given only if F* is zero to rounding: the F(x) - F* that rounding alone leaves.
    null : NullFit
        What lends a scale in that case.
    obstacle : str
        Why no close upper bound can be had, if that is known.
    runs_off : bool
        Whether a ray was found on which the loss of some samples falls for ever.
    steps, distance, at_floor
        How many steps polishing took, how far it moved, and whether r came down to its rounding.
    """

    low: float
    high: float
    scale: float
    users_code: tuple[str, ...] = ()
    of_data: tuple[str, ...] = ()
    of_columns: tuple[str, ...] = ()
    estimate: float = np.inf
    noise: float | None = None
    null: NullFit = _UNKNOWN
    obstacle: str = ""
    runs_off: bool = False
    steps: int = 0
    distance: float = 0.0
    at_floor: bool = False

    @property
    def assumptions(self) -> tuple[str, ...]:
        """All that `low` and `high` take on trust."""
        return self.users_code + (self.of_data + self.of_columns if self.high < np.inf else ())

    @property
    def seems_unbounded(self) -> bool:
        """Whether polishing lowered F beyond all measure, and nothing bounds it below."""
        return self.high == np.inf and self.low > _RUNAWAY * (self.scale + self.null.at_origin) > 0

    def allowed(self, rtol: float) -> float:
        """The largest F(x) - F* that is within a relative error."""
        if self.noise is None:
            return rtol * self.scale
        return max(rtol * max(self.scale, self.null.stand_in), self.noise)

    def grounds(self, limit: float, if_zero: float) -> tuple[str, ...] | None:
        """The assumptions under which F(x) - F* is small; None if there are no grounds.

        Small means at most `limit`, or at most `if_zero` where F* is zero to rounding.
        """
        stationary = (*self.users_code, *self.of_columns, assumptions.STATIONARY)
        for excess, assumed in ((self.high, self.assumptions), (self.estimate, stationary)):
            if self.low <= excess <= limit < np.inf:
                return assumed
            if self.noise is not None and self.low <= excess <= if_zero and excess < np.inf:
                return (*assumed, assumptions.ZERO_OPTIMUM)
        return None

    def exceeds(self, limit: float, rtol: float) -> bool:
        """Whether F(x) - F* is proved above a limit that no finding of F* = 0 could lift to it."""
        if self.noise is not None or min(self.high, self.estimate) < self.scale * (1 - _CLEAR):
            return self.low > limit
        return self.low > max(limit, rtol * self.null.stand_in, self.null.most_noise)

    def with_upper(self, found: UpperBound, problem: Problem) -> "Bracket":
        """With one more upper bound, unless it is no better or the lower one contradicts it."""
        if not self.low <= found.bound < self.high:
            return self
        named = _dependent_columns(problem, found.dependent) if found.dependent else ()
        return replace(self, high=float(found.bound), of_columns=named)

    def with_lower(self, low: float) -> "Bracket":
        """With the bound from a better point, at which any dependence is to be judged anew."""
        low = max(self.low, low)
        if self.of_columns or low > self.high:
            return replace(self, low=low, high=np.inf, of_columns=())
        return replace(self, low=low)


def open_bracket(point: Point, at: Evaluation | None) -> Bracket:
    """What is known before any bound."""
    problem = point.problem
    scale = abs(float(point.fun)) if at is None else changeable_part(at, problem.g)
    users_code = assumptions.users_code(problem.loss, problem.g)
    known = Bracket(0.0, np.inf, scale, users_code, () if at is None else at.assumptions)
    return (
        known
        if getattr(problem.loss, "semidefinite", True)
        else replace(known, obstacle=_INDEFINITE)
    )


def brackets(point: Point, polish: bool, poll: Poll = carry_on) -> Iterator[Bracket]:
    """Ever closer, unless a bound is withdrawn. The consumer stops when it knows enough."""
    problem = with_stored_data(point.problem)
    point = point if problem is point.problem else Point(problem, point.x)
    search = _Search(point, poll)
    if search.at is not None and (not polish or _needs_digits(search.at, problem.g)):
        search.use_more_digits()
    known = open_bracket(point, search.at)
    for known in search.upper_bounds(known, thorough=not polish):  # noqa: B020
        yield known
    if not polish:
        return
    for polishing, polished in polishings(point, poll, may_narrow=not known.users_code):
        y = polished.point
        search.anchor = evaluate(problem.loss, y.f, search.accurate)
        if search.anchor is not None and (
            polished.at_floor or _needs_digits(search.anchor, problem.g)
        ):
            search.use_more_digits()
        reaches_floor = polished.at_floor and not known.at_floor
        fall = search.fall_to(polished)
        known = replace(
            known.with_lower(fall.value - fall.radius),
            null=polishing.null,
            steps=known.steps + 1,
            distance=float(norm(y.x - point.x)),
            at_floor=known.at_floor or polished.at_floor,
        )
        if known.noise is None:
            known = replace(known, noise=polishing.exact_fit_noise(polished, search.anchor))
        for known in search.upper_bounds(known, thorough=reaches_floor):  # noqa: B020
            yield known
        if known.users_code and (known.high == np.inf or known.obstacle):
            # `fall` has the allowance of a check, which is SAFETY times its expected error.
            estimate = max(fall.value + fall.radius / SAFETY, known.low)
            estimate += polishing.remaining_gain(polished)
            known = replace(known, estimate=estimate)
            yield (known := search.with_gain_on_face(known, y))
    search.use_more_digits()
    yield from search.upper_bounds(known, thorough=True)


class _Search:
    """f at x and at the best point so far, the anchor, with bounds on their rounding errors."""

    def __init__(self, point: Point, poll: Poll):
        self.point, self.poll, self.accurate = point, poll, False
        self.g: Dual | None = dual_of(point.problem.g, point.problem.n)
        self.at = self.anchor = evaluate(point.problem.loss, point.f)

    def use_more_digits(self) -> None:
        """From now on, products are computed in twice the precision."""
        if not self.accurate and self.at is not None and self.anchor is not None:
            loss, is_same = self.point.problem.loss, self.anchor is self.at
            self.at, self.accurate = evaluate(loss, self.at.f, accurate=True), True
            self.poll()
            self.anchor = self.at if is_same else evaluate(loss, self.anchor.f, accurate=True)

    def upper_bounds(self, known: Bracket, thorough: bool) -> Iterator[Bracket]:
        """`known`, and then what each dual point adds. Expensive ones need `thorough`."""
        yield known
        if self.at is None or self.anchor is None or self.g is None:
            return
        is_small = _is_cheap_to_pin(self.at, int(np.count_nonzero(self.anchor.f.x)))
        found = certificates(self.at, self.g, self.anchor, self.poll)
        for count, certificate in enumerate(
            islice(found, None if thorough else 2 if is_small else 1)
        ):
            known = known.with_upper(certificate, self.point.problem)
            known = replace(known, obstacle=known.obstacle or certificate.obstacle)
            if count == 0:  # the later ones pin more than they must
                known = replace(known, runs_off=certificate.runs_off)
            yield known
            is_wide = _NEAR * known.scale < known.high - known.low < np.inf
            if is_wide and not thorough and len(self.at.f.x) > _TINY:
                return

    def with_gain_on_face(self, known: Bracket, y: Point) -> Bracket:
        """Adds to the estimate what a Newton step on the columns themselves could gain."""
        if self.anchor is None or not known.estimate <= max(_NEAR * known.scale, known.noise or 0):
            return known
        S, subgradient = moving_coordinates(y)
        if len(S) == 0 or not _is_cheap_to_pin(self.anchor, len(S)):
            return known
        minorant, is_free = self.anchor.tangent(), subgradient[S] == 0
        if not minorant.pin(S[is_free], S[~is_free], subgradient, self.poll):
            return known
        named = known.of_columns + _dependent_columns(y.problem, minorant.dependent)
        estimate = known.estimate + minorant.newton_gain(self.anchor)
        return replace(known, estimate=estimate, of_columns=named) if estimate < np.inf else known

    def fall_to(self, polished: Polished) -> Enclosure:
        """F(x) - F(y). For a user's f its rounding error is only estimated."""
        x, y, g, unit = self.point, polished.point, self.point.problem.g, 1.0
        if self.at is None or self.anchor is None:
            if isinstance(scaled := polished.scaled.problem, Equilibrated):  # a closer estimate
                x, y, unit = scaled.at(scaled.coordinates(x.x)), polished.scaled, scaled.unit
            move = QuadraticModel(x, 0.0).at(y.x)
            fall, error = unit * move.decrease, unit * SAFETY * decrease_error(move)
        else:
            (rise, error), change = self.anchor.rise_to(self.at), g.change(y.x, x.x)
            size = (SAFETY + len(x.x)) * g.change_size(y.x, x.x, y.f.gradient)
            fall, error = rise + change, error + EPS * (size + abs(rise) + abs(change))
        return (
            Enclosure(float(fall), float(error))
            if all_finite([fall, error])
            else Enclosure(0.0, np.inf)
        )


def _is_cheap_to_pin(at: Evaluation, columns: int) -> bool:
    return (
        at.rows * columns**2 <= max(_CHEAP_PIN, _CHEAP_PIN_PER_ENTRY * at.entries)
        and columns <= MOST_COLUMNS
    )


def _needs_digits(at: Evaluation, g: Regularizer) -> bool:
    """Whether products in twice the precision are worth their cost of a dozen plain ones."""
    return not at.value_error <= _NEGLIGIBLE * changeable_part(at, g)


def _dependent_columns(problem: Problem, dependent: tuple[Indices, ...]) -> tuple[str, ...]:
    """The sentences, in the user's coordinates, of which a screened problem has kept only some."""
    whole, kept = getattr(problem, "full", problem), getattr(problem, "kept", np.arange(problem.n))
    return assumptions.dependent_columns(whole.loss, [kept[indices] for indices in dependent])
