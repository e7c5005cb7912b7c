"""The likely mistake behind a violation. Nothing here affects a verdict."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from irpn_ref.conditions import descent_condition
from irpn_ref.inequality import SAFETY, Inequality
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.step import Step
from verification.audit.rules import lands_on
from verification.audit.variants import (
    Variant,
    wrong_hessians,
    wrong_norms,
    wrong_residuals,
    wrong_shifts,
)

_CANCELLATION = (
    "a decrease is computed as a difference of two values, such as F(x) - F(y), and is lost in "
    "their rounding; sum it term by term, with log1p and expm1"
)
_CAPPED = "the inner solver stops before (6a) holds, perhaps at a cap on its iterations"
_OTHER_PROBLEM = "the port solves another problem (compare lam, --unit-rows and --intercept)"
_WITNESSES = 5  # the steps that a variant must explain, if so many violate (6a)
_MATCH = 1e-4  # the relative distance at which a number is taken for a hypothesis's value


class Diagnosis:
    """Tests hypotheses on the violations of one trace, in constant memory."""

    def __init__(self, first: Point, params: Parameters, tol: float):
        self.first, self.params, self.tol = first, params, tol
        self._product: Scalar = 1.0  # of r^rho over the steps so far
        self._last_alpha: Scalar = 1.0
        self._last_length: Scalar = np.inf
        self._last_decrease: Scalar = np.inf
        self._misfits: dict[str, Scalar] = {}  # the worst of each variant
        self._witnesses = 0
        self._test_mistake = ""

    def remember(self, step: Step) -> None:
        """Keep what later hypotheses need of a step."""
        self._product *= step.r**self.params.rho
        self._last_alpha = step.alpha
        self._last_length, self._last_decrease = step.taken.length, step.taken.decrease

    def of_step(self, failed: Inequality, step: Step, mu: float | None) -> str:
        """The hint for a rule of one step. That for (6a) is left to `of_model`."""
        match failed.rule:
            case "late stop":
                return "r(x) <= tol is not tested before each step, or tol is not the header's"
            case "mu":
                return self._of_shift(step, failed.observed)
            case "dom g":
                return "the inner solver leaves the constraints out of its prox"
            case "(6a)":
                self._weigh_variants(failed, step, mu)
            case "(6b)" if _lost_in_values(failed, step.start):
                return _CANCELLATION
            case "(6b)":
                return "(6b) is not tested: the inner solver must go on until (6a) and (6b) hold"
            case "alpha = beta^i" if not 0 < step.alpha <= 1:
                return "the line search must start at alpha = 1 and end above 0"
            case "alpha = beta^i":
                return "the line search interpolates, or shrinks by another factor than beta"
            case "(7)":
                return self._of_long_step(failed, step)
            case "(7) largest step":
                return self._of_short_step(failed.bound, step)
        return ""

    def of_model(self) -> str:
        """The hint for (6a): the variant that best explains the first steps that violate it."""
        fitting = {mistake: worst for mistake, worst in self._misfits.items() if worst <= 1}
        if fitting:
            return f"{min(fitting, key=fitting.__getitem__)} (with that, (6a) would hold)"
        return self._test_mistake

    def of_stop(self, point: Point, steps: int) -> str:
        """The hint for a point that was returned with r > tol."""
        # Had the port solved another problem, any step that it took would have shown that.
        for variant in chain(wrong_norms(), () if steps else wrong_residuals(point.problem)):
            if variant.r(point) <= self.tol:
                return f"{variant.mistake}; or the run ended at a limit"
        for quantity, value in [
            ("r(x) / r(x^0)", point.r / self.first.r if steps else np.inf),
            ("the length of the last step", self._last_length),
            ("the last decrease of F", self._last_decrease),
        ]:
            if value <= self.tol:
                return f"{quantity} is tested against tol in place of r(x); or the run stalled"
        return f"the run ended at a limit or stalled, or {_OTHER_PROBLEM}"

    def _shifts(self, step: Step) -> Iterator[Variant]:
        return wrong_shifts(self.params, step.k, self.first.r, self._product)

    def _gives(self, variant: Variant, step: Step, mu: Scalar) -> bool:
        return bool(abs(variant.shift(step.start, self.params) - mu) <= _MATCH * abs(mu))

    def _of_shift(self, step: Step, mu: Scalar) -> str:
        if abs(mu - step.mu) <= _MATCH * step.mu:
            return "mu is nearly right: print it with %.17g, and keep data and sums in float64"
        variants = chain(self._shifts(step), wrong_norms(), wrong_residuals(step.start.problem))
        mistakes = (variant.mistake for variant in variants if self._gives(variant, step, mu))
        return next(mistakes, f"mu is not c * r^rho at this x, or {_OTHER_PROBLEM}")

    def _weigh_variants(self, failed: Inequality, step: Step, mu: float | None) -> None:
        if self._witnesses == 0:
            self._test_mistake = self._of_inner_test(failed, step)
        self._witnesses += 1
        if self._witnesses > _WITNESSES:
            return
        problem = step.start.problem
        for variant in chain(
            wrong_hessians(self.first), wrong_residuals(problem), self._shifts(step)
        ):
            worst = self._misfits.get(variant.mistake, 0.0)
            if worst <= 1:
                possible = mu is None or self._gives(variant, step, mu)
                misfit = variant.misfit(step, self.params) if possible else np.inf
                self._misfits[variant.mistake] = np.maximum(worst, misfit)  # NaN stays

    def _of_inner_test(self, failed: Inequality, step: Step) -> str:
        if step.proposal.length == 0:
            return "x_hat equals x: x is written after its update, or the inner solver never ran"
        if failed.observed <= self.params.eta * step.r:
            loose = "(6a) is tested as r_k <= eta r, without r^(1 + rho)"
            return f"{_CAPPED}; or {loose}; or its model is wrong"
        return f"{_CAPPED}; or its model is wrong" + (f", or {_OTHER_PROBLEM}" * (step.k == 0))

    def _of_long_step(self, failed: Inequality, step: Step) -> str:
        decrease, theta = step.taken.decrease, self.params.theta
        if _lost_in_values(failed, step.start):
            return _CANCELLATION
        if step.alpha < 1 and decrease >= theta * step.alpha * step.proposal.linear_decrease:
            return (
                "(7) is tested with alpha times the decrease of l_k at x_hat, not with that at "
                "x + alpha d; or it asks for less than theta times it"
            )
        if decrease > 0:
            return "the line search is skipped, or asks for less than theta times l_k's decrease"
        if step.alpha == 1:
            return "the line search is skipped, or its test has the wrong sign or lets NaN pass"
        return "the line search ends at a cap on its trials"

    def _of_short_step(self, allowed: Scalar, step: Step) -> str:
        descent = descent_condition(step.proposal.shortened(allowed), self.params)
        if _lost_in_values(descent, step.start):
            return _CANCELLATION
        if step.alpha <= self._last_alpha < allowed:
            return "the line search does not start again from alpha = 1 in each step"
        return "the line search is over-cautious: it starts below 1, or asks for more than (7)"


def of_update(step: Step, x_next: Vector) -> str:
    """The hint for a next x that is not x + alpha d."""
    for mistake, target in [
        ("x_hat is taken whole, whatever alpha is", step.x_hat),
        ("x is not updated, or a line is written twice", step.x),
        ("x_hat is used as the direction, in place of x_hat - x", step.x + step.alpha * step.x_hat),
        ("alpha is applied twice", step.x + step.alpha**2 * step.proposal.d),
    ]:
        if lands_on(step, target, x_next).holds:
            return mistake
    return "x is changed between the steps (thresholded, rescaled or reset), or a line is missing"


def of_digits(failed: Inequality, written: Vector, eps: Scalar) -> str:
    """The hint for a violation that the few digits of the vector `written` can explain."""
    sample = written[written != 0][:50]
    digits = max((_significant_digits(entry) for entry in sample), default=0)
    is_single = digits > 9 and bool((sample.astype(np.float32) == sample).all())
    spacing = max(10.0 ** (1 - digits), float(np.finfo(np.float32).eps))
    explained = spacing > 2 * eps and failed.within(SAFETY * spacing / eps)
    if not (explained and (is_single or 5 <= digits <= 9)):
        return ""
    return "the trace has few digits: print with %.17g, or give --precision float32 and %.9g"


def _significant_digits(number: float) -> int:
    return sum(map(str.isdigit, np.format_float_scientific(number).partition("e")[0]))


def _lost_in_values(condition: Inequality, point: Point) -> bool:
    """Whether the margin of a condition is below the rounding error of F(x) itself."""
    size = abs(point.f.value) + abs(point.fun - point.f.value)
    size += norm(point.x * point.f.gradient_size)
    return bool(abs(condition.excess) <= SAFETY * point.problem.eps * size)
