"""The scales of a data matrix: rows of unit length, and the deviations of its columns."""

from typing import Any

import numpy as np
import scipy.sparse

from irpn_ref.numerics.arithmetic import Vector

_ROWS_AT_ONCE = 1024  # keeps the temporaries small beside the matrix


def scale_to_unit_rows(A: Any) -> None:
    """Divides each non-zero row of a float64 CSR or C-ordered array by its norm, in place."""
    if scipy.sparse.issparse(A):
        data, offsets = A.data, A.indptr
    else:
        data, offsets = A.reshape(-1), np.arange(A.shape[0] + 1, dtype=np.int64) * A.shape[1]
    for first in range(0, A.shape[0], _ROWS_AT_ONCE):
        bounds = offsets[first : first + _ROWS_AT_ONCE + 1]
        counts = np.diff(bounds)
        _scale_runs(data[bounds[0] : bounds[-1]], counts[counts > 0])


def _scale_runs(values: Vector, counts: Vector) -> None:
    starts = np.cumsum(counts) - counts
    # A power of two brings the largest entry near 1 without rounding, so no square overflows.
    _, exponents = np.frexp(np.maximum.reduceat(np.abs(values), starts))
    with np.errstate(under="ignore"):
        np.ldexp(values, np.repeat(-exponents, counts), out=values)
        norms = np.sqrt(np.add.reduceat(values * values, starts))
        values /= np.repeat(np.where(norms > 0, norms, 1.0), counts)


def column_moments(A: Any, weights: Vector) -> tuple[Vector, Vector]:
    """The mean and the standard deviation of each column, under weights that sum to 1.

    The deviation is 0 if the rounding of the mean explains it.
    """
    if not weights.all():  # such a row may hold anything
        A, weights = A[np.flatnonzero(weights)], weights[weights > 0]
    mean = A.T @ weights
    if scipy.sparse.issparse(A):
        entries = A.tocoo()
        w, n = weights[entries.row], A.shape[1]
        is_full = np.bincount(entries.col, minlength=n) == len(weights)
        unstored = np.where(is_full, 0, np.maximum(1 - np.bincount(entries.col, w, n), 0))
        variance = np.bincount(entries.col, w * (entries.data - mean[entries.col]) ** 2, n)
        spread = np.sqrt(variance + unstored * mean**2)
    else:
        spread = np.sqrt(weights @ (A - mean) ** 2)
    return mean, np.where(spread <= len(weights) * np.finfo(float).eps * abs(mean), 0.0, spread)
