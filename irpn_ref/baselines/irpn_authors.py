"""IRPN as Yue, Zhou and So ran it for their tables, which is not quite Algorithm 1."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.algorithm import backtrack
from irpn_ref.baselines.arguments import require_separable
from irpn_ref.checks import objective_decreases
from irpn_ref.conditions import descent_condition, residual_condition
from irpn_ref.inequality import Inequality
from irpn_ref.inner.coordinate_descent import coordinate_descent
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.validation import whole_number
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Result, Status, Stop
from irpn_ref.run.driver import Driver
from irpn_ref.step import Step

_PATIENCE = 5  # as for Algorithm 1: a Newton step that can lower r does so at once


def irpn_authors(
    problem: Problem,
    x0: ArrayLike | None = None,
    tol: float = 1e-8,
    rho: float = Parameters.rho,
    c: float = Parameters.c,
    eta: float = Parameters.eta,
    theta: float = Parameters.theta,
    beta: float = Parameters.beta,
    *,
    check: bool = True,
    max_iter: int = 2000,
    max_inner: int = 100,
    max_time: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> Result:
    """Minimize f + g by the form of IRPN that gives the paper's inner counts, for a separable g.

    It departs from Algorithm 1, and the paper's theory does not cover it. mu starts at c, and is
    multiplied by max(r, r^rho) before every step. (6b) is not tested. The inner loop also ends once
    the true r at its candidate is below `tol`, or after `max_inner` rounds. While r > 1,
    mu grows at every step, so the method can stall on data that are not of about unit scale.

    Parameters
    ----------
    problem, x0, tol, rho, c, eta, theta, beta, max_iter, max_time, callback
        As for `irpn`.
    check : bool
        Assert at every step that (7) holds and that F does not rise.
    max_inner : int
        After this many rounds the candidate is taken as it is.

    Returns
    -------
    Result
        Its `inner_iterations` counts rounds, as the paper's tables do. A round tests (6a), and
        makes a cyclic sweep unless that holds.
    """
    require_separable(problem, "irpn_authors")
    params = Parameters(rho, c, eta, theta, np.nextafter(0.5, 0), beta)  # zeta plays no part
    max_inner = whole_number("max_inner", max_inner, 1)

    def rounds(model: QuadraticModel) -> tuple[Trial, int]:
        trial, sweeps = model.at(model.x), coordinate_descent(model)
        for number in range(1, max_inner + 1):
            if number > 1 and residual_condition(trial, params).acceptable:  # r_k(x^k) = r fails
                break
            trial = next(sweeps, trial)
            driver.check_time()
            if trial.point.r < driver.tol:
                break
        return trial, number

    def steps(point: Point) -> Iterator[Step]:
        mu = params.c
        for k in count():
            # The product underflows in a long run, and an empty column needs mu > 0.
            mu = max(mu * max(point.r, point.r**params.rho), np.finfo(np.float64).tiny)
            if mu == np.inf:
                raise Stop(Status.OVERFLOW, "while r > 1, mu has compounded without end")
            x_hat, number = rounds(QuadraticModel(point, mu, params.accuracy(point.r)))
            if x_hat.length == 0 and mu > params.c:
                raise Stop(Status.STALLED, f"while r > 1, mu has compounded to {float(mu):.3g}")
            alpha, taken = backtrack(x_hat, params)
            step = Step(k, x_hat, alpha, number, not descent_condition(taken, params).met)
            yield step
            point = step.end

    def checks(step: Step) -> Iterator[Inequality]:
        yield descent_condition(step.taken, params)
        yield objective_decreases(step.taken)

    driver: Driver[Step] = Driver(
        tol, max_iter, max_time, _PATIENCE, checks if check else None, callback
    )
    return driver.run(problem, x0, steps)
