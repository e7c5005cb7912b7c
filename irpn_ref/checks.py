"""The inequalities of the paper that a step can be tested against from its own data.

Each is written once. The runtime assertions, the report on the constants and the audit of a port
all call these functions.
"""

import math
from collections.abc import Iterator

from irpn_ref.conditions import descent_condition, model_condition, residual_condition
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.losses.base import Lipschitz
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.rounding import (
    decrease_error,
    linear_decrease_error,
    model_decrease_error,
    model_residual_error,
    placement_error,
    residual_error,
    shift_error,
)
from irpn_ref.step import Step


def step_checks(
    step: Step, params: Parameters, constants: Lipschitz | None = None
) -> Iterator[Inequality | NotRun]:
    """Every check of a step: first what Algorithm 1 demands, then what the paper derives.

    `constants` replaces the loss's own cheap L1 and L2.
    """
    yield in_domain(step.proposal)
    yield residual_condition(step.proposal, params)
    yield model_condition(step.proposal, params)
    yield power_of_beta(step, params)
    yield descent_condition(step.taken, params)
    yield largest_step(step, params)

    yield linear_decrease_at_proposal(step, params)
    yield linear_decrease_at_step(step, params)
    yield objective_decreases(step.taken)

    L1, L2 = constants or step.start.problem.loss.lipschitz(step.x, step.x_hat)
    if L1 is None or not L1 < math.inf:
        for rule in ("(12)", "Lemma 2", "Proposition 1", "Corollary 2"):
            yield NotRun(rule, "no finite L1 is known")
    else:
        yield step_length_bound(step, params, L1)
        yield step_size_bound(step, params, L1)
        yield residual_lipschitz(step.start, step.end, L1)
        yield model_residual_lipschitz(step.proposal, L1)
    if L2 is None or not L2 < math.inf:
        for rule in ("(13)", "(14)"):
            yield NotRun(rule, "no finite L2 is known")
    else:
        yield cubic_bound(step.proposal, L2)
        if step.proposal.length <= unit_step_radius(step, params, L2):
            yield unit_step(step, params)


def in_domain(x_hat: Trial) -> Inequality:
    """x_hat lies in dom g. Elsewhere q_k is infinite, and (6b) fails."""
    model = x_hat.model
    return Inequality.at_most(
        "dom g",
        "dist(x_hat, dom g)",
        observed=norm(x_hat.y - model.g.project(x_hat.y)),
        bound=0.0,
        error=lambda: model.point.problem.eps * (norm(model.x) + norm(x_hat.y)),
    )


def backtracks(step: Step, params: Parameters) -> int:
    """The i >= 0 for which beta^i is nearest to alpha."""
    return round(math.log(step.alpha) / math.log(params.beta)) if 0 < step.alpha < 1 else 0


def power_of_beta(step: Step, params: Parameters) -> Inequality:
    """alpha = beta^i. Each of the i multiplications may round."""
    i = backtracks(step, params)
    power = params.beta**i
    side = Inequality.at_least if step.alpha < power else Inequality.at_most
    error = step.start.problem.eps * i * power
    return side("alpha = beta^i", "alpha", step.alpha, power, lambda: error)


def largest_step(step: Step, params: Parameters) -> Inequality:
    """No larger power of beta satisfies (7) by more than rounding can explain.

    Past a thousand powers, which takes a beta above 0.47, an even sample of them is tested.
    """
    i = backtracks(step, params)
    larger = (params.beta**j for j in [*range(0, i - 1, 1 + i // 1000), i - 1] if j >= 0)
    allowed = next((alpha for alpha in larger if _clearly_descends(step, alpha, params)), 0.0)
    return Inequality.at_least("(7) largest step", "alpha", step.alpha, allowed)


def _clearly_descends(step: Step, alpha: Scalar, params: Parameters) -> bool:
    descent = descent_condition(step.proposal.shortened(alpha), params)
    return descent.met and bool(-descent.excess > descent.allowance)


def _left_to_rounding(step: Step, alpha: Scalar, params: Parameters) -> bool:
    """Whether rounding, in (7) at alpha or in the (6b) that should imply it, can decide (7)."""
    descent = descent_condition(step.proposal.shortened(alpha), params)
    inherited = alpha * model_condition(step.proposal, params).allowance
    return bool(abs(descent.excess) <= descent.allowance + inherited)


def linear_decrease_at_proposal(step: Step, params: Parameters) -> Inequality:
    """(9), in its stronger form with H_k. Since H_k >= mu I, the form with mu follows."""
    x_hat = step.proposal
    return Inequality.at_least(
        "(9)",
        "l_k(x) - l_k(x_hat)",
        observed=x_hat.linear_decrease,
        bound=max(x_hat.curvature, x_hat.shift_curvature) / (2 * (1 - params.zeta)),
        error=lambda: model_decrease_error(x_hat) / (1 - params.zeta),
    )


def linear_decrease_at_step(step: Step, params: Parameters) -> Inequality:
    """(10), at the step size taken."""

    def error() -> Scalar:
        inherited = step.alpha * model_decrease_error(step.proposal) / (1 - params.zeta)
        if step.alpha == 1:
            return inherited
        return inherited + linear_decrease_error(step.taken) + placement_error(step.taken)

    return Inequality.at_least(
        "(10)",
        "l_k(x) - l_k(x + alpha d)",
        observed=step.taken.linear_decrease,
        bound=step.alpha * step.proposal.shift_curvature / (2 * (1 - params.zeta)),
        error=error,
    )


def objective_decreases(taken: Trial) -> Inequality:
    """F(x^(k+1)) <= F(x^k), by (7) and (10)."""
    return Inequality.at_least(
        "F decreases",
        "F(x) - F(x_next)",
        observed=taken.decrease,
        bound=0.0,
        error=lambda: decrease_error(taken) + placement_error(taken),
    )


def step_length_bound(step: Step, params: Parameters, L1: Scalar) -> Inequality:
    """(12): a step is never much shorter than the residual."""
    return Inequality.at_most(
        "(12)",
        "(1 - eta) r(x)",
        observed=(1 - params.eta) * step.r,
        bound=(L1 + step.mu + 2) * step.proposal.length,
        error=lambda: residual_error(step.start) + model_residual_error(step.proposal),
    )


def step_size_floor(step: Step, params: Parameters, L1: Scalar) -> Scalar:
    """The bound of Lemma 2 as printed."""
    if L1 == 0:
        return math.inf
    return params.beta * (1 - params.theta) * step.mu / ((1 - params.zeta) * L1)


def step_size_bound(step: Step, params: Parameters, L1: Scalar) -> Inequality:
    """Lemma 2, capped at 1: the printed bound can exceed the largest step."""
    floor = min(1, step_size_floor(step, params, L1))

    def error() -> Scalar:
        rejected = min(1, step.alpha / params.beta)
        return floor * (1 if _left_to_rounding(step, rejected, params) else shift_error(step.start))

    return Inequality.at_least("Lemma 2", "alpha", step.alpha, floor, error)


def residual_lipschitz(first: Point, second: Point, L1: Scalar) -> Inequality:
    """Proposition 1."""
    return Inequality.at_most(
        "Proposition 1",
        "||R(y) - R(x)||",
        observed=norm(second.R - first.R),
        bound=(L1 + 2) * norm(second.x - first.x),
        error=lambda: residual_error(first) + residual_error(second),
    )


def model_residual_lipschitz(trial: Trial, L1: Scalar) -> Inequality:
    """Corollary 2 between x^k, where R_k = R, and y. By Fact 1, ||H_k|| <= L1 + mu."""
    model = trial.model
    return Inequality.at_most(
        "Corollary 2",
        "||R_k(y) - R_k(x)||",
        observed=norm(trial.R - model.point.R),
        bound=(L1 + model.mu + 2) * trial.length,
        error=lambda: residual_error(model.point) + model_residual_error(trial),
    )


def cubic_bound(x_hat: Trial, L2: Scalar) -> Inequality:
    """(13), with mu ||d||^2 / 2 added to both sides so that it cannot drown the rest."""
    length = x_hat.length
    return Inequality.at_most(
        "(13)",
        "the error of f's quadratic model at x_hat",
        observed=x_hat.move.remainder - x_hat.move.curvature / 2,
        bound=L2 * length * length * length / 6,
        error=lambda: decrease_error(x_hat) + model_decrease_error(x_hat),
    )


def unit_step_radius(step: Step, params: Parameters, L2: Scalar) -> Scalar:
    """The right side of (14)."""
    if L2 == 0:
        return math.inf
    return (1 + (params.zeta - params.theta) / (1 - params.zeta)) * 3 * step.mu / L2


def unit_step(step: Step, params: Parameters) -> Inequality:
    """alpha = 1, which must hold whenever (14) does."""
    return Inequality.at_least(
        "(14)", "alpha", step.alpha, 1.0, lambda: float(_left_to_rounding(step, 1, params))
    )
