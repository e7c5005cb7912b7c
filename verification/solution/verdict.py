"""Is a point optimal? The verdict rests on F(x) - F*, which no rescaling of the data can hide."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from functools import partial
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.algorithm import irpn_steps
from irpn_ref.certificate.gap import duality_gap
from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import Vector, all_finite, norm, sqrt
from irpn_ref.numerics.rounding import decrease_error, residual_error
from irpn_ref.numerics.validation import positive, real_vector
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Stop
from irpn_ref.run.inner_choice import inner_solver
from verification.audit.rules import is_finite
from verification.solution.hints import explain_length, likely_mistakes

RTOL = 1e-7

_POLISHING_STEPS = 100
_POLISHING_SWEEPS = 5000
_TIGHT = 1e-3  # the relative width at which a bracket gives the gap to three digits
_NEAR_ZERO = 1e-4  # the fraction of F(0) that stands in for an F* that may be 0


@dataclass(frozen=True)
class SolutionReport:
    """What `check_solution` found. ``str(report)`` is the text that the command prints.

    Attributes
    ----------
    verdict : {"optimal", "not optimal", "undecided"}
    message : str
        The reason for it.
    fun, residual : float or None
        F(x) and r(x); None if x lies outside dom g or they overflow.
    gap_at_least, gap : float or None
        gap_at_least <= F(x) - F* <= gap. The second is None if no dual point can be built.
    duality_gap : float or None
        The upper bound that x gives by itself, before any polishing.
    bound : float or None
        The largest F(x) - F* that counts as optimal.
    notes : tuple of str
        What was done to x, and the likely mistake.
    """

    verdict: Literal["optimal", "not optimal", "undecided"]
    message: str
    fun: float | None = None
    residual: float | None = None
    gap_at_least: float | None = None
    gap: float | None = None
    duality_gap: float | None = None
    bound: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the verdict is "optimal"."""
        return self.verdict == "optimal"

    def __bool__(self) -> bool:
        return self.ok

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        return {"ok": self.ok} | asdict(self) | {"notes": list(self.notes)}

    def __str__(self) -> str:
        rows = [  # each bound is rounded outwards, so that it stays one
            ("objective F(x)", self.fun, 15, ROUND_HALF_EVEN),
            ("residual r(x)", self.residual, 3, ROUND_HALF_EVEN),
            ("duality gap at x", self.duality_gap, 4, ROUND_CEILING),
            ("F(x) - F* at least", self.gap_at_least, 4, ROUND_FLOOR),
            ("F(x) - F* at most", self.gap, 4, ROUND_CEILING),
        ]
        table = [
            f"  {name:20}{float(Context(digits, rounding).create_decimal(value)):.{digits}g}"
            for name, value, digits, rounding in rows
            if value is not None
        ]
        return "\n".join([f"{self.verdict.upper()}: {self.message}.", *table, *self.notes])


class _Bracket(NamedTuple):
    """low <= F(x) - F* <= high, and whether polishing came down to the rounding floor of r."""

    low: float
    high: float
    at_floor: bool = False


def check_solution(
    problem: Problem,
    x: ArrayLike,
    *,
    rtol: float = RTOL,
    tol: float | None = None,
    polish: bool = True,
) -> SolutionReport:
    """Decide whether F(x) - F* <= rtol |F(x)|, for a point from any solver.

    Parameters
    ----------
    problem : Problem
        f and g.
    x : array_like
        The point, with any intercept at its end.
    rtol : float
        The relative error in F that counts as optimal.
    tol : float, optional
        If given, r(x) <= tol must hold as well.
    polish : bool
        Whether to go on from x with Algorithm 1 where the duality gap alone cannot accept it. That
        brackets F* closely, at about the cost of a solve.

    Returns
    -------
    SolutionReport
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    rtol, tol = positive("rtol", rtol), None if tol is None else positive("tol", tol)
    passes = partial(is_optimal, rtol=rtol, tol=tol, polish=polish)
    x = real_vector("x", x)
    if len(x) != problem.n:
        cause = explain_length(problem, x, passes)
        raise ValueError(f"x must have {problem.n} entries, but has {len(x)}{cause}")
    report = _judge(problem, x, rtol, tol, polish)
    if report.ok:
        return report
    return replace(report, notes=(*report.notes, *likely_mistakes(problem, x, passes)))


def is_optimal(
    problem: Problem, x: Vector, *, rtol: float, tol: float | None, polish: bool
) -> bool:
    """The verdict of `check_solution`, without its search for a mistake."""
    return _judge(problem, x, rtol, tol, polish).ok


def _judge(
    problem: Problem, x: Vector, rtol: float, tol: float | None, polish: bool
) -> SolutionReport:
    with np.errstate(all="ignore"):
        given, point = problem.at(x), problem.start(x)
        distance = float(norm(point.x - given.x))
        if not distance <= rtol * norm(point.x):
            return SolutionReport("not optimal", f"x lies {distance:.3g} outside dom g")
        if not is_finite(point):
            return SolutionReport("not optimal", "F or its gradient overflows at x")
        own_gap = duality_gap(point)
        bracket = _bracket(point, own_gap, rtol, polish)
        bound = _bound(point, bracket, rtol)
        verdict, message = _verdict(point, bracket, bound, tol)
        notes = [f"x was moved by {distance:.3g} into dom g."] if distance else []
    return SolutionReport(
        verdict,
        message,
        fun=float(point.fun),
        residual=float(point.r),
        gap_at_least=bracket.low,
        gap=bracket.high if bracket.high < np.inf else None,
        duality_gap=own_gap,
        bound=bound,
        notes=tuple(notes),
    )


def assert_optimal(
    problem: Problem,
    x: ArrayLike,
    *,
    rtol: float = RTOL,
    tol: float | None = None,
    polish: bool = True,
) -> SolutionReport:
    """`check_solution` for a test suite: it raises AssertionError with the report unless ok."""
    __tracebackhide__ = True
    report = check_solution(problem, x, rtol=rtol, tol=tol, polish=polish)
    if not report.ok:
        raise AssertionError(str(report))
    return report


def _bound(point: Point, bracket: _Bracket, rtol: float) -> float:
    """rtol |F(x)|. If F* may be 0, no error is small beside it, and F(0) lends the scale."""
    scale = abs(point.fun)
    if bracket.low <= point.fun + SAFETY * point.problem.eps * scale and point.fun <= bracket.high:
        origin = abs(point.problem.origin_fun)
        scale = max(scale, _NEAR_ZERO * origin) if origin < np.inf else scale
    return float(rtol * scale)


def _bracket(point: Point, own_gap: float | None, rtol: float, polish: bool) -> _Bracket:
    """Any y proves F(y) - gap(y) <= F* <= F(y), so the better y is, the closer the bracket."""
    low, high = 0.0, np.inf if own_gap is None else own_gap
    accepted, floors = rtol * abs(point.fun), 0
    if high <= accepted or not polish:
        return _Bracket(low, high)
    for y in _polished(point):
        move = QuadraticModel(point, 0.0).at(y.x)
        error, gap = SAFETY * decrease_error(move), duality_gap(y)
        if not all_finite([move.decrease, error]):
            break
        low = max(low, float(move.decrease - error))
        high = high if gap is None else min(high, float(max(move.decrease + error, 0) + gap))
        floors += bool(y.r <= SAFETY * residual_error(y))
        if high <= accepted or (low > accepted and high - low <= _TIGHT * low) or floors == 3:
            break
    return _Bracket(low, high, floors > 0)


def _polished(point: Point) -> Iterator[Point]:
    """Ever better points, from steps of Algorithm 1 that do not depend on the scale of the data.

    With rho = 0 each step asks for a fixed factor in r. mu is negligible beside every column.
    """
    problem = point.problem
    origin = problem.start()
    if is_finite(origin) and origin.fun < point.fun:
        point = origin
    yield point
    curvatures = origin.f.column_scales**2
    least = np.min(curvatures[curvatures > 0], initial=1.0)
    params = Parameters(rho=0, c=sqrt(problem.eps) * least, eta=0.1)
    steps = irpn_steps(point, params, inner_solver("auto", problem), _POLISHING_SWEEPS)
    with suppress(Stop):  # the bracket so far stays valid, and the verdict may be "undecided"
        for step in islice(steps, _POLISHING_STEPS):
            if not is_finite(step.end):
                return
            yield step.end


def _verdict(
    point: Point, bracket: _Bracket, bound: float, tol: float | None
) -> tuple[Literal["optimal", "not optimal", "undecided"], str]:
    if bracket.low > bound:
        return "not optimal", f"F(x) - F* exceeds {bound:.3g}"
    if tol is not None and point.r > tol:
        return "not optimal", f"r(x) exceeds tol = {tol:g}"
    if bracket.high <= bound:
        return "optimal", f"F(x) - F* is proved to lie within the allowed {bound:.3g}"
    if bracket.high == np.inf and bracket.at_floor:
        return "optimal", f"polishing gains less than {bound:.3g}, but no dual point proves it"
    return "undecided", f"F(x) - F* <= {bound:.3g} was neither proved nor refuted"
