"""Algorithm 1 without the coordinates that provably take no part in a step.

Some losses bound each entry of their gradient at every x. The slopes of the logistic loss lie in
[-1, 1], so entry j is at most the mean of |a_ij|. Where the bound is below the l1 weight, a
coordinate at zero adds nothing to r(x), and leaving it out does not change F*. In text data this
holds for nearly every column. The gradient of the model has no such bound, so r_k is confirmed at
each step. The steps are therefore steps of the full problem, and a caller sees them as such.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.separable import Separable
from irpn_ref.step import Step

#: Dropped coordinates keep this factor between bound and weight, so that a model whose slopes
#: overshoot by less needs no product to confirm it. Newton steps seldom overshoot by more.
_REACH = 2
_FEWEST_COORDINATES = 50_000  # below this, copying the other columns costs more than it saves


class Screened(Problem):
    """A problem on the coordinates `kept`, which include the mask `needed`; the others are zero."""

    def __init__(self, full: Problem, needed: Vector):
        loss, self.kept = full.loss.restricted(needed)
        penalised = self.kept[: loss.n - loss.intercepts]
        super().__init__(loss, full.regularizer.restricted(penalised), eps=full.eps)
        self.full = full

    def embed(self, x: Vector) -> Vector:
        whole = np.zeros(self.full.n)
        whole[self.kept] = x
        return whole

    def steps(self, start: Point, method: Callable[[Point], Iterator[Step]]) -> Iterator[Step]:
        """The steps of `method`, which takes all coordinates back if a dropped one should move."""
        for step in method(start):
            if not self._confirms(step.proposal):
                break
            yield step
        for later in method(self.full.at(self.embed(step.x))):
            yield replace(later, k=step.k + later.k)

    def _confirms(self, trial: Trial) -> bool:
        """Whether the dropped coordinates add nothing to r_k."""
        if trial.move.gradient_reach <= _REACH:
            return True
        return not np.delete(whole_trial(trial).R, self.kept).any()


def screen(problem: Problem, x0: ArrayLike | None) -> tuple[Screened, Vector | None] | None:
    """The smaller problem and its start, if there is one that is worth the copy."""
    loss, g = problem.loss, problem.g
    if not isinstance(g, Separable) or problem.n < _FEWEST_COORDINATES:
        return None
    if (bounds := loss.gradient_bounds()) is None:
        return None
    needed = bounds >= g.l1 / _REACH
    x = None if x0 is None else loss.vector("x0", x0)
    if x is not None:
        needed |= x != 0
    if g.bounded:
        needed |= (g.lower > 0) | (g.upper < 0)
    if not loss.intercepts < np.count_nonzero(needed) <= problem.n // 2:
        return None
    smaller = Screened(problem, needed)
    return smaller, None if x is None else x[smaller.kept]


def whole_step(step: Step) -> Step:
    """The step in all coordinates. Its long vectors are built only when they are asked for."""
    problem = step.start.problem
    if not isinstance(problem, Screened):
        return step
    whole = replace(step, proposal=whole_trial(step.proposal))
    vars(whole)["end"] = _WholePoint(step.end, problem)
    return whole


def whole_trial(trial: Trial) -> Trial:
    """The same for a candidate."""
    problem = trial.model.point.problem
    return _WholeTrial(trial, problem) if isinstance(problem, Screened) else trial


class _WholePoint(Point):
    """A point of the full problem, whose F and r are known from the screened one."""

    _part: Point
    _screened: Screened

    def __init__(self, part: Point, screened: Screened):
        vars(self).update(problem=screened.full, fun=part.fun, r=part.r)
        vars(self).update(_part=part, _screened=screened)

    @cached_property
    def x(self) -> Vector:
        return _frozen(self._screened.embed(self._part.x))


class _WholeTrial(Trial):
    """A candidate for the model of the full problem."""

    _part: Trial
    _screened: Screened

    def __init__(self, part: Trial, screened: Screened):
        start = _WholePoint(part.model.point, screened)
        model = QuadraticModel(start, part.model.mu, part.model.accuracy)
        vars(self).update(model=model, _part=part, _screened=screened)

    @cached_property
    def y(self) -> Vector:
        return _frozen(self._screened.embed(self._part.y))

    @cached_property
    def r(self) -> Scalar:
        return self._part.r if self._part.move.gradient_reach <= _REACH else super().r


def _frozen(x: Vector) -> Vector:
    x.flags.writeable = False
    return x
