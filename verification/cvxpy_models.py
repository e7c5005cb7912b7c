"""A comparison of CVXPY's answer with any other. The models are those of `families`."""

import warnings
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref import Problem
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Point
from verification.extras import require
from verification.families import family_of


class Verdict(Enum):
    """How a point x compares with CVXPY's. The values are the same in words."""

    AGREE = "x and CVXPY agree"
    X_IS_BETTER = "x is better than CVXPY's point, and the duality gap proves it optimal"
    UNDECIDED = "x is better than CVXPY's point, but no duality gap proves it optimal"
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
        The better of the bounds on F* from the duality gaps at the two points, less the rounding
        error of F; -inf without a gap.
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
        if abs(self.fun - self.cvxpy_fun) <= self.tolerance:
            return Verdict.AGREE
        if not self.fun < self.cvxpy_fun:
            return Verdict.X_IS_WORSE
        certified = self.fun - self.lower_bound <= self.tolerance
        return Verdict.X_IS_BETTER if certified else Verdict.UNDECIDED


def compare(
    problem: Problem, x: ArrayLike, tol: float = 1e-6, solver: str = "CLARABEL"
) -> Comparison:
    """Solve `problem` with CVXPY and judge x against its answer.

    Parameters
    ----------
    problem : Problem
        A built-in loss and a built-in regularizer.
    x : array_like
        The point to judge. It is not moved, so outside dom g it loses.
    tol : float
        Values within tol * max(1, |F|) agree. CVXPY's solvers stop on a rule of that form.
    solver : str
        The solver that CVXPY calls.

    Raises
    ------
    ValueError
        If an argument is bad, or f or g is a user's own.
    RuntimeError
        If CVXPY finds no minimizer.
    """
    tol, ours = positive("tol", tol), problem.at(x)
    y, value = solve_with_cvxpy(problem, solver)
    theirs = problem.start(y)
    points = [point for point in (ours, theirs) if point.fun < np.inf]
    bounds = [point.fun - gap for point in points if (gap := problem.gap(point.x)) is not None]
    bound = max(bounds, default=-np.inf) - max(map(_rounding_of_F, points), default=0)
    return Comparison(ours.fun, theirs.fun, bound, tol * max(1, abs(theirs.fun)), theirs.x, value)


def _rounding_of_F(point: Point) -> float:
    """It matters where the solution set is unbounded and CVXPY's point lies far out in it."""
    return point.problem.eps * (abs(point.fun) + abs(point.x) @ point.f.gradient_size)


def solve_with_cvxpy(problem: Problem, solver: str = "CLARABEL") -> tuple[Vector, float]:
    """CVXPY's point, which may lie a little outside dom g, and the value that it reports."""
    cp = require("cvxpy", "verify")
    if not isinstance(problem.loss.eps, float):
        raise ValueError("CVXPY needs a problem in float64")
    if solver not in (installed := cp.installed_solvers()):
        raise ValueError(f"solver must be one of {', '.join(installed)}, not {solver!r}")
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
