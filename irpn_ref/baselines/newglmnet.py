"""newGLMNET of Yuan, Ho and Lin, built from the parts of Algorithm 1 as in Section 5."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from numpy.typing import ArrayLike

from irpn_ref.algorithm import backtrack, first_admissible
from irpn_ref.baselines.arguments import is_variant, require_separable
from irpn_ref.checks import objective_decreases
from irpn_ref.conditions import descent_condition, residual_condition
from irpn_ref.inequality import Inequality
from irpn_ref.inner import InnerSolver
from irpn_ref.inner.coordinate_descent import coordinate_descent
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar
from irpn_ref.numerics.validation import whole_number
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Result
from irpn_ref.run.driver import Driver
from irpn_ref.step import Step, model_at

_PATIENCE = 5  # as for Algorithm 1: a Newton step that can lower r does so at once


@dataclass(frozen=True)
class _Heuristic(Parameters):
    """newGLMNET's inner stopping rule, in the form of (6).

    eps_in is the right side of (6a). With zeta = 0, (6b) only says that q_k has not risen, which
    holds after every sweep.
    """

    rho: float = 0.0
    c: float = 1e-12
    zeta: float = 0.0
    eps_in: float = 0.1

    def __post_init__(self) -> None:
        """Algorithm 1's range for zeta does not apply."""

    def accuracy(self, r: Scalar) -> Scalar:
        return self.eps_in


def newglmnet(
    problem: Problem,
    x0: ArrayLike | None = None,
    tol: float = 1e-8,
    *,
    check: bool = True,
    max_iter: int = 2000,
    max_time: float | None = None,
    callback: Callable[[Step], object] | None = None,
    variant: str = "printed",
    max_inner: int = 10_000,
) -> Result:
    """Minimize f + g by newGLMNET with the constants of Section 5, for a separable g.

    Parameters
    ----------
    problem, x0, tol, max_iter, max_time, callback, max_inner
        As for `irpn`.
    check : bool
        Assert at every step that (7) holds and that F does not rise.
    variant : {"printed", "sweep-first"}
        The inner solver stops at the first test that finds r_k <= eps_in, and eps_in shrinks if
        that was the very first test. In the form that gives the published counts a test precedes
        each sweep, so a step may make none and still counts. In "sweep-first" it follows.

    Returns
    -------
    Result
    """
    require_separable(problem, "newglmnet")
    sweep_first = is_variant(variant, "sweep-first")
    max_inner = whole_number("max_inner", max_inner, 1)

    def sweeps(model: QuadraticModel) -> Iterator[Trial]:
        for trial in coordinate_descent(model):
            yield trial
            driver.check_time()

    checks = newglmnet_checks if check else None
    driver: Driver[Step] = Driver(tol, max_iter, max_time, _PATIENCE, checks, callback)
    return driver.run(
        problem, x0, lambda start: newglmnet_steps(start, sweeps, max_inner, sweep_first)
    )


def newglmnet_steps(
    point: Point, inner: InnerSolver, max_inner: int, sweep_first: bool
) -> Iterator[Step]:
    """newGLMNET from `point`, one outer iteration at a time and without end."""
    params = _Heuristic()
    for k in count():
        model = model_at(point, params)
        if point.r <= params.eps_in and not sweep_first:  # r_k(x^k) = r(x^k)
            sweeps = 0
            yield Step(k, model.at(point.x), 1.0, sweeps)
        else:
            x_hat, sweeps = first_admissible(model, inner, params, max_inner)
            alpha, taken = backtrack(x_hat, params)
            met = residual_condition(x_hat, params).met and descent_condition(taken, params).met
            step = Step(k, x_hat, alpha, sweeps, not met)
            yield step
            point = step.end
        if sweeps == (1 if sweep_first else 0):  # the first test was passed
            params = replace(params, eps_in=params.eps_in / 4)


def newglmnet_checks(step: Step) -> Iterator[Inequality]:
    """The runtime assertions. The paper's other inequalities need (6b) with zeta > theta."""
    yield descent_condition(step.taken, _Heuristic())
    yield objective_decreases(step.taken)
