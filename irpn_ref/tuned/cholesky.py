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

_LARGEST_UNTHREADED = 63  # OpenBLAS calls in threads from 64 rows on


def cholesky_cost(k: int) -> float:
    """The nanoseconds that it takes to copy and factor a matrix of k rows."""
    return k * k * (6 + k / 80)


def cholesky_solver(matrix: Vector) -> Callable[[Vector], Vector] | None:
    """The function b -> matrix^-1 b; None unless the matrix is numerically positive definite."""
    if len(matrix) <= _LARGEST_UNTHREADED:
        upper, failure = dpotrf(matrix.T, 0, 0)
        if failure:
            return None
    else:
        try:
            upper = np.linalg.cholesky(matrix.T).T
        except np.linalg.LinAlgError:
            return None
    return lambda b: dtrsv(upper, dtrsv(upper, b, trans=1), overwrite_x=True)
