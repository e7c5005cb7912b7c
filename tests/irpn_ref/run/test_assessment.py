"""What a run says about its accuracy. An AccuracyWarning that is not expected fails a test."""

import numpy as np
import pytest

from irpn_ref import AccuracyWarning, Problem, Status, fista, irpn
from irpn_ref.losses import CustomLoss, LeastSquares, Multinomial, Poisson, Quadratic
from irpn_ref.regularizers import L1, NuclearNorm
from tests.raw.families import raw_case

SPREAD = Problem(LeastSquares([[1], [1]], [-1, 1]))  # F = (1 + x^2) / 2


def test_the_line_is_drawn_at_a_tenth_of_a_percent():
    assert irpn(SPREAD, [0.0009**0.5], tol=0.1).success
    with pytest.warns(AccuracyWarning, match=r"at least 0\.0005.* above its minimum"):
        irpn(SPREAD, [0.0011**0.5], tol=0.1)


def test_the_constant_of_the_poisson_loss_hides_nothing():
    problem = Problem(Poisson([[1e-12], [1e-12]], [999_000, 1_001_000]))
    with pytest.warns(AccuracyWarning, match="duality gap"):
        irpn(problem, [1e12 * (np.log(1e6) + 1e-3)])


def test_an_optimum_of_zero_gets_no_warning():
    rng = np.random.default_rng(0)
    assert irpn(Problem(LeastSquares(rng.normal(size=(5, 9)), rng.normal(size=5)))).fun < 1e-15
    assert irpn(Problem(Quadratic(np.eye(2))), [1, 2]).fun < 1e-15


def test_an_exact_fit_that_a_large_intercept_hides_is_not_missed_in_silence():
    t = 1e-6 * np.random.default_rng(0).normal(size=(50, 1))
    with pytest.warns(AccuracyWarning, match="above its minimum"):
        irpn(Problem(LeastSquares(t, 300 + 2 * t[:, 0], intercept=True)))


def test_a_tiny_x_that_is_not_optimal_gets_a_warning():
    problem = Problem(LeastSquares([[1e6], [0]], [0, 1]), L1(1e4))  # least at 0
    with pytest.warns(AccuracyWarning, match="small only because x is"):
        irpn(problem, [5e-9])


def test_a_tiny_x_that_is_optimal_gets_no_warning():
    assert irpn(raw_case(2073).problem).success  # its first gap is 0.6, and its true one 4e-22


def test_small_columns_under_the_nuclear_norm_get_no_warning():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(60, 4)) * [10, 10, 1, 1e-5]
    assert irpn(
        Problem(Multinomial(A, rng.integers(3, size=60), intercept=True), NuclearNorm(0.01, (4, 3)))
    ).success


def test_a_users_f_without_a_minimizer():
    f = CustomLoss(1, lambda x: np.exp(-x[0]), lambda x: -np.exp(-x), lambda x, v: np.exp(-x) * v)
    with pytest.warns(AccuracyWarning, match="no minimizer") as caught:
        irpn(Problem(f))
    assert "rescale" not in str(caught[0].message)


def test_a_stall_at_the_optimum_says_so_and_names_the_remedy():
    rng = np.random.default_rng(0)
    problem = Problem(LeastSquares(1e12 * rng.normal(size=(20, 2)), rng.normal(size=20)), L1(1e9))
    result = irpn(problem)
    assert result.status == Status.STALLED
    assert "F is optimal all the same" in result.message and "rescale=True" in result.message
    assert irpn(problem, rescale=True).x == pytest.approx(result.x, rel=1e-6)


def test_a_failure_far_from_the_optimum_does_not():
    assert "optimal all the same" not in irpn(SPREAD, [1.0], max_iter=0).message


def test_only_irpn_offers_to_rescale():
    assert "rescale=True" not in fista(SPREAD, [1.0], max_iter=0).message
    assert "rescale=True" not in irpn(SPREAD, [1.0], max_iter=0, rescale=True).message
