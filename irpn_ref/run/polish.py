"""Polishing: going on from a point as far as rounding allows, whatever the units of the data."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from irpn_ref.algorithm import irpn_steps
from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.evaluation import evaluate
from irpn_ref.certificate.scale import NullFit, changeable_part, exact_fit_noise, origin_noise
from irpn_ref.inequality import SAFETY
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Vector, all_finite
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import MOST_COLUMNS, Poll, carry_on
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.separable import Separable
from irpn_ref.result import Stop
from irpn_ref.rounding import decrease_error, residual_error
from irpn_ref.run.face_step import face_step
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.run.stationarity import is_lost_in_noise, remaining_gain
from irpn_ref.scaling.equilibration import Equilibrated
from irpn_ref.scaling.rescaling import Rescaled, can_rescale
from irpn_ref.tuned.screening import Screened

_STEPS = 100  # each divides r by at least 10, unless the line search is at work
_CANDIDATES = 5000  # of one step
_STEPS_AT_FLOOR = 3  # r is noise there, but F may still fall along a flat direction
_SMALL_SUPPORT = 100  # a Newton step on so few columns costs less than pruning could lose
_SHIFT = 1e-15  # mu beside the least diagonal entry of the Hessian: as little as float64 can add
_MANY, _NARROWING = 10_000, 10  # with fewer columns, or a smaller saving, one polish is quicker
_WIDE = 500  # more free columns than this, and than rows, cost more to orthogonalise than to fit


class Polished(NamedTuple):
    """A better point, the same in well-scaled variables, and whether its r is down to rounding."""

    point: Point
    scaled: Point
    at_floor: bool


class Polish:
    """Ever better points.

    Attributes
    ----------
    null : NullFit
        What lends a scale to F where F* is zero.
    """

    def __init__(self, point: Point, poll: Poll = carry_on):
        self.problem, self.restored, self._unit, start = point.problem, lambda y: y, 1.0, point
        self._poll = poll
        with suppress(ValueError):  # the rescaled data overflow
            if (scaled := _well_scaled(point, poll)) is not None:
                y = scaled.coordinates(point.x)
                start = scaled.start(y if all_finite(y) else None)
                self.problem, self.restored, self._unit = scaled, scaled.restored, scaled.unit
        origin = self.problem.start()
        self.origin = origin if origin.is_finite else start
        start = _pruned(start) if start.is_finite else start
        self.start = start if start.fun < self.origin.fun else self.origin
        zero = point.problem.start()
        self.null = NullFit(
            _scale_at(self.restored(origin)),
            _scale_at(zero),
            origin_noise(zero.problem.loss, zero.f),
        )

    def exact_fit_noise(self, polished: Polished, at: Evaluation | None) -> float | None:
        """The noise in F, if the point shows that F* is zero to rounding."""
        y = polished.point
        if at is not None:
            return exact_fit_noise(at, y.problem.g, self.null, self._poll)
        noise = float(y.problem.eps) * self.null.scale
        is_zero = polished.at_floor and abs(y.fun) <= noise and is_lost_in_noise(polished.scaled)
        return noise if is_zero else None

    def remaining_gain(self, polished: Polished) -> float:
        """An estimate of F - F* at that point, which does not depend on the units."""
        return remaining_gain(polished.scaled, polished.at_floor, self._poll) * self._unit

    def __iter__(self) -> Iterator[Polished]:
        point, floors, is_stuck = self.start, 0, False
        if not point.is_finite:
            return
        curvatures = self.origin.f.column_scales**2
        least = np.min(curvatures[curvatures > 0], initial=1.0)
        params = Parameters(rho=0, c=_SHIFT * least, eta=0.1)
        solver, before = inner_solver("auto", self.problem), np.inf

        def inner(model: QuadraticModel) -> Iterator[Vector | Trial]:
            for candidate in solver(model):
                yield candidate
                self._poll()

        for _ in range(_STEPS):
            self._poll()
            is_slow, before = is_stuck or floors > 0 or point.r > before / 2, point.r
            trial = face_step(point, self._poll) if is_slow else None
            if trial is not None and trial.decrease > SAFETY * decrease_error(trial):
                point, floors = trial.point, min(floors, 1)
            elif is_stuck or floors >= _STEPS_AT_FLOOR:
                return
            if point.r > 0 and not is_stuck:
                try:
                    point = _further_out(next(irpn_steps(point, params, inner, _CANDIDATES)).end)
                except Stop:
                    is_stuck = True
            if not point.is_finite:
                return
            floors += bool(point.r <= SAFETY * residual_error(point))
            yield Polished(self.restored(point), point, floors > 0)


def polishings(point: Point, poll: Poll, may_narrow: bool) -> Iterator[tuple[Polish, Polished]]:
    """The points of a `Polish`. Among very many columns, first those of one on the support."""
    problem = point.problem
    is_plain = may_narrow and isinstance(problem.g, Separable) and can_rescale(problem)
    if (
        is_plain
        and problem.n >= _MANY
        and isinstance(getattr(problem.loss, "A", None), StoredMatrix)
    ):
        needed = (point.x != 0) | (point.R != 0)
        if 0 < np.count_nonzero(needed) <= problem.n // _NARROWING:
            narrow = Screened(problem, needed)
            polish = Polish(narrow.at(point.x[narrow.kept]), poll)
            for y, scaled, at_floor in polish:
                yield polish, Polished(Point(problem, narrow.embed(y.x)), scaled, False)
                if at_floor:
                    break
    polish = Polish(point, poll)
    yield from ((polish, polished) for polished in polish)


def _well_scaled(point: Point, poll: Poll) -> Rescaled | Equilibrated | None:
    problem: Problem = point.problem
    if can_rescale(problem):
        rows = problem.loss.A.shape[0] if isinstance(problem.loss, SampleLoss) else problem.n
        return Rescaled(problem, point.x, min(max(rows, _WIDE), MOST_COLUMNS), poll)
    return Equilibrated(point) if evaluate(problem.loss, point.f) is None else None


def _scale_at(point: Point) -> float:
    if not abs(point.fun) < np.inf:
        return 0.0
    at = evaluate(point.problem.loss, point.f)
    scale = abs(float(point.fun)) if at is None else changeable_part(at, point.problem.g)
    return scale if scale < np.inf else 0.0


def _pruned(point: Point) -> Point:
    """x without the entries that a gradient step would set to zero, if they are most of them.

    Interior-point solvers leave no exact zeros, and a Newton step on all columns is very dear.
    """
    problem, x, f = point.problem, point.x, point.f
    tau = 1 / (np.max(f.column_scales) ** 2 or 1)
    kept = x * (problem.g.prox(x - tau * f.gradient, tau) != 0)
    size, left = int(np.count_nonzero(x)), int(np.count_nonzero(kept))
    if isinstance(problem.loss, SampleLoss) and size > left > problem.loss.b.size:
        return problem.start()  # more columns than rows are left, so x is no help
    is_worth_it = size > max(2 * left, _SMALL_SUPPORT) and problem.start(kept).is_finite
    return problem.start(kept) if is_worth_it else point


def _further_out(point: Point) -> Point:
    """x doubled while that halves F. On separable classes a Newton step gains only a factor e."""
    while point.fun > 0:
        further = Point(point.problem, 2 * point.x)
        if not 0 <= further.fun < point.fun / 2:
            break
        point = further
    return point
