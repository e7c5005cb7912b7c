import numpy as np
import pytest

from irpn_ref import Problem
from irpn_ref.losses import CustomLoss, LeastSquares, Poisson
from irpn_ref.regularizers import L1, Box, GroupNorm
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
    assert not report.ok and str(report).startswith("FAILED: Assumption 1(a); Fact 1\n")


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


def test_what_theorem_1_asks_for():
    """f = (x - 3)^2 / 8 has L1 = 1/4 and kappa = 4."""
    report = check_theory(Problem(LeastSquares([[0.5]], [1.5]), L1(0.25)), kappa=3)
    assert report.constants == pytest.approx((0.25, 0, 4)) and not report.untried
    assert "eta <= 0.09877, with c <= 3/4 or c <= 1 / (4 kappa) = 0.0625" in str(report)
    assert "the given kappa = 3 is too small" in str(report)


def test_a_step_outside_the_radius_of_kappa_is_no_failure():
    """At the minimizer kappa is 1. Where x2 is not zero, dist / r is near 1000."""
    problem = Problem(LeastSquares(np.diag([2, 0.01]), [2, 0]), L1(0.001))
    report = check_theory(problem, [0, 1], rho=0, c=0.01)
    assert report.ok and report.beyond_kappa > 0 and "Steps left out" in str(report)


def test_without_a_kappa_its_statements_are_listed_with_the_reason():
    report = check_theory(Problem(LeastSquares([[1, 2]], [3]), GroupNorm(1, [[0, 1]])))
    assert report.ok and "(18)" in report.untried["kappa is not computed for a GroupNorm"]


def test_a_run_without_a_step_does_not_pass():
    assert "no step" in check_theory(Problem(LeastSquares([[1]], [3]), Box(0, 0))).fault


@pytest.mark.parametrize("n", [3, 200])
def test_the_norm_of_an_indefinite_map(n):
    diagonal = np.linspace(-7e-200, 5e-200, n)
    assert symmetric_norm(lambda v: diagonal * v, np.ones(n)) * 1e200 == pytest.approx(7, rel=1e-4)
