"""The gap of a run's last point, and what a user should know about its accuracy.

r(x) <= tol says little by itself: r depends on the scale of the data, and it also vanishes along a
ray on which F only approaches its infimum.
"""

import time
from typing import NamedTuple

import numpy as np

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.gap import (
    Certificate,
    evaluate,
    first_certificate,
    has_conjugate,
    reported,
)
from irpn_ref.certificate.scale import NEAR_ZERO, changeable_part
from irpn_ref.numerics.arithmetic import Scalar, norm, sqrt
from irpn_ref.numerics.formatting import rounded_down, rounded_up
from irpn_ref.problem import Point
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.result import Status
from irpn_ref.run.bracket import RTOL, Bracket, brackets

_WARN = 1e-3  # the relative excess of F that success without a warning never leaves
_FAR = 0.01  # a move by this fraction of ||x|| shows that x had not come to rest
_UNPROVED_STEPS = 3  # of polishing, where no bound can say when it is enough
_BLOCKS_TRIED = 10  # of those that seem furthest from rest, for a Newton step of their own

_STALLS = Status.STALLED, Status.INNER_STALLED, Status.LINE_SEARCH_FAILED
_OUT_OF_STEPS = Status.ITERATION_LIMIT, Status.INNER_LIMIT


class Assessment(NamedTuple):
    """The gap, sentences to warn with, and one that may reassure after a failure."""

    gap: float | None
    warnings: list[str]
    reassurance: str = ""


def assess(point: Point, status: Status, tol: Scalar, deadline: float) -> Assessment:
    """The cheapest bound settles most runs. Dearer ones are sought until `deadline` at most."""
    problem, g = point.problem, point.problem.g
    at = evaluate(problem.loss, point.f)
    has_dual = at is not None and has_conjugate(g, problem.n)
    first = first_certificate(at, g) if at is not None and has_dual else Certificate(np.inf)
    if status is Status.CONVERGED:
        return _after_success(point, at, first, tol, deadline)
    if has_dual and status in _STALLS + _OUT_OF_STEPS:
        return _after_failure(point, at, first, status in _STALLS, deadline)
    return Assessment(_gap(at, first.bound), [])


def _after_success(
    point: Point, at: Evaluation | None, first: Certificate, tol: Scalar, deadline: float
) -> Assessment:
    problem, high, warnings = point.problem, first.bound, []
    far = max(_FAR * norm(point.x), sqrt(tol))  # near x = 0, only tol lends a scale
    if first.runs_off:
        warnings = [_not_at_rest(point)]
    elif point.x.dtype != object and not _is_close(point, at, high):
        known = _settle_warning(point, deadline)
        high = known.with_upper(high).high
        warnings = _about_F(point, known, _gap(at, high), far)
    warnings = warnings or _about_small_x(point, at, high, tol, deadline)
    warnings = warnings or _about_small_columns(point, at, far)
    subtracts = type(problem.regularizer).residual is Regularizer.residual
    if subtracts and problem.eps * norm(point.x) > tol:
        warnings.append(
            "tol is below the spacing of the numbers in x, so r(x) may have been rounded away."
        )
    return Assessment(_gap(at, high), warnings)


def _after_failure(
    point: Point, at: Evaluation | None, first: Certificate, polish: bool, deadline: float
) -> Assessment:
    known = _settle_optimality(point, polish, deadline)
    if (high := known.with_upper(first.bound).high) <= known.allowed(RTOL) and not known.runs_off:
        proof = f"the gap proves it within {rounded_up(high, 3)} of F*"
        return Assessment(_gap(at, high), [], f"F is optimal all the same: {proof}.")
    return Assessment(_gap(at, high), [])


def _settle_optimality(point: Point, polish: bool, deadline: float) -> Bracket:
    for known in brackets(point, polish):
        allowed = known.allowed(RTOL)
        is_proved = known.high <= allowed and not known.runs_off
        if is_proved or known.exceeds(allowed, RTOL) or time.perf_counter() > deadline:
            break
    return known


def _gap(at: Evaluation | None, high: float) -> float | None:
    return None if at is None else reported(at, high)


def _is_close(point: Point, at: Evaluation | None, high: float) -> bool:
    if at is None:
        return False
    if at.linear is None and high <= _limit(point, at.misfit):  # spares the value of g
        return True
    return high <= _limit(point, changeable_part(at, point.problem.g))


def _limit(point: Point, scale: float) -> float:
    """The F(x) - F* up to which F is within `_WARN` of F*, with its constant and without."""
    return _WARN / (1 + _WARN) * min(scale, max(abs(point.fun), NEAR_ZERO * scale))


def _warning_limit(point: Point, known: Bracket) -> float:
    return _limit(point, known.scale) if known.noise is None else known.allowed(_WARN)


def _settle_warning(point: Point, deadline: float) -> Bracket:
    for known in brackets(point, polish=True):
        limit = _warning_limit(point, known)
        is_far = known.exceeds(limit, _WARN)
        is_spent = not known.provable and known.steps == _UNPROVED_STEPS
        if known.high <= limit or is_far or is_spent or time.perf_counter() > deadline:
            break
    return known


def _about_F(point: Point, known: Bracket, gap: float | None, far: Scalar) -> list[str]:
    limit, fun = _warning_limit(point, known), float(point.fun)
    has_moved = known.low > 0 and known.distance > far
    if known.runs_off:
        return [_not_at_rest(point)]
    # Where F* is zero, x must have come to rest, and explain nearly all that there is to explain.
    is_short = has_moved or 0 < _WARN * known.null.stand_in / NEAR_ZERO < known.low
    if known.high <= limit or (known.noise is not None and not is_short):
        return []
    if known.provable and gap is not None:
        verdict = (
            f"and F is at least {rounded_down(known.low, 3)} above its minimum"
            if known.low > limit
            else "so x may be far from optimal"
        )
        return [f"The duality gap is still {gap:.3g}, with F = {fun:.3g}, {verdict}: lower tol."]
    # Without a bound, a fall of F to about zero may only mean that F* is zero.
    if has_moved or limit < known.low < abs(fun) * (1 - _WARN) or known.low > 2 * abs(fun):
        return [
            f"Further steps lower F = {fun:.3g} by {known.low:.3g} and move x by "
            f"{known.distance:.3g}, so x is far from a minimizer or F has no minimizer: lower tol."
        ]
    return []


def _not_at_rest(point: Point) -> str:
    return (
        f"x has not come to rest (||x|| = {float(norm(point.x)):.3g}), so it is far from a "
        "minimizer or F has no minimizer: lower tol, or add a penalty or bounds."
    )


def _about_small_x(
    point: Point, at: Evaluation | None, gap: float, tol: Scalar, deadline: float
) -> list[str]:
    """Under a strong penalty r(x) is at most ||x||, so it says nothing about a tiny x."""
    if not _FAR * norm(point.x) < point.r <= tol < norm(point.f.gradient):
        return []
    if at is None or not RTOL * changeable_part(at, point.problem.g) < gap < np.inf:
        return []
    if (known := _settle_optimality(point, True, deadline)).high <= known.allowed(RTOL):
        return []
    return [f"r(x) is small only because x is, and the duality gap is still {gap:.3g}: lower tol."]


def _about_small_columns(point: Point, at: Evaluation | None, far: Scalar) -> list[str]:
    """A small column may hardly show in F and in r, while its coefficient is far from its value."""
    g, x, restless = point.problem.g, point.x, point.R.nonzero()[0]
    # The estimate costs no pass over the data, and is seldom off by a factor of 100.
    if at is not None and not (100 * abs(point.R[restless]) > far * at.curvatures(restless)).any():
        return []
    if (labels := g.block_labels(len(x))) is None:
        return []
    curvatures = point.f.column_scales**2
    restless = restless[curvatures[restless] > 0]
    order = np.argsort(-abs(point.R[restless]) / curvatures[restless])
    for label in labels[restless[order[:_BLOCKS_TRIED]]]:
        J = (labels == label).nonzero()[0]
        tau = 1 / curvatures[J].sum()  # the trace bounds the curvature of the block
        moved = g.restricted(J).prox(x[J] - point.f.gradient[J] * tau, tau)
        if (reach := norm(moved - x[J])) > far:
            return [
                f"A Newton step would still move x by about {float(reach):.3g}, so x may be far "
                "from a minimizer: lower tol."
            ]
    return []
