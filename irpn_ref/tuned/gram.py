"""Weighted Gram matrices of some columns B of A, and what they cost in nanoseconds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix, WithOnes
from irpn_ref.numerics.means import Poll

_CHUNK = 2**18  # entries that are scaled or made dense at a time: 2 MB, yet enough to busy BLAS
_SINGLE_CHUNK = 2**20  # the same in single precision, where shorter runs of a column cost more
_SINGLE_ERROR = 1e-6  # added to the diagonal, so that rounding leaves the matrix positive
_FEWEST_ROWS = 256  # of a chunk; with fewer, adding up their matrices would take longer than they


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


def by_rows(B: StoredMatrix) -> StoredMatrix:
    """B, stored so that a sparse product with several vectors at once is fastest."""
    body, ones = split(B)
    if not B.is_sparse or body.data.format == "csr":
        return B
    body = StoredMatrix(body.data.tocsr())
    return WithOnes(body) if ones else body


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
    if not is_sparse:
        return m * row_cost(k)
    return min(_cost_by_pairs(m, k, entries), m * row_cost(k) + 15 * entries)


def _cost_by_pairs(m: int, k: int, entries: int) -> float:
    return 500_000 + 10 * k * k + entries * (20 + (2 + k / 300) * entries / m)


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
    if body.is_sparse and gram_cost(m, k, body.size, True) == _cost_by_pairs(m, k, body.size):
        matrix = _by_pairs(body.data.tocsr(), D, poll)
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


def _by_pairs(B: Any, D: Vector, poll: Poll) -> Vector:
    """Adds up the products of each two entries of a row. Rows of like length go together."""
    k, counts, root = B.shape[1], np.diff(B.indptr), np.sqrt(D)
    lower, waiting = np.zeros(k * k), counts.argsort(kind="stable")
    while len(waiting) and (longest := counts[waiting[-1]]):
        waiting, rows = np.split(waiting, [-1 - _CHUNK // 4 // longest])
        ranks, lengths = np.arange(longest)[:, None], counts[rows]
        entries = B.indptr[rows] + ranks  # beyond its length, a row's entries are never read
        columns = B.indices.take(entries, mode="clip").astype(np.intp)
        values = B.data.take(entries, mode="clip") * root[rows]
        for rank, first in enumerate(lengths.searchsorted(np.arange(longest), "right")):
            poll()
            places = columns[rank, first:] * k + columns[: rank + 1, first:]
            products = values[rank, first:] * values[: rank + 1, first:]
            np.add.at(lower, places.ravel(), products.ravel())
    matrix = lower.reshape(k, k)
    diagonal = matrix.diagonal().copy()
    matrix = matrix + matrix.T
    np.fill_diagonal(matrix, diagonal)
    return matrix


def rough_gram(B: StoredMatrix, D: Vector, poll: Poll) -> Vector:
    """B' diag(D) B for a dense B, to about seven digits of what is left once it is centred."""
    body, ones = split(B)
    (m, k), entries, unit = body.shape, body.data, D.max()
    means = entries[:: 1 + m // _FEWEST_ROWS].mean(axis=0) * ones
    root = None if D.min() == unit else np.sqrt(D / unit).astype(np.float32)[:, None]
    height, total = max(_FEWEST_ROWS, _SINGLE_CHUNK // k), np.zeros((k + ones, k + ones))
    room = np.empty((height, k + ones), np.float32, "F" if entries.flags.f_contiguous else "C")
    for first in range(0, m, height):
        poll()
        chunk, rows = room[: m - first], slice(first, first + height)
        np.subtract(entries[rows], means, out=chunk[:, :k], casting="same_kind")
        chunk[:, k:] = 1
        if root is not None:
            chunk *= root[rows]
        total += chunk.T @ chunk
    total[np.diag_indices(k)] *= 1 + _SINGLE_ERROR
    if ones:
        total[:k] += np.outer(means, total[k])
        total[:, :k] += np.outer(total[:, k], means)
    return total * unit


def _cross(B: Any, D: Vector, C: Any, poll: Poll) -> Vector:
    total = np.zeros((B.shape[1], C.shape[1]))
    if not sparse.issparse(B):
        for rows in _chunks(B, poll):
            total += B[rows].T @ (C[rows] * D[rows, None])
        return total
    # The rows of B are read in no order, so a run of them has to stay in the cache.
    B, C = B.tocsr(), C.tocsr()
    height = 1 + B.shape[0] * max(_CHUNK // 2, total.size // 8) // max(B.nnz, 1)
    for first in range(0, B.shape[0], height):
        poll()
        rows = slice(first, first + height)
        part = C[rows].T.tocsr()
        part.data *= D[rows].take(part.indices)
        total += (part @ B[rows]).toarray().T
    return total
