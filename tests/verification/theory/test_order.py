import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from verification.theory.order import MIN_POINTS, TooFewPoints, estimate_order
from verification.theory.precision import converter

real = converter(30)


def sequence(order, factors, first=1e-6):
    errors = [real(first)]
    for factor in factors:
        errors.append(errors[-1] ** order * factor)
    return errors


@given(st.floats(1.2, 3), st.floats(0.01, 10))
def test_known_order_whatever_the_constant(order, constant):
    estimate = estimate_order(sequence(order, [constant] * 9))
    assert estimate.order == pytest.approx(order, abs=1e-9)
    assert estimate.uncertainty < 1e-6 and estimate.points == 10


def test_linear_rate():
    estimate = estimate_order(0.3 ** np.arange(20))
    assert (estimate.order, estimate.factor) == pytest.approx((1, 0.3))


def test_a_sublinear_sequence_is_not_superlinear():
    estimate = estimate_order(1 / np.arange(10, 100))
    assert estimate.order < 1 and estimate.factor > 0.95


def test_the_secant_method_has_the_golden_ratio():
    old, new, errors = *converter(500)([1, 2]), []
    for _ in range(13):
        old, new = new, (old * new + 2) / (old + new)
        errors.append(abs(new * new - 2))
    assert estimate_order(errors, ceiling=1e-3).order == pytest.approx((1 + 5**0.5) / 2, abs=0.005)


def test_the_interval_covers_the_order_95_times_in_100():
    factors = np.random.default_rng(0).lognormal(size=(400, 6))
    estimates = [estimate_order(sequence(1.5, row)) for row in factors]
    covered = np.mean([abs(e.order - 1.5) <= e.uncertainty for e in estimates])
    assert 0.92 <= covered <= 0.98


def test_the_transient_and_the_noise_are_left_out():
    errors = [1e-4, 0.5, *sequence(2, [1] * 5, 1e-3), 1e-300, 1e-250, 1e-300]
    estimate = estimate_order(errors, floor=1e-280, ceiling=1e-2)
    assert (estimate.order, estimate.points) == pytest.approx((2, 6))


@pytest.mark.parametrize(
    "errors",
    [[], sequence(2, [1] * (MIN_POINTS - 2)), [1, 0.1, 0, 0, 0, 0], [0.5] * 9, [1] * 8 + [0.1]],
    ids=["empty", "short", "finite termination", "constant", "one drop"],
)
def test_it_refuses(errors):
    with pytest.raises(TooFewPoints):
        estimate_order(errors)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1])
def test_bad_errors(bad):
    with pytest.raises(ValueError, match="finite and not negative"):
        estimate_order([1, 0.1, bad, 1e-3, 1e-4, 1e-5])
