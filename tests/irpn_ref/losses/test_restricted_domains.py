"""LogDet and LinearPoisson, which are finite on only a part of the space."""

from dataclasses import asdict

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from irpn_ref import Parameters, Problem, irpn
from irpn_ref.losses import LinearPoisson, LogDet
from irpn_ref.regularizers import L1, Box, ElasticNet, NonNegative
from irpn_ref.trace import write_trace
from verification import assert_admissible, check_solution
from verification.generate import generated_problem

exact = np.frompyfunc(mpmath.mpf, 1, 1)


def covariance(p, m, seed=0):
    rng = np.random.default_rng(seed)
    return np.corrcoef(rng.normal(size=(p, m)) + rng.normal(size=(p, 2)) @ rng.normal(size=(2, m)))


def log_det():
    S, X = covariance(3, 9), np.linalg.inv(covariance(3, 9, 1)) + np.triu(np.ones((3, 3)), 1) / 50

    def f(x):
        X = x.reshape(3, 3)
        return (S * X).sum() - mpmath.log(mpmath.det(mpmath.matrix(((X + X.T) / 2).tolist())))

    return LogDet(S), X.ravel(), f


def linear_poisson():
    A, b = np.array([[1, 2.0], [3, -1], [-2, 0.5], [1, -9]]), [3, 1, 0, 5]

    def f(x):
        z = A @ x
        return (sum(z[:3]) - 3 * mpmath.log(z[0]) - mpmath.log(z[1])) / 3

    return LinearPoisson(A, b, sample_weight=[1, 1, 1, 0]), np.array([1.0, 0.7]), f


@pytest.mark.parametrize("length", [1e-1, 1e-5, 1e-10])
@pytest.mark.parametrize("model", [log_det, linear_poisson])
def test_derivatives_remainder_and_constants(model, length):
    loss, x, f = model()
    d = np.cos(np.arange(len(x))) * length
    at, (L1_, L2) = loss.at(x), loss.lipschitz(x, x + d)
    move = at.along(d)
    with mpmath.workdps(60):
        value, slope, half, sixth = mpmath.taylor(lambda t: f(exact(x) + exact(d) * t), 0, 3)
        remainder = f(exact(x) + exact(d)) - value - slope
    found = at.value, at.gradient @ d, move.curvature, move.hessian_product @ d
    assert_allclose(found, np.array([value, slope, 2 * half, 2 * half], dtype=float), rtol=1e-12)
    assert abs(move.remainder - remainder) <= 1e-12 * remainder + 1e-15 * length
    assert 2 * half <= L1_ * (d @ d) and 6 * abs(sixth) <= L2 * (d @ d) ** 1.5


def test_the_constants_are_attained_in_one_dimension():
    x, y = np.array([2.0]), np.array([0.5])
    assert_allclose(LogDet([[1]]).lipschitz(x, y), [4, 16])
    assert_allclose(LinearPoisson([[1]], [3]).lipschitz(x, y), [12, 48])


@pytest.mark.parametrize(
    ("loss", "x", "cause"),
    [
        (LogDet(np.eye(2)), [1, 3, 1, 1], "positive definite, but its least eigenvalue is -1"),
        (LinearPoisson(np.eye(2), [0, 2]), [-1, 0], "sample 1 has z = 0 and b = 2"),
    ],
)
def test_a_point_outside_the_domain_is_named(loss, x, cause):
    assert loss.value(x) == np.inf
    with pytest.raises(ValueError, match=f"x0 lies outside the domain of f: .*{cause}"):
        irpn(Problem(loss), x0=x)
    report = check_solution(Problem(loss), x)
    assert report.verdict == "not optimal" and cause in report.message


def test_a_problem_without_a_feasible_point_is_named():
    with pytest.raises(ValueError, match=r"no start .* sample 1 has"):
        irpn(Problem(LinearPoisson([[1], [-1]], [0, 2]), NonNegative()))


@pytest.mark.parametrize(
    ("S", "message"),
    [
        ([[2, 1], [1.1, 2]], r"S must be symmetric, but S\[0, 1\] = 1 and S\[1, 0\] = 1.1"),
        ([[1e-9, 1e-10], [0, 1e-9]], "S must be symmetric"),
        (np.ones((2, 3)), "S must be a square matrix"),
        ([[np.nan]], "S must be finite"),
    ],
)
def test_bad_covariance(S, message):
    with pytest.raises(ValueError, match=message):
        LogDet(S)


def test_log_det_starts_at_the_identity_and_ends_at_the_inverse():
    problem = Problem(LogDet(S := covariance(6, 30)))
    assert_array_equal(problem.start().x, np.eye(6).ravel())
    assert_allclose(irpn(problem, tol=1e-11).x, np.linalg.inv(S).ravel(), rtol=1e-8)


@pytest.mark.parametrize(
    "g",
    [
        L1(0.2, 1 - np.eye(25).ravel()),
        ElasticNet(0.1, 0.3),
        Box(-np.inf, np.where(np.eye(25), np.inf, 0).ravel()),
    ],
)
@pytest.mark.parametrize("few", [0, 2000])
def test_the_default_solver_keeps_X_symmetric_and_agrees_with_plain_descent(g, few, monkeypatch):
    monkeypatch.setattr("irpn_ref.tuned.log_det_newton._FEW", few)
    problem = Problem(LogDet(covariance(25, 20)), g)
    result = irpn(problem)
    X = result.x.reshape(25, 25)
    assert_array_equal(X, X.T)
    assert result.fun == pytest.approx(irpn(problem, inner="apg").fun, abs=1e-10)
    assert result.gap < 1e-6


def test_the_graphical_lasso_of_scikit_learn():
    graphical_lasso = pytest.importorskip("sklearn.covariance").graphical_lasso
    S = covariance(8, 40)
    theirs = graphical_lasso(S, 0.2, tol=1e-11, enet_tol=1e-13)[1]
    ours = irpn(Problem(LogDet(S), L1(0.2, 1 - np.eye(8).ravel())), tol=1e-11).x
    assert_allclose(ours, theirs.ravel(), atol=1e-7)


def test_linear_poisson_on_the_identity_returns_the_counts():
    problem = Problem(LinearPoisson(np.eye(4), [3, 0, 1, 700]), NonNegative())
    assert_allclose(irpn(problem, tol=1e-12).x, [3, 0, 1, 700], rtol=1e-8)


@pytest.mark.parametrize("loss", ["linear-poisson", "log-det"])
def test_the_audit_accepts_steps_whose_proposal_leaves_the_domain(loss, tmp_path):
    problem, steps = generated_problem(loss, "l1", 12, 9), []
    result = irpn(problem, 30 * problem.start().x, callback=steps.append)
    with write_trace(tmp_path / "run", asdict(Parameters()) | {"tol": 1e-8}) as trace:
        for step in steps:
            trace.step(step.x, step.x_hat, step.alpha, step.mu)
        trace.finish(result.x)
    assert any(problem.loss.domain_fault(step.x_hat) for step in steps)
    assert assert_admissible(problem, tmp_path / "run").steps == result.nit
