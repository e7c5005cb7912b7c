"""The data matrix A, whether dense, sparse or known only through its products."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from irpn_ref.numerics.arithmetic import (
    Indices,
    Scalar,
    Vector,
    all_finite,
    context_of,
    dot,
    epsilon,
    like,
    sqrt,
)
from irpn_ref.numerics.operators import checked_operator, largest_eigenvalue, mean_square_response
from irpn_ref.numerics.validation import real_array

_CACHED_ENTRIES = 2**15  # a piece of a dense array that stays in the cache while it is worked on
_LARGE = 2**20  # entries, from which a product with a dense array waits for memory
_BLOCK = 2**18  # entries that are worked on at a time: 2 MB, yet enough to busy BLAS


class Matrix(ABC):
    """A linear map with one row for each sample. `v` and `u` may have several columns."""

    def __init__(self, data: Any):
        self.data = data
        self.shape: tuple[int, int] = data.shape

    def times(self, v: Vector) -> Vector:
        """A v."""
        return self.data @ v

    def transpose_times(self, u: Vector) -> Vector:
        """A' u."""
        return self.data.T @ u

    def like(self, values: Any) -> Vector:
        """`values` in the precision of A."""
        return like(values, self.data)

    @property
    def eps(self) -> Scalar:
        """The working precision."""
        return epsilon(self.data)

    @abstractmethod
    def gram_diagonal(self, w: Vector) -> Vector:
        """The diagonal of A' diag(w) A for w >= 0; an estimate if the entries are unknown."""

    @abstractmethod
    def cheap_gram_norm(self, w: Vector) -> Scalar:
        """An upper bound on the norm of A' diag(w) A."""

    @abstractmethod
    def largest_row_norm(self) -> Scalar:
        """An upper bound on the length of every row."""

    def spectral_gram_norm(self, w: Vector, tight: bool = True) -> Scalar:
        """The norm of A' diag(w) A, rounded up; in float64 whatever the precision of A."""
        A = StoredMatrix(self.data.astype(float)) if context_of(self.eps) else self
        (m, n), weights = self.shape, w.astype(float)
        if n <= m:
            return largest_eigenvalue(lambda v: A.transpose_times(weights * A.times(v)), n, tight)
        root = np.sqrt(weights)
        return largest_eigenvalue(lambda u: root * A.times(A.transpose_times(root * u)), m, tight)


class StoredMatrix(Matrix):
    """A NumPy array, or a CSR or CSC array without repeated entries."""

    def __init__(self, data: Any):
        super().__init__(data)
        self.is_sparse = sparse.issparse(data)
        self._gathered = 0  # columns, so far

    @property
    def size(self) -> int:
        """The number of stored entries."""
        return self.data.size

    @cached_property
    def column_counts(self) -> Indices:
        """The number of stored entries in each column."""
        m, n = self.shape
        return np.diff(self.by_columns.indptr) if self.is_sparse else np.full(n, m)

    @cached_property
    def by_columns(self) -> Any:
        """A, stored so that a column is cheap to reach."""
        return self.data.tocsc() if self.is_sparse else np.asfortranarray(self.data)

    @cached_property
    def _transpose(self) -> Any:
        return self.data.T

    @cached_property
    def _row_squares(self) -> Vector:
        if not self.is_sparse and self.data.dtype != object:
            return np.einsum("ij,ij->i", self.data, self.data)
        return square_sums(self._transpose, np.ones(self.shape[1]))

    @cached_property
    def column_squares(self) -> Vector:
        """The squared length of each column."""
        if not self.is_sparse and self.data.dtype != object:
            return np.einsum("ij,ij->j", self.data, self.data)
        return square_sums(self._transpose.T, np.ones(self.shape[0]))

    def times(self, v: Vector) -> Vector:
        A = self.data
        # On a large matrix it pays to look for the few columns that count.
        if A.size * (v.size // len(v)) > (200_000 if self.is_sparse else 50_000):
            used = (v != 0 if v.ndim == 1 else (v != 0).any(axis=1)).nonzero()[0]
            if len(used) == 0:
                return v[:1].repeat(self.shape[0], axis=0)
            if self.is_sparse:
                few = 2 * len(used) < len(v) and 3 * self.column_counts[used].sum() < A.nnz
            else:
                few = (4 if A.size >= _LARGE and A.flags.f_contiguous else 10) * len(used) < len(v)
            if few:
                return self.columns(used) @ v[used]
        return A @ v

    def transpose_times(self, u: Vector) -> Vector:
        return self._transpose @ u

    def columns(self, indices: Indices) -> Any:
        """A[:, indices].

        Picking columns out of rows is slow. Once that has cost about as much as a copy of A by
        columns, the copy is made.
        """
        self._gathered += len(indices)
        if self.is_sparse or self.data.flags.f_contiguous or self._gathered > 2 * self.shape[1]:
            return self.by_columns[:, indices]
        return self.data.take(indices, 1) if self.data.flags.c_contiguous else self.data[:, indices]

    def restricted(self, indices: Indices) -> "StoredMatrix":
        """A[:, indices], taken from the storage that A came in."""
        return StoredMatrix(self.data[:, indices])

    def row_blocks(self) -> Iterator[tuple[slice, Any]]:
        """A in runs of rows of about 2 MB each. A sparse A is copied by rows first, if need be."""
        A, m = self.data.tocsr() if self.is_sparse else self.data, self.shape[0]
        height = max(1, _BLOCK * m // max(self.size, 1))
        for first in range(0, m, height):
            yield slice(first, min(first + height, m)), A[first : first + height]

    def magnitude_sums(self, w: Vector) -> Vector:
        """|A|' w."""
        if self.is_sparse:
            return _magnitudes(self.data).T @ w
        return reduce(np.add, (abs(block).T @ w[rows] for rows, block in self.row_blocks()))

    def magnitude_times(self, v: Vector) -> Vector:
        """|A| v."""
        if self.is_sparse:
            return _magnitudes(self.data) @ v
        return np.concatenate([abs(block) @ v for _, block in self.row_blocks()])

    def gram_diagonal(self, w: Vector) -> Vector:
        if w.ndim == 1 and (w == w[0]).all():
            return self.column_squares * w[0]
        return square_sums(self._transpose.T, w)

    def cheap_gram_norm(self, w: Vector) -> Scalar:
        # The trace. With equal weights it needs no further pass over A.
        return self.column_squares.sum() * w[0] if (w == w[0]).all() else dot(w, self._row_squares)

    def largest_row_norm(self) -> Scalar:
        return sqrt(self._row_squares.max())

    def column(self, j: int) -> tuple[Indices | slice, Vector]:
        """The rows in which column j has entries, and those entries."""
        A = self.by_columns
        if not self.is_sparse:
            return slice(None), A[:, j]
        entries = slice(A.indptr[j], A.indptr[j + 1])
        return A.indices[entries].astype(np.intp), A.data[entries]

    def columns_times(self, which: slice | Indices, u: Vector) -> Vector:
        """A[:, which]' u. A run of sparse columns is read in place."""
        A = self.by_columns
        if not (self.is_sparse and isinstance(which, slice)):
            return A[:, which].T @ u
        starts = A.indptr[which.start : which.stop + 1]
        entries = slice(starts[0], starts[-1])
        terms = np.append(A.data[entries] * u.take(A.indices[entries]), 0.0)
        sums = np.add.reduceat(terms, starts[:-1] - starts[0])
        sums[starts[1:] == starts[:-1]] = 0  # reduceat gives an empty column its neighbour's term
        return sums


class WithOnes(StoredMatrix):
    """A stored matrix in float64, and after it a column of ones that is not stored.

    That spares an intercept the copy of A. Only `data` and `by_columns` make it.
    """

    def __init__(self, body: StoredMatrix):
        self.body, self.is_sparse = body, body.is_sparse
        self.shape = body.shape[0], body.shape[1] + 1

    @cached_property
    def data(self) -> Any:
        return _with_ones(self.body.data)

    def like(self, values: Any) -> Vector:
        return self.body.like(values)

    @property
    def eps(self) -> Scalar:
        return self.body.eps

    @property
    def size(self) -> int:
        return self.body.size + self.shape[0]

    @cached_property
    def column_counts(self) -> Indices:
        return np.append(self.body.column_counts, self.shape[0])

    @cached_property
    def _row_squares(self) -> Vector:
        return self.body._row_squares + 1

    @cached_property
    def column_squares(self) -> Vector:
        return np.append(self.body.column_squares, self.shape[0])

    def times(self, v: Vector) -> Vector:
        return self.body.times(v[:-1]) + v[-1]

    def transpose_times(self, u: Vector) -> Vector:
        return _with_sums(self.body.transpose_times(u), u)

    def columns(self, indices: Indices) -> Any:
        indices = np.asarray(indices) % self.shape[1]
        is_last = indices == self.body.shape[1]
        if not is_last.any():
            return self.body.columns(indices)
        if not self.is_sparse:
            part = self.body.columns(np.where(is_last, 0, indices))
            part[:, is_last] = 1
            return part
        part = _with_ones(self.body.columns(indices[~is_last]))
        if is_last[:-1].any():
            return part[:, np.where(is_last, part.shape[1] - 1, np.cumsum(~is_last) - 1)]
        return part

    def restricted(self, indices: Indices) -> StoredMatrix:
        if len(indices) > 1 and indices[:-1].max() < indices[-1] == self.body.shape[1]:
            return WithOnes(self.body.restricted(indices[:-1]))
        return StoredMatrix(self.columns(indices))

    def row_blocks(self) -> Iterator[tuple[slice, Any]]:
        return ((rows, _with_ones(block)) for rows, block in self.body.row_blocks())

    def magnitude_sums(self, w: Vector) -> Vector:
        return _with_sums(self.body.magnitude_sums(w), w)

    def magnitude_times(self, v: Vector) -> Vector:
        return self.body.magnitude_times(v[:-1]) + v[-1]

    def gram_diagonal(self, w: Vector) -> Vector:
        return _with_sums(self.body.gram_diagonal(w), w)


def _with_ones(A: Any) -> Any:
    ones = np.ones((A.shape[0], 1))
    if sparse.issparse(A):
        return sparse.hstack([A, type(A)(ones)], format=A.format)
    return np.hstack([A, like(ones, A)])


def _with_sums(rows: Vector, u: Vector) -> Vector:
    return np.concatenate([rows, u.sum(axis=0, keepdims=True)])


def _magnitudes(A: Any) -> Any:
    if A.data.min(initial=0) >= 0:
        return A
    return type(A)((abs(A.data), A.indices, A.indptr), shape=A.shape)


class OperatorMatrix(Matrix):
    """A SciPy LinearOperator."""

    @cached_property
    def _norm_squared(self) -> Scalar:
        return self.spectral_gram_norm(np.ones(self.shape[0]), tight=False)

    def gram_diagonal(self, w: Vector) -> Vector:
        if w.ndim == 2:
            return np.column_stack([self.gram_diagonal(column) for column in w.T])
        root = np.sqrt(w)
        return mean_square_response(lambda u: self.transpose_times(root * u), self.shape[0])

    def cheap_gram_norm(self, w: Vector) -> Scalar:
        return w.max() * self._norm_squared

    def largest_row_norm(self) -> Scalar:
        return np.sqrt(self._norm_squared)


def as_matrix(name: str, A: Any, ones_column: bool = False) -> Matrix:
    """Validate A and append a column of ones if asked. A is never changed, and seldom copied."""
    if type(A) is np.ndarray and A.dtype == np.float64 and A.ndim == 2 and A.size >= _LARGE:
        # The lengths of the columns are needed anyway, and show that the entries are finite.
        matrix = StoredMatrix(A)
        if all_finite(matrix.column_squares):
            return WithOnes(matrix) if ones_column else matrix
    if not (isinstance(A, LinearOperator) or sparse.issparse(A)):
        A = real_array(name, A, copy=False)
    if len(A.shape) != 2 or 0 in A.shape:
        raise ValueError(f"{name} must be a matrix with rows and columns, but has shape {A.shape}")
    if isinstance(A, LinearOperator):
        return OperatorMatrix(checked_operator(name, A, ones_column))
    if sparse.issparse(A):
        A = _compressed(name, A)
        if A.nnz == A.shape[0] * A.shape[1]:  # the entries are a dense array already
            A = A.data[: A.nnz].reshape(A.shape, order="C" if A.format == "csr" else "F")
    if ones_column and A.size >= _LARGE and A.dtype == np.float64:
        return WithOnes(StoredMatrix(A))
    return StoredMatrix(_with_ones(A) if ones_column else A)


def _compressed(name: str, A: Any) -> Any:
    if A.format in ("csr", "csc") and A.has_canonical_format:
        kind = sparse.csr_array if A.format == "csr" else sparse.csc_array
        return kind((real_array(name, A.data, copy=False), A.indices, A.indptr), shape=A.shape)
    A = A.tocoo()  # repeated entries are added up only after the conversion to float64
    return sparse.csc_array((real_array(name, A.data), (A.row, A.col)), shape=A.shape)


def square_sums(A: Any, w: Vector) -> Vector:
    """For each column of a dense, CSR or CSC array, the sum of w_i a_ij^2."""
    if sparse.issparse(A):
        return type(A)((A.data * A.data, A.indices, A.indptr), shape=A.shape).T @ w
    m, n = A.shape
    if A.size <= _CACHED_ENTRIES:
        return (A * A).T @ w
    if A.flags.f_contiguous:
        width = max(1, _CACHED_ENTRIES // m)
        return np.concatenate([np.square(A[:, j : j + width]).T @ w for j in range(0, n, width)])
    height = max(1, _CACHED_ENTRIES // n)
    parts = (np.square(A[i : i + height]).T @ w[i : i + height] for i in range(0, m, height))
    return reduce(np.add, parts)
