"""Is a point optimal? The verdict rests on F(x) - F*, which no rescaling of the data can hide."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.numerics.arithmetic import Vector, all_finite, norm
from irpn_ref.numerics.formatting import rounded_down, rounded_up
from irpn_ref.numerics.validation import positive, real_vector
from irpn_ref.problem import Point, Problem
from irpn_ref.run.bracket import RTOL, Bracket, brackets
from verification.report import Report
from verification.solution.hints import explain_length, likely_mistakes

_TIGHT = 1e-3  # the relative width at which a bracket gives the gap to three digits


@dataclass(frozen=True)
class SolutionReport(Report):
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

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        return {"ok": self.ok} | asdict(self) | {"notes": list(self.notes)}

    def __str__(self) -> str:
        rows: list[tuple[str, float | None, Callable[[float], str]]] = [
            ("objective F(x)", self.fun, "{:.15g}".format),
            ("residual r(x)", self.residual, "{:.3g}".format),
            ("duality gap at x", self.duality_gap, partial(rounded_up, digits=4)),
            ("F(x) - F* at least", self.gap_at_least, partial(rounded_down, digits=4)),
            ("F(x) - F* at most", self.gap, partial(rounded_up, digits=4)),
        ]
        table = [f"  {name:20}{text(value)}" for name, value, text in rows if value is not None]
        return "\n".join([f"{self.verdict.upper()}: {self.message}.", *table, *self.notes])


def check_solution(
    problem: Problem,
    x: ArrayLike,
    *,
    rtol: float = RTOL,
    tol: float | None = None,
    polish: bool = True,
) -> SolutionReport:
    """Decide whether F(x) - F* <= rtol |F(x)|, for a point from any solver.

    Constants that no x removes, as in the Poisson loss, do not count towards |F(x)| here.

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
        Whether to go on from x with Algorithm 1, in well-scaled variables, where the duality gap
        alone cannot accept it. That brackets F* closely, at the cost of up to three solves.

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
    report = _judge(problem, x, rtol, tol, polish, tight=True)
    if report.ok:
        return report
    return replace(report, notes=(*report.notes, *likely_mistakes(problem, x, passes)))


def is_optimal(
    problem: Problem, x: Vector, *, rtol: float, tol: float | None, polish: bool
) -> bool:
    """Whether `check_solution` accepts x. It spares the hints, and the digits of a rejection."""
    return _judge(problem, x, rtol, tol, polish, tight=False).ok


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
    return check_solution(problem, x, rtol=rtol, tol=tol, polish=polish).require()


@np.errstate(all="ignore")
def _judge(
    problem: Problem, x: Vector, rtol: float, tol: float | None, polish: bool, tight: bool
) -> SolutionReport:
    given, point = problem.at(x), problem.start(x)
    distance = float(norm(point.x - given.x))
    outside = SolutionReport("not optimal", f"x lies {distance:.3g} outside dom g")
    if not distance <= rtol * norm(point.x):
        return outside
    if not point.is_finite:
        return SolutionReport("not optimal", "F or its gradient overflows at x")
    own_gap = np.inf
    for known in brackets(point, polish):
        own_gap, bound = known.high if known.steps == 0 else own_gap, known.allowed(rtol)
        is_told = not tight or known.high - known.low <= _TIGHT * known.low
        if known.high <= bound or (known.exceeds(bound, rtol) and is_told):
            break
    if not all_finite(bound):
        return SolutionReport("not optimal", "F or its terms overflow at x")
    # One huge entry, such as an intercept, makes any move short beside x. The fit tells.
    if distance and point.f.along(given.x - point.x).curvature / 2 > bound:
        return outside
    return SolutionReport(
        *_verdict(point, known, bound, tol),
        fun=float(point.fun),
        residual=float(point.r),
        gap_at_least=known.low,
        gap=known.high if known.high < np.inf else None,
        duality_gap=own_gap if known.low <= own_gap < np.inf else None,
        bound=bound,
        notes=(f"x was moved by {distance:.3g} into dom g.",) if distance else (),
    )


def _verdict(
    point: Point, known: Bracket, bound: float, tol: float | None
) -> tuple[Literal["optimal", "not optimal", "undecided"], str]:
    if known.low > bound:
        return "not optimal", f"F(x) - F* exceeds {rounded_down(bound, 3)}"
    if tol is not None and point.r > tol:
        return "not optimal", f"r(x) exceeds tol = {tol:g}"
    if known.high <= bound:
        return "optimal", f"F(x) - F* is proved to lie within the allowed {rounded_up(bound, 3)}"
    if not known.provable and known.at_floor:
        return "optimal", f"polishing gains less than {bound:.3g}, but no dual point proves it"
    return "undecided", f"F(x) - F* <= {bound:.3g} was neither proved nor refuted"
