"""The solution sets and the measured orders of the fused lasso and of the restricted losses."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from irpn_ref import Problem, irpn
from irpn_ref.losses import CustomSampleLoss, LeastSquares, LinearPoisson, LogDet
from irpn_ref.regularizers import L1, FusedLasso, NonNegative
from verification import solution_set
from verification.theory.lipschitz import constants_near
from verification.theory.problem_order import measure_orders


@pytest.mark.parametrize("seed", range(6))
def test_the_solution_set_of_the_fused_lasso(seed):
    rng = np.random.default_rng(seed)
    A, b = np.eye(8)[np.sort(rng.choice(8, 3, replace=False))], rng.integers(-4, 5, 3)
    A[0] += np.roll(A[0], 1) * (seed % 3 == 2)
    g = FusedLasso(seed % 2 / 16, 0.125)
    problem = Problem(LeastSquares(A, b), g)
    X, x, y, given = (
        solution_set(problem),
        irpn(problem, tol=1e-13).x,
        cp.Variable(8),
        rng.normal(size=8),
    )
    penalty = g.l1 * cp.norm1(y) + g.tv * cp.norm1(cp.diff(y))
    constraints = [A @ y == A @ x, penalty <= g.value(x) + 1e-10]
    cp.Problem(cp.Minimize(cp.sum_squares(y - given)), constraints).solve("CLARABEL")
    assert_allclose(X.project(given), y.value, atol=1e-4)


def test_the_skew_part_of_a_graphical_lasso_is_free_within_its_signs():
    X = solution_set(Problem(LogDet([[1.25, 1], [1, 1.25]]), L1(0.25, [0, 1, 1, 0])))
    assert not X.is_unique
    assert_allclose(X.project([0, 5, -5, 0]), [1.25, 0, -1.5, 1.25], atol=1e-9)


def test_a_sample_without_a_count_does_not_fix_its_z():
    X = solution_set(Problem(LinearPoisson([[1, 1], [1, 0], [0, 1]], [4, 0, 0]), NonNegative()))
    assert_allclose(X.project([9, 0]), [2, 0], atol=1e-9)
    assert_allclose(X.project([0, 9]), [0, 2], atol=1e-9)


@pytest.mark.parametrize(
    "loss", [LogDet([[1]]), LinearPoisson([[1], [1]], [1e-9, 5], offset=[0, 1])]
)
def test_the_constants_hold_within_their_distance(loss):
    x = np.array([0.01])
    L1_, L2, reach = constants_near(Problem(loss).at(x))
    assert reach > 0 and np.all(np.array(loss.lipschitz(x - reach, x + reach, True)) <= [L1_, L2])


QUARTIC = lambda z, b: (z - b) ** 4 + z * z, lambda z, b: 4 * (z - b) ** 3 + 2 * z


@pytest.mark.parametrize(
    "problem",
    [
        Problem(LogDet([[1.25, 1], [1, 1.25]]), L1(0.25, [0, 1, 1, 0])),
        Problem(LinearPoisson([[1, 1, 0], [0, 1, 2]], [4, 3]), L1(0.1, lower=0)),
        Problem(LeastSquares([[1, 0, 1], [0, 1, 2]], [4, -3]), FusedLasso(0.1, 0.2)),
        Problem(
            CustomSampleLoss(
                [[1, 1], [1, 2]], [1, 3], *QUARTIC, lambda z, b: 12 * (z - b) ** 2 + 2
            ),
            L1(0.1),
        ),
    ],
)
def test_the_measured_order(problem):
    assert measure_orders(problem, [0.5]).ok
