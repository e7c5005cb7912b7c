import numpy as np
import pytest

from verification.theory.rates import CEILING

TOLERANCE = 0.05


@pytest.fixture
def assert_theorem_1():
    """Asserts that a `Rate` has the order 1 + rho, and if `sharp` that it has no higher one."""

    def check(rate, sharp=False):
        assert not rate.finite, "finite termination is no evidence of an order"
        for order in (rate.to_set, rate.to_limit):
            assert order is not None, "too few points"
            low, high = order.order - order.uncertainty, order.order + order.uncertainty
            assert low >= 1 + rate.rho - TOLERANCE, "the order is too low"
            assert not sharp or high <= 1 + rate.rho + TOLERANCE, "the order is too high"
        if rate.rho == 0:  # theorem_parameters makes the factor of Proposition 3(i) at most 3/4
            tail = np.array([d for d in rate.distances if d <= CEILING])
            assert max(tail[1:] / tail[:-1]) <= 0.75
            assert rate.to_limit.factor <= 0.75

    return check


@pytest.fixture
def assert_at_most_linear(assert_theorem_1):
    """Asserts that a `Rate` fails the assertion above, with an order of 1 or a little below."""

    def check(rate, complaint=None):
        with pytest.raises(AssertionError, match=complaint):
            assert_theorem_1(rate)
        assert not rate.finite
        assert rate.to_set.order + rate.to_set.uncertainty <= 1 + TOLERANCE
        assert complaint is None or rate.to_set.order >= 1 - TOLERANCE

    return check
