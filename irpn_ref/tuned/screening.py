"""Algorithm 1 without the coordinates that provably take no part in a step.

A data loss with bounded slopes bounds each entry of its gradient. Those of the logistic loss lie in
[-1, 1], so entry j is at most the mean of |a_ij|. Where the bound is below the l1 weight, a
coordinate at zero adds nothing to r(x), and leaving it out does not change F*. In text data this
holds for nearly every column. The gradient of the model has no such bound, so r_k is confirmed at
each step. The steps are therefore steps of the full problem, and a caller sees them as such.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import Loss
from irpn_ref.losses.form import has_known_form
from irpn_ref.losses.samples import SampleLoss, SampleMove
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.matrix import StoredMatrix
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
        loss, self.kept = _restricted(cast(SampleLoss, full.loss), needed)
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
        return _within_reach(trial) or not np.delete(whole_trial(trial).R, self.kept).any()


def screen(problem: Problem, x0: ArrayLike | None) -> tuple[Screened, Vector | None] | None:
    """The smaller problem and its start, if there is one that is worth the copy."""
    loss, g = problem.loss, problem.g
    if not isinstance(g, Separable) or problem.n < _FEWEST_COORDINATES:
        return None
    if (bounds := _gradient_bounds(loss)) is None:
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


def _gradient_bounds(loss: Loss) -> Vector | None:
    """Bounds on the entries of |gradient| at every x; None if there are none that would help."""
    if not (isinstance(loss, SampleLoss) and loss.slope_bound < np.inf and has_known_form(loss)):
        return None
    # Only a sparse column is likely to have a mean magnitude below its penalty.
    if not (isinstance(loss.A, StoredMatrix) and loss.A.is_sparse):
        return None
    bounds = loss.A.magnitude_sums(loss.slope_bound * loss.weights)
    bounds = bounds if loss.outputs == 1 else bounds.repeat(loss.outputs)
    return bounds if loss.linear is None else bounds + abs(loss.linear)


def _restricted(loss: SampleLoss, needed: Vector) -> tuple[SampleLoss, Indices]:
    """f on the intercepts and the columns of A that the mask needs, and their coordinates."""
    outputs, intercepts = loss.outputs, np.arange(loss.n - loss.intercepts, loss.n)
    columns = np.union1d(needed.nonzero()[0] // outputs, intercepts // outputs)
    kept = (outputs * columns[:, None] + np.arange(outputs)).ravel()
    part = loss.on_matrix(cast(StoredMatrix, loss.A).restricted(columns))
    part.linear = None if loss.linear is None else loss.linear[kept]
    return part, kept


def _within_reach(trial: Trial) -> bool:
    """Whether the slopes of the model are small enough for no dropped coordinate to stir."""
    move = cast(SampleMove, trial.move)
    slopes = move.start.terms.slopes + move.start.bend(move.u)
    return bool(abs(slopes).max() <= _REACH * move.start.loss.slope_bound)


def whole_step(step: Step) -> Step:
    """The step in all coordinates. Its long vectors are built only when they are asked for."""
    problem = step.start.problem
    if not isinstance(problem, Screened):
        return step
    proposal, end = _WholeTrial(step.proposal, problem), _WholePoint(step.end, problem)
    return _WholeStep(
        step.k, proposal, step.alpha, step.inner_iterations, step.limited_by_rounding, reached=end
    )


def whole_trial(trial: Trial) -> Trial:
    """The same for a candidate."""
    problem = trial.model.point.problem
    return _WholeTrial(trial, problem) if isinstance(problem, Screened) else trial


@dataclass(frozen=True, eq=False, kw_only=True)
class _WholeStep(Step):
    """A step of the full problem, whose end is known."""

    reached: Point

    @cached_property
    def end(self) -> Point:
        return self.reached


class _WholePoint(Point):
    """A view of a screened point as one of the full problem, where F and r are the same."""

    def __init__(self, part: Point, screened: Screened):
        self._part, self._screened = part, screened

    @property
    def problem(self) -> Problem:
        return self._screened.full

    @cached_property
    def x(self) -> Vector:
        return _frozen(self._screened.embed(self._part.x))

    @cached_property
    def fun(self) -> Scalar:
        return self._part.fun

    @cached_property
    def r(self) -> Scalar:
        return self._part.r


class _WholeTrial(Trial):
    """A view of a screened candidate as one for the model of the full problem."""

    def __init__(self, part: Trial, screened: Screened):
        self._part, self._screened = part, screened

    @cached_property
    def model(self) -> QuadraticModel:
        model = self._part.model
        return replace(model, point=_WholePoint(model.point, self._screened))

    @cached_property
    def y(self) -> Vector:
        return _frozen(self._screened.embed(self._part.y))

    @cached_property
    def r(self) -> Scalar:
        return self._part.r if _within_reach(self._part) else super().r


def _frozen(x: Vector) -> Vector:
    x.flags.writeable = False
    return x
