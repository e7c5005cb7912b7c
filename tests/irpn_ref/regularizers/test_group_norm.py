import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from irpn_ref.numerics.arithmetic import like, norm
from irpn_ref.regularizers import L1, GroupNorm, p_norm

EPS = np.finfo(float).eps
CURVED = [1 + 1e-9, 1.001, 1.1, 1.5, 1.999, 2]
EXPONENTS = [1, *CURVED, np.inf]


def one_group(lam, n, p):
    return GroupNorm(lam, [range(n)], p)


@pytest.mark.parametrize("p", EXPONENTS)
def test_value_of_many_unequal_groups(p):
    rng = np.random.default_rng(0)
    ends = rng.integers(1, 9, 300).cumsum()
    groups, weights = np.split(rng.permutation(ends[-1]), ends[:-1]), rng.random(300)
    x = rng.normal(size=ends[-1] + 3)
    expected = 2 * weights @ [np.linalg.norm(x[J], p) for J in groups]
    assert GroupNorm(2, groups, p, weights).value(x) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("p", CURVED)
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
@pytest.mark.parametrize("radius", [1e-100, 1e-9, 0.1, 1, 1e3, 1e12])
def test_prox_recovers_a_planted_answer(p, scale, radius):
    rng = np.random.default_rng(1)
    for n, spread in [(1, 0), (2, 0), (7, 1e-9), (7, 1), (60, 8)]:
        u = rng.choice([-1, 1], n) * 10 ** (spread * rng.normal(size=n))
        u /= abs(u).max()  # or the rounding of 1 / p spoils NumPy's norm
        u /= np.linalg.norm(u, p)
        w = np.sign(u) * abs(u) ** (p - 1) * radius  # the gradient of radius ||u||_p
        g, v = one_group(radius * scale, n, p), (u + w) * scale
        assert norm(g.prox(v) / scale - u) <= 4 * EPS * norm(u + w)
        assert norm(g.dual_projection(v) / scale - w) <= 4 * EPS * norm(w)


@pytest.mark.parametrize("p", CURVED)
def test_entries_and_radii_that_span_the_whole_range(p):
    v = np.array([1e150, -1e-150, 5e-324, 0])
    assert_allclose(one_group(1e-150, 4, p).prox(v), v, atol=1e-150, rtol=4 * EPS)
    assert_allclose(one_group(4e149, 4, p).prox(v), [6e149, 0, 0, 0], atol=1e-150, rtol=4 * EPS)


def test_newton_converges_quadratically_and_never_stops_silently(monkeypatch):
    context = mpmath.mp.clone()
    context.dps = 600
    u = like([1, 4, 9], context.one)  # ||u||_1.5 = 36^(2/3)
    v = u + like([1, 2, 3], u) / context.cbrt(36)
    monkeypatch.setattr(p_norm, "NEWTON_LIMIT", 12)
    assert norm(one_group(1, 3, 1.5).prox(v) - u) < context.mpf("1e-598")
    monkeypatch.setattr(p_norm, "NEWTON_LIMIT", 2)
    with pytest.raises(ArithmeticError, match="did not converge"):
        one_group(1, 3, 1.5).prox(v)


@pytest.mark.parametrize("p", EXPONENTS)
def test_zeros_are_exact(p):
    g = GroupNorm(1, [[0, 1], [2, 3], [4, 5, 6], [7, 8]], p)
    v = np.array([0, 0, 0.3, -0.4, 5, 0, -4, 1, 0, 0.1])
    assert_array_equal(g.prox(v) != 0, [0, 0, 0, 0, 1, 0, 1, 0, 0, 1])
    assert not g.residual(np.zeros(10), np.where(g.prox(v) == 0, v, 0)).any()


@pytest.mark.parametrize("p", EXPONENTS)
def test_a_scaled_point_is_inside_the_dual_ball(p):
    g = one_group(0.7, 50, p)
    for v in np.random.default_rng(3).normal(size=(30, 50)):
        assert_array_equal(g.dual_projection(g.dual_scale(v) * v), g.dual_scale(v) * v)


def test_the_maximum_norm_makes_exact_ties():
    u = one_group(1, 4, np.inf).prox(np.array([3.1, -2.9, 0.7, 2.8]))
    assert u[0] == -u[1] == u[3] == pytest.approx(2.6)
    assert u[2] == 0.7
    w = one_group(1, 3, np.inf).dual_projection(np.array([1e30, -1e30, 1e29]))
    assert_array_equal(w, [0.5, -0.5, 0])


def test_p_of_1_is_the_weighted_l1_norm():
    v = np.array([3, -0.5, -4, 1.5])
    u = GroupNorm(0.5, [[0, 2], [1]], 1, [2, 3]).prox(v, 0.7)
    assert_array_equal(u, L1(0.5, [2, 3, 2, 0]).prox(v, 0.7))


@pytest.mark.parametrize("p", EXPONENTS)
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_change_is_accurate_relative_to_the_step(p, scale):
    context, rng, g = mpmath.mp.clone(), np.random.default_rng(2), one_group(1, 6, p)
    context.dps = 60

    def length(v):
        return max(abs(v)) if p == np.inf else sum(abs(v) ** p) ** (context.one / p)

    for distance in (1e6, 1, 1e-3, 1e-14):
        x = rng.normal(size=6) * [0, 1e-9, 1, 1, 1, 1] * scale
        y = x + rng.normal(size=6) * distance * scale
        X, Y = like(x, context.one), like(y, context.one)
        assert abs(g.change(x, y) - (length(Y) - length(X))) <= 4 * EPS * length(Y - X)
    assert g.change(x, x) == g.change(0 * x, 0 * x) == 0
    assert g.change(x, 0 * x) == pytest.approx(-g.value(x), rel=4 * EPS, abs=0)


@pytest.mark.parametrize("p", [1, 1.5, 2, np.inf])
def test_no_strength_is_no_penalty(p):
    g, v = GroupNorm(0, [[0, 1]], p), np.array([1.0, 2.0])
    assert (g.value(v), g.dual_scale(v)) == (0, 1)
    assert_array_equal(g.prox(v), v)
    assert_array_equal(g.dual_projection(v), 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lam": -1}, "lam must not be negative"),
        ({"groups": 3}, "list of index lists"),
        ({"groups": []}, "is empty"),
        ({"groups": [0, 0, 1]}, r"groups\[0\] is not a list of integers"),
        ({"groups": [[0], [1.5]]}, r"groups\[1\] is not a list of integers"),
        ({"groups": [[True, False]]}, "not a list of integers"),
        ({"groups": [[0], []]}, r"groups\[1\] is empty"),
        ({"groups": [[0, 1], [2, 1]]}, "index 1 repeats"),
        ({"groups": [[0, -1]]}, "negative index"),
        ({"p": 3}, "p must be"),
        ({"p": 0.5}, "p must be"),
        ({"p": np.nan}, "p must not"),
        ({"weights": [1]}, "weights must have 2 entries"),
        ({"weights": [1, -1]}, "weights must not be negative"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        GroupNorm(**{"lam": 1, "groups": [[0, 1], [2]], **arguments})


@pytest.mark.parametrize("method", ["value", "prox", "project"])
def test_indices_counted_from_1_are_refused(method):
    with pytest.raises(ValueError, match="index 3, but g has only 3 coordinates"):
        getattr(GroupNorm(1, [[1, 2, 3]]), method)(np.ones(3))
