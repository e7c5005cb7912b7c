"""The order of convergence on a user's own problem, whose solution set is not known.

It is the order of r(x^k), which (5) and Proposition 1 tie to dist(x^k, X). A run from an arbitrary
start with an arbitrary c would spend its digits before the local rate sets in, so there are two
stages. The first finds a solution, and the direction in which F rises most slowly from it. The
second, which is measured, starts on that ray with a c and an eta that suit the curvature there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from irpn_ref.algorithm import irpn_steps
from irpn_ref.checks import step_checks
from irpn_ref.inequality import SAFETY, Inequality
from irpn_ref.inner import InnerSolver
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Stop
from irpn_ref.rounding import residual_error
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.step import Step
from verification.theory.floor import solve_to_floor
from verification.theory.lipschitz import curvature_scale
from verification.theory.newton import semismooth_newton
from verification.theory.order import (
    MIN_POINTS,
    FiniteTermination,
    Order,
    TooFewPoints,
    estimate_order,
)
from verification.theory.order_report import Measurement, OrderReport
from verification.theory.precision import in_precision

#: Beyond these a measurement would take more than about a minute; see `_work`.
MAX_VARIABLES, MAX_WORK = 60, 25_000

#: The last step of the first stage starts near r = 1e-130, and its decreases are of size r^2.
DIGITS = 300

_NUDGE = 1e-10  # takes the start off a float64 solution, which could be exact by luck
_TINY_SHIFT = 1e-40  # times L1; below the curvature 1e-32 L1 that rounded data leave in a kernel
_APPROACH_GAIN = 1e-120  # of r; for the last two steps this shift outweighs Newton's own error
_APPROACH_STEPS = 30  # it takes 5 where (5) holds, and more after a poor float64 solve
_LEAST_GROWTH = 2  # of dist / r in the last four steps; x^4 gives 26, and a settled ratio 1
_DEEPEST_START = 1e-80  # times the usual distance; the solution is known to 1e-120 of it

_FIRST_CONTRACTION = 0.01  # mu / curvature; the contraction is 1% less, too little to bend the fit
_LINEARITY = 1e-4  # of r along the ray, which keeps Newton's own error below that of the shift
_MEASURED_GAIN = 1e-30  # of r; 15 steps at rho = 0, and 4 at rho = 1
_FITTED_POINTS = 8  # the last ones, by which the slowest direction has taken over
_MEASURED_STEPS = 20
_HEADROOM = 1e20  # of r over its rounding error, so that no step is mistaken for a finite end
_CANDIDATE_WORK = 2_000_000  # for the inner solver of one step: about half a minute


def measure_order(
    problem: Problem,
    rho: float,
    inner: str | InnerSolver = "auto",
    *,
    c: float | None = None,
    eta: float | None = None,
) -> Order:
    """The local order of Algorithm 1 on a small problem, measured in high precision.

    Parameters
    ----------
    problem : Problem
        With at most `MAX_VARIABLES` variables. Any functions of your own must take mpmath numbers.
    rho : float in [0, 1]
        Theorem 1 predicts the order 1 + rho.
    inner : str or callable
        "auto" is a dense Newton solver. "cd", "cd-random", "bcgd", "apg" and a user's own are as
        for `irpn`, and are far slower on ill-conditioned data.
    c, eta : float, optional
        The constants of Algorithm 1. By default they are chosen so that they set the rate.

    Returns
    -------
    Order
        For rho = 0 its `factor` is the rate. An order near 1 does not prove that rate linear;
        `measure_orders` judges that too.

    Raises
    ------
    FiniteTermination
        If a step lands on a solution, so that there is no order.
    TooFewPoints
        If the run gives no order for another reason, which the message names.
    ValueError
        If an argument is bad, the problem is too large, or f or g computes in float64 only.

    Examples
    --------
    >>> from irpn_ref.losses import LeastSquares
    >>> from irpn_ref.regularizers import L1
    >>> round(measure_order(Problem(LeastSquares([[1, 1]], [2]), L1(1)), 0.5).order, 2)
    1.5
    """
    rho = checked_rhos([rho], c, eta)[0]
    return estimate_order(Ray.of(problem, inner).residuals(rho, c, eta))


def measure_orders(
    problem: Problem,
    rhos: Sequence[float],
    inner: str | InnerSolver = "auto",
    *,
    c: float | None = None,
    eta: float | None = None,
) -> OrderReport:
    """`measure_order` for several rho, with a verdict, and the reason for an order that is low."""
    report, ray = OrderReport("r(x)"), None
    for rho in checked_rhos(rhos, c, eta):
        try:
            ray = ray or Ray.of(problem, inner)
            report.growth = ray.growth
            found = Measurement.of_run(rho, ray.residuals(rho, c, eta))
        except TooFewPoints as reason:
            found = Measurement(rho, None, remark=str(reason))
        # Without the error bound, any constant mu ends up far above the curvature.
        report.measurements.append(found._replace(tends_to_1=True) if report.growth else found)
    return report


def checked_rhos(rhos: Sequence[float], c: float | None, eta: float | None) -> list[float]:
    """The rhos as floats, if Algorithm 1 allows each with this c and eta."""
    given = {name: value for name, value in [("c", c), ("eta", eta)] if value is not None}
    return [Parameters(rho, **given).rho for rho in rhos]


@dataclass(frozen=True)
class Ray:
    """The ray from a solution along which r grows most slowly.

    Attributes
    ----------
    start : Point
        The farthest point on it up to which r is linear.
    slope : float
        That of r.
    limit : ndarray
        The solution.
    growth : (float, float) or None
        If the error bound fails, dist / r at the first and at the last step of the approach.
    """

    start: Point
    slope: Scalar
    inner: InnerSolver
    limit: Vector
    growth: tuple[float, float] | None

    @classmethod
    def of(cls, problem: Problem, inner: str | InnerSolver = "auto") -> "Ray":
        """The first stage. It raises what `measure_order` does."""
        _require_small(problem)
        precise = in_precision(problem, DIGITS)
        solver = semismooth_newton if inner == "auto" else inner_solver(inner, precise)
        with np.errstate(all="ignore"):  # overflow is expected in rejected trials
            x = solve_to_floor(in_precision(problem, None)).x
            size = np.where(x == 0, abs(x).max() or 1, abs(x))
            nudge = np.random.default_rng(0).standard_normal(len(x)) * size * _NUDGE
            *_, last = steps = _approach(precise.start(like(x, precise.eps) + nudge))
        slope = last.r / last.taken.length
        return cls(_farthest_linear_point(last, slope), slope, solver, last.x_next, _growth(steps))

    def residuals(
        self, rho: float, c: float | None = None, eta: float | None = None
    ) -> list[Scalar]:
        """The second stage: r at the last iterates of a run under the runtime assertions."""
        start = self.start if c is None else self._start_for(rho, c)
        params = self._parameters(rho, start)
        params = replace(params, c=c or params.c, eta=eta or params.eta)
        seen, floor = [start.r], _HEADROOM * residual_error(start)
        enough = MIN_POINTS + (self.inner is semismooth_newton)  # others pay for every digit
        steps = irpn_steps(start, params, self.inner, _CANDIDATE_WORK // _work(start.problem))
        try:
            for step in islice(_until_finite(steps), _MEASURED_STEPS):
                for check in step_checks(step, params):
                    if isinstance(check, Inequality) and not check.holds:
                        raise check.violation(step.k)
                seen.append(step.end.r)
                if len(seen) >= enough and seen[-1] <= _MEASURED_GAIN * start.r:
                    break
                if seen[-1] * (seen[-1] / seen[-2]) ** (1 + rho) < floor:  # the next r
                    break
        except Stop as stop:
            if len(seen) < MIN_POINTS:
                points = f"too few points for an order ({len(seen)} of {MIN_POINTS})"
                raise TooFewPoints(f"{points}: {stop}") from None
        return seen[-_FITTED_POINTS:]

    def _start_for(self, rho: float, c: float) -> Point:
        """Near enough for a given c to make mu small beside the curvature, if rho lets it fall."""
        excess = c * self.start.r**rho / (_FIRST_CONTRACTION * self.slope)
        if rho == 0 or excess <= 1 or self.growth:
            return self.start
        shrink = excess ** (-1 / rho)
        if shrink < _DEEPEST_START:
            raise TooFewPoints(
                f"too few points for an order: with c = {c:g}, mu stays above the curvature for "
                f"longer than {DIGITS} digits last; lower c or raise rho"
            )
        return self.start.problem.start(self.limit + (self.start.x - self.limit) * shrink)

    def _parameters(self, rho: float, start: Point) -> Parameters:
        """The shift sets the rate of the Newton solver, and (6a) that of any other.

        A first-order solver slides along X, and needs 1 / mu passes to undo that. So (6a) has to
        admit the residual that the shift makes of the slide.
        """
        power, contraction = start.r**rho, _FIRST_CONTRACTION
        if self.inner is semismooth_newton:
            eta = min(0.5, contraction / 10 / min(1, power))
        else:
            eta = min(0.5, contraction / min(1, power))
            contraction = eta * min(1, power) / 10
        return Parameters(rho, float(contraction * self.slope / power), float(eta))


def _work(problem: Problem) -> int:
    """The operations in a product with the Hessian, where a sample's exp and log count for ten.

    With several outputs the whole Hessian is built from n products, against ten for all else.
    """
    loss, n = problem.loss, problem.n
    if not isinstance(loss, SampleLoss):
        return n * (n + 10)
    return loss.A.shape[0] * (n + 10 * loss.outputs) * (1 if loss.outputs == 1 else 1 + n // 10)


def _require_small(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    refusal = "the problem is too large to measure an order in high precision"
    advice = ", or measure single steps in float64 with --distance"
    if problem.n > MAX_VARIABLES:
        size = f"it has {problem.n:,} variables"
        raise ValueError(f"{refusal}: {size}; keep {MAX_VARIABLES} at most{advice}")
    if isinstance(problem.loss, SampleLoss) and _work(problem) > MAX_WORK:
        m = problem.loss.A.shape[0]
        most = m * MAX_WORK // _work(problem)
        raise ValueError(f"{refusal}: it has {m:,} samples; keep {most:,} at most{advice}")


def _until_finite(steps: Iterator[Step]) -> Iterator[Step]:
    """Neither stage goes near the rounding floor, so a step that gets there has landed on X."""
    for step in steps:
        _require_unsolved(step.end)
        yield step


def _require_unsolved(point: Point) -> None:
    if point.r <= SAFETY * residual_error(point):
        raise FiniteTermination(
            "the run ends finitely: it lands exactly on a solution, and so has no order. That "
            "happens where F has a kink in every direction, as at x = 0 under a strong l1 norm"
        )


def _approach(start: Point) -> list[Step]:
    """Some Newton steps with next to no shift, whose last end can stand for a solution.

    Such a step divides each part of the error by its curvature, so the flattest part prevails.
    """
    _require_unsolved(start)
    params = Parameters(rho=0, c=float(_TINY_SHIFT * curvature_scale(start)), eta=_TINY_SHIFT)
    steps: list[Step] = []
    try:
        for step in _until_finite(irpn_steps(start, params, semismooth_newton)):
            steps.append(step)
            if step.end.r <= _APPROACH_GAIN * start.r:
                return steps
            if len(steps) == _APPROACH_STEPS:
                break
    except Stop as stop:
        raise TooFewPoints(f"too few points for an order: no solution was found. {stop}") from None
    # Without the error bound the steps shrink slowly, and that order is wanted too.
    lengths = [step.taken.length for step in steps[-MIN_POINTS:]]
    if not all(later < 0.95 * earlier for earlier, later in pairwise(lengths)):
        raise TooFewPoints(
            f"too few points for an order: {len(steps)} Newton steps did not settle on a solution, "
            "so F may have no minimizer"
        )
    return steps


def _growth(steps: list[Step]) -> tuple[float, float] | None:
    """dist / r at both ends of an approach in which it never settled. A step is as long as dist.

    Where (5) holds, the ratio stops at kappa, and the approach ends within a few steps more.
    """
    ratios = [float(step.taken.length / step.r) for step in steps]
    tail = ratios[-MIN_POINTS:]
    if len(steps) < _APPROACH_STEPS or any(later <= earlier for earlier, later in pairwise(tail)):
        return None
    is_capped = tail[-1] * steps[-1].mu > 1 / 2  # the curvature has fallen below even this shift
    return (ratios[0], tail[-1]) if is_capped or tail[-1] > _LEAST_GROWTH * tail[0] else None


def _farthest_linear_point(last: Step, slope: Scalar) -> Point:
    """Back along the last step, as far out as r stays linear, so that (6a) asks for few digits."""
    problem, limit, back = last.start.problem, last.x_next, -last.taken.d / last.taken.length
    distance = (norm(limit) or 1) * _LINEARITY
    while distance > last.taken.length:
        point = problem.start(limit + back * distance)
        if abs(point.r / (slope * distance) - 1) <= _LINEARITY:
            return point
        distance /= 1000
    return last.start
