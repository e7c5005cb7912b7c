from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from irpn_ref.numerics.accurate import EPS, accurate_product, column_sums
from irpn_ref.numerics.basis import Basis, Metric
from irpn_ref.numerics.factor import GramFactor
from irpn_ref.numerics.formatting import rounded_down, rounded_up
from irpn_ref.numerics.matrix import StoredMatrix, WithOnes

fractions = np.frompyfunc(Fraction, 1, 1)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, sparse.csc_array])
@given(seed=st.integers(0, 10**6), k=st.integers(1, 12), spread=st.sampled_from([0, 3, 60]))
def test_a_product_that_cancels_is_enclosed_closely(storage, seed, k, spread):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-spread, spread, k)
    A, X = rng.normal(size=(5, k)) * units, rng.normal(size=(k, 2)) / units[:, None]
    value, radius = accurate_product(storage(A), X, [-(A @ X)])
    exact = fractions(A) @ fractions(X) - fractions(A @ X)
    assert (abs(fractions(value) - exact) <= fractions(radius)).all()
    assert radius.max() < 1e-10 * EPS * (abs(A) @ abs(X)).max()


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_the_basis_of_a_vandermonde_matrix(storage):
    M = np.linspace(-9, -3, 30)[:, None] ** np.r_[:11, 2]  # the last column is a repeat
    basis = Basis(Metric(StoredMatrix(storage(M)), np.ones(30)), [np.arange(11), np.array([11])])
    B, T = basis.times(np.eye(11)), basis.expand(np.eye(11))
    assert (sorted(basis.kept), basis.dependent.tolist()) == (list(range(11)), [11])
    error = (fractions(M) @ fractions(T) - fractions(B)).astype(float)
    assert (np.linalg.norm(error, axis=0) <= basis.errors).all()
    least = np.linalg.svd(B / basis.scales)[1][-1] ** 2
    assert 1e-7 < basis.factor.least_eigenvalue(0.0) <= least
    assert basis.factor.least_eigenvalue(least) == 0


def test_bounds_are_rounded_outwards():
    assert (rounded_down(0.12999, 3), rounded_up(0.12001, 3)) == ("0.129", "0.121")


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("ones", [False, True])
def test_long_sums_are_enclosed_more_closely_than_plain_ones(storage, ones):
    rng = np.random.default_rng(0)
    A, u = rng.random((9000, 3)) * (rng.random((9000, 3)) < [0, 0.01, 1]), rng.random(9000)
    matrix = StoredMatrix(storage(A))
    sums, terms = column_sums(WithOnes(matrix) if ones else matrix, u)
    A = np.c_[A, np.ones(9000)] if ones else A
    errors = abs(fractions(sums) - fractions(u) @ fractions(A))
    assert (errors <= terms * EPS * (u @ A)).all() and terms.max() < 200


def test_orthogonal_vectors_are_eliminated_without_changing_the_matrix():
    B = np.c_[np.eye(6, 4), np.random.default_rng(0).normal(size=(6, 2))]
    B /= np.linalg.norm(B, axis=0)
    G, factor = B.T @ B, GramFactor(4)
    for j in (4, 5):
        assert factor.extend(G[:j, [j]], G[[j]][:, [j]]).tolist() == [0]
    np.testing.assert_allclose(factor.solve(G), np.eye(6), atol=1e-12)
    assert 0.1 < factor.least_eigenvalue(0.0) / np.linalg.eigvalsh(G)[0] <= 1
