import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem
from irpn_ref.losses import CustomLoss, LeastSquares, Quadratic
from irpn_ref.regularizers import L1, CustomRegularizer, NonNegative
from verification import cvxpy_models
from verification.cvxpy_models import Verdict, compare

SEGMENT = Problem(LeastSquares([[1, 1]], [2]), L1(1))  # F* = 1.5, on x >= 0 with x1 + x2 = 1


@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix, aslinearoperator])
def test_the_example_of_the_paper(form):
    comparison = compare(Problem(LeastSquares(form(np.ones((1, 2))), [2]), L1(1)), [1, 0])
    assert comparison.verdict is Verdict.AGREE
    assert comparison.cvxpy_value == pytest.approx(1.5, abs=1e-7)
    assert 1.5 - 1e-12 < comparison.lower_bound <= comparison.fun == 1.5


def test_a_poor_point_loses():
    assert compare(SEGMENT, [1.01, 0]).verdict is Verdict.X_IS_WORSE


def test_only_the_point_of_cvxpy_is_moved_into_the_domain(monkeypatch):
    problem = Problem(LeastSquares([[1]], [-1]), NonNegative())
    monkeypatch.setattr(cvxpy_models, "solve_with_cvxpy", lambda *_: (np.array([-1e-4]), 0.4999))
    assert compare(problem, [0]).verdict is Verdict.AGREE
    assert compare(problem, [-1e-9]).verdict is Verdict.X_IS_WORSE


def test_the_gap_decides_when_cvxpy_is_off(monkeypatch):
    monkeypatch.setattr(cvxpy_models, "solve_with_cvxpy", lambda *_: (np.array([1.1, 0]), 1.5))
    assert compare(SEGMENT, [1, 0]).verdict is Verdict.X_IS_BETTER
    assert compare(SEGMENT, [1.05, 0]).verdict is Verdict.UNDECIDED


def test_a_gap_that_understates_is_caught(monkeypatch):
    monkeypatch.setattr(Problem, "gap", lambda problem, x: 0.0)
    assert compare(SEGMENT, [1.0005, 0]).verdict is Verdict.GAP_REFUTED


def test_no_minimizer():
    with pytest.raises(RuntimeError, match="unbounded"):
        compare(Problem(Quadratic([[0]], [1])), [0])


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem(CustomLoss(1, sum, np.ones_like, np.multiply)), "CustomLoss has no model"),
        (Problem(Quadratic([[1]]), CustomRegularizer(sum, np.add)), "CustomRegularizer has no"),
        (Problem(LeastSquares([[mpmath.mpf(1)]], [1])), "float64"),
    ],
)
def test_what_cvxpy_cannot_take(problem, message):
    with pytest.raises(ValueError, match=message):
        compare(problem, [0])


def test_an_unknown_solver_is_a_bad_argument():
    with pytest.raises(ValueError, match=r"solver must be one of .*CLARABEL"):
        compare(SEGMENT, [1, 0], solver="guess")
