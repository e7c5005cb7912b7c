"""A matrix whose column of ones is not stored answers as the plain array does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from irpn_ref.numerics.accurate import dense
from irpn_ref.numerics.matrix import StoredMatrix, WithOnes, as_matrix

RNG = np.random.default_rng(0)
BODY = RNG.standard_normal((9000, 60)) * (RNG.random((9000, 60)) < 0.6)
WHOLE = np.c_[BODY, np.ones(len(BODY))]
STORAGES = [np.ascontiguousarray, np.asfortranarray, sparse.csr_array, sparse.csc_array]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("outputs", [(), (3,)])
def test_products_need_no_copy(storage, outputs):
    A = WithOnes(StoredMatrix(storage(BODY)))
    v, w = RNG.standard_normal((61, *outputs)), RNG.random((len(BODY), *outputs))
    few = (v.T * (np.arange(61) % 30 == 0)).T
    assert_allclose(A.times(v), WHOLE @ v, atol=1e-12)
    assert_allclose(A.times(few), WHOLE @ few, atol=1e-12)
    assert_allclose(A.transpose_times(w), WHOLE.T @ w, atol=1e-10)
    assert_allclose(A.magnitude_times(v), abs(WHOLE) @ v, atol=1e-12)
    assert_allclose(A.magnitude_sums(w), abs(WHOLE).T @ w)
    assert_allclose(A.gram_diagonal(w), (WHOLE**2).T @ w)
    assert "data" not in vars(A)


@pytest.mark.parametrize("storage", STORAGES)
def test_parts_and_norms_need_no_copy(storage):
    A, w = WithOnes(StoredMatrix(storage(BODY))), RNG.random(len(BODY))
    for J in map(np.array, ([3, 7], [3, 7, 60], [60], [60, 5, 60, 2])):
        assert_array_equal(dense(A.columns(J)), WHOLE[:, J])
        assert_array_equal(dense(A.restricted(J).data), WHOLE[:, J])
    blocks = list(A.row_blocks())
    assert len(blocks) > 1 and sum(block.shape[0] for _, block in blocks) == len(BODY)
    assert all((dense(block) == WHOLE[rows]).all() for rows, block in blocks)
    assert A.size == A.column_counts.sum() == storage(WHOLE).size
    assert_allclose(A.column_squares, (WHOLE**2).sum(axis=0))
    assert_allclose(A.largest_row_norm(), np.linalg.norm(WHOLE, axis=1).max())
    assert_allclose(A.spectral_gram_norm(w), np.linalg.norm(WHOLE.T * w @ WHOLE, 2))
    assert "data" not in vars(A)
    assert_array_equal(dense(A.by_columns), WHOLE)


def test_an_intercept_shares_the_memory_of_large_data():
    data = np.tile(BODY, 2)
    assert as_matrix("A", data, ones_column=True).body.data is data
