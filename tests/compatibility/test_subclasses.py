"""Subclasses as each release asked for them. They solve, and any gap of theirs is true."""

import numpy as np
import pytest

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, Loss
from irpn_ref.losses.base import Expansion, Lipschitz, Move
from irpn_ref.losses.samples import SampleLoss, Terms
from irpn_ref.regularizers import L1, Regularizer
from verification import check_solution

B = np.array([3.0, -0.5, -2])  # each problem is the mean of (x - B)^2 / 2, plus |x|_1 / 3
BEST = np.array([2.0, 0, -1])


class Bare(Regularizer):
    def value(self, x):
        return abs(x).sum() / 3

    def prox(self, v, tau=1):
        return v - np.clip(v, -tau / 3, tau / 3)


class WithProjection(Bare):
    def conjugate(self, v):
        return 0.0

    def dual_projection(self, v):
        return np.clip(v, -1 / 3, 1 / 3)


class WithInfiniteConjugate(Bare):
    def conjugate(self, v):
        return 0.0 if abs(v).max() <= 1 / 3 else np.inf


class OfTheFirstRelease(WithProjection):
    homogeneous = True

    def dual_scale(self, v):
        return 1 / max(1, 3 * abs(v).max())

    def block_labels(self, n):
        return np.arange(n)

    def restricted(self, indices):
        return self


class OfTheSecondRelease(OfTheFirstRelease):
    def dual_scale_within(self, v, radius):
        return self.dual_scale(abs(v) + 2 * radius)

    def allowed_scales(self, wanted, unit):
        return wanted

    def rescaled(self, scales, unit):
        return L1(1 / (3 * unit), scales)


class OnlyAConstructor(L1):
    def __init__(self):
        super().__init__(1 / 3)


class AnotherValue(L1):
    """It inherits the conjugate of a stronger penalty."""

    def __init__(self):
        super().__init__(1 / 3)
        self._dual_domain = (np.array(-9.0), np.array(9.0))

    def value(self, x):
        return abs(x).sum() / 3


class Squares(SampleLoss):
    def terms(self, z, rows=slice(None)):
        return Terms((z - self.b[rows]) ** 2 / 2, z - self.b[rows], np.ones(z.shape))

    def remainders(self, z, u):
        return u * u / 2

    def conjugates(self, s):
        return s * (s / 2 + self.b)

    def derivative_bounds(self, x, y):
        return 1.0, 0.0


class Shifted(LeastSquares):
    """Its b is not its target, so the formulas of LeastSquares would bound another problem."""

    def terms(self, z, rows=slice(None)):
        return super().terms(z + 1, rows)


class FromScratch(Loss):
    n = 3

    def at(self, x):
        return _Expansion(x)

    def lipschitz(self, x, y, tight=False):
        return Lipschitz(1 / 3, 0.0)


class _Expansion(Expansion):
    value = property(lambda self: np.mean((self.x - B) ** 2) / 2)
    gradient = property(lambda self: (self.x - B) / 3)
    column_scales = np.full(3, 3**-0.5)
    term_size = abs(B)

    def __init__(self, x):
        self.x = x

    def along(self, d):
        return _Move(d)


class _Move(Move):
    hessian_product = property(lambda self: self.d / 3)
    curvature = remainder_size = property(lambda self: self.d @ self.d / 3)
    remainder = property(lambda self: self.curvature / 2)

    def __init__(self, d):
        self.d = d


F = LeastSquares(np.eye(3), B)
CASES = {  # f, g and whether there is a gap
    "bare g": (F, Bare(), False),
    "projection": (F, WithProjection(), True),
    "infinite conjugate": (F, WithInfiniteConjugate(), True),
    "first release": (F, OfTheFirstRelease(), True),
    "second release": (F, OfTheSecondRelease(), True),
    "another value": (F, AnotherValue(), False),
    "own h": (Squares(np.eye(3), B), L1(1 / 3), True),
    "another h": (Shifted(np.eye(3), B + 1), L1(1 / 3), True),
    "bare f": (FromScratch(), L1(1 / 3), False),
}


@pytest.mark.parametrize("name", CASES)
def test_it_is_solved_and_judged_on_trust(name):
    f, g, has_gap = CASES[name]
    problem = Problem(f, g)
    for rescale in {False, name != "bare f"}:
        result = irpn(problem, rescale=rescale)
        assert result.x == pytest.approx(BEST, abs=1e-7)
        assert result.gap < 1e-6 if has_gap else result.gap is None
    report = check_solution(problem, BEST)
    assert (report.ok, report.proved, "Your own code" in str(report)) == (True, False, True)
    for x in (0 * BEST, 3 * BEST, BEST + 0.01):
        excess = problem.objective(x) - problem.objective(BEST)
        assert problem.gap(x) >= excess if has_gap else problem.gap(x) is None
        assert check_solution(problem, x).verdict == "not optimal"


def test_a_subclass_that_replaces_no_mathematics_is_still_proved():
    assert check_solution(Problem(F, OnlyAConstructor()), BEST, require_proof=True).ok


@pytest.mark.parametrize("intercept", [False, True])
def test_a_subclass_of_l1_that_is_another_function(intercept):
    class TowardsOne(L1):
        def value(self, x):
            return super().value(x - 1)

        def prox(self, v, tau=1):
            return 1 + super().prox(v - 1, tau)

    problem = Problem(LeastSquares([[1], [-1]], [3.5, -3.5], intercept=intercept), TowardsOne(3))
    assert irpn(problem).x[0] == pytest.approx(1)
    assert [check_solution(problem, [t, 0][: problem.n]).ok for t in (1, 0.5)] == [True, False]


@pytest.mark.parametrize("intercept", [False, True])
def test_one_that_only_watches_keeps_coordinate_descent(intercept):
    class Watched(L1):
        def prox(self, v, tau=1):
            return super().prox(v, tau)

    problem = Problem(LeastSquares([[1], [-1]], [3.5, -3.5], intercept=intercept), Watched(3))
    assert irpn(problem, inner="cd").x[0] == pytest.approx(0.5)
