"""The public entry point of Algorithm 1."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.algorithm import MAX_INNER, irpn_steps
from irpn_ref.checks import step_checks
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.inner import InnerSolver
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.validation import optional_function, whole_number
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.result import Result
from irpn_ref.run.driver import Driver
from irpn_ref.run.flat_curvature import FlatCurvature
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.run.relay import Relay
from irpn_ref.scaling.rescaling import can_rescale
from irpn_ref.step import Step
from irpn_ref.tuned.screening import screen, whole_step, whole_trial
from irpn_ref.tuned.working_set import WorkingSet


def irpn(
    problem: Problem,
    x0: ArrayLike | Relay | None = None,
    tol: float = 1e-8,
    rho: float = Parameters.rho,
    c: float = Parameters.c,
    eta: float = Parameters.eta,
    theta: float = Parameters.theta,
    zeta: float = Parameters.zeta,
    beta: float = Parameters.beta,
    inner: str | InnerSolver = "auto",
    check: bool = True,
    *,
    max_iter: int = 2000,
    max_inner: int = MAX_INNER,
    max_time: float | None = None,
    seed: int = 0,
    extra_checks: Callable[[Step], Iterable[Inequality | NotRun]] | None = None,
    callback: Callable[[Step], object] | None = None,
    inner_callback: Callable[[int, Trial], object] | None = None,
    rescale: bool = False,
) -> Result:
    """Minimize f + g by the inexact regularized proximal Newton method.

    Parameters
    ----------
    problem : Problem
        f and g.
    x0 : array_like, optional
        The start, zero by default. It is moved into dom g.
    tol : float
        The run succeeds once r(x) <= tol.
    rho, c, eta, theta, zeta, beta : float
        The constants of Algorithm 1; see `Parameters`.
    inner : str or callable
        "auto", "working-set", "cd", "cd-random", "bcgd", "apg", or a generator function that takes
        a `QuadraticModel` and yields approximate minimizers of it.
    check : bool
        Assert the paper's inequalities at every step.
    max_iter, max_inner, max_time
        Limits on the outer steps, the inner iterations of one step, and the seconds. Each ends
        the run with its own status.
    seed : int
        The seed of "cd-random".
    extra_checks : callable, optional
        Gives further inequalities to assert at each step.
    callback : callable, optional
        Called with each `Step`.
    inner_callback : callable, optional
        Called with the number and the `Trial` of each inner candidate.
    rescale : bool
        Solve `rescaled(problem)`, the same problem in well-scaled variables. x0, x, F and the gap
        stay in your units; r, and so `tol` and `success`, and the steps belong to that problem.

    Returns
    -------
    Result

    Raises
    ------
    ValueError
        If an argument is bad.
    Violation
        If an assertion fails.
    Interrupted
        On Ctrl-C; it carries the result so far.

    Examples
    --------
    >>> from irpn_ref.losses import LeastSquares
    >>> from irpn_ref.regularizers import L1
    >>> result = irpn(Problem(LeastSquares([[1, 1]], [2]), L1(1)))
    >>> result.success, round(result.fun, 9)
    (True, 1.5)
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    params = Parameters(rho, c, eta, theta, zeta, beta)
    if not isinstance(rescale, bool | np.bool_):
        raise ValueError(f"rescale must be True or False, but is {rescale!r}")
    max_inner = whole_number("max_inner", max_inner, 1)
    optional_function("extra_checks", extra_checks)
    optional_function("callback", callback)
    optional_function("inner_callback", inner_callback)
    relay, began = x0 if isinstance(x0, Relay) else Relay(x0), time.perf_counter()

    def checks(step: Step) -> Iterator[Inequality | NotRun]:
        yield from step_checks(step, params) if check else ()
        yield from extra_checks(whole_step(step)) if extra_checks else ()

    def watched(model: QuadraticModel) -> Iterator[Trial]:
        for count, trial in enumerate(map(model.at, solver(model)), start=1):
            if inner_callback is not None:
                inner_callback(count, whole_trial(trial))
            yield trial
            driver.check_time()

    def after_step(step: Step) -> None:
        relay.end = step.end
        flat.observe(step)
        if callback is not None:
            callback(whole_step(step))

    driver: Driver[Step] = Driver(
        tol, max_iter, max_time, 5, checks if check or extra_checks else None, after_step
    )
    flat = FlatCurvature(params.c)
    driver.remedy = flat.remedy
    solver = inner_solver(inner, problem, seed, tol, driver.check_time)
    steps = partial(irpn_steps, params=params, inner=watched, max_inner=max_inner)
    if may_screen := isinstance(solver, WorkingSet):
        solver = relay.keep(solver, driver.check_time)

    if rescale and (scaled := relay.rescale(problem, began + driver.max_time)):
        problem, driver.restored = scaled, scaled.restored
        solver = scaled.sharpened(solver) if inner == "auto" else solver
    elif can_rescale(problem) and not rescale:
        driver.scale_advice = "If the data are in raw units, use rescale=True."
    x0 = relay.coordinates(problem)
    if may_screen and (screened := screen(problem, x0)):
        smaller, start = screened
        return driver.run(smaller, start, partial(smaller.steps, method=steps))
    return driver.run(problem, relay.start(problem, x0), steps)
