"""Every form of a block is the same matrix as f's own products give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import eigvalsh

from irpn_ref.losses import LeastSquares, Logistic, Multinomial
from irpn_ref.numerics.matrix import StoredMatrix, WithOnes
from irpn_ref.tuned.block import Intercepts
from irpn_ref.tuned.loss_blocks import loss_block
from irpn_ref.tuned.preconditioners import diagonal_solver

RNG = np.random.default_rng(0)
M, N = 4500, 60
LOSSES = {
    "one output": (Logistic, RNG.random(M) < 0.3),
    "responses": (LeastSquares, RNG.standard_normal((M, 3))),
    "classes": (Multinomial, RNG.integers(5, size=M)),
}


def expansion(name, storage, density):
    A = storage(RNG.random((M, N)) * (RNG.random((M, N)) < density))
    kind, b = LOSSES[name]
    loss = kind(A, b, sample_weight=np.arange(M) % 3, intercept=True)
    loss = loss.on_matrix(WithOnes(StoredMatrix(A)))
    return loss.at(0.2 * RNG.standard_normal(loss.n))


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize(
    ("storage", "density"),
    [(np.asarray, 1), (np.asfortranarray, 1), (sparse.csc_array, 0.3), (sparse.csr_array, 0.01)],
)
@pytest.mark.parametrize(("share", "rough"), [(1, False), (1, True), (0.15, False), (0.2, True)])
def test_products_diagonal_intercepts_and_matrix(name, storage, density, share, rough):
    f = expansion(name, storage, density)
    n, outputs = f.loss.n, f.loss.outputs
    W = np.flatnonzero((RNG.random(n) < share) | (np.arange(n) >= n - outputs))
    block, V = loss_block(f, W, rough=rough), RNG.standard_normal((3, len(W)))
    images = np.array([f.hessian_product(np.bincount(W, v, n))[W] for v in V])
    matrix, close = block.matrix(), 1e-4 if rough else 1e-12
    assert_allclose(V @ matrix, images, atol=1e-12)
    assert_allclose([block.times(v) for v in V], images, atol=close)
    assert_allclose(block.diagonal(), matrix.diagonal(), atol=close)
    couplings = matrix[np.arange(len(W)), W % outputs - outputs]
    assert_allclose(block.intercepts().couplings, couplings, atol=close)
    assert "data" not in vars(f.loss.A)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_a_grown_matrix_and_a_sketch_include_the_intercept(storage):
    f = expansion("one output", storage, 0.3)
    first = loss_block(f, np.arange(3, N))
    first.matrix()
    grown, fresh = loss_block(f, np.arange(N + 1), first), loss_block(f, np.arange(N + 1))
    assert grown.matrix_cost < fresh.matrix_cost
    assert_allclose(grown.matrix(), fresh.matrix(), atol=1e-14)
    ratios = eigvalsh(fresh.sketch(), fresh.matrix())
    assert 0.3 < ratios.min() <= ratios.max() < 2  # about (1 -+ sqrt(k / rows))^2


def test_the_error_of_the_model_is_a_difference_of_gradients():
    f, d = expansion("one output", np.asarray, 1), 0.1 * RNG.standard_normal(N + 1)
    expected = f.loss.gradient(f.x + d) - f.gradient - f.hessian_product(d)
    assert_allclose(loss_block(f, np.arange(N + 1)).model_error(d), expected, atol=1e-14)


def test_eliminating_the_intercept_is_exact_if_the_centred_columns_are_orthogonal():
    B = np.array([[5, 1, 1], [5, 3, 1], [7, 1, 1], [7, 3, 1.0]])
    H, right = B.T @ B, np.array([1.0, -2.0, 3.0])
    solve = diagonal_solver(H.diagonal(), np.ones(3, bool), None, Intercepts(1, None, H[-1]))
    assert_allclose(H @ solve(right), right)
