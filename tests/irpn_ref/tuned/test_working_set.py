"""The working-set solver on the problems where simpler methods stall."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, Logistic, Quadratic
from irpn_ref.regularizers import L1, Box, ElasticNet, GroupNorm, NonNegative, NuclearNorm, Simplex
from irpn_ref.tuned.loss_blocks import loss_block
from irpn_ref.tuned.newton_system import RestrictedHessian
from verification.cvxpy_models import compare

RNG = np.random.default_rng(0)
PLAIN = RNG.standard_normal((20, 120))
MATRICES = {
    "thrice repeated": np.tile(PLAIN[:, :40], 3),
    "nearly parallel": 0.01 * PLAIN + PLAIN[:, :1],
    "badly scaled": PLAIN * np.logspace(-2, 2, 120),
    "uncentred": PLAIN + 100,
}
LABELS = np.tile([1, -1], 10)
GROUPS = np.arange(120).reshape(-1, 4)
REGULARIZERS = {
    "l1": L1(1e-3),
    "elastic net": ElasticNet(1e-3, 1e-2),
    "box": Box(-0.01, 0.01),
    "groups": GroupNorm(1e-2, GROUPS),
    "groups, p = inf": GroupNorm(1e-2, GROUPS, np.inf),
    "nuclear": NuclearNorm(1e-2, (10, 12)),
    "simplex": Simplex(),
}


@pytest.mark.parametrize("g", REGULARIZERS)
@pytest.mark.parametrize("A", MATRICES)
def test_singular_and_ill_conditioned_sets_from_a_dense_start(A, g):
    problem = Problem(LeastSquares(MATRICES[A], LABELS, intercept=True), REGULARIZERS[g])
    result = irpn(problem, np.ones(problem.n), tol=1e-9, inner="working-set")
    assert result.success
    assert result.fun <= compare(problem, result.x).cvxpy_fun + 1e-9


def test_columns_of_vanishing_curvature_do_not_stop_the_descent():
    """Their huge Newton steps spoil the others at any damping, so the gradient step must act."""
    A = np.array([[-0.0075, 0.1, -100, 0.002], [0.09, 70, 1100, -0.035]])
    problem = Problem(Logistic(A, [1, -1]), L1(0.36))
    result = irpn(problem, [-0.002, 0.003, -0.02, 0.005], tol=1e-10)
    assert result.success
    assert result.fun == pytest.approx(irpn(problem, tol=1e-10, inner="cd").fun, abs=1e-12)


@pytest.mark.parametrize(
    ("m", "k", "density"), [(30, 20, 1), (3000, 200, 0.2), (3000, 200, 0.01), (40, 2600, 1)]
)
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("factored", [True, False])
def test_every_form_of_the_block_is_the_same_matrix(m, k, density, storage, factored):
    rng = np.random.default_rng(1)
    A = rng.standard_normal((m, k + 5)) * (rng.random((m, k + 5)) < density)
    f = LeastSquares(storage(A), np.zeros(m)).at(np.zeros(k + 5))
    W, free, v = np.arange(k) + 3, rng.random(k) < 0.7, rng.standard_normal(k)
    expected = A[:, W].T @ A[:, W] / m + 0.01 * np.eye(k)
    damped = expected + 0.5 * np.diag(expected.diagonal())
    if not factored:
        f.hessian_factors = lambda: None
    H = RestrictedHessian(f, W, 0.01, factorize=True)
    for _ in range(1 if k > 2500 else 2):  # as an operator if it starts as one, then as a matrix
        np.testing.assert_allclose(H.diagonal, expected.diagonal())
        np.testing.assert_allclose(H.times(v), expected @ v, atol=1e-10)
        solution = H.solve(free, v, 0.5, 1e-10)
        np.testing.assert_allclose((damped @ solution)[free], v[free], atol=1e-9)
        assert not solution[~free].any()
        if k <= 2500:
            np.testing.assert_allclose(H.matrix(), expected, atol=1e-12)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_a_sketch_is_spectrally_close_to_an_ill_conditioned_block(storage):
    rng = np.random.default_rng(2)
    A = rng.standard_normal((20_000, 30)) @ np.vander(np.linspace(0, 1, 30), 30)[:, ::5]
    block = loss_block(LeastSquares(storage(A), A[:, 0]).at(np.zeros(6)), np.arange(6))
    ratios = eigvalsh(block.sketch(), A.T @ A / len(A))
    assert np.linalg.cond(A.T @ A) > 1e4
    assert 0.5 < ratios.min() <= ratios.max() < 1.7  # about (1 -+ sqrt(k / rows))^2


def test_a_support_that_spreads_by_one_coordinate_a_round():
    n = 230  # the solution of this chain is x_j = (n - j) / (n + 1)
    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)).tocsr()
    problem = Problem(Quadratic(chain, -np.eye(1, n)[0]), NonNegative())
    result = irpn(problem, eta=1e-6, tol=1e-12)
    np.testing.assert_allclose(result.x, (n - np.arange(n)) / (n + 1), atol=1e-7)


@pytest.mark.parametrize(
    "g", [GroupNorm(0.05, np.arange(12).reshape(4, 3)), NuclearNorm(0.05, (4, 3))]
)
def test_an_uncentred_operator_whose_diagonal_is_only_estimated(g):
    rng = np.random.default_rng(2)
    A = (rng.normal(size=(40, 12)) + 10) * rng.choice([1, 10, 100], 12)
    b = rng.normal(size=40) > 0
    result = irpn(Problem(Logistic(aslinearoperator(A), b, intercept=True), g))
    assert result.success
    assert result.fun <= compare(Problem(Logistic(A, b, intercept=True), g), result.x).cvxpy_fun
