"""A user's g is tested at the start, and a user's norm has a gap."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.regularizers import L1, CustomRegularizer, GroupNorm, NuclearNorm, Simplex
from verification import check_solution

N = 12
RANKS = np.linspace(2, 0.5, N)


def of(g, dual_norm=None):
    return {"value": g.value, "prox": g.prox, "dual_norm": dual_norm}


def slope(lam):
    def prox(v, tau):
        order, u = np.argsort(-abs(v)), np.empty(N)
        u[order] = isotonic_regression(abs(v)[order] - tau * lam * RANKS, increasing=False).x
        return np.sign(v) * np.maximum(u, 0)

    return {
        "value": lambda x: lam * RANKS @ np.sort(abs(x))[::-1],
        "prox": prox,
        "dual_norm": lambda v: max(np.sort(abs(v))[::-1].cumsum() / RANKS.cumsum()) / lam,
    }


NORMS = {
    "l1": lambda lam: of(L1(lam), lambda v: abs(v).max() / lam),
    "free": lambda lam: of(
        L1(lam, np.arange(N) > 1), lambda v: np.inf if v[:2].any() else abs(v).max() / lam
    ),
    "l2": lambda lam: of(GroupNorm(lam, [range(N)]), lambda v: np.linalg.norm(v) / lam),
    "nuclear": lambda lam: of(
        NuclearNorm(lam, (3, 4)), lambda v: np.linalg.norm(v.reshape(3, 4), 2) / lam
    ),
    "slope": slope,
}


def data(seed=0):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(40, N))
    return A, A[:, :3].sum(axis=1) + rng.normal(size=40)


def verify(functions, scale=1.0):
    g = CustomRegularizer(**functions)
    g._verify(g.project(np.zeros(N)), scale * np.cos(np.arange(N)))


@pytest.mark.parametrize("name", NORMS)
def test_the_gap_of_a_norm_bounds_the_error_and_closes(name):
    A, b = data()
    problem = Problem(Logistic(A, b > 0, intercept=True), CustomRegularizer(**NORMS[name](0.03)))
    points = []
    result = irpn(problem, tol=1e-11, callback=lambda step: points.append(step.x))
    assert result.success and result.gap < 1e-9
    for x in points:
        assert problem.objective(x) - result.fun <= problem.gap(x)
    assert check_solution(problem, result.x).gap < 1e-8
    assert check_solution(problem, result.x * 1.01).verdict == "not optimal"


def test_the_gap_is_that_of_the_built_in_norm():
    loss, x = LeastSquares(*data()), np.sin(np.arange(N))
    gap = Problem(loss, CustomRegularizer(**NORMS["nuclear"](0.3))).gap(x)
    assert gap == pytest.approx(Problem(loss, NuclearNorm(0.3, (3, 4))).gap(x), rel=1e-9)


def test_the_dual_scale_covers_every_corner_of_a_norm_that_minds_signs():
    g, rng = CustomRegularizer(**NORMS["nuclear"](1.0)), np.random.default_rng(0)
    v, radius = rng.normal(size=N), rng.uniform(size=N)
    corners = v + radius * (2 * (np.arange(2**N)[:, None] >> np.arange(N) & 1) - 1)
    largest = np.linalg.norm(corners.reshape(-1, 3, 4), 2, axis=(1, 2)).max()
    assert 0 < g.dual_scale_within(v, radius) <= 1 / largest


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("strength", [1e-5, 0.1, 100])
def test_right_functions_pass_in_any_units(strength, scale):
    for norm in NORMS.values():
        verify(norm(strength * scale), scale)
    verify(of(Simplex(strength)), scale)
    verify(of(L1(strength * scale, lower=-scale, upper=3)), scale)


def test_a_prox_in_single_precision_passes():
    right = NORMS["l1"](0.1)
    verify(right | {"prox": lambda v, tau: right["prox"](v, tau).astype(np.float32)})


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("name", NORMS)
@pytest.mark.parametrize(
    "step", [lambda t: 1, lambda t: t * t, lambda t: 1.01 * t, lambda t: t / 2]
)
def test_a_wrong_threshold_is_named(name, step, scale):
    right = NORMS[name](0.1 * scale)
    with pytest.raises(ValueError, match="prox does not match its value"):
        verify(right | {"prox": lambda v, tau: right["prox"](v, step(tau))}, scale)


@pytest.mark.parametrize(
    ("g", "prox", "message"),
    [
        (L1(0.1), lambda v, tau: v, "prox does not match"),
        (L1(0.1), lambda v, tau: v * (abs(v) > 0.1 * tau), "prox does not match"),
        (L1(0.1), lambda v, tau: np.maximum(v - 0.1 * tau, 0), "prox does not match"),
        (Simplex(), lambda v, tau: np.exp(v / 99) / np.exp(v / 99).sum(), "prox does not match"),
        (L1(0.1, lower=0), L1(0.1).prox, "its value is inf"),
    ],
)
def test_other_wrong_proxes_are_named(g, prox, message):
    with pytest.raises(ValueError, match=message):
        verify(of(g) | {"prox": prox})


@pytest.mark.parametrize(
    "dual_norm",
    [
        lambda v: abs(v).max(),
        lambda v: abs(v).max() / 0.2,
        lambda v: abs(v).sum() / 0.1,
        lambda v: 1e9 * abs(v).max(),
        lambda v: slope(0.1)["dual_norm"](v) ** 2,
    ],
)
def test_a_wrong_dual_norm_is_named(dual_norm):
    with pytest.raises(ValueError, match="dual_norm does not match"):
        verify(slope(0.1) | {"dual_norm": dual_norm})


def test_a_dual_norm_for_what_is_no_norm_is_refused():
    with pytest.raises(ValueError, match="only for a g that is a norm"):
        verify({"value": lambda x: x @ x, "prox": lambda v, t: v / (1 + 2 * t), "dual_norm": max})


def test_a_subclass_is_tested_too():
    class Careless(L1):
        def prox(self, v, tau=1):
            return super().prox(v)

    with pytest.raises(ValueError, match="prox does not match"):
        Problem(LeastSquares(*data(), intercept=True), Careless(0.1)).g._verify(
            *np.ones((2, N + 1))
        )
