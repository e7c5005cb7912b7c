"""A well-conditioned basis B = M T for the columns of a matrix M, however ill-conditioned M is.

A Cholesky factorization with pivoting accepts the columns that stand well apart. Each of the others
is replaced by what its projection on those leaves over, computed from M with an accurate product,
and tried again. A column of which only rounding is left counts as dependent.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.lapack import dpstrf

from irpn_ref.numerics.accurate import EPS, accurate_product, column_maxima, dense
from irpn_ref.numerics.arithmetic import Indices, Vector, norm

MOST_COLUMNS = 4000  # their Gram matrix takes 128 MB, and its factors a few seconds
MOST_ENTRIES = 20_000_000  # of a dense block; an accurate product keeps a dozen of its size

_FEWEST_ROWS = 1000  # that are weighted at a time, so that no copy of all is needed
_LEAST_PIVOT = 1e-4  # a column within an angle of 0.01 of the accepted ones is replaced
_PASSES = 8  # each resolves at least a factor of 100 in the condition, and most far more
_ROUNDING = 4 * EPS  # what a few operations leave of a column that was computed from others
_ROW_ROUNDING = 64 * _ROUNDING  # one row also feels the error of the combination that was found

#: That error puts a little of every column into the combination, and shows in rows where the others
#: are zero. So it is also tried without the terms below these fractions of the largest.
_NEGLIGIBLE_TERMS = (0.0, 1e-13, 1e-7)

#: The inner products of the columns of B = M T, given T and B.
Gram: TypeAlias = Callable[[Vector, Any], Vector]


def weighted_gram(weights: Vector) -> Gram:
    """B' diag(weights) B."""
    root = np.sqrt(weights)[:, None]

    def gram(T: Vector, B: Any) -> Vector:
        if sparse.issparse(B):
            scaled = sparse.csc_array(B.multiply(root))
            return dense(scaled.T @ scaled)
        total, rows = np.zeros((B.shape[1], B.shape[1])), max(B.shape[1], _FEWEST_ROWS)
        for first in range(0, len(B), rows):
            scaled = B[first : first + rows] * root[first : first + rows]
            total += scaled.T @ scaled
        return total

    return gram


def column_lengths(B: Any) -> Vector:
    """The length of each column, rounded up where its squares underflow."""
    squares = B.multiply(B).sum(axis=0) if sparse.issparse(B) else np.einsum("ij,ij->j", B, B)
    return np.sqrt(squares + B.shape[0] * np.finfo(np.float64).tiny)


class Basis:
    """The columns of M, taken in `stages`, so that a later one never displaces an earlier one.

    Attributes
    ----------
    kept : ndarray of int
        Columns of M that span the same space as B. Only these rows of T are non-zero.
    T, B, errors
        Column j of B differs from that of the exact M T by a vector no longer than `errors[j]`.
    scales, G, factor
        The Gram matrix of B / scales, whose diagonal is 1, and its lower Cholesky factor.
    dependent, null
        The columns that count as dependent, and for each a vector that M maps to rounding error.
        A column that is neither kept nor dependent could not be resolved.
    """

    def __init__(self, M: Any, gram: Gram, stages: Sequence[Indices]):
        self._M, self._gram, k = M, gram, M.shape[1]
        self.kept = self.dependent = np.zeros(0, dtype=np.intp)
        self.T = self.null = np.zeros((k, 0))
        self.errors = self.scales = np.zeros(0)
        self.G = self.factor = np.zeros((0, 0))
        self.B = M[:, :0]
        for stage in stages:
            self._extend(stage)

    def solve(self, right: Vector) -> Vector:
        """The inverse of the Gram matrix of B, times `right`."""
        if len(self.kept) == 0:
            return right
        scaled = cho_solve((self.factor, True), (right.T / self.scales).T, check_finite=False)
        return (scaled.T / self.scales).T

    def least_eigenvalue(self, error: float) -> float:
        """A lower bound on the eigenvalues of every matrix within `error` of G; 0 if none is found.

        If Cholesky's method succeeds on G - shift I, its backward error bounds them (Demmel).
        """
        k = len(self.kept)
        probe = np.cos(np.arange(k) ** 2.0)
        for _ in range(4):  # inverse iteration; a poor guess costs only a further trial
            probe = cho_solve((self.factor, True), probe / norm(probe), check_finite=False)
        error += k * (k + 2) * EPS
        for shift in (0.5 / norm(probe), 0.01 / norm(probe), 2 * error):
            if shift > error and _is_definite(self.G - shift * np.eye(k)):
                return shift - error
        return 0.0

    def _extend(self, pending: Indices) -> None:
        T = np.zeros((self._M.shape[1], len(pending)))
        T[pending, np.arange(len(pending))] = 1
        is_whole = np.array_equal(pending, np.arange(self._M.shape[1]))  # spares a copy
        B, errors = self._M if is_whole else self._M[:, pending], np.zeros(len(pending))
        for _ in range(_PASSES):
            if len(pending) == 0:
                return
            rest, overlaps = self._accept(pending, T, B, errors)
            pending, T = pending[rest], T[:, rest] - self.T @ self.solve(overlaps)
            if len(self.kept) == self._M.shape[0]:  # the kept columns span everything
                return self._set_aside(pending, T)
            if len(pending) == 0 or self._M.shape[0] * len(pending) > MOST_ENTRIES:
                return
            B, radius = accurate_product(self._M, T)
            left = ~self._is_rounding(B, T)
            self._set_aside(pending[~left], T[:, ~left])
            pending, T, B = pending[left], T[:, left], B[:, left]
            errors = column_lengths(radius[:, left])

    def _accept(
        self, pending: Indices, T: Vector, B: Any, errors: Vector
    ) -> tuple[Indices, Vector]:
        """Keep the candidates that stand apart. Returns the others, and their overlaps with B."""
        old = len(self.kept)
        T, B = np.hstack([self.T, T]), _beside(self.B, B)
        G = self._gram(T, B)
        scales = np.sqrt(np.maximum(G.diagonal(), 0))
        usable = (0 < scales) & (scales < np.inf)
        G = np.where(np.outer(usable, usable), G, 0)
        scales = np.where(usable, scales, 1)
        G = G / scales / scales[:, None]
        across = G[:old, old:]
        if old:
            across = solve_triangular(self.factor, across, lower=True, check_finite=False)
        complement = G[old:, old:] - across.T @ across
        corner, pivots, rank, _ = dpstrf(complement, tol=_LEAST_PIVOT, lower=True)
        rank *= complement.diagonal().max() > _LEAST_PIVOT  # LAPACK always takes a first pivot
        new, rest = pivots[:rank] - 1, np.sort(pivots[rank:] - 1)
        chosen = np.append(np.arange(old), old + new)
        self.kept = np.append(self.kept, pending[new])
        self.T, self.B, self.scales = T[:, chosen], B[:, chosen], scales[chosen]
        self.G, self.errors = G[np.ix_(chosen, chosen)], np.append(self.errors, errors[new])
        above, below = np.zeros((old, rank)), np.tril(corner[:rank, :rank])
        self.factor = np.block([[self.factor, above], [across[:, new].T, below]])
        return rest, G[np.ix_(chosen, old + rest)] * np.outer(self.scales, scales[old + rest])

    def _is_rounding(self, B: Vector, T: Vector) -> Vector:
        """Whether each column of B is within the rounding of its terms, in all and in each row."""
        magnitudes = abs(self._M)
        sizes = magnitudes @ abs(T)
        unit = np.maximum(column_maxima(sizes), np.finfo(np.float64).tiny)
        small = np.linalg.norm(B / unit, axis=0) <= _ROUNDING * np.linalg.norm(sizes / unit, axis=0)
        terms, in_each_row = abs(T) * column_maxima(self._M)[:, None], np.zeros_like(small)
        for fraction in _NEGLIGIBLE_TERMS:
            if (J := small & ~in_each_row).any():
                t = T[:, J] * (terms[:, J] >= fraction * terms[:, J].max(axis=0))
                left = abs(self._M @ t) <= _ROW_ROUNDING * (magnitudes @ abs(t))
                in_each_row[J] = left.all(axis=0)
        return in_each_row

    def _set_aside(self, columns: Indices, T: Vector) -> None:
        self.dependent, self.null = np.append(self.dependent, columns), np.hstack([self.null, T])


def _beside(left: Any, right: Any) -> Any:
    if left.shape[1] == 0:
        return right
    if sparse.issparse(left) or sparse.issparse(right):
        return sparse.hstack([sparse.csc_array(left), sparse.csc_array(right)], format="csc")
    return np.hstack([left, right])


def _is_definite(matrix: Vector) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)).all())
    except np.linalg.LinAlgError:
        return False
