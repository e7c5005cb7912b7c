"""The Cholesky factor of a growing Gram matrix, and a proof that the matrix is definite."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.lapack import dpotrf, dpstrf

from irpn_ref.numerics.accurate import EPS, dense
from irpn_ref.numerics.arithmetic import Indices, Vector, norm

_LEAST_PIVOT = 1e-4  # a column within an angle of 0.01 of the accepted ones is refused


class GramFactor:
    """Of unit vectors, of which the first `orthogonal` are orthogonal to one another.

    The matrix is [[I, C], [C', G]] with a sparse C, and `lower` is the factor of G - C' C. So
    thousands of fixed effects cost no more than their entries.
    """

    def __init__(self, orthogonal: int = 0):
        self.orthogonal = orthogonal
        self.C = sparse.csc_array((orthogonal, 0)) if orthogonal else None
        self.G = self.lower = np.zeros((0, 0))

    def extend(self, across: Any, own: Vector) -> Indices:
        """Add those candidates that stand well apart, and return them in the order taken.

        `across` holds their inner products with the old vectors, and `own` with one another.
        """
        top, across = across[: self.orthogonal], dense(across[self.orthogonal :])
        reduced, complement = across, own
        if self.C is not None:
            top = sparse.csc_array(top)
            reduced, complement = across - dense(self.C.T @ top), own - dense(top.T @ top)
        if old := len(self.G):
            reduced = solve_triangular(self.lower, reduced, lower=True, check_finite=False)
            complement = complement - reduced.T @ reduced
        corner, pivots, rank, _ = dpstrf(complement, tol=_LEAST_PIVOT, lower=True)
        rank *= complement.diagonal().max() > _LEAST_PIVOT  # LAPACK always takes a first pivot
        new = pivots[:rank] - 1
        corner, own = np.tril(corner[:rank, :rank]), own[np.ix_(new, new)]
        if self.C is not None:
            self.C = sparse.hstack([self.C, top[:, new]], format="csc")
        if old:
            own = np.block([[self.G, across[:, new]], [across[:, new].T, own]])
            corner = np.block([[self.lower, np.zeros((old, rank))], [reduced[:, new].T, corner]])
        self.G, self.lower = own, corner
        return new

    def solve(self, right: Vector) -> Vector:
        """The inverse of the matrix, times `right`."""
        top, rest = right[: self.orthogonal], right[self.orthogonal :]
        if len(rest) == 0:
            return right
        if self.C is None:
            return cho_solve((self.lower, True), rest, check_finite=False)
        rest = cho_solve((self.lower, True), rest - self.C.T @ top, check_finite=False)
        return np.concatenate([top - self.C @ rest, rest])

    def least_eigenvalue(self, error: float) -> float:
        """A lower bound on the eigenvalues of every matrix within `error` of ours, or 0."""
        size = self.orthogonal + len(self.G)
        if size == 1:  # as for an intercept alone
            return max(float(self.G.sum() + self.orthogonal) - error - 2 * EPS, 0.0)
        overlap = 0.0 if self.C is None else dense(self.C.T @ self.C)

        def is_above(shift: float) -> bool:
            shifted = self.G - overlap / (1 - shift)
            shifted.flat[:: len(shifted) + 1] -= shift
            return shift < 1 and is_definite(shifted)

        # Only the rows of the factor that are not those of I are rounded at length.
        return proved_shift(
            self.solve, is_above, size, error + (len(self.G) + 1) * (size + 2) * EPS
        )


def proved_shift(solve: Any, is_above: Any, size: int, error: float) -> float:
    """A lower bound on the least eigenvalue of a matrix with a unit diagonal; 0 if none is found.

    `is_above(shift)` says that Cholesky's method succeeds on the matrix less shift I. Then the
    eigenvalues exceed the shift less the method's backward error (Demmel), which `error` includes.
    """
    probe = np.cos(np.arange(size) ** 2.0)
    for _ in range(4):  # inverse iteration; a poor guess costs only a further trial
        probe = solve(probe / norm(probe))
    for shift in (0.5 / norm(probe), 0.01 / norm(probe), 2 * error):
        if shift > error and is_above(shift):
            return float(shift - error)
    return 0.0


def is_definite(matrix: Vector) -> bool:
    """Whether Cholesky's method succeeds. It overwrites the matrix."""
    if len(matrix) == 0:
        return True
    factor, failure = dpotrf(matrix.T, overwrite_a=True, clean=False)
    return failure == 0 and bool(np.isfinite(factor.diagonal()).all())
