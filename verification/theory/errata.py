"""A counterexample for each entry of docs/paper/errata.md.

Each function gives the inequalities of the printed statement, of which one at least fails, and
those of the corrected statement on the same problem, which all hold. So do the hypotheses.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, count, islice, starmap

import numpy as np
from scipy.optimize import brentq

from irpn_ref.algorithm import irpn_steps
from irpn_ref.checks import in_domain, step_size_bound, step_size_floor
from irpn_ref.conditions import model_condition
from irpn_ref.inequality import Inequality
from irpn_ref.losses import CustomLoss, Logistic, Poisson, Quadratic
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, exp, like, log, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.regularizers import Box, Regularizer
from irpn_ref.step import Step, model_at
from verification.theory import wedge
from verification.theory.counterexample import (
    DEPTH,
    Counterexample,
    checks_of_run,
    first_step,
    if_allowed,
    run_hypotheses,
    step_hypotheses,
)
from verification.theory.degenerate import build
from verification.theory.extremal import ill_conditioned
from verification.theory.guarantees import (
    Constants,
    Guarantee,
    envelope_factor,
    printed_conditions,
    theorem_parameters,
)
from verification.theory.inexact import laziest
from verification.theory.lemmas import hessian_bound, hessian_lipschitz
from verification.theory.local import unit_step_condition
from verification.theory.newton import model_minimizer
from verification.theory.rates import digits_for, follow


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
    params, g, eps = Parameters(c=0.5), _Perspective(), np.finfo(np.float64).eps
    model = model_at(Problem(Quadratic(np.eye(2), [1, 0]), g).at([1, 0]), params)
    approach = 10.0 ** -np.arange(2, 100, 10)
    curved, exact = [model.at([t * t, t]) for t in approach], model.at([0, 0])

    def convexity(y: Trial, z: Trial) -> Inequality:
        middle, mean = g.value((y.y + z.y) / 2), (g.value(y.y) + g.value(z.y)) / 2
        return Inequality.at_most(
            "g is convex", "g at a midpoint", middle, mean, lambda: eps * mean
        )

    return Counterexample(
        [model_condition(trial, params) for trial in curved],
        [model_condition(model.at([t, 0]), params) for t in approach],
        [
            Inequality.at_most("x_tilde", "r_k(0)", exact.r, 0.0),
            *step_hypotheses(Step(0, exact, 1), params, L1=1, L2=1),
            *map(in_domain, curved),
            *starmap(convexity, combinations([model.at(model.x), exact, *curved], 2)),
        ],
    )


def lemma_2() -> Counterexample:
    """f = x^2 / 2 with mu = 100: the printed bound asks for alpha >= 31.25."""
    params = Parameters(rho=0, c=100)
    step = first_step(Problem(Quadratic([[1]])), [1], params)
    corrected = step_size_bound(step, params, L1=1)
    printed = replace(corrected, bound=step_size_floor(step, params, 1))
    return Counterexample([printed], [corrected], step_hypotheses(step, params, L1=1, L2=1))


def lemma_6() -> Counterexample:
    """The printed condition (ii) holds and (15) does not. The steps are unit steps all the same."""
    case = build("singular-logistic", digits_for(DEPTH))
    L1, L2, kappa = Constants.of(case)
    assert kappa is not None
    promise = Guarantee(Parameters(rho=1, c=0.65 * kappa * L2, eta=0.01), L1, L2, kappa)
    params, inner = promise.params, laziest(promise.params)
    steps = follow(case, params, inner, DEPTH)
    return Counterexample(
        [unit_step_condition(s, promise) for s in steps if s.r <= promise.unit_step_residual],
        checks_of_run("Lemma 6(ii)", case, params, inner),
        [promise.lemma_6_condition, *run_hypotheses(case, params, steps)],
    )


#: They satisfy Proposition 3(i) as printed for `ill_conditioned`.
ZIGZAG_PARAMETERS = Parameters(rho=0, c=1e-6, eta=1 / 32)


def zigzag(model: QuadraticModel) -> Iterator[Trial]:
    """An inner solver for `ill_conditioned` that proposes (t, 0) -> (0, 30 t) -> (r / 64, 0)."""
    x1, x2 = model.x
    yield model.at([model.point.r / 64, 0] if x2 else [0, 30 * x1])


def proposition_3() -> Counterexample:
    """Every other zigzag step multiplies the distance by 30. Corrected, (6a) refuses that step."""
    case = ill_conditioned(digits_for(DEPTH))
    steps, rule = follow(case, ZIGZAG_PARAMETERS, zigzag, DEPTH), "Proposition 3(i)"
    params = theorem_parameters(0, Constants.of(case))
    return Counterexample(
        [Inequality.at_most(rule, "dist(x_next, X)", norm(s.x_next), norm(s.x)) for s in steps],
        checks_of_run(rule, case, params, if_allowed(zigzag, params)),
        [
            *printed_conditions(ZIGZAG_PARAMETERS, 1, 1, 1e4, proposition=True),
            *run_hypotheses(case, ZIGZAG_PARAMETERS, steps),
        ],
    )


def envelope_descent(step: Step, params: Parameters, L1: float) -> Inequality:
    """The key to the repair of Theorem 1(i), V - V+ >= (1 - Delta) ||G||^2, for a quadratic f.

    There the prox of F is the minimizer of the model with mu = 1, and the proof has no remainder.
    """
    shift = Parameters(rho=0, c=1)
    p, p_next = (model_minimizer(model_at(point, shift)) for point in (step.start, step.end))
    decrease = step.taken.decrease + p_next.decrease - p.decrease  # F(p) - F(p+)
    return Inequality.at_least(
        "Theorem 1(i) by the envelope",
        "V - V+",
        observed=2 * params.c * decrease + p.length**2 - p_next.length**2,
        bound=(1 - envelope_factor(params, L1)) * p.length**2,
    )


def theorem_1(factor: float = 1e6, rate: float = 1 - 1e-6) -> Counterexample:
    """Whatever R-linear bound factor * rate^k is proposed, the run of `wedge` ends up above it.

    The shipped loop takes the first steps of that run, and some from the k at which it is above.
    """
    if not (0 < factor < math.inf and 0 < rate < 1):
        raise ValueError("an R-linear bound has a factor above 0 and a rate in (0, 1)")

    def log_bound(k: int) -> float:
        return math.log(factor) + k * math.log(rate)

    late = next(2**i for i in count() if log_bound(2**i) < -2 * math.log(2**i + wedge.FIRST_J))
    digits = digits_for(4 * len(str(late + wedge.FIRST_J)))  # the decreases are of size 1 / j^4
    hypotheses = [*printed_conditions(wedge.PARAMETERS, 1, 1, wedge.KAPPA)]
    for name, margin in wedge.margins().items():
        least = wedge.least_coefficient(margin)
        hypotheses.append(Inequality.at_least(name, "the least coefficient", least, 0))
    for case in (wedge.wedge(digits), wedge.wedge(digits, late)):
        steps = list(islice(irpn_steps(case.problem.at(case.x0), wedge.PARAMETERS, wedge.hop), 4))
        hypotheses += run_hypotheses(case, wedge.PARAMETERS, steps)
    printed = [
        Inequality.at_most("Theorem 1(i)", "||x - x*||", norm(s.x), exp(like(log_bound(k), s.x)))
        for k, s in enumerate(steps, start=late)
    ]
    params = replace(wedge.PARAMETERS, c=1 / (4 * wedge.KAPPA))
    case, inner = wedge.wedge(digits), if_allowed(wedge.hop, params)
    corrected = checks_of_run("Theorem 1(i) by residuals", case, params, inner)
    params = replace(params, c=0.75)
    steps = follow(case, params, if_allowed(wedge.hop, params), DEPTH)
    corrected += [envelope_descent(step, params, L1=1) for step in steps]
    return Counterexample(printed, corrected, hypotheses)


def section_5() -> Counterexample:
    """On a problem of the form (21), the c and eta of Section 5 miss cases (i) and (iii).

    That is so for all valid L1, L2 and kappa: each stands here at a lower bound on it.
    """
    case = build("dependent-logistic")
    step = first_step(case.problem, list(case.x0), Parameters())
    L1, L2, kappa = constants = Constants.of(case)
    assert kappa is not None
    least_L2 = hessian_lipschitz(step, L2).observed / step.taken.length
    least_kappa = 1 / (L1 + 2)  # by Proposition 1
    _, eta_of_case_i = printed_conditions(Parameters(rho=0), 0, least_L2, least_kappa)
    c_of_case_iii, _ = printed_conditions(Parameters(rho=1), 0, least_L2, least_kappa)
    covered = [theorem_parameters(rho, constants) for rho in (0, 1)]
    return Counterexample(
        [eta_of_case_i, c_of_case_iii],
        [check for params in covered for check in printed_conditions(params, L1, L2, kappa)],
        step_hypotheses(step, Parameters(), L1, L2),
    )


def start_outside_the_domain() -> Counterexample:
    """f = x - log x and dom g = [1/2, 2]. At x0 = -1 there is no gradient, and so no r."""
    loss = CustomLoss(
        1,
        value=lambda x: x[0] - log(x[0]) if x[0] > 0 else np.inf,
        gradient=lambda x: np.where(x > 0, 1 - 1 / x, np.nan),
        hessian_product=lambda x, v: v / x**2,
    )
    problem, params = Problem(loss, Box(0.5, 2)), Parameters()
    step = first_step(problem, [-1], params)  # from the nearest point of dom g

    def has_residual(x: Vector) -> list[Inequality]:
        return [
            Inequality.at_most("(3)", "dist(x0, dom g)", norm(x - problem.g.project(x)), 0.0),
            Inequality.at_least("(3)", "r(x0)", problem.residual(x), 0.0),
        ]

    # On the open set x > 1/4, which holds dom g, L1 = 16 and L2 = 128.
    hypotheses = step_hypotheses(step, params, L1=16, L2=128)
    return Counterexample(has_residual(np.array([-1.0])), has_residual(step.x), hypotheses)


def logistic_hessian() -> Counterexample:
    """At x = 0, D = I / 4. Without the factor 1 / m, A'D A does not predict the gradient."""
    A, b, d = np.array([[1.5, 2.0]] * 5), np.array([1, 1, 1, 1, -1]), np.array([0.1, 0.1])
    loss = Logistic(A, b)
    change, L2 = loss.gradient(d) - loss.gradient(0 * d), loss.lipschitz(0 * d, d).L2

    def taylor(hessian: Vector) -> Inequality:
        error = norm(change - hessian @ d)
        return Inequality.at_most("Assumption 1(b)", "the gradient's error", error, d @ d * L2 / 2)

    misfit = abs(loss.value(d) - np.mean(np.log(1 + np.exp(-b * (A @ d)))))
    is_21 = Inequality.at_most("(21)", "the error of f", misfit, 0.0, lambda: loss.eps)
    return Counterexample([taylor(A.T @ A / 4)], [taylor(A.T @ A / 4 / len(A))], [is_21])


def quadratic_f() -> Counterexample:
    """With L2 = 0, Theorem 1(iii) would ask for eta <= 0. In fact every eta gives order 2."""
    case, params = build("singular-quadratic", digits_for(DEPTH)), Parameters(rho=1, c=1, eta=0.9)
    L1, L2, kappa = Constants.of(case)
    assert kappa is not None
    _, printed = printed_conditions(params, L1, L2, kappa)
    return Counterexample([printed], checks_of_run(printed.rule, case, params, laziest(params)))


def reciprocal_reading() -> Counterexample:
    """With c <= 1 / (4 kappa) for the printed kappa / 4, the run on the wedge refutes nothing.

    Theorem 1(i) then holds, since delta <= 3/4 even at the least kappa that Proposition 1 allows.
    The zigzag still meets the conditions of Proposition 3(i).
    """

    def on_c(params: Parameters, kappa: float) -> Inequality:
        return Inequality.at_most("c <= 1 / (4 kappa)", "c", params.c, 1 / (4 * kappa))

    def delta(L1: float, kappa: float) -> Inequality:
        params = Parameters(rho=0, c=1 / (4 * kappa), eta=1 / (2 * (L1 + 2) ** 2))
        factor = Guarantee(params, L1, 0, kappa).residual_factor
        return Inequality.at_most("Theorem 1(i) by residuals", "delta", factor, 3 / 4)

    grid = [(L1, excess / (L1 + 2)) for L1 in (1e-3, 1, 2, 10, 1e6) for excess in (1, 3, 1e6)]
    return Counterexample(
        [on_c(wedge.PARAMETERS, wedge.KAPPA)], [*starmap(delta, grid), on_c(ZIGZAG_PARAMETERS, 1e4)]
    )


def poisson_constants(L1: float = 1e6) -> Counterexample:
    """The Hessian of exp(x) - x is twice any proposed L1 at x = log(2 L1)."""
    loss = Poisson([[1]], [1])
    step = first_step(Problem(loss), [np.log(2 * L1)], Parameters())
    on_segment = loss.lipschitz(step.x, step.x_hat).L1
    assert on_segment is not None
    return Counterexample([hessian_bound(step, L1)], [hessian_bound(step, on_segment)])


#: By the names that the report and docs/paper/errata.md give them.
ERRATA: dict[str, Callable[[], Counterexample]] = {
    "Lemma 1": lemma_1,
    "Lemma 2": lemma_2,
    "Proof of Lemma 6(ii)": lemma_6,
    "Proposition 3(i)": proposition_3,
    "Theorem 1(i)": theorem_1,
    "Section 5's constants": section_5,
    "Any x0": start_outside_the_domain,
    "Hessian of (21)": logistic_hessian,
}

#: Traps and other readings. Their `printed` side fails, and is nothing that the paper claims.
REMARKS: dict[str, Callable[[], Counterexample]] = {
    "Theorem 1(iii) at L2 = 0": quadratic_f,
    "1 / (4 kappa) for kappa / 4": reciprocal_reading,
    "Poisson's L1": poisson_constants,
}
