"""Dropping columns changes neither the steps nor the answer."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Parameters, Problem, Step, irpn
from irpn_ref.algorithm import irpn_steps
from irpn_ref.checks import step_checks
from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.regularizers import L1, ElasticNet
from irpn_ref.tuned.screening import Screened, screen
from irpn_ref.tuned.working_set import working_set

M, N = 300, 60_000
RNG = np.random.default_rng(0)
COMMON = RNG.standard_normal((M, 30))
RARE = sparse.csr_array((RNG.normal(0, 0.3, N), (RNG.integers(M, size=N), np.arange(N))))
A = sparse.hstack([RARE[:, :100], sparse.csr_array(COMMON), RARE[:, 100:]], format="csr")
LABELS = np.sign(COMMON[:, :5].sum(axis=1) + RNG.standard_normal(M))
FAR = np.where(np.arange(N + 30) % 7000 == 0, 3.0, 0.0)
LOWER = np.where(FAR > 0, 0.5, -1.0)


@pytest.mark.parametrize(
    ("options", "g", "x0"),
    [
        ({}, L1(5e-3), None),
        ({}, ElasticNet(5e-3, 1e-2), FAR),
        ({}, L1(5e-3, lower=LOWER), None),
        ({"intercept": True, "sample_weight": np.arange(M) % 4}, L1(5e-3), None),
    ],
)
def test_the_screened_run_is_the_full_run(options, g, x0):
    problem = Problem(Logistic(A, LABELS, **options), g)
    assert screen(problem, x0)[0].n < N / 2
    screened, full = irpn(problem, x0), irpn(problem, x0, callback=lambda step: None)
    assert [r.fun for r in screened.history] == pytest.approx([r.fun for r in full.history])
    assert screened.fun == pytest.approx(problem.objective(screened.x), abs=1e-15)
    assert screened.residual == pytest.approx(problem.residual(screened.x), abs=1e-15)
    assert screened.gap == pytest.approx(problem.gap(screened.x), abs=1e-13)


def test_nothing_is_dropped_without_a_bound_on_the_slopes():
    assert screen(Problem(LeastSquares(A, LABELS), L1(5e-3)), None) is None
    assert screen(Problem(Logistic(A, LABELS, linear=FAR), L1(5e-3)), None) is None


def test_a_dropped_column_that_stirs_in_the_model_is_taken_back():
    # The first Newton step moves z by 16 in the last row, whose model slope then exceeds 2.
    m = 400
    common, rare = np.append(np.ones(m - 1), 10), np.append(np.zeros(m - 1), 180)
    problem = Problem(Logistic(sparse.csr_array(np.c_[common, rare]), np.ones(m)), L1(1, [0, 1]))
    params = Parameters(eta=1e-3)
    smaller = Screened(problem, np.array([0]))
    method = partial(irpn_steps, params=params, inner=working_set)

    def admissible(step):
        embed = step.start.problem.embed
        whole = Step.from_vectors(problem.at(embed(step.x)), embed(step.x_hat), step.alpha, params)
        return all(outcome.holds for outcome in step_checks(whole, params))

    assert not admissible(next(method(smaller.start())))
    steps = list(islice(smaller.steps(smaller.start(), method), 3))
    assert [step.k for step in steps] == [0, 1, 2]
    assert all(map(admissible, steps))
