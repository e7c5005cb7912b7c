"""Each baseline against a plain loop written from Section 5, and against the published counts."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from irpn_ref import Problem, cgd, fista, irpn_authors, newglmnet, read_libsvm, sparsa
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1

M, N, LAM = 20, 60, 0.03
_rng = np.random.default_rng(3)
A = _rng.standard_normal((M, N)) * (_rng.random((M, N)) < 0.6)
B = _rng.choice([-1.0, 1.0], M)
STARTS = {"zero": np.zeros(N), "dense": _rng.standard_normal(N)}


def F(x):
    return np.logaddexp(0, -B * (A @ x)).mean() + LAM * abs(x).sum()


def gradient(x):
    return -A.T @ (B * expit(-B * (A @ x))) / M


def hessian(x):
    return (A.T * expit(A @ x) * expit(-A @ x)) @ A / M


def shrink(v, t):
    return np.sign(v) * np.maximum(abs(v) - t * LAM, 0)


def plain_fista(x, authors=False):
    L, y, t = np.linalg.norm(A, 2) ** 2 / (M if authors else 4 * M), x, 1
    while True:
        old, x = x, shrink(y - gradient(y) / L, 1 / L)
        yield x
        t_next = (1 + np.sqrt(1 + 4 * t**2)) / 2
        restart = (y - x) @ (x - old) > 0
        momentum = (t - 1) / (t if authors else t_next)
        y, t = (x, 1) if restart else (x + momentum * (x - old), t_next)


def plain_sparsa(x, alternate=False):
    values, alpha = [F(x)], 1
    while True:
        y = shrink(x - alpha * gradient(x), alpha)
        if F(y) > max(values[-6:]) - 1e-4 / (2 * alpha) * (y - x) @ (y - x):
            alpha /= 2
            continue
        dx, dG, x = y - x, gradient(y) - gradient(x), y
        short = alternate and len(values) % 2 == 0
        alpha = np.clip(abs(dG @ dx) / (dG @ dG) if short else dx @ dx / abs(dG @ dx), 1e-8, 1e8)
        values.append(F(x))
        yield x


def plain_cgd(x, seed=None):
    rng = np.random.default_rng(seed)
    while True:
        for j in range(N) if seed is None else rng.integers(N, size=N):
            G, h = gradient(x)[j], hessian(x)[j, j] + 1e-6
            d = np.zeros(N)
            d[j] = shrink(x[j] - G / h, 1 / h) - x[j]
            delta, alpha = G * d[j] + LAM * (abs(x[j] + d[j]) - abs(x[j])), 1
            while F(x + alpha * d) > F(x) + 0.5 * alpha * delta:
                alpha /= 4
            x = x + alpha * d
        yield x


def plain_newglmnet(x, sweep_first=False):
    eps_in = 0.1
    while True:
        G, H, y, sweeps = gradient(x), hessian(x) + 1e-12 * np.eye(N), x.copy(), 0
        while sweeps < sweep_first or np.linalg.norm(y - shrink(y - G - H @ (y - x), 1)) > eps_in:
            for j in range(N):
                y[j] = shrink(y[j] - (G[j] + H[j] @ (y - x)) / H[j, j], 1 / H[j, j])
            sweeps += 1
        eps_in /= 4 if sweeps == sweep_first else 1
        while F(x) - F(y) < 0.25 * (G @ (x - y) + LAM * (abs(x).sum() - abs(y).sum())):
            y = x + (y - x) / 4
        x = y
        yield x


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    ("method", "options", "plain", "steps"),
    [
        (fista, {}, plain_fista, 150),
        (fista, {"variant": "authors"}, lambda x: plain_fista(x, authors=True), 150),
        (sparsa, {}, plain_sparsa, 30),
        (sparsa, {"variant": "authors"}, lambda x: plain_sparsa(x, alternate=True), 30),
        (cgd, {"seed": 7}, lambda x: plain_cgd(x, seed=7), 6),
        (cgd, {"variant": "authors"}, plain_cgd, 6),
        (newglmnet, {}, plain_newglmnet, 9),
        (newglmnet, {"variant": "sweep-first"}, lambda x: plain_newglmnet(x, True), 7),
    ],
)
def test_the_iterates_are_those_of_the_plain_loop(method, options, plain, steps, start, storage):
    problem, x0, seen = Problem(Logistic(storage(A), B), L1(LAM)), STARTS[start], []
    method(problem, x0, 1e-14, max_iter=steps, callback=seen.append, **options)
    assert [step.k for step in seen] == list(range(steps))
    for step, x in zip(seen, plain(x0), strict=False):
        np.testing.assert_allclose(step.end.x, x, rtol=0, atol=1e-7)


def test_the_printed_line_search_of_cgd_can_fail_for_every_step_size():
    # The example of docs/paper/baselines.md. The loss bends more on the way to its minimizer.
    problem = Problem(Logistic([[1, 1]], [1]), L1(0.7))
    x = np.array([0.0, -2.0])
    G, h = -expit(2), expit(2) * expit(-2) + 1e-6
    d = np.array([-(G + 0.7) / h, 0])
    for alpha in 0.25 ** np.arange(20):
        printed = 0.5 * alpha * (G * d[0] + 0.7 * alpha * d[0])
        assert problem.objective(x + alpha * d) - problem.objective(x) > printed
    seen = []
    cgd(problem, x, variant="authors", max_iter=1, callback=seen.append)
    assert seen[0].end.x[0] == pytest.approx(d[0] / 4)


@pytest.fixture(scope="module")
def colon_cancer(data_file):
    return Problem(Logistic(*read_libsvm(data_file("colon-cancer"), unit_rows=True)), L1(5e-4))


@pytest.mark.parametrize(
    ("method", "options", "published"),
    [
        (fista, {}, None),
        (fista, {"variant": "authors"}, [920, 3856, 5202]),  # the paper has 904 in the first cell
        (sparsa, {}, None),
        (sparsa, {"variant": "authors"}, [104, 397, 756]),
        (cgd, {}, None),
        (newglmnet, {}, [10, 19, 25]),
    ],
)
def test_colon_cancer(colon_cancer, method, options, published):
    result = method(colon_cancer, **options)
    assert result.success
    assert result.fun == pytest.approx(0.244586922182, abs=1e-9)  # skglm, with a gap below 1e-14
    if published:
        residuals = np.array([record.residual for record in result.history])
        assert [np.argmax(residuals <= tol) + 1 for tol in (1e-4, 1e-6, 1e-8)] == published


@pytest.mark.filterwarnings("ignore::irpn_ref.AccuracyWarning")  # r = 1e-4 is far from F* here
@pytest.mark.parametrize(
    ("rho", "outer", "inner"),
    [
        (0, [6, 14, 24], [26, 84, 162]),
        (0.5, [4, 5, 6], [37, 85, 142]),
        (1, [4, 5, 6], [87, 186, 273]),  # the paper has 183 in the second cell
    ],
)
def test_the_authors_irpn_gives_table_2a(colon_cancer, rho, outer, inner):
    results = [irpn_authors(colon_cancer, tol=tol, rho=rho) for tol in (1e-4, 1e-6, 1e-8)]
    assert [result.nit for result in results] == outer
    assert [result.inner_iterations for result in results] == inner
    assert results[-1].fun == pytest.approx(0.244586922182, abs=1e-9)
