"""Cholesky solves that keep to one pool of threads.

NumPy and SciPy each ship a BLAS with threads of its own, which spin while they wait. Alternating
between the two makes a solve several times slower. So NumPy factors, and SciPy only substitutes,
which it does without threads.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsv

from irpn_ref.numerics.arithmetic import Vector


def cholesky_solver(matrix: Vector) -> Callable[[Vector], Vector] | None:
    """The function b -> matrix^-1 b; None unless the matrix is numerically positive definite."""
    try:
        upper = np.linalg.cholesky(matrix).T
    except np.linalg.LinAlgError:
        return None
    return lambda b: dtrsv(upper, dtrsv(upper, b, trans=1), overwrite_x=True)
