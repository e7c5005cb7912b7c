"""Is a point optimal? The verdict rests on F(x) - F*, which no rescaling of the data can hide."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.certificate.assumptions import ROUNDED_DATA, users_code
from irpn_ref.numerics.arithmetic import Vector, all_finite, context_of, norm
from irpn_ref.numerics.formatting import rounded_down, rounded_up
from irpn_ref.numerics.validation import positive, real_vector
from irpn_ref.problem import Point, Problem
from irpn_ref.run.bracket import RTOL, Bracket, brackets
from irpn_ref.scaling.storage import in_float64
from verification.report import Report
from verification.solution.hints import explain_length, likely_mistakes

_NO_MINIMIZER = (
    "F seems to have no minimizer: it keeps falling as x moves along a ray, as it does if classes "
    "can be separated. F* is then an infimum, and x is not determined. Add a penalty or bounds."
)
_UNBOUNDED = "F may have no minimizer: it fell beyond all measure, and no dual point bounds it."

_PROVED, _UNPROVED = "F(x) - F* is proved to lie", "not proved, but as assumed below F(x) - F* lies"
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
    assumptions : tuple of str
        What the verdict and the bounds take on trust about this problem.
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
    assumptions: tuple[str, ...] = ()

    @property
    def proved(self) -> bool:
        """Whether the verdict rests on a bound that assumes nothing about this problem."""
        return self.verdict != "undecided" and not self.assumptions

    @property
    def ok(self) -> bool:
        """Whether the verdict is "optimal"."""
        return self.verdict == "optimal"

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        lists = {"notes": list(self.notes), "assumptions": list(self.assumptions)}
        return {"ok": self.ok, "proved": self.proved} | asdict(self) | lists

    def __str__(self) -> str:
        rows: list[tuple[str, float | None, Callable[[float], str]]] = [
            ("objective F(x)", self.fun, "{:.15g}".format),
            ("residual r(x)", self.residual, "{:.3g}".format),
            ("duality gap at x", self.duality_gap, partial(rounded_up, digits=4)),
            ("F(x) - F* at least", self.gap_at_least, partial(rounded_down, digits=4)),
            ("F(x) - F* at most", self.gap, partial(rounded_up, digits=4)),
        ]
        table = [f"  {name:20}{text(value)}" for name, value, text in rows if value is not None]
        assumed = [f"Assumed: {sentence}" for sentence in self.assumptions]
        return "\n".join(
            [f"{self.verdict.upper()}: {self.message}.", *table, *assumed, *self.notes]
        )


def check_solution(
    problem: Problem,
    x: ArrayLike,
    *,
    rtol: float = RTOL,
    tol: float | None = None,
    polish: bool = True,
    require_proof: bool = False,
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
    require_proof : bool
        If set, an "optimal" that rests on an assumption becomes "undecided".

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
    if report.ok and require_proof and not report.proved:
        message = "a proof was required, but x is optimal only under what is assumed below"
        return replace(report, verdict="undecided", message=message)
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
    require_proof: bool = False,
) -> SolutionReport:
    """`check_solution` for a test suite: it raises AssertionError with the report unless ok."""
    __tracebackhide__ = True
    return check_solution(
        problem, x, rtol=rtol, tol=tol, polish=polish, require_proof=require_proof
    ).require()


@np.errstate(all="ignore")
def _judge(
    problem: Problem, x: Vector, rtol: float, tol: float | None, polish: bool, tight: bool
) -> SolutionReport:
    if context_of(problem.loss.eps):
        report = _judge(in_float64(problem), x.astype(float), rtol, None, polish, tight)
        if report.ok and tol is not None and problem.residual(x) > tol:
            return replace(report, verdict="not optimal", message=f"r(x) exceeds tol = {tol:g}")
        message = report.message.replace(_PROVED, _UNPROVED)
        return replace(report, message=message, assumptions=(ROUNDED_DATA, *report.assumptions))
    given, point = problem.at(x), problem.start(x)
    distance = float(norm(point.x - given.x))
    rejected = partial(
        SolutionReport, "not optimal", assumptions=users_code(problem.loss, problem.g)
    )
    outside = rejected(f"x lies {distance:.3g} outside dom g")
    if not distance <= rtol * norm(point.x):
        return outside
    if not point.is_finite:
        if fault := problem.loss.domain_fault(point.x):
            return rejected(f"x lies outside the domain of f: {fault}")
        return rejected("F or its gradient overflows at x")
    problem.loss.verify(point.x)  # a verdict on trust should at least rest on tested functions
    problem.g._verify(point.x, point.f.gradient)
    own = None
    for known in brackets(point, polish):
        own, bound = known if known.steps == 0 else own, known.allowed(rtol)
        grounds = known.grounds(rtol * known.scale, bound)
        is_told = not tight or min(known.high, known.estimate) - known.low <= _TIGHT * known.low
        if grounds is not None or (known.exceeds(bound, rtol) and is_told):
            break
    if not all_finite(bound):
        return rejected("F or its terms overflow at x")
    # One huge entry, such as an intercept, makes any move short beside x. The fit tells.
    if distance and point.f.along(given.x - point.x).curvature / 2 > bound:
        return outside
    notes = [f"x was moved by {distance:.3g} into dom g."] if distance else []
    notes += [_NO_MINIMIZER] if known.runs_off else [_UNBOUNDED] if known.seems_unbounded else []
    # A first bound that took other columns as dependent has been withdrawn.
    stands = (
        own is not None
        and known.low <= own.high < np.inf
        and set(own.assumptions) <= set(known.assumptions)
    )
    return SolutionReport(
        *_verdict(point, known, grounds, bound, tol, polish),
        fun=float(point.fun),
        residual=float(point.r),
        gap_at_least=known.low,
        gap=known.high if known.high < np.inf else None,
        duality_gap=own.high if own is not None and stands else None,
        bound=bound,
        notes=tuple(notes),
        assumptions=tuple(dict.fromkeys(known.assumptions + (grounds or ()))),
    )


def _verdict(
    point: Point,
    known: Bracket,
    grounds: tuple[str, ...] | None,
    bound: float,
    tol: float | None,
    polish: bool,
) -> tuple[Literal["optimal", "not optimal", "undecided"], str]:
    if known.low > bound:
        return "not optimal", f"F(x) - F* exceeds {rounded_down(bound, 3)}"
    if tol is not None and point.r > tol:
        return "not optimal", f"r(x) exceeds tol = {tol:g}"
    if grounds is None:
        question = f"F(x) - F* <= {bound:.3g} was neither proved nor refuted"
        return "undecided", f"{question}: {_why_undecided(known, polish)}"
    if known.high > bound:
        fall = f"F falls by less than {bound:.3g} before its slopes vanish"
        return "optimal", f"not proved, since no dual point bounds F*, but {fall}"
    claim = _UNPROVED if grounds else _PROVED
    return "optimal", f"{claim} within the allowed {rounded_up(bound, 3)}"


def _why_undecided(known: Bracket, polish: bool) -> str:
    if known.obstacle:
        return known.obstacle
    if not polish:
        return "the gap at x alone is too wide; allow polishing"
    if not known.at_floor:
        return "polishing did not converge; bring the columns to similar units, or raise rtol"
    if known.high < np.inf and known.scale > 0:
        rtol = rounded_up(known.high / known.scale, 1)
        return f"the bounds stay apart in float64; an rtol of {rtol} would accept x"
    return "no dual point was found at the best point that float64 reaches"
