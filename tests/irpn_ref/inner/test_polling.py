"""A run can be ended within an inner iteration, and then leaves its last iterate."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

from irpn_ref import Interrupted, Problem, Status, irpn, irpn_path
from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.regularizers import L1, GroupNorm, NuclearNorm
from irpn_ref.run import driver

RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((40, 60)) + 1, RNG.random(40) < 0.5
GROUPS = np.arange(60).reshape(-1, 3)


@pytest.mark.parametrize(
    ("inner", "g"),
    [
        *((name, L1(0.01)) for name in ("working-set", "cd", "cd-random", "bcgd", "apg")),
        ("working-set", GroupNorm(0.01, GROUPS)),
        ("working-set", NuclearNorm(0.01, (6, 10))),
    ],
)
def test_few_products_pass_between_two_polls(inner, g, monkeypatch):
    products, polls = [], []
    operator = LinearOperator(A.shape, lambda v: products.append(1) or A @ v, lambda u: u @ A)
    problem = Problem(Logistic(operator, B), g)
    monkeypatch.setattr(driver.Driver, "check_time", lambda _: polls.append(len(products)))
    irpn(problem, inner=inner, max_iter=1, eta=0.01)
    # The first estimate of a rounding error takes the norm of the operator, which is not polled.
    assert len(products) > 50 and sorted(np.diff(polls))[-2] <= 6


def test_an_interrupt_within_a_sweep_leaves_the_last_iterate(monkeypatch):
    steps, polls = [], []

    def poll(_):
        polls.append(len(steps))
        if polls.count(2) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(driver.Driver, "check_time", poll)
    with pytest.raises(Interrupted) as caught:
        irpn(Problem(Logistic(A, B), L1(0.01)), inner="cd", callback=steps.append)
    assert len(steps) == caught.value.result.nit == 2
    np.testing.assert_array_equal(caught.value.result.x, steps[-1].x_next)


def test_each_solve_of_a_path_has_its_own_time_limit_within_a_candidate(monkeypatch):
    ticks, candidates = iter(range(10**6)), []
    monkeypatch.setattr(driver.time, "perf_counter", lambda: next(ticks))
    path = irpn_path(
        LeastSquares(A, B),
        [L1(0.01), L1(0.001)],
        max_time=1.5,
        inner_callback=lambda count, trial: candidates.append(trial),
    )
    assert [result.status for result in path] == [Status.TIME_LIMIT] * 2 and not candidates
