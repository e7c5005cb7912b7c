import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ortho_group

from irpn_ref.numerics.arithmetic import norm
from irpn_ref.regularizers import NuclearNorm

EPS = np.finfo(float).eps


def with_singular_values(sigma, shape, seed=0):
    U, V = (ortho_group.rvs(k, random_state=seed + k)[:, : len(sigma)] for k in shape)
    return ((U * sigma) @ V.T).ravel()


@pytest.mark.parametrize("shape", [(4, 4), (4, 7), (7, 4)])
@pytest.mark.parametrize("sigma", [[3, 3, 3, 3], [5, 5, 1, 1], [4, 2, 2, 0], [3, 0, 0, 0]])
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_repeated_singular_values(shape, sigma, scale):
    g, v = NuclearNorm(0.5 * scale, shape), with_singular_values(sigma, shape) * scale
    expected = with_singular_values(np.maximum(np.array(sigma) - 2, 0), shape)
    assert g.value(v) / scale**2 == pytest.approx(sum(sigma) / 2)
    assert_allclose(g.prox(v, 4) / scale, expected, rtol=0, atol=1e-13)


def test_x_holds_the_rows():
    assert NuclearNorm(1, (2, 3)).value(np.array([1.0, 2, 2, 2, 4, 4])) == pytest.approx(45**0.5)


def test_inside_the_dual_ball_all_is_exact():
    g, v = NuclearNorm(1, (3, 3)), with_singular_values([0.9, 0.5], (3, 3))
    assert_array_equal(g.prox(v), 0)
    assert_array_equal(g.residual(v * 1e-30, v), v * 1e-30)


@pytest.mark.parametrize("size", [3, 8, 40])
def test_a_scaled_point_is_inside_the_dual_ball(size):
    """At a minimizer the largest singular values of the gradient cluster around lam."""
    g = NuclearNorm(0.7, (size, size))
    for seed in range(30):
        sigma = 0.7 + np.random.default_rng(seed).normal(size=3) * 10.0 ** -(8 + seed % 9)
        v = with_singular_values(sigma, g.shape, seed)
        assert_array_equal(g.dual_projection(g.dual_scale(v) * v), g.dual_scale(v) * v)


@pytest.mark.parametrize("shape", [(2, 2), (6, 6), (3, 60), (100, 100)])
def test_sizes_cover_the_noise_at_a_minimizer(shape):
    """x minimizes g + gradient' x, and so does every positive multiple of x."""
    g = NuclearNorm(1, shape)
    for seed, rank in enumerate([1, min(shape) // 2, min(shape)]):
        sigma = np.random.default_rng(seed).uniform(0, 1, min(shape))
        sigma[:rank] = 1.1 + 20 * sigma[:rank]
        v = with_singular_values(sigma, shape, seed)
        x = g.prox(v)
        gradient, y = x - v, x * (1 + 1e-9)
        assert norm(g.residual(x, gradient)) <= EPS * g.residual_size(x, gradient)
        assert abs(gradient @ (y - x) + g.change(x, y)) <= EPS * g.change_size(x, y, gradient)


@pytest.mark.parametrize("shape", [4, (2,), (2, 2, 2), (0, 2), (2, 2.5)])
def test_bad_shape(shape):
    with pytest.raises(ValueError, match="shape"):
        NuclearNorm(1, shape)
