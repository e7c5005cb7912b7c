"""Polishing: going on from a point as far as rounding allows, whatever the units of the data."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from irpn_ref.algorithm import irpn_steps
from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.gap import evaluate
from irpn_ref.certificate.scale import NullFit, changeable_part, exact_fit_noise
from irpn_ref.inequality import SAFETY
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import all_finite, sqrt
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.result import Stop
from irpn_ref.rounding import decrease_error, residual_error
from irpn_ref.run.face_step import face_step
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.scaling.rescaling import can_rescale, rescaled

_STEPS = 100  # each divides r by at least 10, unless the line search is at work
_CANDIDATES = 5000  # of one step
_STEPS_AT_FLOOR = 3  # r is noise there, but F may still fall along a flat direction
_SMALL_SUPPORT = 100  # a Newton step on so few columns costs less than pruning could lose
_SHIFT = 1e-15  # mu beside the least diagonal entry of the Hessian: as little as float64 can add


class Polish:
    """Ever better points, each with whether its r is down to rounding."""

    def __init__(self, point: Point):
        self.problem, self.restored, start = point.problem, lambda y: y, point
        if can_rescale(point.problem):
            with suppress(ValueError):  # the rescaled data overflow
                scaled = rescaled(point.problem)
                y = scaled.coordinates(point.x)
                self.problem, self.restored = scaled, scaled.restored
                start = scaled.start(y if all_finite(y) else None)
        self.origin = self.problem.start()
        start = _pruned(start) if start.is_finite else start
        is_better = start.fun < self.origin.fun or not self.origin.is_finite
        self.start = start if is_better else self.origin
        self.null = NullFit(*map(_scale_at, (self.restored(self.origin), point.problem.start())))

    def exact_fit_noise(self, y: Point, at: Evaluation | None) -> float | None:
        """The noise in F, if y shows that F* is zero to rounding."""
        if at is not None:
            return exact_fit_noise(at, y.problem.g, self.null)
        noise = float(y.problem.eps) * self.null.scale  # a user's f may hide any cancellation
        return noise if abs(y.fun) <= noise else None

    def __iter__(self) -> Iterator[tuple[Point, bool]]:
        point, floors, is_stuck = self.start, 0, False
        curvatures = self.origin.f.column_scales**2
        least = np.min(curvatures[curvatures > 0], initial=1.0)
        in_float64 = self.problem.eps == EPS
        shift = _SHIFT if in_float64 else sqrt(self.problem.eps)
        params = Parameters(rho=0, c=shift * least, eta=0.1)
        inner = inner_solver("auto", self.problem)
        before = np.inf
        for _ in range(_STEPS):
            is_slow, before = is_stuck or floors > 0 or point.r > before / 2, point.r
            trial = face_step(point) if is_slow and in_float64 else None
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
            yield self.restored(point), floors > 0


def _scale_at(point: Point) -> float:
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
    return problem.start(kept) if size > max(2 * left, _SMALL_SUPPORT) else point


def _further_out(point: Point) -> Point:
    """x doubled while that halves F. On separable classes a Newton step gains only a factor e."""
    while point.fun > 0:
        further = Point(point.problem, 2 * point.x)
        if not 0 <= further.fun < point.fun / 2:
            break
        point = further
    return point
