"""The minimizer of F itself as a candidate, once it is close enough for (6a) to let it pass.

At that point r_k is the error of the quadratic model, which is of the order r^2, while (6a) allows
eta r^(1 + rho). So the last two or three steps of a run can be one. The minimizer is reached by
adding that error to the model's gradient and solving again with the same matrix.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.problem import Point, Problem
from irpn_ref.tuned.newton_system import RestrictedHessian

#: From y, the gradient there and an aim: a better y, its gradient, and whether it met the aim.
Minimize: TypeAlias = Callable[[Vector, Vector, Scalar], tuple[Vector, Vector, bool]]

_REFINEMENTS = 3  # one suffices unless the columns are nearly dependent
_PASSES = 6  # each gains about the factor that (6a) asks for, so more are seldom needed
_GAIN = 0.3  # a pass that leaves more of the residual than this is no better than a Newton step
_SHARE = 0.9  # of the r_k that (6a) allows; the rest is left for the residual
_HOPE = 2  # an attempt is made if the last step suggests an error within this factor of that


class Finisher:
    """Learns from step to step whether an attempt is worth its product."""

    def __init__(self) -> None:
        self._bend = np.inf  # the model's error over r^2
        self._last: tuple[Problem, Scalar] | None = None

    def observe(self, point: Point) -> None:
        """Takes note of the start of a step. Its r is at least the error of the last model."""
        if self._last and self._last[0] is point.problem:
            self._bend = point.r / self._last[1] ** 2
        self._last = point.problem, point.r

    def finish(
        self,
        model: QuadraticModel,
        H: RestrictedHessian,
        minimize: Minimize,
        x: Vector,
        y: Vector,
        G: Vector,
        aim: Scalar,
        goal: Scalar,
    ) -> tuple[Vector, Scalar]:
        """A point whose r is nearer to `goal` than that of y, and a bound on its r_k.

        All vectors are on the working set. y minimizes the model at x to within `aim`, and G is
        the gradient that `minimize` returned with it.
        """
        allowed = _SHARE * model.accuracy
        foreseen = self._bend * model.point.r**2
        if not (goal < max(aim, foreseen) and foreseen <= _HOPE * allowed):
            return y, aim
        # A pass lowers the residual by about the factor 2 error / r.
        if foreseen * (2 * foreseen / model.point.r) ** (_PASSES - 2) > goal:
            return y, aim
        safe, added, left = (y, aim), 0 * y, model.point.r
        for _ in range(_PASSES):
            if (error := H.block.model_error(y - x)) is None:
                break
            error -= model.mu * (y - x)
            change = norm(error - added)
            # A coordinate that stays at zero adds nothing to r_k.
            if not (size := norm(error * (y != 0))) <= allowed:
                break
            if change + aim <= 2 * goal or not change <= _GAIN * left:
                break
            # The next change will be smaller by about the same factor as this one.
            expected = max(change, aim) * 2 * size / model.point.r
            aim, left = max(goal, min(expected, (1 - _SHARE) * model.accuracy)), max(change, aim)
            y, G, reached = minimize(y, G + (error - added), aim)
            if not reached:
                break
            safe, added = (y, size + aim), error
            if expected <= goal:
                break
        return safe


def refined(
    H: RestrictedHessian,
    shift: Scalar | Vector,
    minimize: Minimize,
    start: Vector,
    G: Vector,
    y: Vector,
    aim: Scalar,
) -> tuple[Vector, Vector, bool]:
    """Iterative refinement of the y that a rough matrix led to from `start` and its gradient G."""
    for _ in range(_REFINEMENTS):
        step = y - start
        product = H.block.exact_times(step) + shift * step
        error, start, G = norm(product - H.times(step)), y, G + product
        y, last_G, reached = minimize(y, G, aim)
        if error * norm(y - start) <= aim * norm(step):  # the error shrinks with the step
            break
    return y, last_G, reached
