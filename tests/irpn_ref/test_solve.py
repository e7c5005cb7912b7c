"""Algorithm 1 from end to end: its answers, its arguments and each way in which it can stop."""

import dataclasses
import itertools
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irpn_ref import AccuracyWarning, Interrupted, Problem, Status, irpn
from irpn_ref.losses import CustomLoss, LeastSquares, Logistic, Poisson, Quadratic
from irpn_ref.regularizers import L1, Box, CustomRegularizer, GroupNorm, NuclearNorm
from verification.generate import generated_problem

SEGMENT = Problem(LeastSquares([[1, 1]], [2]), L1(1))  # Section 2.3
LOG_9 = Problem(Logistic([[1], [-1]], [1, -1]), L1(0.1))  # its minimizer is log 9


@pytest.mark.parametrize("inner", ["auto", "cd", "cd-random", "bcgd", "apg"])
@given(st.tuples(*[st.floats(-1e3, 1e3)] * 2), st.sampled_from([0, 0.5, 1]))
def test_section_2_3_converges_into_its_segment(inner, x0, rho):
    result = irpn(SEGMENT, x0, tol=1e-12, rho=rho, inner=inner)
    assert result.success
    assert result.x.min() >= -1e-12
    assert result.x.sum() == pytest.approx(1, abs=2e-12)
    assert result.fun == pytest.approx(1.5, abs=1e-11)


def test_steps_follow_the_text_of_algorithm_1():
    """Recomputed with dense matrices and plain differences, while those are still accurate."""
    rng = np.random.default_rng(1)
    A, b, lam = rng.standard_normal((8, 12)), np.tile([1.0, -1.0], 4), 0.02
    steps = []
    irpn(
        Problem(Logistic(A, b), L1(lam)),
        3 * rng.standard_normal(12),
        1e-4,
        c=1e-3,
        callback=steps.append,
    )
    assert any(step.alpha < 1 for step in steps)

    def F(x):
        return np.mean(np.log1p(np.exp(-b * (A @ x)))) + lam * abs(x).sum()

    def residual(x, gradient):
        v = x - gradient
        return np.linalg.norm(x - np.sign(v) * np.maximum(abs(v) - lam, 0))

    for step in steps:
        x, d = step.x, step.x_hat - step.x
        p = 1 / (1 + np.exp(b * (A @ x)))
        gradient = -A.T @ (b * p) / 8
        r = residual(x, gradient)
        H = A.T @ np.diag(p * (1 - p) / 8) @ A + 1e-3 * r**0.5 * np.eye(12)
        alphas = 0.25 ** np.arange(30)
        linear = [a * gradient @ d + lam * (abs(x + a * d).sum() - abs(x).sum()) for a in alphas]
        assert step.mu == pytest.approx(1e-3 * r**0.5)
        assert residual(x + d, gradient + H @ d) <= 0.5 * min(r, r**1.5)
        assert linear[0] + d @ H @ d / 2 <= 0.4 * linear[0]
        descents = [F(x + a * d) - F(x) <= 0.25 * t for a, t in zip(alphas, linear, strict=True)]
        assert step.alpha == alphas[descents.index(True)]
        np.testing.assert_allclose(step.x_next, x + step.alpha * d, atol=1e-14)


def test_steps_are_frozen_and_results_can_be_stored():
    steps = []
    result = irpn(LOG_9, callback=steps.append)
    with pytest.raises(dataclasses.FrozenInstanceError):
        steps[0].alpha = 2
    with pytest.raises(ValueError, match="read-only"):
        steps[0].x_hat[0] = 2
    assert [record.residual for record in result.history[:-1]] == [s.r for s in steps[1:]]
    assert pickle.loads(pickle.dumps(result)).fun == result.fun


@pytest.mark.parametrize(
    ("name", "values"),
    {
        "rho": [-0.1, 1.1, np.nan, "1"],
        "c": [0, np.inf],
        "eta": [0, 1],
        "theta": [0, 0.5],
        "zeta": [0.25, 0.5],
        "beta": [0, 1, None],
        "tol": [0, -1, np.nan],
        "x0": [[1, 2], [np.inf], [1j], "a"],
        "inner": ["newton", None, np.array([1, 2])],
        "max_iter": [-1, 1.5],
        "max_inner": [0],
        "max_time": [0],
        "seed": [-1],
        "callback": [3],
        "inner_callback": [3],
        "extra_checks": [3],
    }.items(),
)
def test_a_bad_argument_is_named(name, values):
    for value in values:
        with pytest.raises(ValueError, match=f"^{name} "):
            irpn(LOG_9, **{name: value})


@pytest.mark.parametrize(
    ("g", "inner", "remedy"),
    [(GroupNorm(1, [[0, 1]]), "cd", "bcgd"), (NuclearNorm(1, (1, 2)), "bcgd", "apg")],
)
def test_a_pairing_that_cannot_work_is_refused_with_one_that_can(g, inner, remedy):
    problem = Problem(SEGMENT.loss, g)
    with pytest.raises(ValueError, match=f"use .*{remedy}"):
        irpn(problem, inner=inner)
    assert irpn(problem, inner=remedy).success


def test_the_start_is_moved_into_the_domain():
    problem = Problem(SEGMENT.loss, Box(3, 4))
    assert irpn(problem, max_iter=0).x.tolist() == [3, 3]
    assert irpn(problem, [9, -9], max_iter=0).x.tolist() == [4, 3]


def test_a_start_that_overflows_is_refused():
    with pytest.raises(ValueError, match="not finite at x0"):
        irpn(Problem(Poisson([[1]], [1])), [1000])


def test_a_users_solver_only_proposes():
    def wild_then_sound(model):
        y = model.x + 100
        yield y
        while True:
            y[:] = model.g.prox(y - model.gradient(y) / 2.1, 1 / 2.1)  # in place, on purpose
            yield y

    result = irpn(SEGMENT, inner=wild_then_sound)
    assert result.fun == pytest.approx(1.5)
    assert all(record.inner_iterations > 1 for record in result.history)


def undefined_away_from_one():
    def value(x):
        return 1.0 if x[0] == 1 else np.nan

    return Problem(CustomLoss(1, value, lambda x: 2 * x, lambda x, v: 2 * v))


@pytest.mark.parametrize(
    ("status", "problem", "options"),
    [
        (Status.ITERATION_LIMIT, LOG_9, dict(max_iter=2)),
        (Status.TIME_LIMIT, LOG_9, dict(max_time=1e-9)),
        (Status.INNER_LIMIT, LOG_9, dict(inner=lambda m: itertools.repeat(m.x), max_inner=50)),
        (Status.INNER_STALLED, LOG_9, dict(inner=lambda model: [model.x])),
        (Status.INNER_STALLED, LOG_9, dict(inner=lambda model: [])),
        (Status.OVERFLOW, LOG_9, dict(inner=lambda model: [model.x + np.inf])),
        (Status.STALLED, generated_problem(), dict(tol=1e-300)),
        (Status.LINE_SEARCH_FAILED, undefined_away_from_one(), dict(x0=[1], check=False)),
    ],
)
def test_each_failure_has_its_status_and_the_best_point(status, problem, options):
    result = irpn(problem, **options)
    assert (result.status, result.success) == (status, False)
    assert result.fun == problem.objective(result.x)
    assert result.residual == problem.residual(result.x)
    assert result.fun <= min([r.fun for r in result.history], default=result.fun) + 1e-14


def test_ctrl_c_keeps_the_best_point():
    def interrupt(step):
        if step.k == 1:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as info:
        irpn(LOG_9, callback=interrupt)
    assert info.value.result.status == Status.INTERRUPTED
    assert info.value.result.x == irpn(LOG_9, max_iter=2).x


def test_an_impossible_6a_is_marked_and_never_counted_as_met():
    problem = generated_problem()
    near = irpn(problem, tol=1e-13).x
    result = irpn(problem, near * (1 + 1e-9), tol=1e-13, rho=1)
    assert (result.success, result.nit, result.rounding_limited_steps) == (True, 1, 1)
    assert (result.checks["(6a)"].met, result.checks["(6a)"].within_rounding) == (0, 1)


@pytest.mark.parametrize("inner", ["auto", "apg", "bcgd"])
def test_the_same_code_runs_in_high_precision(inner):
    context = mpmath.mp.clone()
    context.dps = 120
    A = np.array([[context.mpf(1)], [context.mpf(-1)]])
    result = irpn(Problem(Logistic(A, [1, -1]), L1(0.125)), tol=1e-100, rho=1, inner=inner)
    assert abs(result.x[0] - context.log(7)) < 1e-98


def test_a_far_start_never_rounds_the_residual_away():
    assert LOG_9.residual([1e20]) == 0.1
    own = CustomRegularizer(lambda x: 0.1 * abs(x).sum(), L1(0.1).prox)
    with pytest.warns(AccuracyWarning, match="spacing"):
        irpn(Problem(LOG_9.loss, own), [1e20])


def test_an_unbounded_problem_is_no_success():
    assert not irpn(Problem(Quadratic([[0]], [1])), max_iter=50).success
