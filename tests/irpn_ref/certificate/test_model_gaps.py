"""The bounds for LogDet, LinearPoisson and FusedLasso, on raw units and against 60 digits."""

import mpmath
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator

from irpn_ref import AccuracyWarning, Problem, irpn
from irpn_ref.losses import LeastSquares, LinearPoisson, LogDet, Logistic, Quadratic
from irpn_ref.regularizers import L1, FusedLasso, NonNegative
from verification import check_solution

exact = np.frompyfunc(mpmath.mpf, 1, 1)


def log_det(seed):
    rng, p = np.random.default_rng(seed), 4 + seed % 3
    units = 10 ** rng.uniform(-5, 5, p) if seed % 2 else np.full(p, 10 ** rng.uniform(-6, 6))
    S = np.cov(
        (rng.normal(size=(3 + seed % 4 * 3, p)) + rng.normal(size=(1, p))).T * units[:, None]
    )
    weights = (np.outer(units, units) * (1 - np.eye(p) * (seed % 3 > 0))).ravel()

    def F(x):
        X = exact(x).reshape(p, p)
        det = mpmath.det(mpmath.matrix(((X + X.T) / 2 * np.outer(*[exact(units)] * 2)).tolist()))
        smooth = (exact(loss.S) * X).sum() - mpmath.log(det / np.prod(exact(units)) ** 2)
        return smooth + 0.125 * exact(weights) @ abs(X.ravel())

    loss = LogDet(S)
    return Problem(loss, L1(0.125, weights)), F


def linear_poisson(seed):
    rng, m, n = np.random.default_rng(seed), 14, 4 + seed % 2 * 12
    units = 10 ** rng.uniform(-4, 4, n)
    A, level = rng.uniform(size=(m, n)) ** 3 * units, [1, 3, 1e6][seed % 3]
    b = rng.poisson(level * A @ (rng.integers(2, size=n) / units) + level / 2).astype(float)
    w, offset, intercept = rng.integers(1, 4, m), np.full(m, seed % 4 // 2 * 0.1), seed % 5 == 4
    weights = units * (seed % 4 > 0)
    g = L1(2.0**-7, weights, lower=-np.inf if level > 3 and seed % 4 else 0)

    def F(x):
        z = exact(A) @ exact(x[:n]) + exact(offset) + (x[-1] if intercept else 0)
        terms = [zi - bi * mpmath.log(zi) if bi else zi for zi, bi in zip(z, b, strict=True)]
        return terms @ exact(w * 1.0) / w.sum() + exact(weights) @ abs(exact(x[:n])) / 128

    b = b + intercept  # or the intercept could fall for ever
    return Problem(LinearPoisson(A, b, w, intercept, offset=offset), g), F


def fused_lasso(seed):
    rng, m, n = np.random.default_rng(seed), 12, 6 + seed % 3 * 5
    unit, intercept = 10 ** rng.uniform(-5, 5), seed % 4 > 1
    A = (rng.normal(size=(m, n)) + 300 * intercept) * unit
    b = 1e3 * (A @ (np.arange(n) // 4) / unit + rng.normal(size=m))
    g = FusedLasso(seed % 2 * 100 * unit, 300 * unit)

    def F(x):
        y = exact(x[:n])
        misfit = exact(A) @ y + (x[-1] if intercept else 0) - exact(b)
        return misfit @ misfit / (2 * m) + g.l1 * sum(abs(y)) + g.tv * sum(abs(np.diff(y)))

    return Problem(LeastSquares(A, b, intercept=intercept), g), F


def judge(model, seed):
    problem, F = model(seed)
    best = irpn(problem, rescale=True, tol=1e-10).x
    report = check_solution(problem, best)
    assert report.ok and report.proved, report
    rng = np.random.default_rng(seed)
    with mpmath.workdps(60):
        least = F(best)
        assert problem.objective(best) - problem.gap(best) <= least
        for size in (1e-2, 1e-5, 1e-8):
            x = best * (1 + size * rng.uniform(-1, 1, problem.n))
            excess, found = F(x) - least, check_solution(problem, x)
            assert found.gap_at_least <= excess + report.gap and excess <= found.gap
            assert found.verdict == ("optimal" if excess <= found.bound else "not optimal")
            if (gap := problem.gap(x)) is not None:
                assert problem.objective(x) - mpmath.mpf(gap) <= least


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("model", [log_det, linear_poisson, fused_lasso])
def test_bounds_and_verdicts(model, seed):
    judge(model, seed)


def test_the_gap_of_log_det_without_a_penalty_is_the_error_itself():
    S, X = np.array([[4.0, 1], [1, 3]]), np.array([[2.0, -1], [0.5, 1]])
    problem = Problem(LogDet(S))
    error = problem.objective(X.ravel()) - (2 + np.log(11))
    assert error <= problem.gap(X.ravel()) <= error + 1e-12


def test_log_det_has_no_gap_where_F_is_unbounded_or_infinite():
    assert Problem(LogDet(np.ones((2, 2)))).gap([1, 0, 0, 1]) is None
    assert Problem(LogDet(np.eye(2)), L1(1)).gap([1, 2, 2, 1]) is None


def test_a_penalty_on_one_triangle_is_no_penalty():
    problem = Problem(LogDet([[2.0, 1], [1, 2]]), L1(0.5, [0, 1, 0, 0]))
    x = np.array([2.0, 0, -2, 2]) / 3
    assert problem.objective(x) == pytest.approx(2 + np.log(3)) and problem.gap(x) < 1e-13


def test_total_variation_with_dummies_beside_an_intercept():
    rng = np.random.default_rng(0)
    levels = rng.integers(8, size=200)
    loss = Logistic(np.eye(8)[levels], rng.uniform(size=200) < levels / 8, intercept=True)
    result = irpn(Problem(loss, FusedLasso(0, 0.01)), tol=1e-11)
    assert result.gap < 1e-9 and result.assumptions == ()


def test_total_variation_has_no_gap_where_F_falls_along_the_level():
    laplacian = np.array([[1.0, -1], [-1, 1]])
    assert Problem(Quadratic(laplacian, [1, -1 + 1e-15]), FusedLasso(0, 3)).gap([0, 0]) is None
    assert Problem(Quadratic(laplacian, [1, -1]), FusedLasso(0, 3)).gap([0, 0]) < 1e-14


def test_deblurring_through_an_operator_has_a_gap_without_pinning():
    side, rng = 72, np.random.default_rng(0)  # too many pixels to store the operator

    def blur(x):
        return gaussian_filter(x.reshape(side, side), 0.6, mode="wrap").ravel()

    b = rng.poisson(blur(40.0 * (rng.uniform(size=side**2) < 0.05)) + 0.5)
    A = LinearOperator((side**2, side**2), blur, blur)
    problem = Problem(LinearPoisson(A, b, offset=np.full(side**2, 0.5)), NonNegative())
    points = []
    result = irpn(problem, tol=1e-10, callback=lambda step: points.append(step.x))
    assert (b == 0).any() and result.success and result.gap < 1e-6
    assert all(problem.objective(x) - result.fun <= problem.gap(x) for x in points[::3])


@pytest.mark.parametrize("intercept", [False, True])
def test_total_variation_names_a_level_that_only_rounding_sets_apart(intercept):
    rng = np.random.default_rng(0)
    A = rng.dirichlet(np.ones(10), 50)
    A = A if intercept else A - A.mean(axis=1, keepdims=True)
    loss = LeastSquares(A, A[:, :4].sum(axis=1) + rng.normal(size=50) / 9, intercept=intercept)
    result = irpn(Problem(loss, FusedLasso(0, 0.003)), tol=1e-11)
    assert result.gap < 1e-9 and "Column 0 was taken as dependent" in result.assumptions[0]


@pytest.mark.parametrize(
    ("S", "g"), [(np.ones((2, 2)), None), (np.diag([1.0, 0]), L1(0.1, [0, 1, 1, 0]))]
)
def test_log_det_warns_where_F_falls_for_ever(S, g):
    with pytest.warns(AccuracyWarning, match="no minimizer"):
        assert irpn(Problem(LogDet(S), g), tol=1e-3).gap is None
