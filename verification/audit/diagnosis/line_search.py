"""The causes of a step size that is not the largest power of beta to meet (7)."""

from collections.abc import Callable, Iterator
from math import isclose
from typing import NamedTuple

from irpn_ref.checks import backtracks
from irpn_ref.conditions import descent_condition
from irpn_ref.inequality import SAFETY, Inequality
from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.step import Step
from verification.audit.diagnosis.explanation import Explanation, one_of
from verification.audit.replay import Replay
from verification.audit.report import counted
from verification.audit.visit import SEARCH_RULES, Visit

_SAME = 1e-4  # the relative distance within which two step sizes are one, even in float32
_MAX_TRIALS = 1000
# A step size has few values, so another mistake can give the same ones. A variant is named only
# if it reproduces this many violations, or one after that many trials. Else it is an observation.
_ENOUGH, _LONG = 3, 8


class Search(NamedTuple):
    """A line search with one mistake."""

    mistake: str
    accepts: Callable[[Step, Scalar], bool]
    factor: float
    first: Callable[[Scalar], Scalar] = lambda previous: 1.0
    is_fitted: bool = False  # to the trace's own step sizes

    def gives(self, step: Step, previous: Scalar) -> bool:
        """Whether it ends at the step's alpha, after one that ended at `previous`."""
        alpha = self.first(previous)
        for _ in range(_MAX_TRIALS):
            if isclose(alpha, step.alpha, rel_tol=_SAME):
                return self.accepts(step, alpha)
            if alpha < step.alpha or self.accepts(step, alpha):
                break
            alpha *= self.factor
        return False


def of_line_search(replay: Replay) -> Explanation:
    """The three rules on alpha together, in a run whose l_k is not known to be wrong."""
    wrong = [visit for visit in replay if replay.violates(visit, *SEARCH_RULES)]
    if any(visit.step is None for visit in wrong):
        return Explanation("the line search must start at alpha = 1 and end above 0")
    too_long = [v for v in wrong if (test := v.outcome("(7)")) is not None and not test.holds]
    found = Explanation(voids_guarantees=bool(too_long))
    if too_long and not replay.violates(wrong[0], "(7)"):
        found = found.observing(f"(7) itself fails at {counted(len(too_long), 'step')}")
    if _is_cancellation(replay, wrong):
        return found._replace(
            cause="a decrease is lost in rounding, as when it is computed as a difference of two "
            "values or its sum is regrouped; sum it term by term, with log1p and expm1"
        )

    searches = [search for search in _searches(replay, wrong) if _reproduces(search, replay)]
    fitting = one_of(search.mistake for search in searches)
    trials = max(backtracks(visit.step, replay.standard.params) for visit in wrong if visit.step)
    is_long = trials >= _LONG and not any(search.is_fitted for search in searches)
    if fitting and (len(wrong) >= _ENOUGH or is_long):
        return found._replace(cause=fitting)
    found = found.observing(f"every alpha is what it would be if {fitting}" * bool(fitting))
    return found._replace(cause=_located(replay, too_long))


def _located(replay: Replay, too_long: list[Visit]) -> str:
    """What the violated rules alone imply."""
    if "alpha = beta^i" in replay.broken:
        return "the line search starts elsewhere than at 1, or shrinks by another factor than beta"
    if not too_long:
        return (
            "the line search is over-cautious: it passes over step sizes, asks for more than (7) "
            "or miscomputes a side of it"
        )
    if "(7) largest step" in replay.broken:
        return "the line search errs both ways, so what it tests is not (7)"
    if all(visit.record.alpha == 1 for visit in replay.steps()):
        return "the line search is skipped, or its test lets alpha = 1 pass where (7) does not"
    return (
        "the line search ends too soon: at a cap on its trials, or because it asks for less than "
        "theta times l_k's decrease or miscomputes a side of (7)"
    )


def _searches(replay: Replay, wrong: list[Visit]) -> Iterator[Search]:
    params = replay.standard.params
    beta, sizes = params.beta, [visit.step.alpha for visit in wrong if visit.step]

    def meets_7(step: Step, alpha: Scalar) -> bool:
        return _descent(step, alpha, params).met

    def meets_armijo(step: Step, alpha: Scalar) -> bool:
        wanted = params.theta * alpha * step.proposal.linear_decrease
        return bool(step.proposal.shortened(alpha).decrease >= wanted)

    if "alpha = beta^i" in replay.broken:
        for factor in dict.fromkeys(round(size, 6) for size in (0.5, max(sizes))):
            if 0 < factor < 1:
                mistake = f"the line search shrinks by {factor:g}, another factor than beta"
                yield Search(mistake, meets_7, factor, is_fitted=factor != 0.5)
        return
    yield Search(
        "(7) is tested with alpha times the decrease of l_k at x_hat, not with that at x + alpha d",
        meets_armijo,
        beta,
    )
    again = "the line search does not start again from alpha = 1 in each step"
    yield Search(again, meets_7, beta, lambda previous: previous)
    yield Search(again, meets_7, beta, lambda previous: min(1, previous / beta))
    # A lax test can also end at one alpha again and again, but it does not let F rise.
    if (least := min(sizes)) < 1 and any(v.step.taken.decrease < 0 for v in wrong if v.step):
        yield Search(
            f"the line search ends at alpha = {least:.6g}, whether or not (7) holds there",
            lambda step, alpha: alpha < least * (1 + _SAME) or meets_7(step, alpha),
            beta,
            is_fitted=True,
        )


def _reproduces(search: Search, replay: Replay) -> bool:
    previous = 1.0
    for visit in replay.steps():
        step, test = visit.step, visit.outcome("(7)")
        assert step is not None
        is_decided = test is not None and abs(test.excess) > test.allowance
        is_tested = is_decided or replay.violates(visit, *SEARCH_RULES)
        if is_tested and not search.gives(step, previous):
            return False
        previous = step.alpha
    return True


def _is_cancellation(replay: Replay, wrong: list[Visit]) -> bool:
    """Whether good steps are rejected just where the decreases are below the rounding of F."""
    params = replay.standard.params

    def is_lost(visit: Visit) -> bool:
        step = visit.step
        assert step is not None
        i = backtracks(step, params)
        rejected = [params.beta**j for j in {0, max(i - 1, 0)}]
        return all(_is_lost_in_values(_descent(step, a, params), step.start) for a in rejected)

    return (
        "alpha = beta^i" not in replay.broken
        and "(7) largest step" in replay.broken
        and all(map(is_lost, wrong))
        and not all(map(is_lost, replay.steps()))
    )


def _descent(step: Step, alpha: Scalar, params: Parameters) -> Inequality:
    return descent_condition(step.proposal.shortened(alpha), params)


def _is_lost_in_values(condition: Inequality, point: Point) -> bool:
    """Whether the margin of a condition is below the rounding error of F(x) itself."""
    size = abs(point.f.value) + abs(point.fun - point.f.value)
    size += norm(point.x * point.f.gradient_size)
    return bool(abs(condition.excess) <= SAFETY * point.problem.eps * size)
