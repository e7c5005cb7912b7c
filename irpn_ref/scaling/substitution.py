"""A change of variables that separates the unpenalised columns from all others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from irpn_ref.numerics.accurate import (
    EPS,
    accurate_product,
    accurate_rows,
    column_maxima,
    dense,
    scaled_columns,
)
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.basis import Metric
from irpn_ref.numerics.dependence import ColumnFit
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import MOST_COLUMNS, Poll, carry_on
from irpn_ref.scaling.variables import DefiningBasis

_CHUNK = 2**21  # entries of the dense columns that are projected at a time
_SMALL = 2**16  # entries of a block that may become dense whatever it was


class Substitution:
    """X_U = T Y_U - C Y_J, and X = Y elsewhere, so that A X = B Y.

    The columns U of B are an orthonormal basis of those of A, with zeros for dependent ones, and
    the columns J are orthogonal to them. With an intercept that centres them.

    A sparse A stays sparse. J then holds only columns that are at least half full, since no other
    is nearly constant. If a dense block U would double its size, only its nearly dependent columns
    are replaced.

    Parameters
    ----------
    free : array of int
        The unpenalised columns. Of more than `most`, only a constant one is used.
    fit : ColumnFit, optional
        A column does not count as dependent if what is left of it matters to this fit.

    Attributes
    ----------
    B : ndarray or sparse array
        A new matrix, which the caller may scale in place.
    constant : int or None
        A column of U that is constant in A.
    """

    def __init__(
        self,
        A: StoredMatrix,
        weights: Vector,
        free: Indices,
        fit: ColumnFit | None = None,
        most: int = MOST_COLUMNS,
        poll: Poll = carry_on,
    ):
        self.weights, self.constant, self._poll = weights, _constant_column(A, free), poll
        first = free[free == self.constant]
        U = np.append(first, free[free != self.constant]) if len(free) <= most else first
        self.U = self.J = U[:0]
        self._columns = A.shape[1]
        self.T, self.C, self._gram = np.zeros((3, 0, 0))
        B_U = self._orthogonalise(A.columns(U), U, len(first), fit) if len(U) else None
        others = np.delete(np.arange(A.shape[1]), self.U)
        is_full = (2 * A.column_counts[others] >= A.shape[0]) & (len(self.U) > 0)
        self.J, rest = others[is_full], others[~is_full]
        self.C = np.zeros((len(self.U), len(self.J)))
        if A.is_sparse:
            parts = [B_U, *(left for _, left in self._project(A, B_U)), A.columns(rest)]
            B = sparse.hstack([sparse.csc_array(part) for part in parts if part is not None], "csc")
            del parts
            self.B = B[:, np.argsort(np.concatenate([self.U, self.J, rest]))]
        elif B_U is None or len(self.U) == 0:
            self.B = A.columns(others)
        else:
            self.B = np.empty(A.shape, order="F")
            self.B[:, self.U] = B_U
            for J, left in self._project(A, B_U):
                self.B[:, J] = left

    @classmethod
    def none(cls, columns: int) -> "Substitution":
        """X = Y."""
        return cls(StoredMatrix(sparse.csc_array((1, columns))), np.ones(1), np.zeros(0, np.intp))

    @property
    def orthonormal(self) -> Indices:
        """The columns of B that are orthonormal, and orthogonal to all others."""
        rank = len(self._gram)
        is_whole = len(self.U) + len(self.J) == self._columns and (self._gram == np.eye(rank)).all()
        return self.U[: rank * is_whole]

    def _orthogonalise(self, M: Any, U: Indices, constants: int, fit: ColumnFit | None) -> Any:
        """Sets U and T, and returns the new columns. It overwrites M."""
        m, k = M.shape
        may_fill = not sparse.issparse(M) or m * k <= max(2 * M.nnz, _SMALL)
        units = np.where((largest := column_maxima(M)) > 0, largest, 1)
        units = np.ldexp(1.0, -np.frexp(units)[1])  # keeps the squares in range
        M = np.multiply(M := dense(M), units, out=M) if may_fill else scaled_columns(M, units)
        metric, stages = Metric(StoredMatrix(M), self.weights), np.split(np.arange(k), [constants])
        fit = None if fit is None else ColumnFit(fit.x[U] / units, fit.residual)
        basis = DefiningBasis(metric, stages, fit=fit, poll=self._poll)
        T, rank = basis.expand(np.eye(len(basis.kept))) / basis.scales, len(basis.kept)
        resolved = np.append(basis.kept, basis.dependent)
        if may_fill and rank:
            T = solve_triangular(basis.factor.lower, T.T, lower=True).T
        self._gram = np.eye(rank) if may_fill else basis.factor.G
        self.U, self.T = U[resolved], (np.hstack([T, basis.null]).T * units).T[resolved]
        if not may_fill:
            zeros = sparse.csc_array((m, len(basis.dependent)))
            return sparse.hstack([scaled_columns(basis.matrix(), 1 / basis.scales), zeros], "csc")
        if basis.errors.any():  # only the columns that had to be replaced bring cancellation
            blocks = ((rows, part.value) for rows, part in accurate_rows(M, T))
        else:
            blocks = ((rows, block @ T) for rows, block in metric.M.row_blocks())
        for rows, block in blocks:
            M[rows, :rank], M[rows, rank:] = block, 0
            self._poll()
        return M[:, : len(resolved)]

    def _project(self, A: StoredMatrix, B_U: Any) -> Iterator[tuple[Indices, Vector]]:
        """Sets C, and gives A_J - A_U C in runs of columns."""
        if len(self.J) == 0:
            return
        A_U, width = A.columns(self.U), max(1, _CHUNK // A.shape[0])
        is_centring = A_U.shape[1] == 1 and (dense(A_U) == 1).all()  # one subtraction is accurate
        for start in range(0, len(self.J), width):
            block = dense(A.columns(J := self.J[start : start + width]))
            C = self.C[:, start : start + width] = self.T @ self._coefficients(B_U, block)
            left = block - C if is_centring else accurate_product(A_U, -C, [block]).value
            # Scaling would blow up the rounding that is left of a dependent column.
            left[:, column_maxima(left) <= 4 * EPS * column_maxima(block)] = 0
            yield J, left
            self._poll()

    def _coefficients(self, B_U: Any, Z: Vector) -> Vector:
        """Those of the least-squares fit of Z by the new columns U."""
        if B_U.size <= _CHUNK:
            overlaps = scaled_columns(B_U.T, self.weights) @ Z
        else:
            overlaps = B_U.T @ (Z.T * self.weights).T
        rank = len(self._gram)
        overlaps[:rank] = np.linalg.solve(self._gram, overlaps[:rank])
        return overlaps

    def unexplained(self, Z: Vector) -> Vector:
        """What the columns U cannot fit of Z."""
        if len(self.U) == 0:
            return Z
        B_U = self.B[:, self.U]
        return Z - B_U @ self._coefficients(B_U, Z)

    def forward(self, Y: Vector, shift: Vector) -> Vector:
        """X, moved by a shift on U."""
        X, used = Y.copy(), Y[self.J].any(axis=1)
        if len(self.U):
            factors, rows = np.hstack([self.T, -self.C[:, used]]), np.append(self.U, self.J[used])
            X[self.U] = accurate_product(factors, Y[rows], [shift[self.U]]).value
        return X

    def backward(self, X: Vector, shift: Vector) -> Vector:
        """The inverse of `forward`."""
        Y, factors = X.copy(), np.hstack([self.T, -self.C])
        Y[self.U] = 0
        units = abs(self.T).max(axis=1, initial=0)[:, None]
        for _ in range(2 * bool(len(self.U))):  # T is as ill-conditioned as A, so refine once
            miss = accurate_product(
                factors, Y[np.append(self.U, self.J)], [shift[self.U], -X[self.U]]
            )
            Y[self.U] -= np.linalg.solve(self.T / units, miss.value / units)
        return Y

    def pull_back(self, c: Vector) -> Vector:
        """The linear term in Y that equals <c, X> up to a constant."""
        new = c.copy()
        if len(self.U):
            new[self.U] = accurate_product(self.T.T, c[self.U]).value
        if len(self.J):
            new[self.J] = accurate_product(-self.C.T, c[self.U], [c[self.J]]).value
        return new


def _constant_column(A: StoredMatrix, candidates: Indices) -> int | None:
    """The last of the candidates that is constant and not zero."""
    full = candidates[A.column_counts[candidates] == A.shape[0]]
    if len(full) > 1:  # the squared sum of a constant column is m times its sum of squares
        sums = A.transpose_times(np.ones(A.shape[0]))[full]
        full = full[~(sums**2 < A.column_squares[full] * (A.shape[0] / 2))]
    for j in full[::-1]:
        if (column := dense(A.columns(np.array([j]))))[0] != 0 and (column == column[0]).all():
            return int(j)
    return None
