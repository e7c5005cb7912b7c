"""SpaRSA of Wright, Nowak and Figueiredo: proximal gradient steps that may raise F for a while."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple, cast

from numpy.typing import ArrayLike

from irpn_ref.baselines.arguments import is_variant, require_problem
from irpn_ref.baselines.step import FirstOrderStep, proximal_gradient_step
from irpn_ref.inequality import SAFETY, Inequality
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, norm, sqrt
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Result, Status, Stop
from irpn_ref.rounding import decrease_error
from irpn_ref.run.driver import Driver

# The constants of Section 5.
SIGMA = 1e-4
ALPHA_MIN, ALPHA_MAX = 1e-8, 1e8
M = 5

_PATIENCE = 200  # r is far from monotone


def sparsa(
    problem: Problem,
    x0: ArrayLike | None = None,
    tol: float = 1e-8,
    *,
    check: bool = True,
    max_iter: int = 30_000,
    max_time: float | None = None,
    callback: Callable[[FirstOrderStep], object] | None = None,
    variant: str = "printed",
) -> Result:
    """Minimize f + g by SpaRSA with the constants of Section 5, for any g.

    Parameters
    ----------
    problem, x0, tol, max_iter, max_time
        As for `irpn`.
    check : bool
        Assert the non-monotone descent condition at every step.
    callback : callable, optional
        Called with each `FirstOrderStep`.
    variant : {"printed", "authors"}
        The paper prints the long Barzilai-Borwein step length. Its authors' code takes the long
        and the short one in turn.

    Returns
    -------
    Result
    """
    require_problem(problem)
    steps = partial(sparsa_steps, alternate=is_variant(variant, "authors"))
    checks = FirstOrderStep.checks if check else None
    return Driver(tol, max_iter, max_time, _PATIENCE, checks, callback).run(problem, x0, steps)


class _Level(NamedTuple):
    """F at an earlier iterate, and its height above F at the current one."""

    fun: Scalar
    height: Scalar

    def after(self, step: FirstOrderStep) -> "_Level":
        """The same, seen from the end of `step`.

        A sum of decreases resolves heights far below the rounding error of F, but it cancels after
        a large rise and fall. So it is held to within that error of the plain difference.
        """
        end = step.end
        plain, error = self.fun - end.fun, SAFETY * end.problem.eps * (abs(self.fun) + abs(end.fun))
        summed = self.height + step.taken.decrease
        return _Level(self.fun, min(max(summed, plain - error), plain + error))


def sparsa_steps(point: Point, alternate: bool) -> Iterator[FirstOrderStep]:
    """SpaRSA from `point`, without end. alpha is a step length: the inverse of Wright's alpha."""
    alpha, alpha_min = 1.0, ALPHA_MIN
    recent = [_Level(point.fun, 0.0)]  # x^(k-M), ..., x^k
    for k in count():
        # Beside a huge height the sigma term is rounded away. The discount then still rejects a
        # return to the same peak, as exact arithmetic would, and so prevents a cycle.
        height = max(level.height for level in recent) * (1 - sqrt(point.problem.eps))
        step = _search(k, point, alpha, height)
        yield step
        recent = [level.after(step) for level in recent[-M:]] + [_Level(step.end.fun, 0.0)]
        change = step.end.f.gradient - point.f.gradient
        # Data that force the search below the paper's bound would have it clip every later length,
        # and leave plain gradient descent. The bound then lapses.
        if cast(float, step.alpha) < alpha_min:
            alpha_min = 0.0
        alpha = max(alpha_min, barzilai_borwein(step.taken.d, change, alternate and k % 2 == 1))
        point = step.end


def barzilai_borwein(dx: Vector, dG: Vector, short: bool) -> Scalar:
    """||dx||^2 / |dG' dx| or, if `short`, |dG' dx| / ||dG||^2, but at most ALPHA_MAX.

    It is computed without the squares, which could overflow.
    """
    cosine = abs((dG / norm(dG)) @ (dx / norm(dx))) if dG.any() and dx.any() else 0
    if cosine == 0:  # no curvature shows
        return ALPHA_MAX
    return min(ALPHA_MAX, norm(dx) / norm(dG) * (cosine if short else 1 / cosine))


def nonmonotone_descent(taken: Trial, alpha: Scalar, height: Scalar) -> Inequality:
    """F(x_next) lies well below the largest of the last M + 1 values, which is F(x) + `height`."""
    # A prox may move x by its rounding error however small alpha is. That part owes no decrease.
    point = taken.model.point
    length = max(taken.length - SAFETY * point.problem.eps * norm(point.x), 0)
    return Inequality.at_least(
        "SpaRSA descent",
        "max F(x^i) - F(x_next)",
        observed=height + taken.decrease,
        bound=SIGMA / 2 * (length / alpha) * length,
        error=lambda: decrease_error(taken),
    )


def _search(k: int, point: Point, alpha: Scalar, height: Scalar) -> FirstOrderStep:
    """The step whose length is the first of alpha, alpha / 2, ... to satisfy the condition."""
    while alpha > 0:
        taken = proximal_gradient_step(point, alpha)
        condition = partial(nonmonotone_descent, alpha=alpha, height=height)
        if all_finite(taken.y) and (descent := condition(taken)).acceptable:
            return FirstOrderStep(k, point, taken, alpha, condition, not descent.met)
        alpha /= 2
    raise Stop(Status.LINE_SEARCH_FAILED, "no step length satisfied the descent condition")
