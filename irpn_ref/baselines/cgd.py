"""Coordinate gradient descent of Tseng and Yun, one coordinate at a time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count, repeat
from math import inf
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.baselines.arguments import is_variant, require_separable
from irpn_ref.baselines.coordinates import running_loss
from irpn_ref.baselines.step import FirstOrderStep
from irpn_ref.inequality import Inequality
from irpn_ref.inner.sweep import coordinate_minimizer, movers
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.validation import whole_number
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.separable import Separable
from irpn_ref.result import Result, Status, Stop
from irpn_ref.rounding import decrease_error
from irpn_ref.run.driver import Driver

# The constants of Section 5.
NU = 1e-6
BETA = 0.25
SIGMA = 0.5

_PATIENCE = 40  # so many iterations all miss a given coordinate with probability below e^-40


def cgd(
    problem: Problem,
    x0: ArrayLike | None = None,
    tol: float = 1e-8,
    *,
    check: bool = True,
    max_iter: int = 5000,
    max_time: float | None = None,
    callback: Callable[[FirstOrderStep], object] | None = None,
    variant: str = "printed",
    seed: int = 0,
) -> Result:
    """Minimize f + g by CGD with the constants of Section 5, for a separable g.

    One iteration is n coordinate updates, each with its own line search.

    Parameters
    ----------
    problem, x0, tol, max_iter, max_time
        As for `irpn`.
    check : bool
        Assert after every iteration that F fell by as much as its line searches demanded.
    callback : callable, optional
        Called with each `FirstOrderStep`.
    variant : {"printed", "authors"}
        The paper draws each coordinate at random. Its authors' code takes them in cyclic order.
    seed : int
        The seed of the draws.

    Returns
    -------
    Result
    """
    require_separable(problem, "cgd")
    rng, n = np.random.default_rng(whole_number("seed", seed, 0)), problem.n
    draws = (rng.integers(n, size=n) for _ in count())
    orders: Iterable[Indices | None] = repeat(None) if is_variant(variant, "authors") else draws
    checks = FirstOrderStep.checks if check else None
    driver = Driver(tol, max_iter, max_time, _PATIENCE, checks, callback)
    return driver.run(problem, x0, lambda start: cgd_steps(start, orders, driver.check_time))


def cgd_steps(
    point: Point, orders: Iterable[Indices | None], check_time: Callable[[], None]
) -> Iterator[FirstOrderStep]:
    """CGD from `point`, with one iteration for each list of coordinates; None is 0, 1, ..."""
    for k, order in enumerate(orders):
        sweep = _Sweep(point)
        for j in movers(point.R != 0, sweep.moves, order):
            sweep.update(j)
            check_time()
        taken = QuadraticModel(point, 0).at(sweep.f.x)
        condition = partial(summed_descent, demanded=sweep.demanded, travel=sweep.travel)
        step = FirstOrderStep(k, point, taken, None, condition)
        yield step
        point = step.end


def summed_descent(taken: Trial, demanded: Scalar, travel: Vector) -> Inequality:
    """The sum of an iteration's Armijo conditions, with the decrease of F computed afresh.

    The rounding errors of the updates grow with `travel`, the distance that each coordinate
    covered. It exceeds |d_j| where one turned back.
    """
    start = taken.model.point
    problem, f = start.problem, start.f

    def error() -> Scalar:
        sizes = f.gradient_size + problem.loss.at(taken.y).gradient_size
        size = travel @ sizes + problem.g.change_size(start.x, start.x + travel, f.gradient)
        return decrease_error(taken) + problem.eps * size

    return Inequality.at_least("CGD descent", "F(x) - F(x_next)", taken.decrease, demanded, error)


class _Sweep:
    """The coordinate updates of one iteration."""

    def __init__(self, start: Point):
        problem = start.problem
        self.f, self.g, self.eps = running_loss(start), cast(Separable, problem.g), problem.eps
        self.minimizer = coordinate_minimizer(self.g, problem.n)
        self.l1, self.l2 = (np.broadcast_to(c, problem.n) for c in (self.g.l1, self.g.l2))
        self.demanded: Scalar = 0.0
        self.travel = 0 * start.x

    def moves(self, block: slice | Indices) -> Vector:
        """For each coordinate of `block`, whether its direction is not zero."""
        return self.g.restricted(block).residual(self.f.x[block], self.f.gradient(block)) != 0

    def update(self, j: int) -> None:
        """A Newton step in coordinate j, shortened by the Armijo rule.

        The rule is Tseng and Yun's, with g(x + d) in its bound. The paper prints g(x + alpha d)
        there, which can fail for every alpha; docs/paper/baselines.md has an example.
        """
        f, x, G = self.f, self.f.x[j], self.f.select(j)
        h = f.curvature() + NU
        target = self.minimizer(j, x, G, h)
        if target == x:
            return
        if not abs(target - x) < inf or not h < inf:
            raise Stop(Status.OVERFLOW, f"the direction of coordinate {j} is not finite")
        l1, l2 = self.l1[j], self.l2[j]

        def linear_decrease(t: Scalar) -> Scalar:
            return -(G + l2 * (t + x) / 2) * (t - x) - l1 * (abs(t) - abs(x))

        t, demand = target, SIGMA * linear_decrease(target)
        alpha = 1.0
        while t != x:
            # With sigma = 1/2 a unit step on a quadratic f meets the rule with next to no margin.
            error = self.eps * abs(t - x) * (abs(G) + l1 + (h + l2) * (abs(x) + abs(t)))
            error = error if error < inf else 0.0
            if linear_decrease(t) - f.remainder(t - x) >= alpha * demand - error:
                f.move(t)
                self.demanded += alpha * demand
                self.travel[j] += abs(t - x)
                return
            alpha *= BETA
            t = x + alpha * (target - x)
