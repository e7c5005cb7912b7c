import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem
from irpn_ref.losses import CustomLoss, LeastSquares, Quadratic
from irpn_ref.regularizers import L1, CustomRegularizer, GroupNorm, NonNegative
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


def answer(monkeypatch, point):
    monkeypatch.setattr(cvxpy_models, "solve_with_cvxpy", lambda *_: (np.array(point, float), 0.0))


@pytest.mark.parametrize(("x", "verdict"), [([5, 0], "UNDECIDED"), ([1, 0], "X_IS_BETTER")])
def test_a_diverged_peer_widens_nothing(monkeypatch, x, verdict):
    answer(monkeypatch, [1e40, 0])
    comparison = compare(SEGMENT, x)
    assert comparison.verdict is Verdict[verdict] and comparison.tolerance < 1e-4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("entry", [np.nan, np.inf, 1e200])
def test_a_peer_without_a_finite_value_has_failed(monkeypatch, entry):
    answer(monkeypatch, [entry, 0])
    with pytest.raises(RuntimeError, match="F is not finite"):
        compare(SEGMENT, [1, 0])


@pytest.mark.parametrize("x", [[0, 0], [1e9, 0]])
def test_two_equally_bad_points_do_not_agree(monkeypatch, x):
    answer(monkeypatch, x)
    assert compare(SEGMENT, x).verdict is Verdict.UNPROVED


def test_agreement_without_any_bound_is_unproved():
    class Doubled(L1):
        def value(self, x):
            return 2 * super().value(x)

        def prox(self, v, tau=1):
            return super().prox(v, 2 * tau)

    problem = Problem(SEGMENT.loss, Doubled(1))  # CVXPY solves the parent, and F* is 2 at x = 0
    assert compare(problem, [1, 0]).verdict is Verdict.UNPROVED


def test_a_loose_gap_at_a_good_point_is_tightened(monkeypatch):
    problem = Problem(LeastSquares(np.eye(2), [3, 1.5]), L1(0.5))
    x = [2 - 1e-3, 0.5 + 1e-3]  # F is 5e-7 above F*
    answer(monkeypatch, x)
    monkeypatch.setattr(Problem, "gap", lambda problem, x: 1.0)
    assert compare(problem, x).verdict is Verdict.AGREE


def test_an_infinite_weight_holds_its_group_at_zero():
    g = GroupNorm(0.5, [[0], [1]], weights=[1, np.inf])
    comparison = compare(Problem(LeastSquares(np.eye(2), [3, 2]), g), [2, 0])
    assert comparison.cvxpy_value == pytest.approx(2.25, abs=1e-6)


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
