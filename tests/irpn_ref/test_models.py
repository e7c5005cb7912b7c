"""Offsets, proportions, several responses, the full elastic net, an intercept alone, a rounded Q.

Each is compared with a closed form, with CVXPY, or with a library that states it another way.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from scipy.special import logsumexp

from irpn_ref import Problem, cgd, fista, irpn, newglmnet, sparsa
from irpn_ref.losses import (
    Binomial,
    LeastSquares,
    Logistic,
    Multinomial,
    Poisson,
    Quadratic,
    check_derivatives,
)
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm, NuclearNorm, Simplex
from irpn_ref.run.inner_choice import fitting_solvers
from verification.cvxpy_models import Verdict, compare
from verification.generate import LOSSES, generated_data, generated_problem

M, N = 8, 4
TERMS = {
    "least-squares": lambda z, b: (z - b) ** 2 / 2,
    "several-responses": lambda z, b: ((z - b) ** 2).sum(axis=1) / 2,
    "logistic": lambda z, b: np.logaddexp(0, z) - b * z,
    "binomial": lambda z, b: np.logaddexp(0, z) - b * z,
    "poisson": lambda z, b: np.exp(z) - b * z,
    "multinomial": lambda z, b: logsumexp(z, axis=1) - z[np.arange(len(b)), b],
}


def assert_every_method_finds(problem, x, atol=1e-7):
    """With all runtime checks on, and with a gap that is small and still an upper bound."""
    least = problem.objective(x)
    results = [irpn(problem, tol=1e-10, inner=inner) for inner in fitting_solvers(problem)]
    baselines = [fista, sparsa] + [cgd, newglmnet] * ("cd" in fitting_solvers(problem))
    for result in results + [method(problem, tol=1e-10) for method in baselines]:
        assert result.success and not any(tally.not_run for tally in result.checks.values())
        assert_allclose(result.x, x, rtol=0, atol=atol)
        assert result.gap < 1e-7
    start = problem.start()
    assert problem.gap(start.x) >= start.fun - least


@pytest.mark.parametrize("name", TERMS)
@given(
    seed=st.integers(0, 999),
    storage=st.sampled_from([np.array, sparse.csr_array, aslinearoperator]),
)
@settings(max_examples=10)
def test_values_derivatives_and_constants_with_an_offset(name, seed, storage):
    rng, (A, b) = np.random.default_rng(seed), generated_data(name, M, N, seed)
    shape = LOSSES[name](A, b).b.shape
    offset, w = 2 * rng.normal(size=shape), rng.permutation(M)
    f = LOSSES[name](storage(A), b, sample_weight=w, intercept=True, offset=offset)
    x, y = rng.normal(size=(2, f.n)) / 3
    X = x.reshape(-1, *shape[1:])
    assert f.value(x) == pytest.approx(
        np.average(TERMS[name](A @ X[:N] + X[N] + offset, b), weights=w)
    )
    check_derivatives(f, x)
    remainder = f.value(y) - f.value(x) - f.gradient(x) @ (y - x)
    assert f.at(x).along(y - x).remainder == pytest.approx(remainder)

    at_x, at_y = ([f.hessian_product(point, e) for e in np.eye(f.n)] for point in (x, y))
    constants = f.lipschitz(x, y)
    assert max(np.linalg.norm(at_x, 2), np.linalg.norm(at_y, 2)) <= constants.L1
    assert np.linalg.norm(np.subtract(at_x, at_y), 2) <= constants.L2 * np.linalg.norm(x - y)


def test_an_offset_lets_the_binomial_constants_be_attained():
    """h'' is largest at z = 0, and |h'''| at z = log(2 + sqrt(3))."""
    f, h = Binomial([[2]], [0.3], offset=[-1]), 1e-6
    constants = f.lipschitz(np.zeros(1), np.ones(1), tight=True)
    assert f.hessian_product([0.5], [1])[0] == pytest.approx(constants.L1)
    x = (np.log(2 + np.sqrt(3)) + 1) / 2
    change = f.hessian_product([x - h], [1]) - f.hessian_product([x + h], [1])
    assert change[0] / (2 * h) == pytest.approx(constants.L2)


@pytest.mark.parametrize("regularizer", ["l1", "group-2"])
@pytest.mark.parametrize("name", TERMS)
def test_offsets_agree_with_cvxpy(name, regularizer):
    problem, iterates = generated_problem(name, regularizer, 12, 8, offset=True), []
    result = irpn(problem, tol=1e-9, callback=lambda step: iterates.append(step.x))
    comparison = compare(problem, result.x, tol=1e-7)
    assert comparison.verdict is Verdict.AGREE and result.gap < 1e-7
    assert comparison.cvxpy_value == pytest.approx(result.fun, abs=1e-7)
    assert all(problem.gap(x) >= problem.objective(x) - result.fun for x in iterates)


def test_exposure_gives_the_ratio_of_the_rates():
    exposure = np.log([10, 30, 5, 15])
    loss = Poisson([[0], [0], [1], [1]], [3, 5, 4, 8], intercept=True, offset=exposure)
    assert_every_method_finds(Problem(loss), np.log([(12 / 20) / (8 / 40), 8 / 40]))


def test_a_penalty_pulls_two_proportions_together():
    loss = Binomial([[0], [1]], [0.25, 0.75], sample_weight=[4, 12], intercept=True)
    low, high = np.log([0.35 / 0.65, (0.75 - 0.1 / 3) / (0.25 + 0.1 / 3)])
    assert_every_method_finds(Problem(loss, L1(0.025)), [high - low, low])


def test_logistic_warns_of_labels_that_look_like_proportions():
    with pytest.warns(UserWarning, match="Binomial"):
        Logistic([[0], [1]], [0.25, 0.75])


@pytest.mark.parametrize("b", [[0.5, 3], [-0.1, 1], [0.5, np.nan]])
def test_binomial_refuses_what_is_no_proportion(b):
    with pytest.raises(ValueError, match=r"^b must"):
        Binomial([[0], [1]], b)


@pytest.mark.parametrize("offset", [[1], [0, np.inf], np.zeros((2, 3))])
@pytest.mark.parametrize("loss", [Poisson, Multinomial])
def test_an_offset_must_be_finite_and_have_the_shape_of_z(loss, offset):
    with pytest.raises(ValueError, match=r"^offset must"):
        loss([[0], [1]], [0, 1], offset=offset)


@pytest.mark.parametrize(
    ("g", "x"),
    [
        (L1(1), [2, -3, 0, 0]),
        (GroupNorm(1, [[0, 1], [2, 3]]), [2.4, -3.2, 0, 0]),
        (NuclearNorm(0.25, (2, 2)), [2.85, -3.8, 0.2, 0.15]),
        (ElasticNet(1, 3, [1, 0, 0.2, 1], [-1, -2.5, 0, 0.1], 1), [0.5, -2.5, 0.125, 0.1]),
    ],
)
def test_several_responses_on_orthogonal_columns_give_the_prox(g, x):
    B = np.array([[3, -4], [0.4, 0.3]])  # its rows are orthogonal, of lengths 5 and 0.5
    assert_every_method_finds(Problem(LeastSquares(2**0.5 * np.eye(2), 2**0.5 * B), g), x)


@pytest.mark.parametrize("empty", [np.zeros((4, 0)), sparse.csr_array((4, 0))])
@pytest.mark.parametrize(
    ("loss", "b", "options", "x"),
    [
        (Logistic, [1, 1, 1, 0], {}, [np.log(3)]),
        (Binomial, [0, 0.5, 1, 1], {"sample_weight": [1, 2, 1, 2]}, [np.log(2)]),
        (Poisson, [1, 0, 2, 2], {"offset": np.log([1, 2, 3, 4])}, [np.log(0.5)]),
        (LeastSquares, [[1, 0], [2, 0], [3, 0], [6, 4]], {}, [3, 1]),
    ],
)
def test_an_intercept_alone_fits_the_mean(empty, loss, b, options, x):
    problem = Problem(loss(empty, b, intercept=True, **options), L1(1))
    assert_every_method_finds(problem, x)
    assert compare(problem, x).cvxpy_value == pytest.approx(problem.objective(x), abs=1e-7)


def test_a_singular_covariance_in_single_precision():
    S = np.cov(np.random.default_rng(0).normal(size=(30, 8)) + np.arange(8))
    assert np.linalg.eigvalsh(S.astype(np.float32).astype(float))[0] < -1e-8
    problem = Problem(Quadratic(S.astype(np.float32)), Simplex())
    for method in (irpn, fista, sparsa):
        result = method(problem)
        assert result.success
        assert compare(Problem(Quadratic(S), Simplex()), result.x).verdict is Verdict.AGREE


def test_an_inverse_that_is_symmetric_only_up_to_rounding():
    Q = np.array([[2, 1 + 1e-10], [1 - 1e-10, 2]])
    assert_every_method_finds(Problem(Quadratic(Q, [-4, -5]), L1(1)), [2 / 3, 5 / 3])


@pytest.mark.parametrize(
    ("Q", "cause"), [([[2, 1.001], [1, 2]], "symmetric"), ([[1, 1.001], [1.001, 1]], "definite")]
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_q_that_misses_by_more_than_rounding_is_refused(Q, cause, dtype):
    with pytest.raises(ValueError, match=cause):
        Quadratic(np.array(Q, dtype))


@pytest.fixture
def peers():
    return pytest.importorskip("sklearn.linear_model")


def assert_finds(problem, peer):
    theirs = np.append(peer.coef_.T, peer.intercept_)
    assert_allclose(irpn(problem, tol=1e-11).x, theirs, rtol=0, atol=1e-7)


def test_counts_with_an_offset_are_weighted_rates_in_scikit_learn(peers):
    (A, b), exposure = generated_data("poisson", 30, 6), np.linspace(0.5, 4, 30)
    peer = peers.PoissonRegressor(alpha=0.1, solver="newton-cholesky", tol=1e-12)
    peer.fit(A, b / exposure, sample_weight=exposure)
    loss = Poisson(A, b, intercept=True, offset=np.log(exposure))
    assert_finds(Problem(loss, ElasticNet(0, 0.1 * exposure.mean())), peer)


def test_proportions_are_weighted_pairs_of_rows_in_scikit_learn(peers):
    (A, b), trials = generated_data("binomial", 30, 6), 4 * (1 + np.arange(30) % 3)
    peer = peers.LogisticRegression(solver="newton-cholesky", tol=1e-12)
    peer.fit(np.r_[A, A], [1] * 30 + [0] * 30, sample_weight=np.r_[trials * b, trials * (1 - b)])
    loss = Binomial(A, b, sample_weight=trials, intercept=True)
    assert_finds(Problem(loss, ElasticNet(0, 1 / trials.sum())), peer)


def test_the_multi_task_lasso_of_scikit_learn(peers):
    A, B = generated_data("several-responses", 30, 8)
    A = A[:, :6]  # without the repeated columns the minimizer is unique
    peer = peers.MultiTaskLasso(alpha=0.05, tol=1e-13).fit(A, B)
    g = GroupNorm(0.05, np.arange(12).reshape(6, 2))
    assert_finds(Problem(LeastSquares(A, B, intercept=True), g), peer)


def test_the_non_negative_elastic_net_of_scikit_learn(peers):
    A, b = generated_data("least-squares", 30, 6)
    peer = peers.ElasticNet(alpha=0.1, l1_ratio=0.2, positive=True, tol=1e-13).fit(A, b)
    assert_finds(Problem(LeastSquares(A, b, intercept=True), ElasticNet(0.02, 0.08, lower=0)), peer)
