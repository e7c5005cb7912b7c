"""A counterexample for each entry of docs/paper/errata.md.

Each function gives the inequalities of the printed statement, of which one at least fails, and
those of the corrected statement on the same problem, which all hold.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from irpn_ref.algorithm import irpn_steps
from irpn_ref.checks import step_size_bound, step_size_floor
from irpn_ref.conditions import descent_condition, model_condition
from irpn_ref.inequality import Inequality
from irpn_ref.inner import InnerSolver
from irpn_ref.losses import Logistic, Poisson, Quadratic
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.regularizers import Box, Regularizer
from irpn_ref.step import Step, model_at
from verification.theory.degenerate import Degenerate, build, converter
from verification.theory.guarantees import Constants, Guarantee, theorem_parameters
from verification.theory.inexact import laziest
from verification.theory.lemmas import hessian_bound
from verification.theory.local import unit_step_condition
from verification.theory.monitor import TheoryChecks
from verification.theory.newton import semismooth_newton
from verification.theory.rates import digits_for, follow
from verification.theory.search import all_checks
from verification.theory.solution_sets import onto_hull

_DEPTH = 20


class Counterexample(NamedTuple):
    """The same problem under the printed and under the corrected statement."""

    printed: list[Inequality]
    corrected: list[Inequality]


def _first_step(problem: Problem, x0: list[float], params: Parameters) -> Step:
    return next(irpn_steps(problem.start(x0), params, semismooth_newton))


def _checks_of_run(
    rule: str, case: Degenerate, params: Parameters, inner: InnerSolver
) -> list[Inequality]:
    theory, steps = TheoryChecks(case, params), follow(case, params, inner, _DEPTH)
    return [check for step in steps for check in all_checks(step, theory) if check.rule == rule]


class _Perspective(Regularizer):
    """x2^2 / x1 on x1 > 0, and 0 at the origin: closed and convex, but not continuous there."""

    def value(self, x: Vector) -> Scalar:
        return x[1] ** 2 / x[0] if x[0] > 0 else np.inf if x.any() else 0.0

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        def stationarity(u1: float) -> float:
            return u1 - v[0] - tau * (v[1] / (u1 + 2 * tau)) ** 2

        if stationarity(0) >= 0:
            return np.zeros(2)
        u1 = brentq(stationarity, 0, -2 * stationarity(0), xtol=np.finfo(np.float64).tiny)
        return np.array([u1, v[1] * u1 / (u1 + 2 * tau)])


def lemma_1() -> Counterexample:
    """x_tilde = 0. On the way there along (t^2, t), g stays 1; along (t, 0) it tends to g(0)."""
    params = Parameters(c=0.5)
    model = model_at(Problem(Quadratic(np.eye(2), [1, 0]), _Perspective()).at([1, 0]), params)
    approach = 10.0 ** -np.arange(2, 100, 10)
    return Counterexample(
        [model_condition(model.at([t * t, t]), params) for t in approach],
        [model_condition(model.at([t, 0]), params) for t in approach],
    )


def lemma_2() -> Counterexample:
    """f = x^2 / 2 with mu = 100: the printed bound asks for alpha >= 31.25."""
    params = Parameters(rho=0, c=100)
    step = _first_step(Problem(Quadratic([[1]])), [1], params)
    corrected = step_size_bound(step, params, L1=1)
    return Counterexample([replace(corrected, bound=step_size_floor(step, params, 1))], [corrected])


def lemma_6() -> Counterexample:
    """The printed condition (ii) holds and (15) does not. The steps are unit steps all the same."""
    case = build("singular-logistic", digits_for(_DEPTH))
    L1, L2, kappa = Constants.of(case)
    assert kappa is not None
    promise = Guarantee(Parameters(rho=1, c=0.65 * kappa * L2, eta=0.01), L1, L2, kappa)
    params, inner = promise.params, laziest(promise.params)
    steps = follow(case, params, inner, _DEPTH)
    return Counterexample(
        [unit_step_condition(s, promise) for s in steps if s.r <= promise.unit_step_residual],
        _checks_of_run("Lemma 6(ii)", case, params, inner),
    )


def ill_conditioned(digits: int | None = None) -> Degenerate:
    """f = (x1^2 + x2^2 / 10^4) / 2 and g = 0, so that L1 = 1 and kappa = 10^4."""
    real = converter(digits)
    problem, origin = Problem(Quadratic(real(np.diag([1, 1e-4])))), real([[0, 0]])
    return Degenerate("ill-conditioned", "S1", problem, (1, 0), partial(onto_hull, origin), 1e4)


#: They satisfy Proposition 3(i) as printed for `ill_conditioned`.
ZIGZAG_PARAMETERS = Parameters(rho=0, c=1e-6, eta=1 / 32)


def zigzag(model: QuadraticModel) -> Iterator[Trial]:
    """An inner solver for `ill_conditioned` that proposes (t, 0) -> (0, 30 t) -> (r / 64, 0)."""
    x1, x2 = model.x
    yield model.at([model.point.r / 64, 0] if x2 else [0, 30 * x1])


def proposition_3() -> Counterexample:
    """Every other zigzag step multiplies the distance by 30. Corrected, (6a) refuses that step."""
    case = ill_conditioned(digits_for(_DEPTH))
    printed = [
        Inequality.at_most("Proposition 3(i)", "dist(x_next, X)", norm(s.x_next), norm(s.x))
        for s in follow(case, ZIGZAG_PARAMETERS, zigzag, _DEPTH)
    ]
    params = theorem_parameters(0, Constants.of(case))

    def zigzag_if_allowed(model: QuadraticModel) -> Iterator[Vector | Trial]:
        yield from zigzag(model)
        yield from laziest(params)(model)

    return Counterexample(
        printed, _checks_of_run("Proposition 3(i)", case, params, zigzag_if_allowed)
    )


def quadratic_f() -> Counterexample:
    """With L2 = 0, Theorem 1(iii) asks for eta <= 0. In fact every eta gives order 2."""
    case, params = build("singular-quadratic", digits_for(_DEPTH)), Parameters(rho=1, c=1, eta=0.9)
    L1, L2, kappa = Constants.of(case)
    assert kappa is not None
    printed = Inequality.at_most("Theorem 1(iii)", "eta", params.eta, kappa**2 * L2 / (2 * L1 + 2))
    return Counterexample([printed], _checks_of_run(printed.rule, case, params, laziest(params)))


def start_outside_the_domain() -> Counterexample:
    """From x0 = 3 towards the box [0, 1], the left side of (7) at alpha = beta is inf - inf."""
    problem, params = Problem(Quadratic([[1]]), Box(0, 1)), Parameters()
    x0 = problem.at([3])
    x_hat = next(semismooth_newton(model_at(x0, params)))
    decrease = float(x0.fun) - float(problem.objective(x_hat.shortened(params.beta).y))
    printed = Inequality.at_least("(7)", "F(x) - F(x + alpha d)", decrease, 0.0)
    shortened = _first_step(problem, [3], params).proposal.shortened(params.beta)
    return Counterexample([printed], [descent_condition(shortened, params)])


def poisson_constants(L1: float = 1e6) -> Counterexample:
    """The Hessian of exp(x) - x is twice any proposed L1 at x = log(2 L1)."""
    loss = Poisson([[1]], [1])
    step = _first_step(Problem(loss), [np.log(2 * L1)], Parameters())
    on_segment = loss.lipschitz(step.x, step.x_hat).L1
    assert on_segment is not None
    return Counterexample([hessian_bound(step, L1)], [hessian_bound(step, on_segment)])


def logistic_hessian() -> Counterexample:
    """At x = 0, D = I / 4. Without the factor 1 / m, A'D A does not predict the gradient."""
    A, d = np.array([[1.5, 2.0]] * 5), np.array([0.1, 0.1])
    loss = Logistic(A, [1, 1, 1, 1, -1])
    change, L2 = loss.gradient(d) - loss.gradient(0 * d), loss.lipschitz(0 * d, d).L2

    def taylor(hessian: Vector) -> Inequality:
        error = norm(change - hessian @ d)
        return Inequality.at_most("Assumption 1(b)", "the gradient's error", error, d @ d * L2 / 2)

    return Counterexample([taylor(A.T @ A / 4)], [taylor(A.T @ A / 4 / len(A))])


#: By the names that the report and docs/paper/errata.md give them.
ERRATA: dict[str, Callable[[], Counterexample]] = {
    "Lemma 1": lemma_1,
    "Lemma 2": lemma_2,
    "Proof of Lemma 6(ii)": lemma_6,
    "Proposition 3(i)": proposition_3,
    "Theorem 1(iii) at L2 = 0": quadratic_f,
    "Any x0": start_outside_the_domain,
    "Poisson's L1": poisson_constants,
    "Hessian of (21)": logistic_hessian,
}
