"""The duality gap where its proof has special cases. Expected values are closed forms."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem, irpn
from irpn_ref.certificate import data
from irpn_ref.losses import LeastSquares, Logistic, Poisson, Quadratic
from irpn_ref.losses.divergence import entropy_bound
from irpn_ref.regularizers import L1, Box, NonNegative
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


def test_too_many_free_columns_leave_a_wide_gap_and_no_claim_of_proof(monkeypatch):
    monkeypatch.setattr(data, "MOST_COLUMNS", 1)
    problem = Problem(LeastSquares([[1, 0], [0, 1], [0, 0]], [1, 1, 3]))
    result = irpn(problem)
    assert result.success and result.gap == pytest.approx(1.5)
    assert "no dual point" in check_solution(problem, result.x).message
    assert not check_solution(problem, [1, 1.1])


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
