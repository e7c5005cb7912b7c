"""Orders of convergence, measured on the shipped outer loop in high precision."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from math import inf
from typing import Any

from irpn_ref import Parameters, Step, irpn
from irpn_ref.errors import ArgumentError
from irpn_ref.inequality import SAFETY
from irpn_ref.inner import InnerSolver
from irpn_ref.numerics.arithmetic import Scalar, like, log, norm
from verification.theory.degenerate import Degenerate, build
from verification.theory.guarantees import Constants, theorem_parameters
from verification.theory.inexact import laziest
from verification.theory.newton import semismooth_newton
from verification.theory.order import Order, TooFewPoints, estimate_order

RHOS = (0.0, 0.25, 0.5, 0.75, 1.0)

#: With "newton" the shift mu alone sets the rate. With "laziest", (6a) does too.
SOLVERS: dict[str, Callable[[Parameters], InnerSolver]] = {
    "newton": lambda params: semismooth_newton,
    "laziest": laziest,
}

#: Errors above this are left out of a fit.
CEILING = 1e-3

#: The shipped inner solvers that run on mpmath numbers.
SHIPPED = ("cd", "cd-random", "bcgd", "apg")

_FLOAT64_DEPTH = 12  # leaves r a thousand times above its rounding error on data near 1


def digits_for(depth: int) -> int:
    """Enough digits for a run to r = 10^-depth: (6b) and (7) compare numbers of size r^2."""
    return 2 * depth + 20


def depth_within(case: Degenerate, depth: int) -> int:
    """`depth`, or less if the precision of the problem does not reach that far."""
    digits = int(-log(case.problem.eps) / log(10))
    return min(depth, max((digits - 20) // 2, _FLOAT64_DEPTH))


def follow(
    case: Degenerate, params: Parameters, inner: str | InnerSolver, depth: int, **options: Any
) -> list[Step]:
    """The steps of `irpn` from the problem's start to r <= 10^-depth, or to the last allowed."""
    steps: list[Step] = []
    tol = like(10, case.problem.eps) ** -depth
    result = irpn(
        case.problem, case.x0, tol, inner=inner, callback=steps.append, **asdict(params), **options
    )
    if result.status not in ("converged", "iteration_limit"):
        raise ArithmeticError(f"{case.name} with {params}: {result.message}")
    return steps


@dataclass(frozen=True)
class Rate:
    """One measured run.

    Attributes
    ----------
    distances : tuple
        dist(x^k, X) for k = 0, 1, ...
    finite : bool
        Whether a step landed on X. Such a run says nothing about an order, and is given none.
    to_set, to_limit : Order or None
        The orders of dist(x^k, X) and of ||x^k - x*||; None if the points are too few.
    """

    name: str
    rho: float
    solver: str
    distances: tuple[Scalar, ...]
    finite: bool
    to_set: Order | None
    to_limit: Order | None


def measure(name: str | Degenerate, rho: float, solver: str = "newton") -> Rate:
    """Run a degenerate problem under Theorem 1's conditions, with the runtime assertions on.

    The run goes to r = 1e-20 for rho = 0, and deeper for a higher order, to 1e-200 for rho = 1.
    A user's own problem goes as far as its precision allows.

    A solver of `SHIPPED` pays for every digit, and so goes only as far as a fit needs. It also
    slides along X, and needs 1 / mu passes to undo that; so it gets a c small enough for (6a) to
    admit the slide, even where that is below the c of case (iii).
    """
    if solver not in (names := (*SOLVERS, *SHIPPED)):
        raise ArgumentError("solver", f"must be one of {', '.join(names)}, but is {solver!r}")
    plain = name if isinstance(name, Degenerate) else build(name)
    params = theorem_parameters(rho, constants := Constants.of(plain))
    if solver in SHIPPED and rho > 0 and constants.kappa is not None:
        params = replace(params, c=min(params.c, params.eta / (10 * constants.kappa)))
    depth = round(20 + (180 if solver in SOLVERS else 80) * rho**2)
    case = name if isinstance(name, Degenerate) else build(name, digits_for(depth))
    inner = SOLVERS[solver](params) if solver in SOLVERS else solver
    return rate_of(
        case, follow(case, params, inner, depth_within(case, depth), max_iter=150), rho, solver
    )


def rate_of(case: Degenerate, steps: list[Step], rho: float, solver: str) -> Rate:
    """The orders of a run that has been made."""
    name = case.name
    if not steps:
        raise ValueError(f"x0 of {name} is a solution already")
    points = [steps[0].x, *(step.x_next for step in steps)]
    distances = tuple(map(case.distance, points))
    if distances[-1] <= SAFETY * case.problem.eps * (1 + norm(points[-1])):
        return Rate(name, rho, solver, distances, True, None, None)
    # Without the error bound a run can stay far from X, and its order is wanted all the same.
    to_set = _order(distances, 0, CEILING if case.scenario or case.derived_kappa else inf)
    # By (20), x* lies within a modest multiple of the last distance from this point.
    limit = case.project(points[-1])
    to_limit = _order(tuple(norm(x - limit) for x in points), 1000 * distances[-1], CEILING)
    return Rate(name, rho, solver, distances, False, to_set, to_limit)


def _order(errors: tuple[Scalar, ...], floor: Scalar, ceiling: Scalar) -> Order | None:
    try:
        return estimate_order(errors, floor, ceiling)
    except TooFewPoints:
        return None
