"""What every regularizer must satisfy, in float64 and in high precision."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from irpn_ref.numerics.arithmetic import like, norm
from irpn_ref.regularizers import (
    L1,
    Box,
    ElasticNet,
    GroupNorm,
    NonNegative,
    NuclearNorm,
    Simplex,
    Zero,
)
from irpn_ref.regularizers.free_tail import with_free_tail

N = 12
EPS = np.finfo(float).eps
GROUPS = [[7, 0, 3], [1], [2, 4, 5, 11], [8, 9]]  # 6 and 10 are in no group
LOWER = np.tile([-1, -np.inf, 0.5, -np.inf], 3)
UPPER = np.tile([2, 1, np.inf, np.inf], 3)
CATALOGUE = {
    "zero": Zero(),
    "l1": L1(0.7),
    "weighted-l1": L1(0.5, np.arange(N) % 4),
    "bounded-l1": L1(0.7, lower=LOWER, upper=UPPER),
    "elastic-net": ElasticNet(0.7, 1.3),
    "box": Box(LOWER, UPPER),
    "non-negative": NonNegative(),
    "simplex": Simplex(2.5),
    "wide-nuclear": NuclearNorm(1.5, (3, 4)),
    "tall-nuclear": NuclearNorm(1.5, (6, 2)),
    "one-group": GroupNorm(3, [range(N)]),
    "free-tail": with_free_tail(GroupNorm(1, [[0, 5], [1, 2, 9]], 1.5), N - 2, 2),
    **{
        f"group-{p}": GroupNorm(0.8, GROUPS, p, weights=[1, 2, 3, 0])
        for p in (1, 1.001, 1.5, 1.999, 2, np.inf)
    },
}

# Small integers bring zeros and ties.
entries = st.integers(-2, 2).map(float) | st.floats(-5, 5).map(lambda a: round(a, 9))
vectors = st.lists(entries, min_size=N, max_size=N).map(np.array)
steps = st.sampled_from([0.01, 0.3, 1.0, 7.0])


@pytest.fixture(scope="module", params=CATALOGUE)
def g(request):
    return CATALOGUE[request.param]


def precise(digits, *arrays):
    context = mpmath.mp.clone()
    context.dps = digits
    return [like(array, context.one) for array in arrays]


@given(vectors, vectors, steps)
def test_prox_is_optimal_and_firmly_non_expansive(g, v, other, tau):
    u, z = g.prox(v, tau), g.prox(other, tau)
    assert g.value(u) < np.inf
    assert (u - z) @ (u - z) <= (u - z) @ (v - other) + 1e-12
    # (v - u) / tau is a subgradient at u. Nearby points test that to first order.
    for y in (z, g.project(u + 1e-5 * (z - u)), g.project(u + 1e-5 * other)):
        assert tau * (g.value(y) - g.value(u)) >= (v - u) @ (y - u) - 1e-12


@given(vectors, steps)
def test_moreau_splits_v_into_a_point_and_its_subgradient(g, v, tau):
    u = g.prox(v, tau)
    w = (v - u) / tau
    assert_allclose(g.dual_projection(w), w, rtol=0, atol=1e-13 / tau)
    assert g.value(u) + g.conjugate(g.dual_projection(w)) == pytest.approx(u @ w, abs=1e-12 / tau)


@given(vectors, vectors)
def test_conjugate_methods(g, v, other):
    w, x = g.dual_projection(v), g.project(other)
    assert np.inf > g.value(x) + g.conjugate(w) >= x @ w - 1e-12
    assert (v - w) @ (g.dual_projection(other) - w) <= 1e-12
    assert not g.dual_projection(np.zeros(N)).any()

    v = np.where(w == 0, 0, v)  # no scale meets a constraint that holds an entry at 0
    t = g.dual_scale(v)
    assert 0 < t <= 1
    assert_array_equal(g.dual_projection(0.999999 * t * v), 0.999999 * t * v)
    assert t == 1 or np.any(g.dual_projection(1.000001 * t * v) != 1.000001 * t * v)


@given(vectors, vectors, vectors)
def test_residual_and_change_match_their_definitions(g, x, y, gradient):
    x, y = g.project(x), g.project(y)
    for array in (x, y, gradient):
        array.flags.writeable = False
    assert_allclose(g.residual(x, gradient), x - g.prox(x - gradient), rtol=0, atol=3e-13)
    assert g.change(x, y) == pytest.approx(g.value(y) - g.value(x), abs=1e-12)


@pytest.mark.parametrize("distance", [1, 1e-7, 1e-14])
def test_sizes_bound_the_rounding_errors(g, distance):
    rng = np.random.default_rng(0)
    for scale in (0.7, 3, 100):
        v, gradient, d = rng.normal(size=(3, N)) * [[scale], [1], [distance]]
        x, y = g.prox(v), g.prox(v + d)
        X, Y, G = precise(50, x, y, gradient)
        error = norm(g.residual(x, gradient) - (X - g.prox(X - G)))
        assert error <= EPS * g.residual_size(x, gradient)
        exact = 0 if isinstance(g, Simplex) else g.value(Y) - g.value(X)
        assert abs(g.change(x, y) - exact) <= 2 * EPS * g.change_size(x, y, gradient)


def test_600_digits(g):
    v, other = precise(600, *np.random.default_rng(1).normal(size=(2, N)) * 2)
    v[3] *= 0
    tiny, tau = v[0].context.mpf("1e-595"), 0.3
    u, y = g.prox(v, tau), g.project(other)
    assert_allclose(u.astype(float), g.prox(v.astype(float), tau), rtol=0, atol=1e-13)
    gradient = (u - v) / tau  # u minimizes g + gradient' x
    assert norm(g.residual(u, gradient)) < tiny
    assert abs(g.change(u, y) - (g.value(y) - g.value(u))) < tiny
    assert 0 < g.residual_size(u, gradient) < np.inf
    assert 0 <= g.change_size(u, y, gradient) < np.inf
    # The prox objective is stationary at u, as seen through `value` alone.
    d = g.prox(v + other * 1e-290, tau) - u
    assert abs(g.value(u + d) - g.value(u) + gradient @ d) < tiny * 1e20


def test_a_far_start_has_a_residual(g):
    x = g.project(np.linspace(1, 2, N) * 1e30)
    gradient = np.linspace(-1, 1, N)
    X, G = precise(80, x, gradient)
    r = float(norm(X - g.prox(X - G)))
    assert r > 0.1
    if isinstance(g, NuclearNorm):  # rounding decides the singular vectors of the null space
        assert norm(g.residual(x, gradient)) > 0.1
    else:
        assert norm(g.residual(x, gradient)) == pytest.approx(r, rel=1e-13)


def test_nan_is_passed_on_for_the_caller_to_report(g):
    v = np.where(np.arange(N) == 0, np.nan, 5.0)
    with np.errstate(all="ignore"):
        assert np.isnan(g.prox(v)).any()
        assert np.isnan(g.residual(g.project(np.ones(N)), v)).any()


@given(vectors, st.randoms(use_true_random=True))
def test_g_is_the_sum_of_its_blocks(g, v, random):
    labels = g.block_labels(N)
    if labels is None:
        assert isinstance(g, Simplex | NuclearNorm)
        return
    assert_array_equal(np.unique(labels), np.arange(labels.max() + 1))
    side = np.array([random.randrange(3) for _ in range(N)])[labels]
    parts = [np.flatnonzero(side == s) for s in np.unique(side)]
    u = g.prox(v, 0.5)
    assert sum(g.restricted(J).value(u[J]) for J in parts) == pytest.approx(g.value(u))
    for J in parts:
        assert_allclose(g.restricted(J).prox(v[J], 0.5), u[J], rtol=0, atol=1e-14)
