"""The order of dist(x, X) on a problem of any size, from single steps in float64.

One float64 run has too few points for an order. So each step has a start of its own, on the ray
from X along which F rises most slowly. The order is the slope of the log of the distance after a
step against the log of the distance before it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from irpn_ref.algorithm import irpn_steps
from irpn_ref.inner import InnerSolver
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Stop
from irpn_ref.run.inner_choice import inner_solver
from verification.theory.floor import exact_solver
from verification.theory.minimizers import SolutionSet, solution_set
from verification.theory.order import FiniteTermination, TooFewPoints
from verification.theory.order_report import Measurement, OrderReport
from verification.theory.problem_order import checked_rhos

_STARTS, _SPAN = 20, 100  # the starts, and the farthest distance over the nearest
_CONTRACTION = 0.02  # mu / curvature at the farthest start; it bends the fit by 0.005 at most
_LINEARITY = _CONTRACTION / 10  # of R along the ray, which keeps Newton's error below the shift's
_HEADROOM = 100  # of a distance over its rounding error


def measure_distance_orders(
    problem: Problem,
    rhos: Sequence[float],
    inner: str | InnerSolver = "auto",
    *,
    c: float | None = None,
    eta: float | None = None,
) -> OrderReport:
    """The order of dist(x, X) for each rho, on a problem that `solution_set` has a kappa for.

    With `inner` = "auto" each model is minimized to the rounding floor. By default c makes mu a
    fiftieth of the least curvature at the farthest start, so that the shift sets the rate.
    """
    rhos, X = checked_rhos(rhos, c, eta), solution_set(problem)
    problem, report = X.point.problem, OrderReport("dist(x, X)")
    solver = exact_solver if inner == "auto" else inner_solver(inner, problem)
    try:
        farthest = _farthest_linear_point(X)
    except TooFewPoints as reason:
        report.measurements += [Measurement(rho, None, remark=str(reason)) for rho in rhos]
        return report
    curvature = X.least_curvature
    for rho in rhos:
        power = farthest.r**rho
        tight = min(0.5, _CONTRACTION / 10 / min(1, power))
        params = Parameters(rho, c or _CONTRACTION * curvature / power, eta or tight)
        excess = params.mu(farthest.r) / (_CONTRACTION * curvature)
        shrink = excess ** (-1 / rho) if rho > 0 and excess > 1 else 1.0
        pairs = list(_pairs(X, (farthest.x - X.point.x) * shrink, params, solver))
        report.measurements.append(Measurement.of_pairs(rho, pairs, ""))
    return report


def _rounding(X: SolutionSet) -> float:
    """The error of a distance: that of x itself, and that of the gradient over the curvature."""
    point = X.point
    from_gradient = norm(X.flattest * point.f.gradient_size) / X.least_curvature
    return point.problem.eps * (norm(point.x) + from_gradient)


def _farthest_linear_point(X: SolutionSet) -> Point:
    """As far along the flattest direction as R is that of the quadratic model at X.

    If X ends at a kink, only one sense of the direction may do.
    """
    if not X.flattest.any():
        raise FiniteTermination("F has a kink in every direction from X, so a step lands on X")
    problem, x = X.point.problem, X.point.x
    length = _rounding(X) / problem.eps
    while length > _HEADROOM * _rounding(X):
        for sign in (1, -1):
            point = problem.start(x + sign * length * X.flattest)
            half = problem.start((x + point.x) / 2)
            is_linear = norm(point.R - 2 * half.R) <= _LINEARITY / 2 * point.r
            if is_linear and 0 < point.r <= 2 * X.least_curvature * length:
                return point
        length /= 2
    raise TooFewPoints("float64 resolves no stretch beside X on which r is linear")


def _pairs(
    X: SolutionSet, farthest: Vector, params: Parameters, solver: InnerSolver
) -> Iterator[tuple[float, float]]:
    """The distances before and after each step that float64 resolves."""
    least = _HEADROOM * _rounding(X)
    for share in np.geomspace(1, 1 / _SPAN, _STARTS):
        start = X.point.problem.start(X.point.x + share * farthest)
        if (before := X.distance(start.x)) <= least:
            return
        try:
            after = X.distance(next(irpn_steps(start, params, solver)).x_next)
        except (Stop, ArithmeticError):
            continue
        if after > least:
            yield before, after
