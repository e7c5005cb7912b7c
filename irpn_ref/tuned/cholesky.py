"""Cholesky solves that keep to one pool of threads.

NumPy and SciPy each ship a BLAS with threads of its own, which spin while they wait. Alternating
between the two makes a solve several times slower. So SciPy, whose calls have less overhead, gets
only what it does without threads: small factors, and substitution.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.tuned.unthreaded import tiled_cholesky

_LARGEST_UNTHREADED = 63  # OpenBLAS calls in threads from 64 rows on


def cholesky_cost(k: int) -> float:
    """The nanoseconds that it takes to copy and factor a matrix of k rows."""
    return k * k * (6 + k / 80)


def cholesky_solver(matrix: Vector, rough: bool = False) -> Callable[[Vector], Vector] | None:
    """The function b -> matrix^-1 b; None unless the matrix is numerically positive definite.

    A `rough` factor, for a preconditioner, is computed without threads at any size.
    """
    if (upper := _upper_factor(matrix, rough)) is None:
        return None
    return lambda b: dtrsv(upper, dtrsv(upper, b, trans=1), overwrite_x=True)


def _upper_factor(matrix: Vector, rough: bool) -> Vector | None:
    if len(matrix) <= _LARGEST_UNTHREADED:
        upper, failure = dpotrf(matrix.T, 0, 0)
        return None if failure else upper
    try:
        lower = tiled_cholesky(matrix) if rough else np.linalg.cholesky(matrix.T)
    except np.linalg.LinAlgError:
        return None
    return None if lower is None else lower.T
