"""A Gram matrix and a Cholesky factor from tiles that are too small for BLAS to use threads.

On sparse data these two are the only calls that would. Threads gain little on them, and where
another program has taken a core, each call waits for milliseconds until its second thread runs.
The number of threads is the caller's business and a global setting, so it is left alone.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from irpn_ref.numerics.arithmetic import Vector

TILE = 32  # rows and columns; the least at which the products run at full speed
DEPTH = 256  # OpenBLAS keeps to one thread up to 2^18 = TILE * TILE * DEPTH multiplications


def round_up(size: int, unit: int) -> int:
    """The least multiple of `unit` that is at least `size`."""
    return -(-size // unit) * unit


def tiled_gram(S: Vector) -> Vector:
    """S S', for a C-ordered S whose shape is a multiple of (TILE, DEPTH)."""
    k = len(S)
    tiles, total = S.reshape(k // TILE, TILE, -1, DEPTH).swapaxes(1, 2), np.empty((k, k))
    for i, row in enumerate(tiles):
        start, end = i * TILE, (i + 1) * TILE
        column = (tiles[: i + 1] @ row.swapaxes(1, 2).copy()).sum(axis=1).reshape(end, TILE)
        total[:end, start:end], total[start:end, :end] = column, column.T
    return total


def tiled_cholesky(matrix: Vector) -> Vector | None:
    """An array with the Cholesky factor in its lower triangle; None if there is no factor.

    It multiplies by the inverses of the diagonal tiles, which is accurate enough to precondition.
    """
    k = len(matrix)
    L = np.eye(round_up(k, TILE))
    L[:k, :k] = matrix
    for start in range(0, k, TILE):
        end, tiles = start + TILE, L[start:].reshape(-1, TILE, len(L))
        panel = tiles[:, :, start:end]
        for first in range(0, start, DEPTH):
            done = tiles[:, :, first : min(first + DEPTH, start)]
            panel -= done @ done[0].T.copy()
        upper, failure = dpotrf(panel[0].T)
        if failure:
            return None
        panel[0], panel[1:] = upper.T, panel[1:] @ np.ascontiguousarray(dtrtri(upper)[0])
    return L[:k, :k].copy()
