"""Extreme scales, far starts and degenerate data. A leaked NumPy warning fails any test."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

from irpn_ref import AccuracyWarning, Problem, Status, cgd, fista, newglmnet, sparsa
from irpn_ref.losses import LeastSquares, Logistic, Poisson
from irpn_ref.regularizers import L1, NuclearNorm
from verification.generate import LOSSES, REGULARIZERS, generated_data

each_method = pytest.mark.parametrize("method", [fista, sparsa, cgd, newglmnet])


def two_points(scale=1.0, lam=0.2):
    """Its minimizer is log(1 / lam - 1) / scale."""
    return Problem(Logistic([[scale], [-scale]], [1, -1]), L1(lam * scale))


def solved_and_doubted(method, problem, *arguments, **options):
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", AccuracyWarning)
        return method(problem, *arguments, **options), bool(doubts)


EXACT = {
    "weights as repeats": (
        Problem(LeastSquares([[1], [3]], [2, 3], [2, 1]), L1(1)),
        [0],
        [10 / 11],
    ),
    "no penalty": (Problem(LeastSquares(np.diag([1, 3]), [2, 3]), L1(5, [0, 0])), None, [2, 1]),
    "empty column": (Problem(LeastSquares([[1, 0]], [2]), L1(0.5)), [0, -40], [1.5, 0]),
    "int8": (Problem(LeastSquares(np.int8([[120]]), np.int8([120])), L1(144)), None, [0.99]),
    "exp overflows": (Problem(Poisson([[200]], [3000]), L1(200)), None, [math.log(2999) / 200]),
    "steep start": (Problem(Poisson([[1]], [3]), L1(1)), [300], [math.log(2)]),
    "flat start": (Problem(Poisson([[1]], [3]), L1(1)), [-1e4], [math.log(2)]),
    "saturated start": (two_points(), [-1e3], [math.log(4)]),
    "ignored sample": (Problem(Poisson([[1], [1e6]], [3, 0], [1, 0]), L1(1)), None, [math.log(2)]),
}


@each_method
@pytest.mark.parametrize("name", EXACT)
def test_exact_answers(method, name):
    problem, x0, x = EXACT[name]
    result = method(problem, x0, 1e-8)
    assert result.success, result.message
    np.testing.assert_allclose(result.x, x, rtol=1e-6)


@each_method
@pytest.mark.parametrize("scale", [1e-120, 1e-12, 1e12, 1e120])
def test_an_extreme_scale_gives_the_answer_or_says_so(method, scale):
    result, doubted = solved_and_doubted(method, two_points(scale), tol=1e-10, max_iter=300)
    right = result.x[0] * scale == pytest.approx(math.log(4), rel=1e-5)
    assert right or doubted or not result.success
    assert result.fun <= math.log(2)


@pytest.mark.parametrize("scale", [1e10, 1e50, 1e100])
def test_sparsa_never_rises_above_its_start(scale):
    result, _ = solved_and_doubted(sparsa, two_points(scale), max_iter=5)
    assert max(record.fun for record in result.history) < math.log(2)


def test_sparsa_does_not_blame_its_line_search_for_the_rounding_of_a_prox():
    problem = Problem(Logistic(np.eye(4) * 1e-8, [1, -1, 1, -1]), NuclearNorm(1e-9, (2, 2)))
    for x0 in np.random.default_rng(0).standard_normal((10, 4)) * 1e14:
        assert sparsa(problem, x0, 1e-16, max_iter=2).status == Status.ITERATION_LIMIT


def test_sparsa_keeps_its_speed_below_the_papers_alpha_min():
    problem = Problem(LeastSquares(np.diag([1e8, 3e9]), [1e8, 3e9]))
    result = sparsa(problem, tol=1e6, max_iter=100)
    np.testing.assert_allclose(result.x, 1, rtol=1e-8)


@each_method
def test_an_unreachable_tolerance_ends_soon_at_the_minimizer(method):
    result = method(two_points(lam=0.3), tol=1e-300)
    assert result.status == Status.STALLED or result.residual == 0
    assert result.nit < 1000
    assert result.x[0] == pytest.approx(math.log(7 / 3), rel=1e-13)


@each_method
def test_a_problem_without_a_minimizer_is_doubted(method):
    with pytest.warns(AccuracyWarning) as doubts:
        method(two_points(lam=0), tol=1e-6)
    assert any("no minimizer" in str(doubt.message) for doubt in doubts)


@each_method
def test_an_unbounded_problem_fails_at_a_finite_point(method):
    result = method(Problem(LeastSquares([[0]], [0], linear=[1])), max_iter=50)
    assert not result.success
    assert -math.inf < result.fun < 0


@each_method
def test_a_feature_nearly_parallel_to_the_intercept_gives_no_false_success(method):
    problem = Problem(Logistic([[201], [199]], [1, -1], intercept=True), L1(0.2))
    limits = {"max_inner": 500} if method is newglmnet else {"max_iter": 500}
    result = method(problem, tol=1e-10, **limits)
    if result.success:
        np.testing.assert_allclose(result.x, math.log(4) * np.array([1, -200]), rtol=1e-5)
    else:
        assert result.status in (Status.ITERATION_LIMIT, Status.INNER_LIMIT)


@each_method
@settings(max_examples=40)
@given(
    loss=st.sampled_from(list(LOSSES)),
    regularizer=st.sampled_from(["zero", "weighted-l1", "bounded-l1", "elastic-net", "simplex"]),
    exponent=st.integers(-8, 8),
    distance=st.sampled_from([0, 1, 30, 1e4, 1e8]),
    tol=st.sampled_from([1e-8, 1e-300]),
    storage=st.sampled_from([np.array, np.float32, sparse.csr_array, sparse.coo_matrix]),
    seed=st.integers(0, 99),
)
def test_any_scale_and_start_ends_honestly(
    method, loss, regularizer, exponent, distance, tol, storage, seed
):
    assume(regularizer != "simplex" or method in (fista, sparsa))
    A, b = generated_data(loss, 8, 4, seed, overlapping=True)
    A = A * 10.0**exponent
    f = LOSSES[loss](A if loss == "quadratic" else storage(A), b)
    problem = Problem(f, REGULARIZERS[regularizer](10.0**exponent / 20, f.n))
    x0 = np.random.default_rng(seed).standard_normal(f.n) * distance / 10.0**exponent
    given_x0, limits = x0.copy(), {"max_inner": 30} if method is newglmnet else {}
    try:
        result, _ = solved_and_doubted(method, problem, x0, tol, max_iter=25, **limits)
    except ValueError as refusal:
        assert loss == "poisson" and "not finite at x0" in str(refusal)
        return
    assert np.isfinite([*result.x, result.fun, result.residual]).all()
    assert result.success == (problem.residual(result.x) <= tol)
    assert np.array_equal(x0, given_x0)


@each_method
def test_the_optimum_ignores_order_and_counts_weights_as_repeats(method):
    A, b = generated_data("logistic", 8, 10)
    rng, counts = np.random.default_rng(0), np.arange(8) % 3
    rows, columns = rng.permutation(np.repeat(np.arange(8), counts)), rng.permutation(10)
    weighted = method(Problem(Logistic(A, b, counts), L1(0.1)))
    repeated = method(Problem(Logistic(A[rows][:, columns], b[rows]), L1(0.1)))
    assert weighted.success and repeated.success
    assert weighted.fun == pytest.approx(repeated.fun, abs=1e-12)
