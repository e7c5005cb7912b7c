import numpy as np
import pytest

from irpn_ref import Problem
from irpn_ref.losses import CustomLoss, LeastSquares, Poisson
from irpn_ref.regularizers import L1, Box
from verification.theory import margins
from verification.theory.dense import symmetric_norm
from verification.theory.margins import check_theory


def half_square(**constants):
    return Problem(CustomLoss(1, lambda x: x @ x / 2, lambda x: x, lambda x, v: v, **constants))


def test_margins_in_closed_form():
    # With mu = 1 the exact step halves x, so ||d|| = D / 2 and ||x_tilde - x*|| = D / 2.
    report = check_theory(half_square(L1=1, L2=0), [1], rho=0, c=1, eta=1e-9, tol=1e-3)
    ratios = {row.statement: row.worst_ratio for row in report.rows}
    expected = {"Lemma 3": 1 / 2, "Lemma 4": 1 / 4, "Proposition 1": 1 / 3, "Corollary 2": 1 / 2}
    assert report.ok and report.steps == 10
    assert {rule: ratios[rule] for rule in expected} == pytest.approx(expected)


def test_a_false_constant_fails():
    report = check_theory(half_square(L1=0.9, L2=0), [1])
    assert not report.ok and str(report).endswith("FAILED: Assumption 1(a); Fact 1")


def test_what_needs_a_missing_constant_is_not_tried():
    report = check_theory(half_square(), [1])
    assert "Lemma 5" in str(report.not_run) and "Lemma 5" not in [r.statement for r in report.rows]
    assert report.coverage.verdict == "unknown"


def test_what_needs_a_minimizer_is_not_tried_without_one():
    report = check_theory(Problem(Poisson([[1]], [0], linear=[1])), max_iter=3)
    assert not report.ok and "ended early" in report.fault
    assert "Lemma 3" in str(
        report.not_run["no minimizer of F was found that is clearly better than x"]
    )


def test_what_needs_x_tilde_is_not_tried_without_it(monkeypatch):
    def give_up(model):
        raise ArithmeticError

    monkeypatch.setattr(margins, "minimize_to_floor", give_up)
    report = check_theory(Problem(LeastSquares([[1]], [3]), L1(1)))
    assert "Not tried where the minimizer of q_k was not found" in str(report)


def test_a_run_without_a_step_does_not_pass():
    assert "no step" in check_theory(Problem(LeastSquares([[1]], [3]), Box(0, 0))).fault


@pytest.mark.parametrize("n", [3, 200])
def test_the_norm_of_an_indefinite_map(n):
    diagonal = np.linspace(-7e-200, 5e-200, n)
    assert symmetric_norm(lambda v: diagonal * v, np.ones(n)) * 1e200 == pytest.approx(7, rel=1e-4)
