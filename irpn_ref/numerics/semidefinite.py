"""A proof that a symmetric matrix is positive semidefinite, with no allowance for rounding."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve, cho_solve_banded, cholesky_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from irpn_ref.numerics.accurate import EPS, accurate_product
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.factor import is_definite, proved_shift
from irpn_ref.numerics.means import MOST_COLUMNS, MOST_ENTRIES

_MOST_BAND_WORK = MOST_COLUMNS**3 / 3  # operations, as many as for the largest dense factor


class Factor(NamedTuple):
    """The inverse of Q, and a lower bound on its eigenvalues once its diagonal is scaled to 1."""

    solve: Callable[[Vector], Vector]
    least: float


class Proof(NamedTuple):
    """`factor` is given if Q is even definite."""

    holds: bool
    factor: Factor | None = None


def prove_semidefinite(Q: Any) -> Proof:
    """By Cholesky's method, or else by a diagonal that dominates each row."""
    diagonal = Q.diagonal()
    if (diagonal > 0).all():
        scales = np.sqrt(diagonal)
        with suppress(LinAlgError):
            solve, least = (_banded if sparse.issparse(Q) else _dense)(Q, scales)
            if least > 0:
                return Proof(True, Factor(lambda v: solve(v / scales) / scales, least))
    elif (diagonal < 0).any():
        return Proof(False)
    elif (used := diagonal.nonzero()[0]).size and not abs(Q[diagonal == 0]).sum():
        return Proof(prove_semidefinite(Q[used][:, used]).holds)
    excess, radius = accurate_product(abs(Q), np.ones(len(diagonal)), [-2 * diagonal])
    return Proof(bool((excess + radius <= 0).all()))


def _dense(Q: Vector, scales: Vector) -> tuple[Any, float]:
    if (n := len(Q)) > MOST_COLUMNS:
        return None, 0.0

    def shifted(shift: float) -> Vector:
        G = Q / scales
        G /= scales[:, None]
        G.flat[:: n + 1] -= shift
        return G

    factor = cho_factor(shifted(0.0).T, overwrite_a=True, check_finite=False)

    def solve(v: Vector) -> Vector:
        return cho_solve(factor, v, check_finite=False)

    return solve, proved_shift(solve, lambda s: is_definite(shifted(s)), n, n * (n + 6) * EPS)


def _banded(Q: Any, scales: Vector) -> tuple[Any, float]:
    """A row of the band's factor, and so of its error, has at most 2 width + 1 entries."""
    n, order = len(scales), reverse_cuthill_mckee(sparse.csr_matrix(Q), symmetric_mode=True)
    place, entries = np.argsort(order), sparse.coo_array(Q)
    row, column = place[entries.row], place[entries.col]
    width = int(abs(row - column).max())
    if n * (width + 1) > MOST_ENTRIES or n * width**2 > _MOST_BAND_WORK:
        return None, 0.0
    band, lower = np.zeros((width + 1, n)), row >= column
    values = entries.data / scales[entries.row] / scales[entries.col]
    band[(row - column)[lower], column[lower]] = values[lower]
    factor = cholesky_banded(band, lower=True, check_finite=False)

    def solve(v: Vector) -> Vector:
        return cho_solve_banded((factor, True), v[order], check_finite=False)[place]

    def is_above(shift: float) -> bool:
        with suppress(LinAlgError):
            shifted = np.vstack([band[:1] - shift, band[1:]])
            return bool(np.isfinite(cholesky_banded(shifted, True, True, False)).all())
        return False

    return solve, proved_shift(solve, is_above, n, (2 * width + 1) * (width + 7) * EPS)
