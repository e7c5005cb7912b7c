"""Each shortcut of the working-set solver is taken where it should be, and ends at the optimum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, Logistic, Multinomial
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm
from irpn_ref.tuned.gram_block import GramBlock
from irpn_ref.tuned.kink_walk import walk
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.orthants import orthant_at
from irpn_ref.tuned.recycling import Directions
from irpn_ref.tuned.working_set import WorkingSet


@pytest.mark.parametrize("storage", [np.ascontiguousarray, np.asfortranarray])
@pytest.mark.parametrize("weighted", [False, True])
def test_tall_least_squares_takes_one_step_without_an_exact_matrix(storage, weighted, monkeypatch):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((7000, 160)) + rng.uniform(0, 10, 160)
    b, weights = A[:, 0] + rng.standard_normal(7000), 1 + weighted * rng.random(7000)
    monkeypatch.setattr(GramBlock, "matrix", pytest.fail)
    result = irpn(Problem(LeastSquares(storage(A), b, weights, intercept=True)))
    root = np.sqrt(weights)
    expected = np.linalg.lstsq(np.c_[A, np.ones(7000)] * root[:, None], b * root, rcond=None)[0]
    assert result.nit == 1
    assert_allclose(result.x, expected, atol=1e-7)


@pytest.mark.parametrize("kind", [Logistic, Multinomial])
def test_a_near_start_ends_in_one_step_that_meets_6a(kind):
    rng = np.random.default_rng(1)
    A = rng.standard_normal((200, 10))
    problem = Problem(kind(A, A[:, 0] + rng.logistic(size=200) > 0), ElasticNet(1e-3, 0.1))
    near = irpn(problem).x * 1.01
    plain, solver = irpn(problem, near, inner=WorkingSet()), WorkingSet(1e-8)
    irpn(problem, inner=solver)  # from which it learns how large the model's error is
    result = irpn(problem, near, inner=solver)
    assert result.success and result.nit == 1 < plain.nit
    assert result.checks["(6a)"].met == 1


def test_a_walk_moves_the_median_of_a_factor_into_the_intercept():
    effects, g = np.array([1.0, 2.0, 4.0, 7.0, 11.0]), L1(1e-4)
    problem = Problem(LeastSquares(np.eye(5), effects, intercept=True), g)
    y = np.append(effects + 20, -20)
    f = problem.loss.at(y)
    H = RestrictedHessian(f, np.arange(6), 0.0, factorize=True)
    end = walk(H, problem.g, y, f.gradient, orthant_at(problem.g, y, f.gradient))
    assert end[2] == 0
    assert_allclose(end, [*(effects - 4 - 5e-4 * np.sign(effects - 4)), 4], atol=1e-6)


def test_all_dummies_of_several_factors_with_an_intercept():
    rng = np.random.default_rng(2)
    A = sparse.csc_array(np.hstack([np.eye(15)[rng.integers(15, size=3000)] for _ in range(4)]))
    b = A @ rng.standard_normal(60) + rng.standard_normal(3000)
    result = irpn(Problem(LeastSquares(A, b, intercept=True), L1(1e-5)))
    assert result.success and result.gap < 1e-6
    assert np.median(result.x[:60].reshape(4, 15), axis=1).tolist() == [0] * 4


def test_recycled_directions_invert_the_matrix_on_their_span():
    rng = np.random.default_rng(3)
    root = rng.standard_normal((8, 6))
    H, directions = root.T @ root, Directions(6, product_cost=1e6)
    conjugate = np.linalg.inv(np.linalg.cholesky(H))[:4]
    for s in conjugate:
        directions.add(3 * s, 3 * H @ s, 9.0)
    solve = directions.improve(lambda right: right / H.diagonal(), np.ones(6, bool))
    v = rng.standard_normal(4) @ conjugate
    assert_allclose(solve(H @ v), v, atol=1e-4)


def test_many_groups_at_rest_change_neither_g_nor_its_residual():
    rng = np.random.default_rng(4)
    groups, weights = rng.permutation(3003)[:3000].reshape(-1, 3), rng.random(1000) + 0.5
    g, radii = GroupNorm(2.0, groups, weights=weights), 2 * weights
    x, y = (rng.standard_normal(3003) * (rng.random(3003) < 0.02) for _ in range(2))
    G = rng.standard_normal(3003)
    values = [radii @ np.linalg.norm(v[groups], axis=1) for v in (x, y)]
    assert (g.value(x), g.change(x, y)) == pytest.approx((values[0], values[1] - values[0]))
    assert_allclose(g.residual(x, G), x - g.prox(x - G), atol=1e-14)
