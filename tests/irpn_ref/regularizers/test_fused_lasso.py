from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from irpn_ref.regularizers import FusedLasso

entries = st.integers(-3, 3).map(float) | st.floats(-5, 5).map(lambda a: round(a, 6))
vectors = st.lists(entries, min_size=1, max_size=14).map(np.array)
strengths = st.sampled_from([0.0, 0.01, 0.5, 1.0, 4.0, 1e9])


def assert_denoised(v, u, tv, error):
    """The partial sums of u - v lie within tv, and touch it on the side of each jump."""
    sums, jumps = np.cumsum(u - v), np.sign(np.diff(u))
    assert abs(sums[-1]) <= error and (abs(sums) <= tv + error).all()
    assert (abs(sums[:-1] - tv * jumps)[jumps != 0] <= error).all()


@given(vectors, strengths)
def test_the_prox_of_the_total_variation_is_optimal(v, tv):
    assert_denoised(v, FusedLasso(0, tv).prox(v), tv, 1e-13)


@pytest.mark.parametrize("tv", [0.1, 3, 200])
@pytest.mark.parametrize("noise", [0, 1])
def test_on_a_long_ramp(tv, noise):
    v = np.linspace(0, 9, 3000) ** 2 + noise * np.random.default_rng(0).normal(size=3000)
    assert_denoised(v, FusedLasso(0, tv).prox(v), tv, 1e-9)


@given(vectors, strengths, strengths)
def test_the_residual_is_that_of_the_prox(x, l1, tv):
    g, gradient = FusedLasso(l1, tv), np.cos(np.arange(len(x)))
    assert_allclose(g.residual(x, gradient), x - g.prox(x - gradient), atol=1e-13)


def test_residual_and_change_survive_an_x_that_dwarfs_them():
    g, x = FusedLasso(0, 1), np.array([1e20, 1e20, 3e20])
    assert g.residual(x, np.array([-2.0, 5, 0])).tolist() == [-1, 3, 1]
    assert g.change(np.array([1e-3, 1e20]), np.array([2e-3, 1e20])) == -1e-3


@given(vectors, strengths, strengths.filter(bool), st.sampled_from([0, 1e-3]))
def test_the_dual_scale_is_the_largest_that_every_run_allows(v, l1, tv, radius):
    n, t = len(v), FusedLasso(l1, tv).dual_scale_within(v, np.full(len(v), radius))
    largest = Fraction(1)
    for i, j in combinations(range(n + 1), 2):
        load = abs(sum(map(Fraction, v[i:j]))) + (j - i) * Fraction(radius)
        room = Fraction(l1) * (j - i) + Fraction(tv) * ((i > 0) + (j < n))
        largest = min(largest, room / load) if load and room else largest
    assert largest * (1 - 1e-9) <= t and Fraction(t) <= largest


@pytest.mark.parametrize("strengths", [(-1, 1), (1, np.nan), (1, [1, 2])])
def test_bad_strengths(strengths):
    with pytest.raises(ValueError, match=r"l1|tv"):
        FusedLasso(*strengths)
