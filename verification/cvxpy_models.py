"""The built-in problems in CVXPY, and a comparison of its answer with any other.

The models use a problem's data and none of its formulas.
"""

import warnings
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from irpn_ref import Problem
from irpn_ref.losses import Binomial, LeastSquares, Logistic, Loss, Multinomial, Poisson, Quadratic
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.matrix import Matrix
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Point
from irpn_ref.regularizers import GroupNorm, NuclearNorm, Regularizer, Simplex
from irpn_ref.regularizers.separable import Separable
from verification.extras import require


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
    g, constraints = _regularizer(cp, problem.regularizer, x[:penalised]) if penalised else (0, [])
    model = cp.Problem(cp.Minimize(_loss(cp, problem.loss, x) + g), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # it is scored anyway
        try:
            model.solve(solver=solver)
        except cp.SolverError as error:
            raise RuntimeError(f"CVXPY found no minimizer: {error}") from None
    if x.value is None:
        raise RuntimeError(f"CVXPY found no minimizer: its status is {model.status}")
    return x.value, float(model.value)


def _entries(A: Matrix) -> Any:
    return A.data @ np.eye(A.shape[1]) if isinstance(A.data, LinearOperator) else A.data


def _loss(cp: Any, f: Loss, x: Any) -> Any:
    if isinstance(f, Quadratic):
        return cp.quad_form(x, cp.psd_wrap(_entries(f.Q))) / 2 + f.linear @ x
    if not isinstance(f, LeastSquares | Logistic | Binomial | Poisson | Multinomial):
        raise ValueError(f"the loss {type(f).__name__} has no model in CVXPY")
    rows = np.flatnonzero(f.weights)
    A, b = _entries(f.A)[rows], f.b[rows]  # with an intercept, A ends in a column of ones
    z = A @ (x if b.ndim == 1 else cp.reshape(x, (A.shape[1], b.shape[1]), order="C"))
    z = z if f.offset is None else z + f.offset[rows]
    if isinstance(f, LeastSquares):
        terms = (cp.square(z - b) if b.ndim == 1 else cp.sum(cp.square(z - b), axis=1)) / 2
    elif isinstance(f, Logistic):
        terms = cp.logistic(-cp.multiply(b, z))
    elif isinstance(f, Binomial):
        terms = cp.logistic(z) - cp.multiply(b, z)
    elif isinstance(f, Poisson):
        terms = cp.exp(z) - cp.multiply(b, z)
    else:
        terms = cp.log_sum_exp(z, axis=1) - cp.sum(cp.multiply(b, z), axis=1)
    return f.weights[rows] @ terms + (0 if f.linear is None else f.linear @ x)


def _regularizer(cp: Any, g: Regularizer, x: Any) -> tuple[Any, list[Any]]:
    """The finite part of g, and the constraints that it needs."""
    if isinstance(g, Separable):
        return _separable(cp, g, x)
    if isinstance(g, GroupNorm):
        return _group_norm(cp, g, x)
    if isinstance(g, NuclearNorm):
        return g.lam * cp.normNuc(cp.reshape(x, g.shape, order="C")), []
    if isinstance(g, Simplex):
        return 0, [x >= 0, cp.sum(x) == g.total]
    raise ValueError(f"the regularizer {type(g).__name__} has no model in CVXPY")


def _separable(cp: Any, g: Separable, x: Any) -> tuple[Any, list[Any]]:
    l1, l2, lower, upper = (np.broadcast_to(c, x.size) for c in g.coefficients)
    terms, constraints = [], []
    if (J := np.flatnonzero(l1)).size:
        terms.append(l1[J] @ cp.abs(x[J]))
    if (J := np.flatnonzero(l2)).size:
        terms.append(l2[J] @ cp.square(x[J]) / 2)
    if (J := np.flatnonzero(lower > -np.inf)).size:
        constraints.append(x[J] >= lower[J])
    if (J := np.flatnonzero(upper < np.inf)).size:
        constraints.append(x[J] <= upper[J])
    return sum(terms), constraints


def _group_norm(cp: Any, g: GroupNorm, x: Any) -> tuple[Any, list[Any]]:
    strengths = g.lam * (np.ones(len(g.groups)) if g.weights is None else g.weights)
    groups = [J for J, strength in zip(g.groups, strengths, strict=True) if strength > 0]
    if not groups:
        return 0, []
    entries, norms = x[np.concatenate(groups)], cp.Variable(len(groups))
    group_of = np.repeat(np.arange(len(groups)), [len(J) for J in groups])
    incidence = sparse.csr_array((np.ones(entries.size), (group_of, np.arange(entries.size))))
    if g.p == 1:
        constraints = [incidence @ cp.abs(entries) <= norms]
    elif g.p == 2:
        constraints = [cp.SOC(norms[k], x[J]) for k, J in enumerate(groups)]
    elif g.p == np.inf:
        constraints = [cp.abs(entries) <= incidence.T @ norms]
    else:  # cp.pnorm would round p to a fraction
        shares = cp.Variable(entries.size)
        cone = cp.PowCone3D(shares, incidence.T @ norms, entries, 1 / g.p)
        constraints = [cone, incidence @ shares == norms]
    return strengths[strengths > 0] @ norms, constraints
