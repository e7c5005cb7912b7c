import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from irpn_ref.regularizers import Simplex


@pytest.mark.parametrize(
    ("v", "expected"),
    [
        ([0, 0, 0, 0], [0.25] * 4),
        ([1, 0.5, -3], [0.75, 0.25, 0]),
        ([2, 2, 1.5], [0.5, 0.5, 0]),
        ([-7], [1]),
        ([1e300, 1e300, 1e299], [0.5, 0.5, 0]),
        ([-1e17, -1e17, -2e17], [0.5, 0.5, 0]),
    ],
)
def test_projection(v, expected):
    assert_array_equal(Simplex().prox(np.array(v, dtype=float)), expected)


@pytest.mark.parametrize("offset", [0, 1, -1.9, 1e6])
@pytest.mark.parametrize("total", [1e-150, 1, 1e150])
def test_a_long_projection_meets_the_total(offset, total):
    v = (np.random.default_rng(0).normal(size=20_000) * 1e-5 + offset) * total
    assert Simplex(total).prox(v).sum() == pytest.approx(total, rel=1e-15, abs=0)


def test_the_domain_allows_for_rounding_and_no_more():
    assert Simplex().value(np.full(7, 1 / 7)) == 0
    assert Simplex().value(np.array([0.5, 0.5 + 1e-14])) == np.inf
    assert Simplex().value(np.array([1, -1e-300])) == np.inf


def test_a_point_that_rounding_left_outside_keeps_its_zeros():
    x = Simplex().project(np.array([0, -1e-9, 0.5, 0.5 - 3e-8]))
    assert Simplex().value(x) == 0
    assert_allclose(x, [0, 0, 0.5, 0.5], rtol=1e-7, atol=0)
    assert_allclose(Simplex().project(np.array([0, 0, 0.4])), [0.2, 0.2, 0.6])


def test_residual_survives_a_large_total_and_a_steep_gradient():
    gradient = np.array([1.0, 0, -1])
    assert_allclose(Simplex(3e20).residual(np.full(3, 1e20), gradient), gradient)
    assert_allclose(Simplex(6).residual(np.full(3, 2.0), gradient + 1e15), gradient)


@pytest.mark.parametrize("total", [0, -1, np.inf, [1, 2]])
def test_bad_total(total):
    with pytest.raises(ValueError, match="total"):
        Simplex(total)
