"""The built-in losses against their definitions and finite differences, in every storage."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from scipy.special import logsumexp

from irpn_ref import Problem, irpn
from irpn_ref.losses import Quadratic, check_derivatives
from irpn_ref.regularizers import L1
from irpn_ref.run.inner_choice import fitting_solvers
from verification.generate import LOSSES, generated_data

M, N = 8, 10
TERMS = {
    "least-squares": lambda Z, b: (Z[:, 0] - b) ** 2 / 2,
    "logistic": lambda Z, b: np.log(1 + np.exp((1 - 2 * b) * Z[:, 0])),
    "poisson": lambda Z, b: np.exp(Z[:, 0]) - b * Z[:, 0],
    "multinomial": lambda Z, b: logsumexp(Z, axis=1) - Z[np.arange(len(b)), b],
}
STORAGES = {
    **{
        f"{layout}_{kind}": getattr(sparse, f"{layout}_{kind}")
        for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
        for kind in ("array", "matrix")
    },
    "operator": aslinearoperator,
    "fortran": np.asfortranarray,
}


def assert_derivatives(f, x, v, h=1e-5):
    slope = (f.value(x + h * v) - f.value(x - h * v)) / (2 * h)
    assert f.gradient(x) @ v == pytest.approx(slope, rel=1e-7, abs=1e-8)
    bend = (f.gradient(x + h * v) - f.gradient(x - h * v)) / (2 * h)
    assert_allclose(f.hessian_product(x, v), bend, rtol=1e-7, atol=1e-8)
    remainder = f.value(x + v) - f.value(x) - f.gradient(x) @ v
    assert f.at(x).along(v).remainder == pytest.approx(remainder, rel=1e-10)
    check_derivatives(f, x)


@pytest.mark.parametrize("name", TERMS)
@given(seed=st.integers(0, 999), weighted=st.booleans(), intercept=st.booleans())
@settings(max_examples=15)
def test_data_losses(name, seed, weighted, intercept):
    rng, (A, b) = np.random.default_rng(seed), generated_data(name, M, N, seed)
    outputs = 3 if name == "multinomial" else 1
    x, v, c = rng.normal(size=(3, (N + intercept) * outputs)) / 3
    w = rng.permutation(M) if weighted else None
    f = LOSSES[name](A, b, sample_weight=w, intercept=intercept, linear=c)
    X = x.reshape(-1, outputs)
    terms = TERMS[name](A @ X[:N] + intercept * X[-1], b)
    assert f.value(x) == pytest.approx(np.average(terms, weights=w) + c @ x, rel=1e-12)
    assert_derivatives(f, x, v)


@given(st.integers(0, 999))
def test_quadratic(seed):
    x, v, c, *rows = np.random.default_rng(seed).normal(size=(7, N))
    Q = sum(np.outer(row, row) for row in rows)
    assert Quadratic(Q, c).value(x) == pytest.approx(x @ Q @ x / 2 + c @ x)
    assert_derivatives(Quadratic(Q, c), x, v)


def stored_as(storage, name):
    A, b = generated_data(name, M, N)
    A[abs(A) < 0.6], A[:, 5] = 0, 0
    if name == "quadratic":
        return Problem(Quadratic(storage(A.T @ A / M), -A.T @ b / M), L1(0.1))
    f = LOSSES[name](storage(A), b, sample_weight=np.arange(M) + 3, intercept=True)
    return Problem(f, L1(0.1))


@pytest.mark.parametrize("name", LOSSES)
def test_every_storage_gives_the_dense_answer(name):
    dense = stored_as(np.array, name)
    x, v = np.random.default_rng(0).normal(size=(2, dense.n))
    optimum = irpn(dense, tol=1e-9).fun
    for label, storage in STORAGES.items():
        problem = stored_as(storage, name)
        assert_allclose(problem.loss.gradient(x), dense.loss.gradient(x), rtol=1e-12)
        products = (p.loss.hessian_product(x, v) for p in (problem, dense))
        assert_allclose(*products, rtol=1e-12)
        # The other formats become one of these on entry.
        is_distinct = label in ("csr_array", "csc_matrix", "operator")
        for inner in fitting_solvers(problem) if is_distinct else ["auto"]:
            result = irpn(problem, tol=1e-9, inner=inner)
            assert result.success, (label, inner)
            assert result.fun == pytest.approx(optimum, abs=1e-13)
            assert result.gap < 1e-7
