"""The causes of a wrong update, and of a run that stops too early or too late."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.step import Step
from verification.audit.diagnosis.claims import Comparison
from verification.audit.diagnosis.explanation import Explanation, carriers, one_of
from verification.audit.diagnosis.variants import State, states
from verification.audit.replay import Replay
from verification.audit.rules import lands_on

_UPDATES: dict[str, Callable[[Step], Vector]] = {
    "x_hat is taken whole whatever alpha is, or is written after it has been shortened": (
        lambda step: step.x_hat
    ),
    "x is not updated": lambda step: step.x,
    "x_hat is used as the direction, or the direction is written in its place": (
        lambda step: step.x + step.alpha * step.x_hat
    ),
    "alpha is applied twice": lambda step: step.x + step.alpha**2 * step.proposal.d,
    "x takes the zeros of x_hat even where alpha < 1": (
        lambda step: np.where(step.x_hat == 0, 0, step.x_next)
    ),
}

_OTHER_UPDATE = "x is changed between the steps in another way than the lines say"

_NO_STEP = "it took no step, so nothing shows whether it solves the same problem"

# What ports test against tol in place of r.
_CRITERIA: dict[str, Callable[[State], Scalar]] = {
    "r(x) / r(x^0)": lambda state: state.point.r / state.first.r,
    "r(x)^2": lambda state: state.point.r**2,
    "the largest entry of R": lambda state: abs(state.point.R).max(),
    "the length of the last step": lambda state: norm(state.point.x - state.previous.x) or np.inf,
    "the last decrease of F": lambda state: state.previous.fun - state.point.fun or np.inf,
}


def of_update(replay: Replay) -> Explanation:
    """The rule update."""
    visit = next(replay.violating("update"))
    step, x_next = visit.step, visit.x_next
    assert step is not None and x_next is not None
    error = x_next - step.x_next
    indices = carriers(error)
    is_kept, is_zero = (x_next == step.x)[indices].all(), not x_next[indices].any()
    remark = ", which did not move" if is_kept else ", which became zero" * is_zero
    cause = one_of(mistake for mistake, update in _UPDATES.items() if _lands(update, replay))
    found = Explanation(cause).observing(_OTHER_UPDATE * (not cause))

    shortened = {v.k for v in replay.steps() if v.record.alpha != 1 and v.x_next is not None}
    if not cause and replay.broken["update"] <= shortened:
        found = found.observing("the update is wrong only where alpha < 1")
    d = step.proposal.d
    along = (x_next - step.x) @ d / (d @ d)
    if not cause and np.count_nonzero(d) > 1 and lands_on(step, step.x + along * d, x_next).holds:
        found = found.observing(f"x moves by {along:.6g} d there, but alpha = {step.alpha:.6g}")
    return found.carried_by(error, f"the difference at step {step.k}", remark)


def _lands(update: Callable[[Step], Vector], replay: Replay) -> bool:
    return all(
        lands_on(visit.step, update(visit.step), visit.x_next).holds
        for visit in replay
        if visit.step is not None and visit.x_next is not None
    )


def of_writing_order(replay: Replay) -> Explanation:
    """The cause of all violations, if each line holds the x that its step leads to."""
    # A run that stands still from its first or second line on would fit as well.
    if not (replay.last.is_last and replay.last.k > 1 and 0 in replay.broken.get("update", ())):
        return Explanation()
    eps = replay.standard.allowances.safety * replay.standard.problem.eps
    for (before, _), (line, _) in pairwise(replay.entries()):
        x, x_hat = before.x, before.x if line.x_hat is None else line.x_hat
        if not norm(line.x - x - (line.alpha or 0) * (x_hat - x)) <= eps * (norm(x) + norm(x_hat)):
            return Explanation()
    cause = "x is written after its update; a step's line needs the x that the step leaves"
    return Explanation(cause, voids_guarantees=None)


def of_late_stop(comparison: Comparison) -> Explanation:
    """The rule late stop."""
    if comparison.replay.last.k == 1 and comparison.replay.last.point.x.any():
        fact = "its only step is needless, as it would also seem if x is written after its update"
        return Explanation(observed=(fact,), voids_guarantees=False)
    cause = "r(x) <= tol is not tested before each step, or is not all that the port asks for"
    cause += ", or its tol is not the header's"
    cause += "" if comparison.is_right else ", or its r is larger than the true one"
    return Explanation(cause, voids_guarantees=False)


def of_early_stop(replay: Replay, comparison: Comparison) -> Explanation:
    """The rule early stop, which no wrong r or earlier fault explains."""
    last, status = replay.last, comparison.status
    R = last.point.R
    is_zero = last.k > 0 and not last.point.x[carriers(R)].any()
    said = f"with the status {quoted(status or '')}"
    if comparison.admits_failure:
        found = Explanation(observed=(f"the port gave up, {said}",))
    elif comparison.claims_success and last.k in comparison.confirmed:
        cause = "the port knows that r > tol, and reports success: its stopping test is wrong"
        found = Explanation(cause).observing(*_criteria_met(replay))
    elif comparison.claims_success:
        advice = "its r on the last line would tell a wrong r from a wrong stopping test"
        found = Explanation(observed=(f"the port reports success where r > tol; {advice}",))
    else:
        ending = "; a status on the last line would tell a limit or a stall from a wrong test"
        found = Explanation(observed=(f"the run ended early{f', {said}' if status else ending}",))
    found = found.observing(comparison.agreement() if last.k else _NO_STEP)
    stop = last.outcome("early stop")
    if stop is not None and stop.allowance > stop.bound:
        found = found.observing(f"rounding accounts for only about {stop.allowance:.1g} of r")
    return found.carried_by(R, "r", ", where x is zero" * is_zero)


def _criteria_met(replay: Replay) -> Iterator[str]:
    tol = replay.standard.tol
    met = [
        name
        for name, value in _CRITERIA.items()
        if [s.visit.k for s in states(replay) if value(s) <= tol] == [replay.last.k]
    ]
    if met and replay.last.k > 0:
        yield f"at this point, and at none before, tol is met by {', by '.join(met)}"
