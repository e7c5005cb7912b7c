from decimal import localcontext

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import AccuracyWarning, Problem, irpn, irpn_path, rescaled
from irpn_ref.losses import Binomial, CustomLoss, LeastSquares, Logistic, Poisson
from irpn_ref.regularizers import L1, CustomRegularizer, NonNegative
from irpn_ref.scaling import storage as storing
from tests.raw.exact import decimals, solve
from verification.generate import LOSSES, REGULARIZERS, generated_problem


def exact_fit(A, b):
    with localcontext() as context:
        context.prec, M = 100, decimals(np.c_[A, np.ones(len(b))])
        return solve(M.T @ M, M.T @ decimals(b)).astype(float)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("inner", ["auto", "cd", "apg"])
def test_a_polynomial_as_hard_as_filip(storage, inner):
    rng = np.random.default_rng(0)
    t = rng.uniform(-9, -3, 82)
    A, b = t[:, None] ** np.arange(1, 11), np.tanh(t + 6) / 10 + 0.003 * rng.normal(size=82)
    result = irpn(Problem(LeastSquares(storage(A), b, intercept=True)), inner=inner, rescale=True)
    assert result.success and result.checks["(6a)"].met > 0
    np.testing.assert_allclose(result.x, exact_fit(A, b), rtol=1e-6)


@pytest.mark.parametrize("trials", [1e3, 1e9])
@pytest.mark.parametrize("sign", [1, -1])
def test_rare_outcomes(trials, sign):
    rare = np.array([4, 12]) / trials
    b = rare if sign == 1 else 1 - rare
    result = irpn(Problem(Binomial([[0], [1]], b, intercept=True)), rescale=True)
    odds = np.log(b / (1 - b))
    np.testing.assert_allclose(result.x, [odds[1] - odds[0], odds[0]], rtol=1e-6)


def test_an_exact_quintic():
    A = np.arange(21.0)[:, None] ** np.arange(1, 6)
    result = irpn(Problem(LeastSquares(A, 1 + A.sum(axis=1), intercept=True)), rescale=True)
    np.testing.assert_allclose(result.x, 1, rtol=1e-7)


@pytest.mark.parametrize("regularizer", REGULARIZERS)
@pytest.mark.parametrize("loss", LOSSES)
def test_it_is_the_same_problem(loss, regularizer):
    problem, rng = generated_problem(loss, regularizer, m=24, n=6), np.random.default_rng(0)
    scaled = rescaled(problem)
    xs = [problem.start(x).x for x in rng.normal(size=(4, problem.n))]
    ys = [scaled.start(scaled.coordinates(x)).x for x in xs]
    np.testing.assert_allclose([scaled.embed(y) for y in ys], xs, atol=1e-12)
    ours, theirs = np.diff([*map(scaled.objective, ys)]), np.diff([*map(problem.objective, xs)])
    unit = 2 ** np.round(np.log2(theirs[0] / ours[0]))
    np.testing.assert_allclose(unit * ours, theirs, rtol=1e-9)


def test_what_belongs_to_which_problem():
    # With y = x - 1.7e9 this is the mean of (y w + c - b)^2 / 2 + |w| / 4 on y = -1, 1.
    problem = Problem(
        LeastSquares([[1.7e9 - 1], [1.7e9 + 1]], [1e3, 1e3 + 2], intercept=True), L1(0.25)
    )
    steps = []
    result = irpn(problem, [5, 0], rescale=True, callback=steps.append)
    np.testing.assert_allclose(result.x, [0.75, 1001 - 0.75 * 1.7e9], rtol=1e-9)
    assert result.fun == result.history[-1].fun == problem.objective(result.x)
    assert result.fun == pytest.approx(0.21875)
    assert result.residual == rescaled(problem).residual(steps[-1].x_next) <= 1e-8
    np.testing.assert_allclose(rescaled(problem).embed(steps[0].x), [5, 0], atol=1e-5)


def test_sparse_data_stay_sparse():
    rng = np.random.default_rng(0)
    A = sparse.hstack(
        [sparse.random(2000, 300, 0.01, random_state=rng), 1e9 + rng.random((2000, 1))]
    )
    for g in (L1(0.01), None):
        B = rescaled(Problem(Logistic(A, rng.random(2000) < 0.5, intercept=True), g)).loss.A.data
        assert sparse.issparse(B) and B.nnz <= A.nnz + 2000


def test_a_large_operator_is_only_scaled(monkeypatch):
    monkeypatch.setattr(storing, "MOST_COLUMNS", 1)
    A = aslinearoperator(np.diag([1e-9, 1e9]))
    with pytest.warns(AccuracyWarning, match="duality gap"):  # its rounding goes by its norm
        result = irpn(Problem(LeastSquares(A, [1, 1]), NonNegative()), rescale=True)
    np.testing.assert_allclose(result.x, [1e9, 1e-9], rtol=1e-6)


def test_huge_counts_with_exposure():
    f = Poisson([[0], [1e-9]], [2e12, 6e12], intercept=True, offset=np.log([1e3, 1e3]))
    np.testing.assert_allclose(irpn(Problem(f), rescale=True).x, np.log([3, 2e9]) * [1e9, 1])


def test_a_users_g_gets_one_common_factor():
    g = L1(1e-13)
    problem = Problem(LeastSquares([[1e-6]], [1e-6]), CustomRegularizer(g.value, g.prox))
    assert irpn(problem, rescale=True).x == pytest.approx([0.9])


def test_a_path():
    path = irpn_path(LeastSquares([[1e-6]], [3]), [L1(2e-6), L1(1e-6)], rescale=True)
    assert [result.x[0] for result in path] == pytest.approx([1e6, 2e6])


def test_refusals():
    square = Problem(CustomLoss(1, lambda x: x @ x, lambda x: 2 * x, lambda x, v: 2 * v))
    with pytest.raises(ValueError, match="rescale needs a built-in loss"):
        irpn(square, rescale=True)
    with pytest.raises(ValueError, match="rescale must be True or False"):
        irpn(square, rescale="yes")


@pytest.mark.parametrize("size", [1e2, 1e5, 1e7])
@pytest.mark.parametrize("degree", [3, 5])
def test_small_coefficients_beside_a_huge_residual(degree, size):
    """As NIST's Wampler sets. A difference of order 6 is orthogonal to every quintic."""
    t, rng = np.arange(21.0), np.random.default_rng(degree)
    residual = np.convolve(rng.integers(-9, 10, 15), [1, -6, 15, -20, 15, -6, 1]) * size / 100
    A = t[:, None] ** np.arange(1, degree + 1)
    problem = Problem(LeastSquares(A, 1 + A.sum(axis=1) + residual, intercept=True))
    np.testing.assert_allclose(irpn(problem, rescale=True).x, 1, rtol=1e-6)
