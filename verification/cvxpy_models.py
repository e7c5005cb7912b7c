"""A comparison of CVXPY's answer with any other. The models are those of `families`."""

import warnings
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref import Problem
from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Point
from verification.extras import require
from verification.families import family_of
from verification.solution import check_solution


class Verdict(Enum):
    """How a point x compares with CVXPY's. The values are the same in words."""

    AGREE = "x and CVXPY agree"
    X_IS_BETTER = "x is better than CVXPY's point, and the duality gap proves it optimal"
    UNDECIDED = "x is better than CVXPY's point, but no duality gap proves it optimal"
    UNPROVED = "x and CVXPY's point have the same F, but no duality gap proves it the least"
    X_IS_WORSE = "x is not optimal: CVXPY's point is better"
    GAP_REFUTED = "a duality gap is wrong: one of the two points lies below its bound on F*"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two points, both scored with the problem's own objective.

    Attributes
    ----------
    fun, cvxpy_fun : float
        F at x and at `cvxpy_x`.
    lower_bound : float
        The best bound on F* that a duality gap gives, less the rounding error of F; -inf without a
        gap.
    tolerance : float
        The difference in F that counts as agreement.
    cvxpy_x : ndarray
        CVXPY's point, moved into dom g.
    cvxpy_value : float
        The optimal value that CVXPY itself reports. It tests the objective.
    """

    fun: float
    cvxpy_fun: float
    lower_bound: float
    tolerance: float
    cvxpy_x: Vector
    cvxpy_value: float

    @property
    def verdict(self) -> Verdict:
        """Who is right."""
        if min(self.fun, self.cvxpy_fun) < self.lower_bound:
            return Verdict.GAP_REFUTED
        is_proved = self.fun - self.lower_bound <= self.tolerance
        if abs(self.fun - self.cvxpy_fun) <= self.tolerance:
            return Verdict.AGREE if is_proved else Verdict.UNPROVED
        if not self.fun < self.cvxpy_fun:
            return Verdict.X_IS_WORSE
        return Verdict.X_IS_BETTER if is_proved else Verdict.UNDECIDED


def compare(
    problem: Problem, x: ArrayLike, tol: float = 1e-6, solver: str = "CLARABEL"
) -> Comparison:
    """Solve `problem` with CVXPY and judge x against its answer.

    Two solvers can stop at equally bad points, so `AGREE` and `X_IS_BETTER` both need a bound that
    proves x optimal.

    Parameters
    ----------
    problem : Problem
        A built-in loss and a built-in regularizer.
    x : array_like
        The point to judge. It is not moved, so outside dom g it loses.
    tol : float
        Values within tol * max(1, |F|) agree, where F is the lower of the two. CVXPY's solvers stop
        on a rule of that form.
    solver : str
        The solver that CVXPY calls.

    Raises
    ------
    ValueError
        If an argument is bad, or f or g is a user's own.
    RuntimeError
        If CVXPY finds no minimizer, or F is not finite at its point.
    """
    tol, ours = positive("tol", tol), problem.at(x)
    y, value = solve_with_cvxpy(problem, solver)
    theirs = problem.start(y) if np.isfinite(y).all() else None
    if theirs is None or not np.isfinite(theirs.fun):
        raise RuntimeError("CVXPY found no minimizer: F is not finite at its point")
    points = [point for point in (ours, theirs) if np.isfinite(point.fun)]
    # A point that diverged must widen neither the tolerance nor the allowance for rounding.
    best = min(points, key=lambda point: point.fun)
    tolerance, rounding = tol * max(1, abs(best.fun)), _rounding_of_F(best)

    def bound(point: Point, gap: float | None) -> float:
        return -np.inf if gap is None else point.fun - gap - max(rounding, _rounding_of_F(point))

    lower = max(bound(point, problem.gap(point.x)) for point in points)
    if lower + tolerance < ours.fun <= best.fun + tolerance:  # only a closer bound can decide
        lower = max(lower, bound(best, check_solution(problem, best.x, rtol=tol).gap))
    return Comparison(ours.fun, theirs.fun, lower, tolerance, theirs.x, value)


def _rounding_of_F(point: Point) -> float:
    """It matters where the solution set is unbounded and CVXPY's point lies far out in it."""
    return point.problem.eps * (abs(point.fun) + abs(point.x) @ point.f.gradient_size)


def solve_with_cvxpy(problem: Problem, solver: str = "CLARABEL") -> tuple[Vector, float]:
    """CVXPY's point, which may lie a little outside dom g, and the value that it reports."""
    cp = require("cvxpy", "verify")
    if not isinstance(problem.loss.eps, float):
        raise ValueError("CVXPY needs a problem in float64")
    if solver not in (installed := cp.installed_solvers()):
        raise ArgumentError("solver", f"must be one of {', '.join(installed)}, not {solver!r}")
    x = cp.Variable(problem.n)
    penalised = problem.n - problem.loss.intercepts
    g, constraints = 0, []
    if penalised:
        g, constraints = _model(cp, "regularizer", problem.regularizer, x[:penalised])
    model = cp.Problem(cp.Minimize(_model(cp, "loss", problem.loss, x) + g), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # it is scored anyway
        try:
            model.solve(solver=solver)
        except cp.SolverError as error:
            raise RuntimeError(f"CVXPY found no minimizer: {error}") from None
    if x.value is None:
        raise RuntimeError(f"CVXPY found no minimizer: its status is {model.status}")
    return x.value, float(model.value)


def _model(cp: Any, what: str, part: object, x: Any) -> Any:
    if (family := family_of(part)) is None:
        raise ValueError(f"the {what} {type(part).__name__} has no model in CVXPY")
    return family.model(cp, part, x)
