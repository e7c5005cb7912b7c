"""A change of variables that separates the unpenalised columns from all others."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from irpn_ref.numerics.accurate import EPS, accurate_product, column_maxima, dense, scaled_columns
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.basis import MOST_COLUMNS, Basis, weighted_gram

_CHUNK = 2**21  # entries of the dense columns that are projected at a time
_SMALL = 2**16  # entries of a block that may become dense whatever it was


class Substitution:
    """X_U = T Y_U - C Y_J, and X = Y elsewhere, so that A X = B Y.

    The columns U of B are an orthonormal basis of those of A, with zeros for dependent ones, and
    the columns J are orthogonal to them. With an intercept that centres them.

    A sparse A stays sparse. J then holds only columns that are at least half full, since no other
    is nearly constant. If a dense block U would double its size, only its nearly dependent columns
    are replaced.

    Attributes
    ----------
    B : ndarray or sparse array
    constant : int or None
        A column of U that is constant in A.
    """

    def __init__(self, A: Any, weights: Vector, free: Indices):
        self.weights, m = weights, A.shape[0]
        self.constant = _constant_column(A, free) if len(free) else None
        first = free[free == self.constant]
        U = np.append(first, free[free != self.constant]) if len(free) <= MOST_COLUMNS else first
        self.U = self.J = U[:0]
        self.T, self.C, self.B = np.zeros((0, 0)), np.zeros((0, 0)), A
        if len(U) == 0:
            return
        B_U = self._orthogonalise(A[:, U], U, len(first))
        others = np.setdiff1d(np.arange(A.shape[1]), self.U)
        full = 2 * np.diff(A.indptr)[others] >= m if sparse.issparse(A) else slice(None)
        self.J = others[full]
        B_J = self._project(A[:, self.U], B_U, A[:, self.J])
        if sparse.issparse(A):
            rest = np.setdiff1d(others, self.J)
            B = sparse.hstack([sparse.csc_array(part) for part in (B_U, B_J, A[:, rest])])
            self.B = sparse.csc_array(B)[:, np.argsort(np.concatenate([self.U, self.J, rest]))]
        else:
            self.B = np.empty_like(A)
            self.B[:, self.U], self.B[:, self.J] = B_U, B_J

    def _orthogonalise(self, M: Any, U: Indices, constants: int) -> Any:
        """Sets U and T, and returns the new columns."""
        m, k = M.shape
        may_fill = not sparse.issparse(M) or m * k <= max(2 * M.nnz, _SMALL)
        units = np.where((largest := column_maxima(M)) > 0, largest, 1)
        units = np.ldexp(1.0, -np.frexp(units)[1])  # keeps the squares in range
        M = dense(M) * units if may_fill else sparse.csc_array(M @ sparse.diags_array(units))
        basis = Basis(M, weighted_gram(self.weights), np.split(np.arange(k), [constants]))
        T, B, self._gram = basis.T / basis.scales, basis.B, basis.G
        if may_fill and len(basis.kept):
            T = solve_triangular(basis.factor, T.T, lower=True).T
            # Only the columns that had to be replaced bring cancellation.
            B = accurate_product(M, T).value if basis.errors.any() else M @ T
            self._gram = np.eye(len(basis.kept))
        elif len(basis.kept):
            B = B @ sparse.diags_array(1 / basis.scales)
        resolved = np.append(basis.kept, basis.dependent)
        self.U, self.T = U[resolved], (np.hstack([T, basis.null]).T * units).T[resolved]
        zeros = sparse.csc_array((m, len(basis.dependent)))
        return np.hstack([B, zeros.toarray()]) if may_fill else sparse.hstack([B, zeros], "csc")

    def _project(self, A_U: Any, B_U: Any, A_J: Any) -> Vector:
        """Sets C, and returns A_J - A_U C."""
        m, k = A_J.shape
        self.C, B_J = np.zeros((len(self.U), k)), np.zeros((m, k))
        is_centring = A_U.shape[1] == 1 and (dense(A_U) == 1).all()  # one subtraction is accurate
        for start in range(0, k, width := max(1, _CHUNK // m)):
            block = dense(A_J[:, start : start + width])
            C = self.T @ self._coefficients(B_U, block)
            left = block - C if is_centring else accurate_product(A_U, -C, [block]).value
            # Scaling would blow up the rounding that is left of a dependent column.
            left[:, column_maxima(left) <= 4 * EPS * column_maxima(block)] = 0
            self.C[:, start : start + width], B_J[:, start : start + width] = C, left
        return B_J

    def _coefficients(self, B_U: Any, Z: Vector) -> Vector:
        """Those of the least-squares fit of Z by the new columns U."""
        overlaps, rank = scaled_columns(B_U.T, self.weights) @ Z, len(self._gram)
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
        X, factors = Y.copy(), np.hstack([self.T, -self.C])
        if len(self.U):
            X[self.U] = accurate_product(factors, Y[[*self.U, *self.J]], [shift[self.U]]).value
        return X

    def backward(self, X: Vector, shift: Vector) -> Vector:
        """The inverse of `forward`."""
        Y, factors = X.copy(), np.hstack([self.T, -self.C])
        Y[self.U] = 0
        units = abs(self.T).max(axis=1, initial=0)[:, None]
        for _ in range(2 * bool(len(self.U))):  # T is as ill-conditioned as A, so refine once
            miss = accurate_product(factors, Y[[*self.U, *self.J]], [shift[self.U], -X[self.U]])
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


def _constant_column(A: Any, candidates: Indices) -> int | None:
    if sparse.issparse(A):
        candidates = candidates[np.diff(A.indptr)[candidates] == A.shape[0]]
    block = dense(A[:, candidates])
    constant = candidates[(block == block[0]).all(axis=0) & (block[0] != 0)]
    return int(constant[-1]) if len(constant) else None
