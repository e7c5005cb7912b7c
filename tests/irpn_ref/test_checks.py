"""Every runtime assertion passes a correct step and catches a deliberately wrong one."""

import subprocess
import sys

import numpy as np
import pytest

from irpn_ref import Parameters, Problem, Step, Violation, irpn
from irpn_ref.checks import step_checks
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.losses import CustomLoss, LeastSquares, Logistic, Poisson
from irpn_ref.losses.base import Lipschitz
from irpn_ref.regularizers import L1, Box

# F = (x - 3)^2 / 2 + |x| from x = 0, with mu = 1: r = 2, L1 = 1, L2 = 0, and q_0 is least at 1.
# There l_0 falls by 2 t, q_0 by 2 t - t^2, F by 2 t - t^2 / 2, and r_0(t) = |2 t - 2|.
LASSO = Problem(LeastSquares([[1]], [3]), L1(1))
UNIT_SHIFT = Parameters(rho=0, c=1)
STEEP = Problem(Poisson([[1]], [100]))  # from 0 the Newton step is 99, and the minimizer is 4.6


def outcomes(x_hat, alpha, problem=LASSO, params=UNIT_SHIFT, constants=None, x=0.0):
    step = Step.from_vectors(problem.at([x]), [x_hat], alpha, params)
    return {outcome.rule: outcome for outcome in step_checks(step, params, constants)}


def test_both_sides_of_each_check_on_an_exact_step():
    sides = {rule: (o.observed, o.bound) for rule, o in outcomes(1, 1).items()}
    assert sides == {
        "dom g": (0, 0),
        "(6a)": (0, 1),
        "(6b)": (-1, -0.8),
        "alpha = beta^i": (1, 1),
        "(7)": (1.5, 0.5),
        "(7) largest step": (1, 0),
        "(9)": (2, pytest.approx(2 / 1.2)),
        "(10)": (2, pytest.approx(1 / 1.2)),
        "F decreases": (1.5, 0),
        "(12)": (1, 4),
        "Lemma 2": (1, pytest.approx(0.25 * 0.75 / 0.6)),
        "Proposition 1": (1, 3),
        "Corollary 2": (2, 4),
        "(13)": (0, 0),
        "(14)": (1, 1),
    }
    assert all(outcome.met for outcome in outcomes(1, 1).values())


STIFF = Problem(LeastSquares([[10]], [3]), L1(1))  # L1 = 100
WRONG = {
    "dom g": dict(x_hat=1.5, alpha=1, problem=Problem(LeastSquares([[1]], [3]), Box(0, 1.4))),
    "(6a)": dict(x_hat=0.49, alpha=1),
    "(6b)": dict(x_hat=1.21, alpha=1),
    "alpha = beta^i": dict(x_hat=1, alpha=0.9),
    "(7)": dict(x_hat=49.5, alpha=0.25, problem=STEEP),
    "(7) largest step": dict(x_hat=49.5, alpha=0.25**3, problem=STEEP),
    "(9)": dict(x_hat=1.21, alpha=1),
    "(10)": dict(x_hat=2.41, alpha=1),
    "F decreases": dict(x_hat=4.01, alpha=1),
    "(12)": dict(x_hat=0.24, alpha=1),
    "Lemma 2": dict(x_hat=1, alpha=0.25),
    "Proposition 1": dict(x_hat=0.29, alpha=1, problem=STIFF, constants=Lipschitz(97, 0)),
    "Corollary 2": dict(x_hat=0.29, alpha=1, problem=STIFF, constants=Lipschitz(97, 0)),
    "(13)": dict(x_hat=1, alpha=1, problem=STEEP, constants=Lipschitz(3, 1.3)),
    "(14)": dict(x_hat=1, alpha=0.25),
}


@pytest.mark.parametrize("rule", outcomes(1, 1))
def test_a_wrong_step_is_caught(rule):
    assert not outcomes(**WRONG[rule])[rule].holds


@pytest.mark.parametrize(
    ("rule", "x_hat"),
    [("(6a)", 0.5), ("(6b)", 1.2), ("(7)", 3), ("(10)", 2.4), ("F decreases", 4), ("(12)", 0.25)],
)
def test_the_allowance_is_rounding_and_no_more(rule, x_hat):
    outward = -1 if x_hat < 1 else 1
    assert outcomes(x_hat * (1 + outward * 4e-16), 1)[rule].holds
    assert not outcomes(x_hat * (1 + outward * 1e-12), 1)[rule].holds


def test_the_right_backtracked_step_passes():
    assert all(outcome.holds for outcome in outcomes(49.5, 0.25**2, STEEP).values())


def test_wrong_steps_are_caught_far_below_the_rounding_error_of_F():
    r = 2.0**-36  # F = 2.5 falls by about 1e-22
    assert all(outcome.holds for outcome in outcomes(2 - r / 2, 1, x=2 - r).values())
    assert not outcomes(2 - r / 4, 1, x=2 - r)["(6b)"].holds
    assert not outcomes(2 - r / 2, 0.25, x=2 - r)["(7) largest step"].holds
    assert not outcomes(2 + r, 1, x=2 - r)["(7)"].holds


@pytest.mark.parametrize("s", [1e10, 1e50])
def test_a_huge_step_does_not_excuse_itself(s):
    problem = Problem(Logistic([[s], [-s]], [1, -1]), L1(s / 10))
    assert not outcomes(0.4 * s, 1, problem)["(7)"].holds


def test_nan_and_an_overflowed_error_never_pass():
    assert not Inequality.at_most("rule", "x", np.nan, 1.0, lambda: 1.0).holds
    assert not Inequality.at_most("rule", "x", 2.0, 1.0, lambda: np.inf).holds


def test_lemma_2_is_capped_at_one():
    assert outcomes(2 / 101, 1, params=Parameters(rho=0, c=100))["Lemma 2"].bound == 1


def test_a_beta_near_one_does_not_hang_the_check():
    params = Parameters(beta=0.999999)
    assert not outcomes(-1, 1e-300, params=params)["(7)"].met


def half_square(**constants):
    return Problem(
        CustomLoss(1, lambda x: 50 * x @ x, lambda x: 100 * x, lambda x, v: 100 * v, **constants)
    )


def test_checks_without_their_constant_are_not_run():
    missing = {
        rule for rule, o in outcomes(0, 1, half_square(), x=1).items() if isinstance(o, NotRun)
    }
    assert missing == {"(12)", "Lemma 2", "Proposition 1", "Corollary 2", "(13)", "(14)"}
    result = irpn(half_square(L1=100), [1])
    assert result.checks["Lemma 2"].met == result.nit
    assert (result.checks["(13)"].met, result.checks["(13)"].not_run) == (0, result.nit)


def test_a_violation_names_source_step_and_both_sides():
    with pytest.raises(Violation, match=r"^\(12\) violated at step 0: .* = 50, bound 3$") as info:
        irpn(half_square(L1=1), [1])
    assert (info.value.rule, info.value.step, info.value.observed) == ("(12)", 0, 50)
    assert irpn(half_square(L1=1), [1], check=False).checks == {}


def test_assertions_survive_optimized_python():
    program = (
        "from irpn_ref import Problem, irpn; from irpn_ref.losses import CustomLoss\n"
        "f = CustomLoss(1, lambda x: 50 * x @ x, lambda x: 100 * x, lambda x, v: 100 * v, L1=1)\n"
        "irpn(Problem(f), [1])"
    )
    run = subprocess.run([sys.executable, "-O", "-c", program], capture_output=True, text=True)
    assert "(12) violated at step 0" in run.stderr
