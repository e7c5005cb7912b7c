"""Dropping columns changes neither the steps nor the answer."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Parameters, Problem, Step, irpn
from irpn_ref.algorithm import irpn_steps
from irpn_ref.checks import step_checks
from irpn_ref.losses import LeastSquares, Logistic, Multinomial
from irpn_ref.regularizers import L1, ElasticNet
from irpn_ref.tuned.screening import Screened, screen
from irpn_ref.tuned.working_set import WorkingSet, working_set

M, N = 300, 60_000
RNG = np.random.default_rng(0)
COMMON = RNG.standard_normal((M, 30))
RARE = sparse.csr_array((RNG.normal(0, 0.3, N), (RNG.integers(M, size=N), np.arange(N))))
A = sparse.hstack([RARE[:, :100], sparse.csr_array(COMMON), RARE[:, 100:]], format="csr")
LABELS = np.sign(COMMON[:, :5].sum(axis=1) + RNG.standard_normal(M))
FAR = np.where(np.arange(N + 30) % 7000 == 0, 3.0, 0.0)
LOWER = np.where(FAR > 0, 0.5, -1.0)


def unscreened():
    solver = WorkingSet(1e-8)
    return lambda model: solver(model)


@pytest.mark.parametrize(
    ("options", "g", "x0"),
    [
        ({}, L1(5e-3), None),
        ({}, ElasticNet(5e-3, 1e-2), FAR),
        ({}, L1(5e-3, lower=LOWER), None),
        ({"linear": -1e-3 * FAR}, ElasticNet(2.9e-3, 1e-2), None),
        ({"intercept": True, "sample_weight": np.arange(M) % 4}, L1(5e-3), None),
    ],
)
def test_the_screened_run_is_the_full_run(options, g, x0):
    problem = Problem(Logistic(A, LABELS, **options), g)
    assert screen(problem, x0)[0].n < N / 2
    screened, full = irpn(problem, x0), irpn(problem, x0, inner=unscreened())
    assert [r.fun for r in screened.history] == pytest.approx([r.fun for r in full.history])
    assert screened.fun == pytest.approx(problem.objective(screened.x), abs=1e-15)
    assert screened.residual == pytest.approx(problem.residual(screened.x), abs=1e-15)
    assert screened.fun - full.fun <= screened.gap < 1e-6


def test_a_multinomial_loss_drops_whole_columns():
    problem = Problem(Multinomial(A, COMMON[:, :3].argmax(axis=1), intercept=True), L1(2e-2))
    assert screen(problem, None)[0].n < N / 2
    assert problem.residual(irpn(problem).x) <= 1e-8


def test_a_caller_sees_the_steps_and_candidates_of_the_full_problem():
    problem = Problem(Logistic(A, LABELS, intercept=True), L1(5e-3))
    steps, checked, candidates = [], [], []
    result = irpn(
        problem,
        callback=steps.append,
        extra_checks=lambda step: checked.append(step.x) or [],
        inner_callback=lambda count, trial: candidates.append(trial),
    )
    np.testing.assert_array_equal(steps[-1].x_next, result.x)
    np.testing.assert_array_equal(checked, [step.x for step in steps])
    for step in steps:
        again = Step.from_vectors(problem.at(step.x), step.x_hat, step.alpha, Parameters())
        assert step.start.problem is problem
        assert (step.r, step.mu, step.end.fun) == pytest.approx((again.r, again.mu, again.end.fun))
        np.testing.assert_allclose(step.end.f.gradient, again.end.f.gradient, atol=1e-15)
        assert all(outcome.holds for outcome in step_checks(step, Parameters()))
    for trial in candidates:
        assert trial.r == pytest.approx(trial.model.at(trial.y).r, abs=1e-15)


def test_nothing_is_dropped_without_a_bound_on_the_slopes():
    assert screen(Problem(LeastSquares(A, LABELS), L1(5e-3)), None) is None


def test_a_dropped_column_that_stirs_in_the_model_is_taken_back():
    # The first Newton step moves z by 16 in the last row, whose model slope then exceeds 2.
    m = 400
    common, rare = np.append(np.ones(m - 1), 10), np.append(np.zeros(m - 1), 180)
    problem = Problem(Logistic(sparse.csr_array(np.c_[common, rare]), np.ones(m)), L1(1, [0, 1]))
    params = Parameters(eta=1e-3)
    smaller = Screened(problem, np.array([True, False]))
    method = partial(irpn_steps, params=params, inner=working_set)

    def admissible(step):
        embed = step.start.problem.embed
        whole = Step.from_vectors(problem.at(embed(step.x)), embed(step.x_hat), step.alpha, params)
        return all(outcome.holds for outcome in step_checks(whole, params))

    assert not admissible(next(method(smaller.start())))
    steps = list(islice(smaller.steps(smaller.start(), method), 3))
    assert [step.k for step in steps] == [0, 1, 2]
    assert all(map(admissible, steps))
