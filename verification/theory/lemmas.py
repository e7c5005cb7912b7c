"""The statements that need X or the minimizer of q_k, but not the error bound."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from irpn_ref.checks import step_size_bound, step_size_floor, unit_step, unit_step_radius
from irpn_ref.conditions import model_condition, residual_condition
from irpn_ref.inequality import Inequality
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm
from irpn_ref.parameters import Parameters
from irpn_ref.regularizers import Regularizer
from irpn_ref.rounding import (
    decrease_error,
    model_decrease_error,
    model_residual_error,
    residual_error,
)
from irpn_ref.step import Step
from verification.theory.dense import symmetric_norm
from verification.theory.geometry import Geometry
from verification.theory.terms import at_most_sum, scaled

#: The values of tau at which Fact 2 and Corollary 1 are tried. The residual r has tau = 1.
TAUS = (0.125, 8.0)


def global_checks(at: Geometry, params: Parameters, L1: float, L2: float) -> Iterator[Inequality]:
    """Every check of this module."""
    yield from checks_of_step(at, params, L1, L2)
    yield from checks_with_minimizer(at, params, L1)
    yield from checks_with_solution(at, params, L1, L2)


def checks_of_step(at: Geometry, params: Parameters, L1: float, L2: float) -> Iterator[Inequality]:
    """Those that need neither x_tilde nor x_bar."""
    step = at.step
    largest_eigenvalue = hessian_bound(step, L1)
    yield gradient_lipschitz(at, L1)
    yield hessian_lipschitz(step, L2)
    yield largest_eigenvalue
    yield from model_lipschitz(step, largest_eigenvalue.observed + step.mu)
    if step.alpha < 1:  # a unit step meets these with equality or voids them, which hides the rest
        yield replace(step_size_bound(step, params, L1), rule="Lemma 2 for alpha < 1")
        if not unit_step(step, params).holds:
            yield rejected_step_is_long(step, params, L2)
    yield guaranteed_decrease(step, params, L1)
    yield residuals_agree(step)


def checks_with_minimizer(at: Geometry, params: Parameters, L1: float) -> Iterator[Inequality]:
    """Those that need x_tilde."""
    yield from model_fixed_points(at)
    yield exact_linear_decrease(at)
    yield from neighbours_are_admissible(at, params, L1)
    yield inexact_to_exact(at, params, L1)


def checks_with_solution(
    at: Geometry, params: Parameters, L1: float, L2: float
) -> Iterator[Inequality]:
    """Those that need x_bar too. Their proofs hold for any point of X in its place."""
    yield from fixed_points(at)
    yield exact_to_solution(at, L1)
    yield exact_step_length(at, L1, L2)
    yield exact_step_length(at, L1, L2, sharpened=True)
    yield step_length(at, params, L1, L2)


def gradient_lipschitz(at: Geometry, L1: float) -> Inequality:
    """Assumption 1(a), between the ends of the step."""
    step = at.step
    return Inequality.at_most(
        "Assumption 1(a)",
        "the change of the gradient",
        observed=norm(step.end.f.gradient - step.start.f.gradient),
        bound=L1 * step.taken.length,
        error=lambda: residual_error(step.start) + residual_error(step.end),
    )


def hessian_lipschitz(step: Step, L2: float) -> Inequality:
    """Assumption 1(b), between the ends of the step."""
    before, after = step.start.f, step.end.f
    change = symmetric_norm(lambda v: after.hessian_product(v) - before.hessian_product(v), step.x)
    return Inequality.at_most(
        "Assumption 1(b)",
        "the change of the Hessian",
        observed=change,
        bound=L2 * step.taken.length,
        error=lambda: step.start.problem.eps * (_trace(step) + L2 * norm(step.x)),
    )


def _trace(step: Step) -> Scalar:
    """The trace of the Hessian at x^k, which is the size behind its product with a unit vector."""
    return norm(step.start.f.column_scales) ** 2


def hessian_bound(step: Step, L1: float) -> Inequality:
    """Fact 1. The eigenvalue is found in float64."""
    largest = symmetric_norm(step.start.f.hessian_product, step.x)
    error = np.finfo(np.float64).eps * largest
    return Inequality.at_most("Fact 1", "the largest eigenvalue", largest, L1, lambda: error)


def model_lipschitz(step: Step, lambda_max: Scalar) -> Iterator[Inequality]:
    """Corollary 2 as printed, with the largest eigenvalue of H_k and also outside dom g."""
    model, x_hat = step.model, step.proposal

    def between(y: Trial, z: Trial) -> Inequality:
        return at_most_sum(
            "Corollary 2",
            "||R_k(y) - R_k(z)||",
            observed=norm(y.R - z.R),
            terms=scaled({"lambda_max": lambda_max, "2": 2}, norm(y.y - z.y)),
            error=lambda: model_residual_error(y) + model_residual_error(z),
        )

    yield between(x_hat, model.at(step.x))
    yield between(x_hat, model.at(x_hat.y + _direction(step) * x_hat.length))


def _direction(step: Step) -> Vector:
    """A unit vector that has nothing to do with the problem, and changes from step to step."""
    direction = like(np.cos(np.arange(len(step.x)) + step.k), step.x)
    return direction / norm(direction)


def _gap(g: Regularizer, x: Vector, gradient: Vector, tau: float) -> Scalar:
    return norm(x - g.prox(x - gradient * tau, like(tau, x)))


def fixed_points(at: Geometry) -> Iterator[Inequality]:
    """Fact 2: x_bar is a fixed point for each tau. That is an equation, and so has no ratio.

    The converse is tried through a bound of our own: x^k misses by at least min(1, tau) r.
    """
    g, start, nearest = at.step.model.g, at.step.start, at.nearest

    def error() -> Scalar:
        return max(TAUS) * at.error

    for tau in TAUS:
        gap = _gap(g, nearest.x, nearest.f.gradient, tau)
        yield Inequality.at_most("Fact 2", "the gap at x_bar", gap, 0.0, error)
        gap = _gap(g, start.x, start.f.gradient, tau)
        least = min(1, tau) * start.r
        yield Inequality.at_least("Fact 2, auxiliary", "the gap at x", gap, least, error)


def model_fixed_points(at: Geometry) -> Iterator[Inequality]:
    """Corollary 1: x_tilde is a fixed point for each tau, which again has no ratio.

    That the fixed point is the minimizer is tried through the growth of q_k away from it.
    """
    exact, x_hat = at.exact, at.step.proposal
    for tau in TAUS:
        yield Inequality.at_most(
            "Corollary 1",
            "the gap at x_tilde",
            observed=_gap(exact.model.g, exact.y, exact.gradient, tau),
            bound=0.0,
            error=lambda: max(TAUS) * model_residual_error(exact),
        )
    apart = x_hat.y - exact.y
    yield Inequality.at_least(
        "Corollary 1, auxiliary",
        "q_k(x_hat) - q_k(x_tilde)",
        observed=exact.model_decrease - x_hat.model_decrease,
        bound=apart @ exact.model.hessian_product(apart) / 2,
        error=lambda: (
            model_decrease_error(exact)
            + model_decrease_error(x_hat)
            + model_residual_error(exact) * norm(apart)
        ),
    )


def exact_linear_decrease(at: Geometry) -> Inequality:
    """(8)."""
    exact = at.exact
    return Inequality.at_least(
        "(8)",
        "l_k(x) - l_k(x_tilde)",
        observed=exact.linear_decrease,
        bound=exact.curvature,
        error=lambda: model_decrease_error(exact) + model_residual_error(exact) * exact.length,
    )


def neighbours_are_admissible(at: Geometry, params: Parameters, L1: float) -> Iterator[Inequality]:
    """Lemma 1, at two points of dom g near x_tilde.

    Corollary 2 gives a radius for (6a). By (8), x_tilde has (1/2 - zeta) of its linear decrease to
    spare in (6b), whose excess is convex; the points go far enough to use half of that.
    """
    exact, model = at.exact, at.step.model
    radius = min(params.accuracy(at.step.r) / (L1 + model.mu + 2), exact.length)
    spare = max((0.5 - params.zeta) * exact.linear_decrease, 0) / 2
    for sign in (1, -1):
        trial = model.at(model.g.project(exact.y + _direction(at.step) * (sign * radius)))
        rise = model_condition(trial, params).excess - model_condition(exact, params).excess
        if rise > spare:
            trial = model.at(model.g.project(exact.y + (trial.y - exact.y) * (spare / rise)))
        yield replace(residual_condition(trial, params), rule="Lemma 1")
        yield replace(model_condition(trial, params), rule="Lemma 1")


def rejected_step_is_long(step: Step, params: Parameters, L2: float) -> Inequality:
    """(14) read backwards, for a step that (7) has cut. This form has a margin."""
    radius = unit_step_radius(step, params, L2)
    return Inequality.at_least("(14) for alpha < 1", "||x_hat - x||", step.proposal.length, radius)


def residuals_agree(step: Step) -> Inequality:
    """(17), whose left side is ||R - R_k|| at x^(k+1)."""
    return Inequality.at_most(
        "(17)",
        "||R(x_next) - R_k(x_next)||",
        observed=norm(step.end.R - step.taken.R),
        bound=norm(step.end.f.gradient - step.taken.gradient),
        error=lambda: residual_error(step.end) + model_residual_error(step.taken),
    )


def guaranteed_decrease(step: Step, params: Parameters, L1: float) -> Inequality:
    """Proposition 2: F falls by a positive function of r, so r must tend to 0."""
    alpha = min(1, step_size_floor(step, params, L1))
    length = (1 - params.eta) * step.r / (L1 + step.mu + 2)  # (12)
    return Inequality.at_least(
        "Proposition 2",
        "F(x) - F(x_next)",
        observed=step.taken.decrease,
        bound=params.theta * alpha * step.mu * length * length / (2 * (1 - params.zeta)),
        error=lambda: decrease_error(step.taken),
    )


def exact_to_solution(at: Geometry, L1: float) -> Inequality:
    """Lemma 3."""
    step, nearest = at.step, at.nearest
    return Inequality.at_most(
        "Lemma 3",
        "||x_tilde - x_bar||",
        observed=norm(at.exact.y - nearest.x),
        bound=norm(nearest.f.gradient - step.model.gradient(nearest.x)) / step.mu,
        error=lambda: at.position_error(L1),
    )


def _overshoot(at: Geometry, L2: float, multiple: int) -> dict[str, Scalar]:
    """The terms of the bound of Lemma 4, over dist(x^k, X)."""
    return {"L2": L2 * at.distance / (2 * at.step.mu), str(multiple): multiple}


def exact_step_length(at: Geometry, L1: float, L2: float, sharpened: bool = False) -> Inequality:
    """Lemma 4. It stays true with 1 in place of its 2, which is what saves Lemma 6(ii)."""
    return at_most_sum(
        "Lemma 4 sharpened" if sharpened else "Lemma 4",
        "||x_tilde - x||",
        observed=at.exact.length,
        terms=scaled(_overshoot(at, L2, 1 if sharpened else 2), at.distance),
        error=lambda: at.position_error(L1),
    )


def inexactness(step: Step, params: Parameters, L1: float) -> dict[str, Scalar]:
    """The terms of the bound of Lemma 5, over r."""
    terms = {
        "L1": L1 / params.c,
        "1 - mu": abs(1 - step.mu) / params.c,
        "r^rho": step.r**params.rho,
    }
    return scaled(terms, params.eta)


def inexact_to_exact(at: Geometry, params: Parameters, L1: float) -> Inequality:
    """Lemma 5."""
    return at_most_sum(
        "Lemma 5",
        "||x_hat - x_tilde||",
        observed=norm(at.step.x_hat - at.exact.y),
        terms=scaled(inexactness(at.step, params, L1), at.step.r),
        error=lambda: at.position_error(L1),
    )


def step_length(at: Geometry, params: Parameters, L1: float, L2: float) -> Inequality:
    """(16). The paper states it for unit steps; its proof bounds ||x_hat - x|| at every step."""
    terms = scaled(inexactness(at.step, params, L1), L1 + 2) | _overshoot(at, L2, 2)
    return at_most_sum(
        "(16)",
        "||x_hat - x||",
        observed=at.step.proposal.length,
        terms=scaled(terms, at.distance),
        error=lambda: at.position_error(L1),
    )
