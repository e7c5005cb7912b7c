"""Matrix products in about twice the precision of float64, each with a bound on its error."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.matrix import StoredMatrix, WithOnes

#: Twice the unit roundoff. So k EPS bounds the relative error of k operations, with room to spare
#: for the terms of second order and for the rounding of the bound itself.
EPS = float(np.finfo(np.float64).eps)

_ONE_RUN = 2**16  # entries, whose slices are too small to matter
_SHORT_SUM = 4096  # terms, whose worst rounding is 1e-12 of their sizes


class Enclosure(NamedTuple):
    """An exact quantity differs from `value` by at most `radius`, entry by entry."""

    value: Any
    radius: Any


def two_sum(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """The rounded a + b and its exact error, after Knuth."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


def power_of_two(sizes: Vector) -> Vector:
    """The least power of two above each size, and 1 for zero. Scaling by it is exact."""
    return np.ldexp(1.0, np.minimum(np.frexp(sizes)[1], 1023))


def middle_scale(least: Any, largest: Any) -> Any:
    """The geometric mean, which makes neither end worse than it has to be."""
    return np.sqrt(least) * np.sqrt(largest)


def dense(A: Any) -> Vector:
    """A dense or sparse matrix as an array."""
    return A.toarray() if sparse.issparse(A) else A


def column_lengths(B: Any) -> Vector:
    """The length of each column, rounded up where its squares underflow."""
    squares = B.multiply(B).sum(axis=0) if sparse.issparse(B) else np.einsum("ij,ij->j", B, B)
    return np.sqrt(squares + B.shape[0] * np.finfo(np.float64).tiny)


def column_maxima(A: Any) -> Vector:
    """The largest magnitude in each column of a dense or sparse matrix."""
    if sparse.issparse(A):
        return abs(A).max(axis=0).toarray().ravel()
    return np.maximum(A.max(axis=0), -A.min(axis=0))


def scaled_columns(A: Any, factors: Vector) -> Any:
    """A diag(factors), for a dense or sparse A."""
    return sparse.csc_array(A @ sparse.diags_array(factors)) if sparse.issparse(A) else A * factors


def accurate_product(A: Any, X: Vector, plus: Sequence[Vector] = ()) -> Enclosure:
    """A X plus some arrays, rounded about once however much its terms cancel."""
    value, radius = np.empty((2, A.shape[0], *X.shape[1:]))
    for rows, part in accurate_rows(A, X, plus):
        value[rows], radius[rows] = part
    return Enclosure(value, radius)


def accurate_rows(
    A: Any, X: Vector, plus: Sequence[Vector] = ()
) -> Iterator[tuple[slice, Enclosure]]:
    """The same in runs of rows, since a run keeps a dozen arrays of its size."""
    if not isinstance(A, StoredMatrix) and A.size <= _ONE_RUN:
        yield slice(None), _split_product(A, X, plus)
        return
    A = A if isinstance(A, StoredMatrix) else StoredMatrix(A)
    used = np.flatnonzero(X if X.ndim == 1 else X.any(axis=1))
    if 0 < 2 * len(used) < len(X):
        A, X = StoredMatrix(A.columns(used)), X[used]
    terms = [np.broadcast_to(term, (A.shape[0], *X.shape[1:])) for term in plus]
    for rows, block in A.row_blocks():
        yield rows, _split_product(block, X, [term[rows] for term in terms])


def column_sums(A: StoredMatrix, u: Vector) -> tuple[Vector, Vector]:
    """A' u, and for each column a t such that the error is at most t EPS |a|' |u|.

    A plain sum of m terms has t = m. Summing runs of sqrt(m) terms first makes it 2 sqrt(m).
    """
    m, counts = A.shape[0], A.column_counts
    if m <= _SHORT_SUM:
        return A.transpose_times(u), counts
    if isinstance(A, WithOnes):
        parts = (column_sums(B, u) for B in (A.body, StoredMatrix(np.ones((m, 1)))))
        sums, terms = zip(*parts, strict=True)
        return np.concatenate(sums), np.concatenate(terms)
    run = int(m**0.5)
    pieces = counts // run + 1
    if not A.is_sparse:
        total = sum(A.data[i : i + run].T @ u[i : i + run] for i in range(0, m, run))
        return np.asarray(total), run + pieces
    C, first = A.by_columns, pieces.cumsum() - pieces
    starts = (C.indptr[:-1] - run * first).repeat(pieces) + run * np.arange(pieces.sum())
    cut = C.data, C.indices, np.append(starts, C.nnz).astype(C.indptr.dtype)
    partial_sums = sparse.csr_array(cut, shape=(len(starts), m)) @ u
    return np.add.reduceat(partial_sums, first), np.minimum(counts, run) + pieces


def _split_product(A: Any, X: Vector, plus: Sequence[Vector]) -> Enclosure:
    """The splitting of Ozaki, Ogita, Oishi and Rump.

    Both factors are cut into slices with so few bits that any product of the leading ones is
    exact, in whatever order it is summed.
    """
    used = np.flatnonzero(X if X.ndim == 1 else X.any(axis=1))
    terms, radius = list(plus), np.zeros((A.shape[0], *X.shape[1:]))
    if len(used):
        A = A if len(used) == len(X) else A[:, used]
        inner_scales = power_of_two(column_maxima(A))
        A, X = scaled_columns(A, 1 / inner_scales), (X[used].T * inner_scales).T
        outer_scales = power_of_two(abs(X).max(axis=0))
        X, bits = X / outer_scales, (53 - len(used).bit_length()) // 2
        (A1, A2, A3), (X1, X2, X3) = _slices(A, bits), _slices(X, bits)
        tail = A1 @ X3 + A2 @ (X - X1) + A3 @ X
        tail_size = abs(A1) @ abs(X3) + abs(A2) @ abs(X - X1) + abs(A3) @ abs(X)
        terms += [term * outer_scales for term in (A1 @ X1, A1 @ X2, A2 @ X1, tail)]
        radius = (len(used) + 2) * EPS * tail_size * outer_scales
    total = lost = np.zeros(radius.shape)
    for term in terms:
        total, error = two_sum(total, term)
        lost, radius = lost + error, radius + len(terms) * EPS * abs(error)
    total = total + lost
    return Enclosure(total, radius + EPS * abs(total))


def _slices(M: Any, bits: int) -> list[Any]:
    """M, whose entries lie in [-1, 1], as the sum of two slices of `bits` bits and a rest."""
    if sparse.issparse(M):
        M.sum_duplicates()  # or SciPy would later sort in place the indices that the slices share
        return [type(M)((part, M.indices, M.indptr), M.shape) for part in _slices(M.data, bits)]
    first = np.rint(M * 2.0**bits) / 2.0**bits
    second = np.rint((M - first) * 4.0**bits) / 4.0**bits
    return [first, second, (M - first) - second]
