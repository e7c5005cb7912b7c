"""Agreement with other libraries, on data sets that ship with scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, Multinomial, Poisson
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm

datasets = pytest.importorskip("sklearn.datasets")
linear_model = pytest.importorskip("sklearn.linear_model")


def standardized(load):
    A, b = load(return_X_y=True)
    return (A - A.mean(axis=0)) / A.std(axis=0), b, 1.0 + np.arange(len(b)) % 3


def assert_same_minimizer(problem, theirs):
    result = irpn(problem, tol=1e-10)
    assert result.success
    assert result.fun == pytest.approx(problem.objective(theirs), rel=1e-12)
    if isinstance(problem.loss, Multinomial):  # a common shift of the intercepts changes nothing
        theirs[-problem.loss.intercepts :] += result.x[-1] - theirs[-1]
    assert_allclose(result.x, theirs, rtol=0, atol=1e-6 * abs(theirs).max())
    assert_array_equal(result.x == 0, theirs == 0)


def test_elastic_net_on_diabetes():
    A, b, w = standardized(datasets.load_diabetes)
    peer = linear_model.ElasticNet(alpha=4, l1_ratio=0.9, tol=1e-14).fit(A, b, sample_weight=w)
    problem = Problem(LeastSquares(A, b, sample_weight=w, intercept=True), ElasticNet(3.6, 0.4))
    assert_same_minimizer(problem, np.append(peer.coef_, peer.intercept_))


def test_multinomial_on_wine():
    A, b, w = standardized(datasets.load_wine)
    peer = linear_model.LogisticRegression(
        l1_ratio=0.5, solver="saga", tol=1e-12, max_iter=10_000, random_state=0
    )
    alpha, defaults = 0.06 * w.sum(), peer.get_params()
    peer.set_params(**{"alpha": alpha} if "alpha" in defaults else {"C": 1 / alpha})  # 1.10 has it
    if defaults.get("penalty") == "l2":  # before 1.8
        peer.set_params(penalty="elasticnet")
    peer.fit(A, b, sample_weight=w)
    problem = Problem(Multinomial(A, b, sample_weight=w, intercept=True), ElasticNet(0.03, 0.03))
    assert_same_minimizer(problem, np.append(peer.coef_.T, peer.intercept_))


def test_poisson_on_diabetes():
    skglm = pytest.importorskip("skglm")
    A, b, _ = standardized(datasets.load_diabetes)
    solver = skglm.solvers.ProxNewton(tol=1e-10, fit_intercept=True)
    peer = skglm.GeneralizedLinearEstimator(skglm.datafits.Poisson(), skglm.penalties.L1(3), solver)
    peer.fit(A, b)
    problem = Problem(Poisson(A, b, intercept=True), L1(3))
    assert_same_minimizer(problem, np.append(peer.coef_, peer.intercept_))


def test_group_lasso_on_diabetes():
    skglm = pytest.importorskip("skglm")
    A, b, _ = standardized(datasets.load_diabetes)
    groups, weights = [[0, 1], [2, 3], [4, 5, 6, 7, 8, 9]], np.sqrt([2, 2, 6])
    peer = skglm.GroupLasso(groups, alpha=6, weights=weights, tol=1e-11).fit(A, b)
    problem = Problem(LeastSquares(A, b, intercept=True), GroupNorm(6, groups, weights=weights))
    assert_same_minimizer(problem, np.append(peer.coef_, peer.intercept_))
