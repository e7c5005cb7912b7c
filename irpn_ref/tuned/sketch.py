"""An approximation of B' D B from far fewer rows, to precondition with.

The rows are added up in buckets with random signs, which is a CountSketch. Unlike a sample of the
rows, it misses no rare column.
"""

from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import Poll
from irpn_ref.regularizers.segments import nonzero
from irpn_ref.tuned.gram import product_cost, row_cost, split
from irpn_ref.tuned.unthreaded import DEPTH, TILE, round_up, tiled_gram

_PRODUCTS = 14  # what the Gram matrix of a sketch may cost: a third of what it saves
_SINGLE_PRECISION_DAMPING = 1e-5  # above the norm of the rounding errors of such a Gram matrix
#: Rows of a sketch for each column. With t of them, a step of conjugate gradients gains a factor
#: of sqrt(t): below the first it is no better than the diagonal, and more than the second are
#: taken only while all of them cost no more than a product.
_HEIGHTS = 3, 8


def sketch_plan(m: int, k: int, entries: int, is_sparse: bool) -> tuple[int, float]:
    """The rows of a sketch of an m x k matrix, and its cost; 0 and inf if it would not pay."""
    product, (least, most) = product_cost(entries, is_sparse, not is_sparse), _HEIGHTS
    rows_per_product = product / row_cost(k)
    rows = int(min(max(most * k, rows_per_product), m // 3, _PRODUCTS * rows_per_product))
    if rows < least * k:
        return 0, np.inf
    return rows, (4 if is_sparse else 1) * product + rows * row_cost(k) / (1 + is_sparse)


def sketched_gram(B: StoredMatrix, D: Vector, rows: int, poll: Poll) -> Vector:
    """The Gram matrix of a sketch with about that many rows."""
    (body, ones), m, rng = split(B), len(D), np.random.default_rng(0)
    signed = np.copysign(np.sqrt(D), rng.random(m) - 0.5)
    if B.is_sparse:
        rows, columns = round_up(rows, DEPTH), body.by_columns
        buckets = rng.integers(rows, size=m, dtype=columns.indices.dtype)
        return _sparse_sketch(columns, ones, signed, buckets, rows, poll)
    whole, k = m - m % rows, body.shape[1]  # row i goes to bucket i mod rows, which needs no copy
    unit = abs(signed).max() or 1.0  # so that the weights fit the precision of B
    weights = (signed[:whole] / unit).astype(body.data.dtype).reshape(-1, rows)
    short = np.einsum("jlb,lb->jb", body.data[:whole].T.reshape(k, -1, rows), weights)
    short = short.astype(np.float64) * unit
    short[:, : m - whole] += body.data[whole:].T * signed[whole:]
    if ones:
        short = np.vstack([short, np.bincount(np.arange(m) % rows, signed)])
    return short @ short.T


def _sparse_sketch(
    B: Any, ones: bool, signed: Vector, buckets: Indices, rows: int, poll: Poll
) -> Vector:
    """In single precision, which halves its time and memory. Columns are scaled to fit that."""
    k = B.shape[1] + ones
    short, lengths = np.zeros((round_up(k, TILE), rows), np.float32), np.empty(k)

    def store(first: int, sums: Vector) -> None:
        part = slice(first, first + len(sums))
        lengths[part] = nonzero(np.sqrt(np.einsum("ij,ij->i", sums, sums)))
        np.multiply(sums, 1 / lengths[part, None], out=short[part], casting="same_kind")

    for first in range(0, B.shape[1], TILE):
        poll()
        starts = B.indptr[first : first + TILE + 1]
        samples = B.indices[starts[0] : starts[-1]].astype(np.intp)
        values = B.data[starts[0] : starts[-1]] * signed.take(samples)
        entries = values, buckets.take(samples), starts - starts[0]
        store(first, sparse.csr_array(entries, shape=(len(starts) - 1, rows)).toarray())
    if ones:
        store(k - 1, np.bincount(buckets, signed, rows)[None])
    sketch = tiled_gram(short)[:k, :k]
    sketch[np.diag_indices(k)] *= 1 + _SINGLE_PRECISION_DAMPING
    return sketch * lengths * lengths[:, None]
