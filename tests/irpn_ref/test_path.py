"""Each point of a path is the result of its own problem, whatever was carried over."""

from functools import wraps

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Interrupted, Problem, Status, irpn, irpn_path
from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.regularizers import L1, Box, ElasticNet, GroupNorm, NuclearNorm

RNG = np.random.default_rng(0)
A = RNG.standard_normal((120, 1000))
B = A[:, :8].sum(axis=1) + RNG.standard_normal(120)
LAMS = np.geomspace(1.5, 0.05, 12)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_the_lasso_path_is_that_of_scikit_learn(storage):
    linear_model = pytest.importorskip("sklearn.linear_model")
    data = A * (abs(A) > 0.1)
    expected = linear_model.lasso_path(data, B, alphas=LAMS, tol=1e-13, max_iter=10**5)[1].T
    path = irpn_path(LeastSquares(storage(data), B), (L1(lam) for lam in LAMS))
    np.testing.assert_allclose([result.x for result in path], expected, atol=1e-6)
    assert all(result.gap < 1e-5 and bool(result.checks) == (result.nit > 0) for result in path)
    assert sum(result.nit for result in path) < 2 * len(LAMS)


@pytest.mark.parametrize(
    "loss",
    [
        LeastSquares(A, B, sample_weight=np.arange(120) % 3, intercept=True, offset=A[:, -1]),
        Logistic(A, B > 0, intercept=True),
    ],
)
def test_regularizers_of_any_kind_in_any_order(loss):
    groups = np.arange(1000).reshape(-1, 5)
    regularizers = [
        *(L1(0.1), GroupNorm(0.2, groups), ElasticNet(0.05, 0.3), L1(0.2), L1(0.2)),
        *(Box(-0.002, 0.002), NuclearNorm(1.0, (20, 50)), L1(0.1)),
    ]
    for g, result in zip(regularizers, irpn_path(loss, regularizers), strict=True):
        point = Problem(loss, g).at(result.x)
        assert result.success and point.r <= 1e-8
        assert (result.fun, result.residual) == pytest.approx((point.fun, point.r), abs=1e-13)


def test_x0_starts_the_first_solve_and_each_solution_the_next():
    steps = []
    path = irpn_path(LeastSquares([[1]], [3]), [L1(2), L1(1)], x0=[7], callback=steps.append)
    assert [step.x[0] for step in steps if step.k == 0] == [7, path[0].x[0]]


@pytest.mark.parametrize("kind", [LeastSquares, Logistic])
def test_a_path_is_rescaled_once_and_reaches_the_same_optima(kind):
    loss, steps = kind(A[:, :60] * np.logspace(0, 2, 60) + 5, B > 0, intercept=True), []
    regularizers = [L1(lam) for lam in (0.2, 0.1, 0.05)]
    path = irpn_path(loss, regularizers, rescale=True, callback=steps.append)
    assert len({id(step.start.problem) for step in steps}) == 3
    assert len({id(step.start.problem.loss) for step in steps}) == 1
    for g, result in zip(regularizers, path, strict=True):
        assert result.success and result.gap < 1e-5
        assert result.fun == pytest.approx(irpn(Problem(loss, g), tol=1e-10).fun, rel=1e-10)


def test_a_time_limit_during_the_rescaling_leaves_x0():
    loss = LeastSquares(A, B, intercept=True)
    (result,) = irpn_path(loss, [L1(0.1)], x0=np.ones(1001), rescale=True, max_time=1e-9)
    assert result.status is Status.TIME_LIMIT
    np.testing.assert_allclose(result.x, 1)


def test_ctrl_c_between_two_solves_hands_over_the_results_too(monkeypatch):
    def first_only(problem, *args, **options):
        if problem.regularizer.lam == 1:
            raise KeyboardInterrupt
        return irpn(problem, *args, **options)

    monkeypatch.setattr("irpn_ref.path.irpn", wraps(irpn)(first_only))
    with pytest.raises(Interrupted) as caught:
        irpn_path(LeastSquares([[1]], [3]), [L1(2), L1(1)])
    assert [result.x[0] for result in caught.value.path] == pytest.approx([1])


def test_a_failure_does_not_end_the_path():
    path = irpn_path(Logistic(A, B > 0), [L1(0.01), L1(0.02)], max_iter=1, inner="cd")
    assert [result.status for result in path] == [Status.ITERATION_LIMIT] * 2


def test_ctrl_c_hands_over_the_results_so_far():
    def interrupt(step):
        if step.start.problem.regularizer.lam == 1:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        irpn_path(LeastSquares([[1]], [3]), [L1(2), L1(1), L1(0.5)], callback=interrupt)
    assert [result.x[0] for result in caught.value.path] == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("regularizers", "options", "cause"),
    [
        (L1(1), {}, "list of regularizers"),
        ([L1(1), 0.5], {}, "regularizer must come from"),
        ([L1(1), L1(1, [1, 1])], {}, "cover 2 coordinates"),
        ([L1(1), NuclearNorm(1, (1, 1))], {"inner": "cd"}, "splits over coordinates"),
        ([L1(1)], {"tol": 0}, "tol must be positive"),
    ],
)
def test_a_bad_argument_is_refused_before_the_first_step(regularizers, options, cause):
    with pytest.raises(ValueError, match=cause):
        irpn_path(LeastSquares([[1]], [3]), regularizers, callback=pytest.fail, **options)


def test_an_empty_path():
    assert irpn_path(LeastSquares([[1]], [3]), []) == []
