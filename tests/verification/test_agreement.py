"""Every built-in loss, regularizer and inner solver, against CVXPY."""

import numpy as np
import pytest

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.regularizers import L1, Box, GroupNorm, NuclearNorm
from irpn_ref.run.inner_choice import NAMES, fitting_solvers
from verification.cvxpy_models import Verdict, compare
from verification.families import family_of
from verification.generate import (
    ALL_LOSSES,
    LOSSES,
    REGULARIZERS,
    generated_data,
    generated_problem,
)

M, N = 12, 16
DATA_LOSSES = [name for name in ALL_LOSSES if name not in ("quadratic", "log-det")]


def pairs(losses):
    """Descent is slow on the losses with a restricted domain, so they meet fewer kinds of g."""
    few = ["l1", "box", "nuclear", "simplex", "total-variation"]
    return [(f, g) for f in losses for g in REGULARIZERS if f in LOSSES or g in few]


def with_options(loss, regularizer, linear, intercept=True):
    """Sample weights and an intercept, and perhaps a linear term that keeps F bounded below."""
    rng = np.random.default_rng(1)
    A, b = generated_data(loss, M, N, 1, overlapping=regularizer in ("zero", "non-negative"))
    options = {"sample_weight": rng.uniform(0.2, 2, M), "intercept": intercept}
    f = ALL_LOSSES[loss](A, b, **options)
    g = REGULARIZERS[regularizer](abs(Problem(f).start().f.gradient).max() / 5, f.n - f.intercepts)
    if linear:
        x = family_of(f).start(Problem(f), rng.normal(size=f.n) / 10)
        f = ALL_LOSSES[loss](A, b, **options, linear=-f.gradient(x) / 10)
    return Problem(f, g)


def solve(problem, **options):
    """A checked run to r <= 1e-9, and its iterates."""
    steps = []
    result = irpn(problem, tol=1e-9, callback=steps.append, **options)
    assert result.success, result.message
    # No L1 holds on a segment that leaves the domain of f.
    outside = sum(bool(problem.loss.domain_fault(step.x_hat)) for step in steps)
    assert all(tally.not_run <= outside for tally in result.checks.values())
    return result, [step.x for step in steps]


def assert_agrees(problem, result):
    comparison = compare(problem, result.x, tol=1e-7)
    assert comparison.verdict is Verdict.AGREE
    assert comparison.cvxpy_value == pytest.approx(result.fun, abs=comparison.tolerance)
    assert result.gap < 1e-7


def assert_gaps_bound_the_error(problem, points, least, may_be_missing=False):
    for x in points:
        gap = problem.gap(x)
        assert may_be_missing if gap is None else gap >= problem.objective(x) - least


@pytest.mark.parametrize(("loss", "regularizer"), pairs(ALL_LOSSES))
def test_every_pair_under_every_solver(loss, regularizer):
    problem = generated_problem(loss, regularizer, M, N)
    fitting = fitting_solvers(problem)
    runs = [solve(problem, inner=inner) for inner in fitting]
    least = min(result.fun for result, _ in runs)
    assert_agrees(problem, runs[0][0])
    assert_gaps_bound_the_error(problem, runs[0][1], least, may_be_missing=loss == "quadratic")
    for result, _ in runs:
        assert result.fun - least <= min(result.gap, 1e-13)
    for inner in set(NAMES) - {"auto", *fitting}:
        with pytest.raises(ValueError, match=f"use .*'{fitting[0]}'"):
            irpn(problem, inner=inner)


@pytest.mark.parametrize(("loss", "regularizer"), pairs(DATA_LOSSES))
def test_weights_and_intercept_from_a_random_start(loss, regularizer):
    problem = with_options(loss, regularizer, linear=False)
    x0 = np.random.default_rng(2).normal(size=problem.n) / 4
    result, iterates = solve(problem, x0=family_of(problem.loss).start(problem, x0))
    assert_agrees(problem, result)
    assert_gaps_bound_the_error(problem, iterates[::2], result.fun)


@pytest.mark.parametrize("regularizer", ["zero", "l1", "elastic-net", "box", "simplex"])
@pytest.mark.parametrize("loss", DATA_LOSSES)
def test_linear_term(loss, regularizer):
    problem = with_options(loss, regularizer, linear=True)
    result, iterates = solve(problem)
    assert_agrees(problem, result)
    assert_gaps_bound_the_error(problem, iterates[::2], result.fun, may_be_missing=True)


@pytest.mark.parametrize("regularizer", ["group-1.5", "group-2", "nuclear"])
@pytest.mark.parametrize("loss", ["least-squares", "multinomial"])
def test_gap_with_a_linear_term_and_a_singular_hessian(loss, regularizer):
    problem = with_options(loss, regularizer, linear=True)
    assert_agrees(problem, solve(problem)[0])


@pytest.mark.parametrize(
    "g",
    [
        GroupNorm(0.05, [[9, 2, 5], [0, 15], [3, 4, 6, 7], [1]], p, weights=[1, 2, 0.5, 0])
        for p in (1, 1.001, 1.999, 2, np.inf)
    ]
    + [L1(0.05, np.arange(N) % 4), Box([-np.inf, 0] * 8, [0.1, np.inf] * 8)],
)
def test_coordinates_that_g_leaves_free(g):
    problem = Problem(Logistic(*generated_data("logistic", 60, N)), g)
    result, iterates = solve(problem)
    assert_agrees(problem, result)
    assert_gaps_bound_the_error(problem, iterates, result.fun)


def test_a_linear_term_outside_the_row_space():
    c = np.random.default_rng(3).uniform(-0.05, 0.05, N)
    problem = Problem(LeastSquares(*generated_data("least-squares", M, N), linear=c), L1(0.1))
    assert_agrees(problem, solve(problem)[0])


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_gap_of_matrix_completion(seed, linear):
    """On the unseen entries the gradient is exactly 0, with no rounding error to allow for."""
    rng = np.random.default_rng(seed)
    entries = (rng.normal(size=(20, 3)) @ rng.normal(size=(3, 20))).ravel()
    A = np.eye(400)[rng.choice(400, 240, replace=False)]
    c = A.T @ rng.normal(size=240) * 1e-4 if linear else None
    problem = Problem(LeastSquares(A, A @ entries, linear=c), NuclearNorm(3e-3, (20, 20)))
    assert solve(problem)[0].gap < 1e-6


def test_a_tight_gap_far_from_the_minimizer():
    """For a quadratic f the dual point can be optimal already at x = 0, which leaves no slack."""
    problem = with_options("least-squares", "group-2", linear=True, intercept=False)
    assert_gaps_bound_the_error(problem, [np.zeros(N)], solve(problem)[0].fun)
