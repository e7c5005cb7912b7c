"""The duality gap where its proof has special cases. Expected values are closed forms."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem, irpn
from irpn_ref.certificate.gap import UpperBound
from irpn_ref.losses import LeastSquares, Logistic, Poisson, Quadratic
from irpn_ref.losses.divergence import entropy_bound
from irpn_ref.regularizers import L1, Box, ElasticNet, NonNegative
from irpn_ref.run import bracket
from irpn_ref.run.bracket import Bracket
from verification import check_solution

STORAGES = [np.asarray, sparse.csr_array, aslinearoperator]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("bits", [10, 30, 45])
def test_a_minimizer_that_is_far_away(storage, bits):
    # The difference of the columns is 2^-bits b, so that F* = 0, while r(0) is tiny.
    b = np.array([1.0, -1, 1, -1])
    A = np.c_[np.ones(4), 1 + b * 2.0**-bits]
    assert Problem(LeastSquares(storage(A), b)).gap([0, 0]) >= 0.5


@pytest.mark.parametrize("storage", STORAGES)
def test_columns_that_are_dependent_up_to_rounding_count_as_dependent(storage):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(40, 2)), rng.normal(size=40)
    x = np.append(np.linalg.lstsq(A, b, rcond=None)[0], [0, 0])
    problem = Problem(LeastSquares(storage(np.c_[A, A @ [0.3, 0.7], np.zeros(40)]), b))
    assert problem.gap(x) < 1e-12


def test_one_huge_row_does_not_make_columns_dependent():
    A = np.array([[1e20, 1e20], [1, -1], [-1, 1]])  # x = (1, -1) fits exactly
    assert Problem(LeastSquares(A, [0, 2, -2])).gap([0, 0]) >= 4 / 3


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(("fill", "apart"), [(1e17, 1), (1e20, 1), (999999999, 2.0**-23)])
def test_nor_does_it_beside_an_intercept(storage, fill, apart):
    # x = (1, -1, 0) / apart fits exactly, so the gap must cover all of F.
    a, b = np.array([0.0, 1, 2, 5, 3]), np.array([0, 1, -1, 2, -2])
    A = np.c_[a + apart * b, a]
    A[0] = fill
    problem = Problem(LeastSquares(storage(A), b, intercept=True))
    assert problem.gap([0, 0, 0]) >= 1
    assert not check_solution(problem, [0, 0, 0])


@pytest.mark.parametrize("storage", STORAGES[:2])
def test_a_dependence_in_few_rows_is_found_beside_ill_conditioned_columns(storage):
    rng = np.random.default_rng(0)
    rare = rng.normal(size=(60, 2)) * (rng.random((60, 1)) < 0.3)
    years = rng.uniform(1990, 2020, (60, 1)) ** [1, 2]
    b = rng.normal(size=60)
    x = irpn(Problem(LeastSquares(np.c_[rare, years], b, intercept=True)), rescale=True).x
    loss = LeastSquares(storage(np.c_[rare @ [0.3, 0.7], rare, years]), b, intercept=True)
    assert "proved" in check_solution(Problem(loss), [0, *x]).message


def test_a_far_point_hides_no_slope_of_a_singular_quadratic():
    ones = np.ones((2, 2))
    assert Problem(Quadratic(ones, [1, -1])).gap([-1e17, 1e17]) is None
    for tilt, width in [(2.0**-30, 2.0**24), (2.0**-10, 2.0**44)]:
        problem = Problem(Quadratic(ones, [-1, -1 - tilt]), Box(-width, width))
        report = check_solution(problem, [width / 2, 1 - width / 2])
        assert report.verdict == "not optimal"
        assert report.gap >= tilt * (1.5 * width - 1)  # the gain at (1 - width, width)


def test_large_residuals_hide_no_slope_of_a_linear_term():
    loss = LeastSquares([[1, 1], [2, 2], [1, 1]], [1e9, 2e9, 4e9], linear=[0, 1e-9])
    assert Problem(loss).gap([1.5e9, 0]) is None


def test_an_upper_bound_that_a_better_point_contradicts_is_withdrawn():
    known = Bracket(low=0.0, high=1.0, scale=1.0).with_lower(2.0)
    highs = [known.with_upper(UpperBound(high), None).high for high in (1.5, 3.0, np.inf)]
    assert highs == [np.inf, 3.0, np.inf]


def test_polishing_withdraws_such_a_bound_for_every_consumer(monkeypatch):
    problem = Problem(LeastSquares([[1], [1]], [-1, 1]))  # F = (1 + x^2) / 2
    monkeypatch.setattr(bracket, "certificates", lambda *_, **__: iter([UpperBound(0.1)]))
    *_, last = bracket.brackets(problem.at([1.0]), polish=True)
    assert (last.low, last.high) == (pytest.approx(0.5), np.inf)
    assert check_solution(problem, [1.0]).gap is None


def test_a_huge_point_has_no_gap_and_no_warning():
    assert Problem(LeastSquares([[1]], [1]), ElasticNet(0.1, 0.1)).gap([1e200]) is None


def test_small_noise_on_large_targets_is_not_taken_for_an_exact_fit():
    k = np.arange(100.0)
    noise = 2.0**-14 * np.tile([1, -1, -1, 1], 25)  # orthogonal to the line, so F* = 2^-29
    problem = Problem(LeastSquares(k[:, None], 1.7e9 + 3600 * k + noise, intercept=True))
    assert check_solution(problem, [3600, 1.7e9]).verdict == "optimal"
    assert check_solution(problem, [3600, 1.7e9 + 0.25]).verdict == "not optimal"


def test_a_linear_term_must_share_a_dependence():
    A, b = np.ones((2, 2)), [0, 2]
    assert Problem(LeastSquares(A, b, linear=[0.5, 0.5])).gap([0.25, 0.25]) < 1e-13
    assert Problem(LeastSquares(A, b, linear=[0.5, 0.5 + 1e-12])).gap([0.25, 0.25]) is None
    assert Problem(Quadratic(A, [0.5, 0.5])).gap([-0.25, -0.25]) < 1e-13
    assert Problem(Quadratic(A, [0.5, 0.5 + 1e-12])).gap([-0.25, -0.25]) is None


def test_a_matrix_that_is_semidefinite_only_beside_its_norm_has_no_gap():
    assert Problem(Quadratic(np.diag([1e16, -1])), Box(-1, 1)).gap([0, 0]) is None


def test_a_point_outside_the_domain_has_no_gap():
    assert Problem(LeastSquares([[1]], [1]), NonNegative()).gap([-1]) is None


def test_an_infimum_that_is_not_attained():
    # The first cell has no event. The second is fitted by log 2, and contributes 1 - log 2.
    problem = Problem(Poisson([[1, 0], [0, 1]], [0, 2]))
    assert problem.gap([-20, np.log(2)]) == pytest.approx(np.exp(-20) / 2, rel=1e-3)
    assert check_solution(Problem(Logistic([[1], [0], [0]], [1, 1, 0])), [30]).ok


def test_a_gap_with_a_linear_term_survives_repeated_columns():
    problem = Problem(Quadratic(np.ones((2, 2)), [-2, -2]), L1(1))  # Section 2.3, less 2
    assert problem.gap([0.5, 0.5]) < 1e-10
    assert problem.gap([0.5, 0.6]) >= 0.005


@pytest.mark.parametrize("q", [0, 1e-300, 1e-9, 1, 1e12])
@pytest.mark.parametrize("distance", [-800, -1, -1e-9, 0, 1e-9, 1, 30])
def test_the_entropy_bound_is_a_close_upper_bound(q, distance):
    log_p = np.log(q or 1) + distance
    with np.errstate(all="ignore"):
        bound = entropy_bound(np.array([log_p]), 0.0, np.array([float(q)]), np.zeros(1), 0.0)[0]
    with localcontext() as context:
        context.prec, Q, L = 80, Decimal(q), Decimal(log_p)
        exact = float(L.exp() + (Q * (Q.ln() - L - 1) if q else 0))
    assert exact <= bound <= exact * 1.01 + 1e-23 * q + 1e-320
