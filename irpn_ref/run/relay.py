"""What one solve of a path hands to the next. A single solve is a path of one."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.means import Poll
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Result
from irpn_ref.scaling.rescaling import Rescaled, rescaled
from irpn_ref.tuned.working_set import WorkingSet


class _Late(Exception):
    """The time ran out while the problem was rescaled."""


class Relay:
    """The start of the next solve, and all that need not be computed again for it.

    Attributes
    ----------
    x : array_like or None
        The start, in the user's variables.
    end : Point or None
        The same point, if a step ended there, in the variables that were solved for.
    """

    def __init__(self, x: ArrayLike | None):
        self.x = x
        self.end: Point | None = None
        self._scaled: Rescaled | None = None
        self._solver: WorkingSet | None = None

    def hand_on(self, result: Result) -> None:
        """Makes the x of a result the next start. A failed run's best point may not be its last."""
        self.x = result.x.copy()
        if not (result.history and result.success):
            self.end = None

    def keep(self, solver: WorkingSet, poll: Poll) -> WorkingSet:
        """The first of the solvers that were offered, which carries its matrices along."""
        self._solver = self._solver or solver
        self._solver.poll = poll
        return self._solver

    def rescale(self, problem: Problem, deadline: float) -> Rescaled | None:
        """The rescaled problem, in the last one's variables if they suit; None at the deadline."""

        def poll() -> None:
            if time.perf_counter() > deadline:
                raise _Late

        last = self._scaled
        try:
            self._scaled = last.with_regularizer(problem, poll) if last else rescaled(problem, poll)
        except _Late:
            return None
        return self._scaled

    def coordinates(self, problem: Problem) -> ArrayLike | None:
        """`x` in the variables of the problem, which may be the rescaled one."""
        scaled = self._scaled
        if self.x is None or scaled is None or problem is not scaled:
            return self.x
        if self.end and self.end.problem.loss is scaled.loss:
            return self.end.x
        return scaled.coordinates(self.x)

    def start(self, problem: Problem, x0: ArrayLike | None) -> ArrayLike | Point | None:
        """x0, or else the point there if f has been expanded at it already."""
        if (end := self.end) is None or end.problem.loss is not problem.loss:
            return x0
        point = problem.start(x0)
        return _ResumedPoint(problem, point.x, end.f) if np.array_equal(end.x, point.x) else x0


@dataclass(frozen=True, eq=False)
class _ResumedPoint(Point):
    """A point at which f has been expanded already."""

    expansion: Expansion

    @cached_property
    def f(self) -> Expansion:
        return self.expansion
