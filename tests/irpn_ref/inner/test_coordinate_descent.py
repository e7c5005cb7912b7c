"""The sweep that skips blocks gives the iterates of the plain loop."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit

from irpn_ref import Problem, irpn
from irpn_ref.inner.coordinate_descent import coordinate_descent
from irpn_ref.inner.sweep import movers
from irpn_ref.losses import Logistic
from irpn_ref.model import QuadraticModel
from irpn_ref.regularizers import L1, Box, ElasticNet
from verification.generate import generated_problem

M, N, MU = 12, 150, 1e-3
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, N)
CASES = {  # g, and its l1 weights, l2, lower and upper bound
    "l1": (L1(0.08), np.full(N, 0.08), 0, -np.inf, np.inf),
    "weighted": (L1(0.05, WEIGHTS, upper=0.2), 0.05 * WEIGHTS, 0, -np.inf, 0.2),
    "elastic": (ElasticNet(0.08, 0.3), np.full(N, 0.08), 0.3, -np.inf, np.inf),
    "box": (Box(0, 0.1), np.zeros(N), 0, 0, 0.1),
}


def plain_sweeps(H, gradient, x, l1, l2, lower, upper, rng):
    y = x.copy()
    while True:
        for j in range(N) if rng is None else rng.permutation(N):
            v = H[j, j] * y[j] - gradient[j] - H[j] @ (y - x)
            y[j] = np.clip(np.sign(v) * max(abs(v) - l1[j], 0) / (H[j, j] + l2), lower, upper)
        yield y.copy()


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, aslinearoperator])
@given(st.integers(0, 10**6), st.sampled_from(list(CASES)), st.booleans())
def test_the_sweep_equals_the_plain_loop(storage, seed, case, random):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((M, N)) * (rng.random((M, N)) < rng.choice([0.1, 0.5, 1]))
    b = np.tile([1.0, -1.0], M // 2)
    g, *coefficients = CASES[case]
    point = Problem(Logistic(storage(A), b), g).start(rng.normal(size=N) * (rng.random(N) < 0.03))
    p = expit(-b * (A @ point.x))
    H = A.T @ np.diag(p * (1 - p) / M) @ A + MU * np.eye(N)

    ours, theirs = (np.random.default_rng(seed) if random else None for _ in range(2))
    plain = plain_sweeps(H, -A.T @ (b * p) / M, point.x, *coefficients, theirs)
    for trial in islice(coordinate_descent(QuadraticModel(point, MU), ours), 4):
        np.testing.assert_allclose(trial.y, next(plain), rtol=1e-9, atol=1e-11)


def test_resting_coordinates_are_skipped_and_surprises_found():
    expected, moving = np.zeros(40_000, dtype=bool), np.zeros(40_000, dtype=bool)
    expected[[100, 30_000]], moving[[50, 20_000, 39_999]] = True, True
    assert list(movers(expected, moving.__getitem__)) == [50, 100, 20_000, 30_000, 39_999]


def test_the_random_order_follows_its_seed():
    problem = generated_problem()
    first, again, other = (irpn(problem, inner="cd-random", seed=seed).x for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
