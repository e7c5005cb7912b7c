"""The statements that need X or the minimizer of q_k, but not the error bound."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from irpn_ref.checks import step_size_bound, step_size_floor
from irpn_ref.conditions import model_condition, residual_condition
from irpn_ref.inequality import Inequality
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm
from irpn_ref.numerics.rounding import decrease_error, model_decrease_error, model_residual_error
from irpn_ref.parameters import Parameters
from irpn_ref.regularizers import Regularizer
from irpn_ref.step import Step
from verification.theory.dense import identity, matrix_of, spectral_norm
from verification.theory.geometry import Geometry

#: The values of tau at which Fact 2 and Corollary 1 are tried. The residual r has tau = 1.
TAUS = (0.125, 8.0)


def global_checks(at: Geometry, params: Parameters, L1: float, L2: float) -> Iterator[Inequality]:
    """Every check of this module, in the order of the paper."""
    yield gradient_lipschitz(at, L1)
    yield hessian_lipschitz(at.step, L2)
    yield hessian_bound(at.step, L1)
    yield from fixed_points(at)
    yield from model_fixed_points(at)
    yield from neighbours_are_admissible(at, params, L1)
    if at.step.alpha < 1:  # a unit step meets the capped bound with equality, which hides the rest
        yield replace(step_size_bound(at.step, params, L1), rule="Lemma 2 for alpha < 1")
    yield guaranteed_decrease(at.step, params, L1)
    yield exact_to_solution(at, L1)
    yield exact_step_length(at, L1, L2)
    yield exact_step_length(at, L1, L2, sharpened=True)
    yield inexact_to_exact(at, params, L1)
    yield step_length(at, params, L1, L2)


def gradient_lipschitz(at: Geometry, L1: float) -> Inequality:
    """Assumption 1(a), between the ends of the step."""
    step = at.step
    change = norm(step.end.f.gradient - step.start.f.gradient)
    return Inequality.at_most(
        "Assumption 1(a)",
        "the change of the gradient",
        change,
        L1 * step.taken.length,
        lambda: at.error,
    )


def hessian_lipschitz(step: Step, L2: float) -> Inequality:
    """Assumption 1(b), between the ends of the step."""
    before, after = (matrix_of(p.f.hessian_product, p.x) for p in (step.start, step.end))
    size = norm((after - before).ravel())  # dividing by it keeps the change in float64's range
    return Inequality.at_most(
        "Assumption 1(b)",
        "the change of the Hessian",
        observed=size * spectral_norm((after - before) / size) if size else size,
        bound=L2 * step.taken.length,
        error=lambda: step.start.problem.eps * (norm(before.ravel()) + L2 * norm(step.x)),
    )


def hessian_bound(step: Step, L1: float) -> Inequality:
    """Fact 1. The eigenvalue is found in float64."""
    largest = spectral_norm(matrix_of(step.start.f.hessian_product, step.x))
    error = np.finfo(np.float64).eps * largest
    return Inequality.at_most("Fact 1", "the largest eigenvalue", largest, L1, lambda: error)


def _gap(g: Regularizer, x: Vector, gradient: Vector, tau: float) -> Scalar:
    return norm(x - g.prox(x - gradient * tau, like(tau, x)))


def fixed_points(at: Geometry) -> Iterator[Inequality]:
    """Fact 2: x_bar is a fixed point for each tau, and x^k misses by at least min(1, tau) r."""
    g, start, nearest = at.step.model.g, at.step.start, at.nearest

    def error() -> Scalar:
        return max(TAUS) * at.error

    for tau in TAUS:
        gap = _gap(g, nearest.x, nearest.f.gradient, tau)
        yield Inequality.at_most("Fact 2", "the gap at x_bar", gap, 0.0, error)
        gap = _gap(g, start.x, start.f.gradient, tau)
        yield Inequality.at_least("Fact 2", "the gap at x", gap, min(1, tau) * start.r, error)


def model_fixed_points(at: Geometry) -> Iterator[Inequality]:
    """Corollary 1: x_tilde is a fixed point for each tau, and q_k rises from it as it must."""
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
        "Corollary 1",
        "q_k(x_hat) - q_k(x_tilde)",
        observed=exact.model_decrease - x_hat.model_decrease,
        bound=apart @ exact.model.hessian_product(apart) / 2,
        error=lambda: (
            model_decrease_error(exact)
            + model_decrease_error(x_hat)
            + model_residual_error(exact) * norm(apart)
        ),
    )


def neighbours_are_admissible(at: Geometry, params: Parameters, L1: float) -> Iterator[Inequality]:
    """Lemma 1, at two points of dom g as far from x_tilde as its proof allows.

    By (8), x_tilde has (1/2 - zeta) of its linear decrease to spare in (6b). `slope` bounds the
    rate at which a move uses that up, for a g that is a norm or an indicator.
    """
    exact, model = at.exact, at.step.model
    g_slope = sum(model.g.change(unit * 0, unit) for unit in identity(exact.y))
    slope = norm(model.point.f.gradient) + g_slope + 2 * (L1 + model.mu) * exact.length
    spare = max((0.5 - params.zeta) * exact.linear_decrease, 0)
    radius = min(params.accuracy(at.step.r) / (L1 + model.mu + 2), spare / slope, exact.length)
    direction = like(np.cos(np.arange(len(exact.y)) + at.step.k), exact.y)
    for sign in (1, -1):
        trial = model.at(model.g.project(exact.y + direction * (sign * radius / norm(direction))))
        yield replace(residual_condition(trial, params), rule="Lemma 1")
        yield replace(model_condition(trial, params), rule="Lemma 1")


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


def exact_step_length(at: Geometry, L1: float, L2: float, sharpened: bool = False) -> Inequality:
    """Lemma 4. It stays true with 1 in place of its 2, which is what saves Lemma 6(ii)."""
    return Inequality.at_most(
        "Lemma 4 sharpened" if sharpened else "Lemma 4",
        "||x_tilde - x||",
        observed=at.exact.length,
        bound=(L2 * at.distance / (2 * at.step.mu) + (1 if sharpened else 2)) * at.distance,
        error=lambda: at.position_error(L1),
    )


def inexactness(step: Step, params: Parameters, L1: float) -> Scalar:
    """The bound of Lemma 5, over r."""
    return params.eta * ((L1 + abs(1 - step.mu)) / params.c + step.r**params.rho)


def inexact_to_exact(at: Geometry, params: Parameters, L1: float) -> Inequality:
    """Lemma 5."""
    return Inequality.at_most(
        "Lemma 5",
        "||x_hat - x_tilde||",
        observed=norm(at.step.x_hat - at.exact.y),
        bound=inexactness(at.step, params, L1) * at.step.r,
        error=lambda: at.position_error(L1),
    )


def step_length(at: Geometry, params: Parameters, L1: float, L2: float) -> Inequality:
    """(16). It holds at any step size, since a shorter step only lowers the left side."""
    step = at.step
    factor = inexactness(step, params, L1) * (L1 + 2) + L2 * at.distance / (2 * step.mu) + 2
    return Inequality.at_most(
        "(16)",
        "||x_next - x||",
        observed=step.taken.length,
        bound=factor * at.distance,
        error=lambda: at.position_error(L1),
    )
