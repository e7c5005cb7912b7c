"""The baselines reach the optima that CVXPY and closed forms give, for each kind of f and g."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem, cgd, fista, irpn_authors, newglmnet, sparsa
from irpn_ref.losses import CustomLoss, LeastSquares, Logistic, Poisson
from irpn_ref.regularizers import L1, Box, CustomRegularizer
from irpn_ref.regularizers.separable import Separable
from verification.cvxpy_models import solve_with_cvxpy
from verification.generate import LOSSES, REGULARIZERS, generated_data, generated_problem

METHODS = [fista, sparsa, cgd, newglmnet]
PAIRS = [(loss, "l1") for loss in LOSSES] + [
    (list(LOSSES)[i % len(LOSSES)], g) for i, g in enumerate(REGULARIZERS) if g != "l1"
]


def assert_agreement_with_cvxpy(problem):
    pytest.importorskip("cvxpy")
    theirs = problem.start(solve_with_cvxpy(problem)[0]).fun
    for method in [*METHODS, irpn_authors] if isinstance(problem.g, Separable) else [fista, sparsa]:
        result = method(problem)
        assert result.success, (method, result.message)
        assert theirs - 1e-6 < result.fun < theirs + 1e-9, method


@pytest.mark.parametrize(("loss", "regularizer"), PAIRS)
def test_generated_problems(loss, regularizer):
    assert_agreement_with_cvxpy(generated_problem(loss, regularizer, m=12, n=16))


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array, aslinearoperator])
def test_weights_intercept_offset_and_linear_term(storage):
    A, b = generated_data("poisson", 12, 16)
    options = {"intercept": True, "linear": np.full(17, 0.01), "offset": np.linspace(-1, 1, 12)}
    loss = Poisson(storage(A), b, np.arange(12) % 3, **options)
    assert_agreement_with_cvxpy(Problem(loss, L1(0.2)))


@pytest.mark.parametrize("method", METHODS)
def test_a_users_f_without_a_lipschitz_constant(method):
    f = CustomLoss(2, lambda x: np.cosh(x - 3).sum(), lambda x: np.sinh(x - 3), _cosh_hessian)
    result = method(Problem(f, L1(1)), x0=[-20, 9])
    assert result.success
    np.testing.assert_allclose(result.x, 3 - np.arcsinh(1), rtol=1e-7)


def _cosh_hessian(x, v):
    return np.cosh(x - 3) * v


@pytest.mark.parametrize("method", [fista, sparsa])
def test_a_users_g(method):
    g = CustomRegularizer(lambda x: x @ x / 2, lambda v, tau: v / (1 + tau))
    np.testing.assert_allclose(method(Problem(LeastSquares([[2]], [5]), g)).x, [2], rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_linear_f_whose_lipschitz_constant_is_zero(method):
    f = LeastSquares([[0, 0]], [0], linear=[1, -1])
    assert list(method(Problem(f, Box(-2, 3))).x) == [-2, 3]


@pytest.mark.parametrize("method", METHODS)
def test_forty_digits(method):
    mp = pytest.importorskip("mpmath").mp.clone()
    mp.dps = 40
    A = np.array([[mp.mpf(1)], [mp.mpf(-1)]])
    result = method(Problem(Logistic(A, [1, -1]), L1(0.25)), tol=1e-30)
    assert abs(result.x[0] - mp.log(3)) < 1e-28


def test_the_compounded_mu_is_named_when_it_stalls_a_run():
    result = irpn_authors(Problem(Poisson([[1]], [1])), x0=[20])
    assert not result.success and "mu has compounded" in result.message
