"""Weighted Gram matrices of dense or CSC columns B, and what they cost in nanoseconds."""

from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.regularizers.segments import nonzero
from irpn_ref.tuned.unthreaded import DEPTH, TILE, round_up, tiled_gram

_CHUNK = 2**18  # entries that are scaled or made dense at a time: 2 MB, yet enough to busy BLAS
_SCATTERED = 0.02  # the density below which a sparse product beats dense BLAS
_SKETCH_PRODUCTS = 14  # what the Gram matrix of a sketch may cost: a third of what it saves
_SINGLE_PRECISION_DAMPING = 1e-5  # above the norm of the rounding errors of such a Gram matrix
#: Rows of a sketch for each column. With t of them, a step of conjugate gradients gains a factor
#: of sqrt(t): below the first it is no better than the diagonal, and more than the second saves
#: fewer steps than it costs.
_SKETCH_HEIGHTS = 3, 8


def product_cost(entries: int, is_sparse: bool, single: bool = False) -> float:
    """The cost of B' D B v within a step of conjugate gradients."""
    return 20_000 + entries * (2.5 if is_sparse else 0.25 if single else 0.5)


def gram_cost(m: int, k: int, entries: int, is_sparse: bool) -> float:
    """The cost of `gram` for an m x k matrix B."""
    if is_sparse and entries < _SCATTERED * m * k:
        return 200_000 + entries * (30 + 15 * entries / m)
    return m * _row_cost(k) + 15 * entries * is_sparse


def _row_cost(k: int) -> float:
    return k * (2 + k / 40)


def gram(B: Any, D: Vector, C: Any = None) -> Vector:
    """B' diag(D) C as a dense array. Without C it is B' diag(D) B, and D must not be negative."""
    (m, k), is_sparse = B.shape, sparse.issparse(B)
    if is_sparse and (C is not None or B.nnz < _SCATTERED * m * k):
        C = B if C is None else C
        scaled = sparse.csc_array((C.data * D.take(C.indices), C.indices, C.indptr), shape=C.shape)
        return (scaled.T @ B).toarray().T
    if C is not None:
        return B.T @ (C * D[:, None])
    root, rows = np.sqrt(D)[:, None], max(k, _CHUNK // k)
    if m <= rows:
        scaled = (B.toarray() if is_sparse else B) * root
        return scaled.T @ scaled
    total, B = np.zeros((k, k)), B.tocsr() if is_sparse else B
    for first in range(0, m, rows):
        chunk = B[first : first + rows]
        chunk = (chunk.toarray() if is_sparse else chunk) * root[first : first + rows]
        total += chunk.T @ chunk
    return total


def sketched_gram(B: Any, D: Vector, product_cost: float) -> Vector | None:
    """An approximation of B' diag(D) B from far fewer rows; None if that would not pay.

    The rows are added up in buckets with random signs, which is a CountSketch.
    """
    (m, k), (least, most) = B.shape, _SKETCH_HEIGHTS
    rows = int(min(most * k, m // 3, _SKETCH_PRODUCTS * product_cost / _row_cost(k)))
    if rows < least * k:
        return None
    rng = np.random.default_rng(0)
    signed = np.copysign(np.sqrt(D), rng.random(m) - 0.5)
    if sparse.issparse(B):
        rows = round_up(rows, DEPTH)
        return _sparse_sketch(B, signed, rng.integers(rows, size=m, dtype=B.indices.dtype), rows)
    whole = m - m % rows  # row i goes to bucket i mod rows, which needs no copy of B
    layers = B[:whole].T.reshape(k, -1, rows)
    unit = abs(signed).max() or 1.0  # so that the weights fit the precision of B
    weights = (signed[:whole] / unit).astype(B.dtype).reshape(-1, rows)
    short = np.einsum("jlb,lb->jb", layers, weights).astype(np.float64) * unit
    short[:, : m - whole] += B[whole:].T * signed[whole:]
    return short @ short.T


def _sparse_sketch(B: Any, signed: Vector, buckets: Indices, rows: int) -> Vector:
    """In single precision, which halves its time and memory. Columns are scaled to fit that."""
    k = B.shape[1]
    short, lengths = np.zeros((round_up(k, TILE), rows), np.float32), np.empty(k)
    for first in range(0, k, TILE):
        starts = B.indptr[first : first + TILE + 1]
        samples = B.indices[starts[0] : starts[-1]].astype(np.intp)
        values = B.data[starts[0] : starts[-1]] * signed.take(samples)
        entries = values, buckets.take(samples), starts - starts[0]
        part = slice(first, min(first + TILE, k))
        sums = sparse.csr_array(entries, shape=(len(starts) - 1, rows)).toarray()
        lengths[part] = nonzero(np.sqrt(np.einsum("ij,ij->i", sums, sums)))
        np.multiply(sums, 1 / lengths[part, None], out=short[part], casting="same_kind")
    sketch = tiled_gram(short)[:k, :k]
    sketch[np.diag_indices(k)] *= 1 + _SINGLE_PRECISION_DAMPING
    return sketch * lengths * lengths[:, None]
