"""The causes of an x_hat that is not admissible."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.problem import Point
from irpn_ref.step import Step
from verification.audit.diagnosis.claims import Comparison
from verification.audit.diagnosis.explanation import Explanation, carriers, one_of, spelled
from verification.audit.diagnosis.variants import (
    State,
    Variant,
    running_shifts,
    scaled_hessians,
    states,
    tells_variants_apart,
    wrong_gradients,
    wrong_hessians,
    wrong_penalties,
)
from verification.audit.replay import Replay
from verification.audit.visit import Visit

# (6a) is loose, so a wrong model can meet it by chance. To be named, it must also leave only a
# part of the true r_k: the first in most of several violations, the second in a lone one. The
# third suffices for a drastic variant, whose steps no other mistake is likely to come near.
_CLOSE, _VERY_CLOSE, _NEAR = 0.1, 1e-3, 0.35
_RIVAL = 100  # a variant that leaves this many times more than the best is no alternative to it
# r_k / r^(1 + rho) is constant if it varies by the first factor while r^rho does by the second.
_SAME_ETA, _WIDE_RANGE = 3, 100
_EXACT = 1e-9  # shares below this are rounding, and not to be ranked
_TRUTH = Variant("")
# An inner solver that stops on tol ends within one sweep of it, and few sweeps gain more than this.
_ONE_SWEEP = 10


def of_domain(replay: Replay) -> Explanation:
    """The rule dom g."""
    visit = next(replay.violating("dom g"))
    fault, g = next(f for f in visit.faults if f.rule == "dom g"), replay.standard.problem.g
    if "x_hat" in fault.quantity and (y := visit.record.x_hat) is not None:
        cause = "the inner solver does not keep to the constraints, or has other ones"
    else:
        y, cause = visit.record.x, "x^0 is not moved into dom g, or the port has other constraints"
    return Explanation(cause).carried_by(y - g.project(y), "the distance")


def of_residual_condition(replay: Replay, comparison: Comparison) -> Explanation:
    """The rule (6a)."""
    if "mu" in replay.broken and _share_left(_TRUTH, replay) is not None:
        return Explanation(follows_from="mu")
    step = next(replay.violating("(6a)")).step
    assert step is not None
    R = step.proposal.R
    remark = ", which x_hat leaves unmoved" * (not step.proposal.d[carriers(R)].any())
    return _of_inexactness(replay, comparison).carried_by(R, f"r_k at step {step.k}", remark)


def _of_inexactness(replay: Replay, comparison: Comparison) -> Explanation:
    if cause := _of_standstill(replay) or _of_model(replay, comparison):
        return Explanation(cause)
    moved_share = _share_of_moved(replay)
    on_moved = "on the coordinates that move, (6a) holds at every step"
    if moved_share is not None and moved_share <= _CLOSE:
        cause = "the inner solver leaves out coordinates that must move, as an active set may"
        return Explanation(cause, (on_moved,))
    if ends := _residuals_within_tol(replay):
        return _of_stop_at_tol(ends[0], comparison)
    if cause := _of_eta(replay):
        return Explanation(cause)
    agreement = comparison.agreement()
    if comparison.is_right and len(comparison.confirmed) > 1:
        agreement += (
            "; look at the inner solver, where it stops (a cap or a floor), and the Hessian"
        )
    return Explanation().observing(
        _exact_multiple(replay),
        on_moved * (moved_share is not None),
        _looser_test(replay),
        agreement,
    )


def of_model_condition(replay: Replay, comparison: Comparison) -> Explanation:
    """The rule (6b), in a run that always meets (6a)."""
    if "mu" in replay.broken and all(map(_meets_6b_with_own_mu, replay.violating("(6b)"))):
        return Explanation(follows_from="mu")
    cause = "(6b) is not tested, or its zeta, its d'H d or its decrease of l_k is wrong"
    return Explanation(cause, ("(6a) holds at every step",))


def _meets_6b_with_own_mu(visit: Visit) -> bool:
    step, condition, mu = visit.step, visit.outcome("(6b)"), visit.record.mu
    if step is None or condition is None or mu is None:
        return False
    change = (mu - step.mu) * step.proposal.length**2 / 2
    return bool(condition.excess + change <= condition.allowance)


def _of_standstill(replay: Replay) -> str:
    if any(visit.step.proposal.length for visit in replay.steps() if visit.step):
        return ""
    return "x_hat equals x in every step: the inner solver moves nothing, or one is written twice"


def _of_model(replay: Replay, comparison: Comparison) -> str:
    """The wrong models under which (6a) holds at every step, and clearly so."""
    problem, params = replay.standard.problem, replay.standard.params
    if not tells_variants_apart(problem):
        return ""
    others = chain(wrong_penalties(problem), wrong_gradients(problem), running_shifts(params))
    possible = (v for v in chain(others, _last_strength(replay)) if comparison.matches(v) >= 0)
    best = _closest(chain(wrong_hessians(problem), possible), replay)
    return f"{best} (with that, (6a) holds at every step)" if best else ""


def _closest(variants: Iterable[Variant], replay: Replay) -> str:
    shares = {v: share for v in variants if (share := _share_left(v, replay)) is not None}
    if not shares:
        return ""
    best = min(shares, key=shares.__getitem__)
    limit = _NEAR if best.is_drastic else _CLOSE
    if shares[best] > (limit if len(replay.broken["(6a)"]) > 1 else _VERY_CLOSE):
        return ""
    rivals = [v for v, share in shares.items() if share <= _RIVAL * shares[best] + _EXACT]
    return one_of(v.mistake for v in [v for v in rivals if not v.fitted] or rivals)


def _share_left(variant: Variant, replay: Replay) -> Scalar | None:
    """The median part of r_k that the variant leaves at a violation; None if it ever fails (6a)."""
    shares = []
    for state in states(replay):
        if (step := state.visit.step) is None:
            continue
        r_k, bound = _sides_of_6a(variant, state)
        allowance = state.visit.standard.allowances.of_model_residual(step.proposal)
        if not r_k <= bound + allowance * max(1, variant.f):
            return None
        # In one coordinate, or at x_hat = 0, many models have the same minimizer.
        is_telling = np.count_nonzero(step.proposal.d * step.x_hat) > 1 + variant.fitted
        if is_telling and replay.violates(state.visit, "(6a)"):
            shares.append(r_k / max(1, variant.f) / step.proposal.r)
    return np.median(shares) if shares else 1.0


def _sides_of_6a(variant: Variant, state: State) -> tuple[Scalar, Scalar]:
    visit, problem = state.visit, state.point.problem
    assert visit.step is not None
    x, y, d = visit.step.x, visit.step.x_hat, visit.step.proposal.d
    expansion = variant.expansion(state)
    gradient = variant.f * expansion.gradient
    r = norm(variant.residual(problem, x, gradient))
    mu = variant.shift(r, state) if visit.record.mu is None else visit.record.mu
    if variant.curvature is None:
        product = abs(variant.f) * expansion.hessian_product(d) + mu * d
    else:
        product = variant.curvature(state, d, mu)
    return norm(variant.residual(problem, y, gradient + product)), visit.standard.params.accuracy(r)


def _last_strength(replay: Replay) -> Iterator[Variant]:
    """The factor on a norm g that the last point suits: at a minimizer, g(x) = -gradient' x."""
    last = replay.last
    if last.is_finite and (penalty := last.point.problem.g.value(last.point.x)) > 0:
        factor = -(last.point.f.gradient @ last.point.x) / penalty
        if factor > 0:
            mistake = f"the run heads for the minimizer with {spelled(factor)} times this penalty"
            yield Variant(f"{mistake}: compare lam, and the scale of f", g=factor, fitted=1)


def _share_of_moved(replay: Replay) -> Scalar | None:
    """The least part of r_k in the coordinates that moved; None if they ever fail (6a) alone."""
    share = 1.0
    for visit in replay.violating("(6a)"):
        condition, step = visit.outcome("(6a)"), visit.step
        assert condition is not None and step is not None
        moved = step.proposal.d != 0
        if (rest := norm(step.proposal.R[moved])) > condition.bound + condition.allowance:
            return None
        if moved.sum() > 1:  # a single coordinate is exact after any sweep
            share = min(share, rest / condition.observed)
    return share


def _residuals_within_tol(replay: Replay) -> list[Scalar]:
    """r at the x_hat that miss (6a), if all are at the end of a converging run and within tol."""
    last, broken = replay.last, replay.broken["(6a)"]
    if not last.is_last or "early stop" in replay.broken or min(broken) < last.k - len(broken):
        return []
    residuals = [
        min(step.proposal.r, Point(step.start.problem, step.x_hat).r)
        for visit in replay.violating("(6a)")
        if (step := visit.step)
    ]
    return residuals if max(residuals) <= replay.standard.tol else []


def _of_stop_at_tol(r: Scalar, comparison: Comparison) -> Explanation:
    """Any small error shows first in the last step, so it takes more to blame the stopping test."""
    fact = "(6a) is missed only at the end, by a candidate whose r is below tol"
    stop = "the inner solver stops once r <= tol, as the authors' code does"
    rivals = "a cap, a floor or a small error in H_k"
    found = Explanation(voids_guarantees=False)
    if not comparison.is_right:
        rivals = f"a slightly wrong gradient, {rivals}"
    elif _ONE_SWEEP * r > comparison.replay.standard.tol:
        cause = f"{stop}; or {rivals} happens to leave r just below tol"
        return found._replace(cause=cause).observing(fact)
    return found.observing(f"{fact}; that happens if {stop}, but also with {rivals}")


def _of_eta(replay: Replay) -> str:
    """Whether r_k keeps pace with r^(1 + rho), which no cap or floor makes it do."""
    params = replay.standard.params
    steps = (visit.step for visit in replay.violating("(6a)"))
    r_k, r, rest = np.array([(s.proposal.r, s.r, _beyond_any_shift(s)) for s in steps if s]).T
    demands = np.minimum(1, r**params.rho)
    etas = r_k / (r * demands)
    close = demands[etas > etas.max() / _SAME_ETA]
    if etas.max() >= 1 or len(close) < 3 or close.max() < _WIDE_RANGE * close.min():
        return ""
    if (rest <= params.eta * r * demands).all():  # a wrong mu in H_k keeps pace too
        return ""
    return (
        f"(6a) is tested too loosely, by a factor of at least {etas.max() / params.eta:.2g}: with "
        "a larger eta than the header's, or in a smaller norm"
    )


def _beyond_any_shift(step: Step) -> Scalar:
    """A lower estimate of r_k under the best mu, which adds a multiple of d to R_k."""
    R, d = step.proposal.R, step.proposal.d
    d = d * (step.x_hat != 0)
    return norm(R - (R @ d) / (d @ d) * d) if d.any() else norm(R)


def _exact_multiple(replay: Replay) -> str:
    """A factor on the Hessian that fits, on a problem too small for that to prove it."""
    exact = one_of(
        variant.mistake
        for variant in scaled_hessians(replay.standard.problem)
        if all(
            _sides_of_6a(variant, state)[0] <= _VERY_CLOSE * state.visit.step.proposal.r
            for state in states(replay)
            if state.visit.step is not None
        )
    )
    return f"the trace is too small to show it, but each x_hat is exact if {exact}" * bool(exact)


def _looser_test(replay: Replay) -> str:
    """A weaker form of (6a) that every step meets, and that the violations come close to."""
    params = replay.standard.params
    rows = [(v.step.proposal.r, v.step.r, v.k) for v in replay.steps() if v.step]
    r_k, r, k = np.array(rows).T
    fails = np.isin(k, list(replay.broken["(6a)"]))
    shares = r_k[fails] / (params.eta * r[fails])
    if params.rho > 0 and len(shares) > 1 and _CLOSE < np.median(shares) <= shares.max() <= 1:
        return "every step meets r_k <= eta r, which is (6a) without r^(1 + rho)"
    if not fails.all() and r[fails].max() < r[~fails].min():
        return (
            f"(6a) fails only in the steps with the smallest r, where r_k <= {r_k[fails].max():.2g}"
        )
    return ""
