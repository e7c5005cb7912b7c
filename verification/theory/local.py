"""The statements about one step that rest on the error bound."""

from collections.abc import Iterator
from dataclasses import replace

from irpn_ref.checks import unit_step, unit_step_radius
from irpn_ref.inequality import Inequality
from irpn_ref.numerics.arithmetic import Scalar
from irpn_ref.step import Step
from verification.theory.error_bound import RADIUS
from verification.theory.geometry import Geometry
from verification.theory.guarantees import Guarantee, Region, case_of
from verification.theory.lemmas import inexactness
from verification.theory.terms import at_most_sum, scaled


def local_checks(at: Geometry, promise: Guarantee, region: Region | None) -> Iterator[Inequality]:
    """Every check of this module whose hypotheses the step satisfies."""
    step, rho = at.step, promise.params.rho
    if step.r > RADIUS:
        return
    yield error_bound(at, promise.kappa)
    yield proposal_length(at, promise)
    if not unit_step(step, promise.params).holds:
        yield rejected_step_misses_15(step, promise)
    if step.r <= promise.unit_step_residual:
        if rho < 1 or promise.lemma_6_as_proved:
            yield unit_step_condition(step, promise)
        rule = "Lemma 6(ii)" if rho == 1 else "Lemma 6(i)"
        yield replace(unit_step(step, promise.params), rule=rule)
    if step.alpha == 1 and step.end.r <= RADIUS:
        yield next_distance_bound(at, promise)
    if step.alpha == 1 and rho == 0:
        yield residual_contracts(at, promise)
    if region is not None and step.r <= region.residual:
        yield distance_contracts(at, promise, region)


def error_bound(at: Geometry, kappa: float) -> Inequality:
    """(5)."""
    return Inequality.at_most(
        "(5)", "dist(x, X)", at.distance, kappa * at.step.r, lambda: (1 + kappa) * at.error
    )


def _left_of_15(step: Step, promise: Guarantee) -> dict[str, Scalar]:
    overshoot = {
        "L2": promise.kappa**2 * promise.L2 * step.r / (2 * step.mu),
        "2": 2 * promise.kappa,
    }
    return scaled(inexactness(step, promise.params, promise.L1) | overshoot, step.r)


def proposal_length(at: Geometry, promise: Guarantee) -> Inequality:
    """The left side of (15) bounds ||d||, so that (15) implies (14)."""
    return at_most_sum(
        "(15) implies (14)",
        "||x_hat - x||",
        observed=at.step.proposal.length,
        terms=_left_of_15(at.step, promise),
        error=lambda: at.position_error(promise.L1),
    )


def unit_step_condition(step: Step, promise: Guarantee) -> Inequality:
    """(15)."""
    left = sum(_left_of_15(step, promise).values())
    radius = unit_step_radius(step, promise.params, promise.L2)
    return Inequality.at_most("(15)", "its left side", left, radius)


def rejected_step_misses_15(step: Step, promise: Guarantee) -> Inequality:
    """(15) suffices for a unit step, so it cannot hold at a step that (7) has cut."""
    return replace(unit_step_condition(step, promise), lower=True)


def next_distance_bound(at: Geometry, promise: Guarantee) -> Inequality:
    """(18), for a unit step."""
    params, length = promise.params, at.step.taken.length
    r = (promise.L1 + 2) * at.distance  # at least r(x^k), by Proposition 1
    terms = {
        "L2": promise.L2 * length * length / 2,
        "c": params.c * r**params.rho * length,
        "eta": params.eta * r**params.rho * r,
    }
    return at_most_sum(
        "(18)",
        "dist(x_next, X)",
        observed=at.next_distance,
        terms=scaled(terms, promise.kappa),
        error=lambda: (1 + promise.kappa) * at.error,
    )


def residual_contracts(at: Geometry, promise: Guarantee) -> Inequality:
    """For rho = 0 and a unit step. A factor below 1 gives Theorem 1(i) without Proposition 3(i)."""
    step = at.step
    second_order = promise.L2 * (step.taken.length**2 + at.distance**2) / 2
    return at_most_sum(
        "Theorem 1(i) by residuals",
        "r(x_next)",
        observed=step.end.r,
        terms={"delta": promise.residual_factor * step.r, "L2": second_order},
        error=lambda: at.error,
    )


def distance_contracts(at: Geometry, promise: Guarantee, region: Region) -> Inequality:
    """Proposition 3, with the constant of its proof. For rho = 0 that is below 1."""
    rho = promise.params.rho
    return Inequality.at_most(
        f"Proposition 3{case_of(rho)}",
        "dist(x_next, X)",
        observed=at.next_distance,
        bound=region.C * at.distance * at.distance**rho,
        error=lambda: (1 + promise.kappa) * at.error,
    )
