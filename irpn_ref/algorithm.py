"""Algorithm 1 of Yue, Zhou and So."""

from collections.abc import Iterator
from itertools import count, islice

from irpn_ref.conditions import descent_condition, model_condition, residual_condition
from irpn_ref.inequality import SAFETY
from irpn_ref.inner import InnerSolver
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, all_finite
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.result import Status, Stop
from irpn_ref.step import Step, model_at

MAX_INNER = 100_000

#: A solver has stopped improving once its best candidate has stood for as long as it took to find,
#: and for this many more: an accelerated method that has just started rises for about that long.
_PATIENCE = 20


def irpn_steps(
    point: Point, params: Parameters, inner: InnerSolver, max_inner: int = MAX_INNER
) -> Iterator[Step]:
    """Algorithm 1 from `point`, one outer iteration at a time and without end.

    The consumer applies line 4: it asks for no step from a point with r <= tol.
    """
    for k in count():
        model = model_at(point, params)  # line 5: mu = c r^rho
        x_hat, iterations = first_admissible(model, inner, params, max_inner)  # line 6: (6)
        alpha, trial = backtrack(x_hat, params)  # line 7: (7)
        step = Step(k, x_hat, alpha, iterations, _limited_by_rounding(x_hat, trial, params))
        yield step
        point = step.end  # line 8


def first_admissible(
    model: QuadraticModel, inner: InnerSolver, params: Parameters, max_inner: int
) -> tuple[Trial, int]:
    """The first candidate that satisfies (6a) and (6b), and the number of candidates seen.

    (6a) can ask for less than rounding permits, so a candidate at the rounding floor is accepted
    too. So is the best one of a solver that has stopped improving a little above that floor.
    """

    def admissible(trial: Trial, errors: float) -> bool:
        conditions = residual_condition, model_condition
        return all(condition(trial, params).within(errors) for condition in conditions)

    best, best_at, seen = None, 0, 0
    for seen, candidate in enumerate(islice(inner(model), max_inner), start=1):
        trial = _in_domain(model.at(candidate))
        if admissible(trial, 1):
            return trial, seen
        if best is None or trial.r < best.r:
            best, best_at = trial, seen
        elif seen == 2 * best_at + _PATIENCE and admissible(best, SAFETY / 4):
            return best, seen
    if best is not None and admissible(best, SAFETY / 4):
        return best, seen
    reached = "" if best is None else f", with r_k = {float(best.r):.3g} at best"
    raise Stop(
        Status.INNER_LIMIT if seen == max_inner else Status.INNER_STALLED,
        f"{seen} candidates{reached}; (6a) asks for {float(model.accuracy):.3g}",
    )


def _in_domain(trial: Trial) -> Trial:
    """The candidate, moved into dom g if it lies outside, where q_k is infinite."""
    if not all_finite(trial.y):
        raise Stop(Status.OVERFLOW, "the inner solver proposed a point that is not finite")
    inside = trial.model.g.project(trial.y)
    return trial if inside is trial.y or (inside == trial.y).all() else trial.model.at(inside)


def backtrack(x_hat: Trial, params: Parameters) -> tuple[Scalar, Trial]:
    """The largest alpha = beta^i that satisfies (7), and the model at x + alpha d."""
    for i in count():
        alpha = params.beta**i
        trial = x_hat.shortened(alpha)
        if i > 0 and trial.length == 0:
            break
        if descent_condition(trial, params).acceptable:
            return alpha, trial
    raise Stop(Status.LINE_SEARCH_FAILED, f"(7) failed for every alpha down to {alpha:.3g}")


def _limited_by_rounding(x_hat: Trial, taken: Trial, params: Parameters) -> bool:
    return not (
        residual_condition(x_hat, params).met
        and model_condition(x_hat, params).met
        and descent_condition(taken, params).met
    )
