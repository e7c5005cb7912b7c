"""Weighted Gram matrices of some columns B of A, and what they cost in nanoseconds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.inner import Poll
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix, WithOnes

_CHUNK = 2**18  # entries that are scaled or made dense at a time: 2 MB, yet enough to busy BLAS
_FEWEST_ROWS = 256  # of a chunk; with fewer, adding up their matrices would take longer than they
_SCATTERED = 0.02  # the density below which a sparse product beats dense BLAS
_BETWEEN_POLLS = 1e8  # nanoseconds of one sparse product


def operand(A: StoredMatrix, columns: Indices, single: bool) -> StoredMatrix:
    """The increasing columns of A. All of them in double precision need no copy."""
    if len(columns) == A.shape[1] and not single:
        return A
    body, ones = split(A)
    ones = ones and len(columns) > 1 and columns[-1] == body.shape[1]
    if len(columns) == A.shape[1]:
        entries = body.data
    else:
        entries = body.columns(columns[:-1]) if ones else A.columns(columns)
    B = StoredMatrix(entries.astype(np.float32) if single else entries)
    return WithOnes(B) if ones else B


def split(B: StoredMatrix) -> tuple[StoredMatrix, bool]:
    """The stored part of B, and whether a column of ones follows it."""
    return (B.body, True) if isinstance(B, WithOnes) else (B, False)


def entries_of(A: StoredMatrix, columns: Indices) -> int:
    """The number of entries that these columns hold."""
    if len(columns) == A.shape[1]:
        return A.size
    return int(A.column_counts[columns].sum()) if A.is_sparse else A.shape[0] * len(columns)


def product_cost(entries: int, is_sparse: bool, single: bool = False) -> float:
    """The cost of B' D B v within a step of conjugate gradients."""
    return 20_000 + entries * (2.5 if is_sparse else 0.25 if single else 0.5)


def gram_cost(m: int, k: int, entries: int, is_sparse: bool) -> float:
    """The cost of `gram` for an m x k matrix B."""
    if is_sparse and entries < _SCATTERED * m * k:
        return 200_000 + entries * (30 + 15 * entries / m)
    return m * row_cost(k) + 15 * entries * is_sparse


def row_cost(k: int) -> float:
    """What a dense row of k entries adds to the cost of a Gram matrix."""
    return k * (2 + k / 40)


def gram(B: StoredMatrix, D: Vector, C: Any, poll: Poll) -> Vector:
    """B' diag(D) C as a dense array. Without C it is B' diag(D) B, and D must not be negative."""
    body, ones = split(B)
    if C is not None:
        matrix = _cross(body.data, D, C, poll)
        return np.vstack([matrix, D @ C]) if ones else matrix
    m, k = body.shape
    if body.is_sparse and body.size < _SCATTERED * m * k:
        matrix = _cross(body.data, D, body.by_columns, poll)
    else:
        matrix = _square(body.data, D, poll)
    if not ones:
        return matrix
    bordered = np.empty((k + 1, k + 1))
    bordered[:k, :k] = matrix
    bordered[k] = bordered[:, k] = B.transpose_times(D)
    return bordered


def _chunks(B: Any, poll: Poll) -> Iterator[slice]:
    rows = max(_FEWEST_ROWS, _CHUNK // B.shape[1])
    for first in range(0, B.shape[0], rows):
        poll()
        yield slice(first, first + rows)


def _square(B: Any, D: Vector, poll: Poll) -> Vector:
    if isinstance(B, np.ndarray) and B.size <= _CHUNK:
        scaled = B * np.sqrt(D)[:, None]
        return scaled.T @ scaled
    root, even = np.sqrt(D)[:, None], D.min() == D.max()
    total, B = np.zeros((B.shape[1],) * 2), B.tocsr() if sparse.issparse(B) else B
    for rows in _chunks(B, poll):
        chunk = B[rows].toarray() if sparse.issparse(B) else B[rows]
        chunk = chunk if even else chunk * root[rows]
        total += chunk.T @ chunk
    return total * D[0] if even else total


def _cross(B: Any, D: Vector, C: Any, poll: Poll) -> Vector:
    total = np.zeros((B.shape[1], C.shape[1]))
    if not sparse.issparse(B):
        for rows in _chunks(B, poll):
            total += B[rows].T @ (C[rows] * D[rows, None])
        return total
    scaled = sparse.csr_array((C.data * D.take(C.indices), C.indices, C.indptr), C.shape[::-1])
    B, cost = B.tocsr(), 15 * C.nnz * B.nnz / B.shape[0]
    width = max(1, int(C.shape[1] / (1 + cost // _BETWEEN_POLLS)))
    for first in range(0, C.shape[1], width):
        poll()
        panel = scaled if width == C.shape[1] else scaled[first : first + width]
        total[:, first : first + width] = (panel @ B).toarray().T
    return total
