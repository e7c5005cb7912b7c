import numpy as np
import pytest

from irpn_ref import Parameters, Problem
from irpn_ref.losses import LeastSquares, Logistic, Poisson, Quadratic
from irpn_ref.regularizers import L1, CustomRegularizer, GroupNorm, NuclearNorm
from verification.theory.coverage import coverage

SINGULAR = LeastSquares([[1, 1]], [2])  # L1 = 2
ROUND = Problem(Quadratic(np.eye(2)), L1(1))  # L1 = 1, and (S1) gives kappa = 2
STEEP = Problem(Quadratic(4 * np.eye(2)), L1(1))  # L1 = 4 and kappa = 1.25
LOGISTIC = Problem(Logistic([[1]] * 3, [1, 1, -1]), L1(0.01))  # L1 = 1/4, L2 = 0.0962


@pytest.mark.parametrize(
    ("problem", "verdict", "reason"),
    [
        (Problem(SINGULAR, L1(1)), "applies", "(S2)"),
        (Problem(SINGULAR, GroupNorm(1, [[0, 1]])), "applies", "(S3)"),
        (Problem(ROUND.loss, NuclearNorm(1, (1, 2))), "applies", "(S1), with kappa = 2"),
        (Problem(SINGULAR, NuclearNorm(1, (1, 2))), "unknown", "strict complementarity"),
        (Problem(Quadratic(np.ones((2, 2)), [1, 0]), GroupNorm(2, [[0, 1]])), "unknown", "linear"),
        (Problem(SINGULAR, CustomRegularizer(lambda x: 0, lambda v, _: v)), "unknown", "Custom"),
        (Problem(Poisson([[1]], [1])), "unknown", "an L1 and an L2 that hold on all of dom g"),
    ],
)
def test_case_ii_needs_only_the_assumptions(problem, verdict, reason):
    found = coverage(problem, Parameters())
    assert (found.case, found.verdict) == ("(ii)", verdict) and reason in str(found)


@pytest.mark.parametrize(
    ("problem", "params", "known", "verdict", "reason"),
    [
        # Delta < 1, which for L1 = 1 and a tiny c is 8 eta^2 < 1
        (ROUND, Parameters(0, 1e-6, 0.35), {}, "applies", "below 0.3536"),
        (ROUND, Parameters(0, 1e-6, 0.36), {}, "unknown", "an L1 that is small enough"),
        (ROUND, Parameters(0, 1e-6, 0.36), {"least_L1": 1}, "does not apply", "below 0.3536"),
        (ROUND, Parameters(0, 0.75, 1 / 18), {}, "applies", "any kappa"),
        (LOGISTIC, Parameters(0), {}, "applies", "below 0.5657"),
        # 2 c kappa + eta (L1 + 2 max(1, c)) < 1
        (STEEP, Parameters(0, 0.2, 0.1), {"least_L1": 4}, "unknown", "one below 1 would do"),
        (STEEP, Parameters(0, 0.1, 0.1), {"least_L1": 4}, "applies", "kappa is below 2"),
        (ROUND, Parameters(0, 1, 0.4), {}, "unknown", "an L1 below 0.5"),
        (ROUND, Parameters(0, 1, 0.5), {}, "does not apply", "below 0.5"),
        (ROUND, Parameters(0, 2, 0.1), {}, "does not apply", "at least 0.3333"),
        # c >= kappa L2 and eta <= kappa^2 L2 / (2 (L1 + 1)), for the best kappa
        (ROUND, Parameters(1), {}, "applies", "every c and eta"),
        (LOGISTIC, Parameters(1, c=1), {}, "unknown", "one below 10.39 would do"),
        (LOGISTIC, Parameters(1, c=1), {"kappa": 10}, "applies", "at most 4.157"),
        (LOGISTIC, Parameters(1, c=1), {"kappa": 11}, "unknown", "one below 10.39 would do"),
        (LOGISTIC, Parameters(1), {}, "unknown", "L2 (L1 + 1) <= 1e-12"),
        (LOGISTIC, Parameters(1), {"least_L2": 0.05}, "does not apply", "kappa <= 2e-05"),
    ],
)
def test_the_conditions_on_c_and_eta(problem, params, known, verdict, reason):
    found = coverage(problem, params, **known)
    assert found.verdict == verdict and reason in str(found)
