"""Degenerate problems with a planted minimizer, and their solution sets in CVXPY's terms.

A linear term makes minus the gradient at a chosen x equal to a chosen subgradient v of g. Then X
holds the y with Ay = Ax at which g(y) - v'y is least.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from irpn_ref import Problem, losses, regularizers
from irpn_ref.numerics.arithmetic import norm

LOSSES = ("LeastSquares", "Logistic", "Poisson", "Quadratic", "Multinomial")
PENALTIES = ("l1", "box", "bounded l1", "elastic", "simplex", "group-inf")


class Planted(NamedTuple):
    problem: Problem
    x: np.ndarray
    y: cp.Variable
    constraints: list

    def project(self, x):
        self.solve(cp.sum_squares(self.y - x))
        return self.y.value

    def solve(self, objective):
        tight = dict(tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
        return cp.Problem(cp.Minimize(objective), self.constraints).solve("CLARABEL", **tight)


def planted(seed, loss_name, penalty):
    rng = np.random.default_rng(seed)
    outputs, intercept = 2 if loss_name == "Multinomial" else 1, seed % 3 == 0
    m, columns = rng.integers(3, 9), 6 // outputs
    A = rng.integers(-3, 4, (m, columns)) * rng.choice([1, 0.1, 0.7])
    A[:, 1], A[:, -1] = A[:, 0] * rng.choice([1, 1, -1]), A[:, :3] @ rng.choice([0, 0.5, 1], 3)
    y = cp.Variable(6 + outputs * intercept)
    g, x, v, constraints = _penalty(rng, penalty, y[:6])
    x, v = (np.append(u, [w] * outputs * intercept) for u, w in [(x, 0.2), (v, 0)])
    full = np.column_stack([A, np.ones(m)]) if intercept else A
    if loss_name == "Quadratic":
        x, v = x[:6], v[:6]
        Q = A.T @ A / m
        loss, constraints = losses.Quadratic(Q, -v - Q @ x), [*constraints, A @ (y[:6] - x) == 0]
        return Planted(Problem(loss, g), x, y[:6], constraints)
    build, b = getattr(losses, loss_name), np.arange(m) % 2
    linear = -v - build(A, b, intercept=intercept).gradient(x)
    image = full @ (y - x) if outputs == 1 else full @ ((y - x)[::2] - (y - x)[1::2])
    problem = Problem(build(A, b, intercept=intercept, linear=linear), g)
    return Planted(problem, x, y, [*constraints, image == 0])


def _penalty(rng, name, y):
    """g, a point, a subgradient there, and the constraints that say that y has it too."""
    x, tie = rng.choice([0, 0, 0.25, 0.5], 6), rng.random(6) < 0.6
    slope = np.where((x > 0) | tie, 1, rng.uniform(0.1, 0.9, 6))
    idle = [y[j] == 0 for j in np.flatnonzero(slope < 1)]
    if name == "simplex":
        x[0] = 0.25
        slope[0] = 1
        idle = [y[j] == 0 for j in np.flatnonzero(slope < 1)]
        return regularizers.Simplex(x.sum()), x, slope, [*idle, y >= 0, cp.sum(y) == x.sum()]
    if name == "box":
        return regularizers.Box(0, 0.5), x, slope - 1, [*idle, y >= 0, y <= 0.5]
    sign = rng.choice([1, 1, -1], 6)
    x, v, signs = sign * x, sign * slope, [cp.multiply(sign, y) >= 0]
    if name == "l1":
        return regularizers.L1(0.1), x, 0.1 * v, idle + signs
    if name == "bounded l1":
        g = regularizers.L1(0.1, lower=-0.5, upper=0.5)
        return g, x, 0.1 * v, [*idle, *signs, cp.abs(y) <= 0.5]
    if name == "elastic":
        return regularizers.ElasticNet(0.1, 0.3), x, 0.1 * v + 0.3 * x, [y == x]
    constraints, groups = [], [[0, 2], [1, 3], [4, 5]]
    for i, j in groups:
        share = rng.choice([1, 0.5, 0.75])
        x[j] = sign[j] * abs(x[i]) * (1 if share < 1 else rng.choice([1, 0.5]))
        v[[i, j]] = sign[[i, j]] * [share, 1 - share] * slope[i]
        constraints.append(sign[i] * y[i] >= cp.abs(y[j]) if share == 1 else sign[i] * y[i] >= 0)
        constraints += [sign[i] * y[i] == sign[j] * y[j]] * int(share < 1)
        constraints += [y[i] == 0] * int(slope[i] < 1)
    return regularizers.GroupNorm(0.1, groups, np.inf), x, 0.1 * v, constraints


def largest_ratio(X, seed=0, starts=6):
    """The largest dist / r within the radius, by inverse iteration on a difference Jacobian of R.

    It starts beside corners of X, and shares nothing with the formulas for kappa.
    """
    problem, rng, best = X.point.problem, np.random.default_rng(seed), 0.0
    length = min(X.kappa.radius / 2, 1e-4)
    for _ in range(starts):
        centre = X.project(X.minimizer + 3 * rng.normal(size=problem.n))
        d = rng.normal(size=problem.n)
        for _ in range(4):
            here = problem.start(centre + d * (length / norm(d)))
            if (distance := X.distance(here.x)) > length / 1000:
                best = max(best, distance / here.r)
            h = length / 100
            J = [(problem.at(here.x + h * e).R - here.R) / h for e in np.eye(problem.n)]
            _, sigma, Vt = np.linalg.svd(np.transpose(J))
            d = Vt[max(np.count_nonzero(sigma > 1e-5 * sigma[0]) - 1, 0)] * rng.choice([1, -1])
    return best
