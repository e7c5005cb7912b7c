"""The Gaussian likelihood of an inverse covariance matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.errors import ArgumentError
from irpn_ref.losses.base import Expansion, Lipschitz, Loss, Move, summation_growth, uncached_copy
from irpn_ref.losses.linear_poisson import log_excess
from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, epsilon, like, log, norm, sqrt
from irpn_ref.numerics.triangular import cholesky_factor, congruence, triangular_inverse
from irpn_ref.numerics.validation import real_array

#: Of S_ij and S_ji, beside the root of S_ii S_jj. Rounding to single precision leaves less.
_LARGEST_SKEW = 1e-6
_ROUNDS = 6  # they bring a guess that is wrong by 20 digits to within a factor of 2


class LogDet(Loss):
    """<S, X> - log det((X + X') / 2), where x is the square matrix X row by row.

    With `L1` this is the graphical lasso. f is finite where the symmetric part of X is positive
    definite, and the default start is the identity. f has no global L1 or L2, so the checks use the
    constants of each step's segment.

    Parameters
    ----------
    S : array_like, shape (p, p)
        A symmetric matrix, usually a sample covariance. One that misses symmetry only by rounding
        is replaced by its symmetric part.

    Examples
    --------
    >>> LogDet([[2.0, 1.0], [1.0, 2.0]]).gradient([1, 0, 0, 1]).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    def __init__(self, S: Any):
        S = real_array("S", S.toarray() if sparse.issparse(S) else S)
        if S.ndim != 2 or S.shape[0] != S.shape[1] or S.size == 0:
            raise ArgumentError("S", f"must be a square matrix, but has shape {S.shape}")
        roots = sqrt(abs(S.diagonal()))
        skew = abs(S - S.T) - _LARGEST_SKEW * np.maximum(np.outer(roots, roots), abs(S))
        if (skew > 0).any():
            i, j = np.unravel_index(skew.argmax(), S.shape)
            raise ArgumentError(
                "S",
                f"must be symmetric, but S[{i}, {j}] = {float(S[i, j]):.9g} and "
                f"S[{j}, {i}] = {float(S[j, i]):.9g}",
            )
        self.S, self.p, self.n, self.eps = symmetric_part(S), len(S), S.size, epsilon(S)

    @cached_property
    def _recent(self) -> list["LogDetExpansion"]:
        return []

    def congruent(self, scales: Vector) -> "LogDet":
        """f in the variable Y with X = diag(scales) Y diag(scales), less a constant."""
        other = uncached_copy(self)
        other.S = self.S * np.outer(scales, scales)
        return other

    def diagonal_fit(self, subgradient: Callable[[Vector, Vector], Vector]) -> Vector:
        """About the best diagonal X, from `Regularizer.nearest_subgradient`.

        There S_ii plus the slope of g is 1 / X_ii. Each round halves the error in log X_ii.
        """
        variances = abs(self.S.diagonal())
        fit = 1 / np.where(variances > 0, variances, variances.max() or 1)
        for _ in range(_ROUNDS):
            slopes = subgradient(np.diag(fit).ravel(), np.zeros(self.n))[:: self.p + 1]
            sizes = variances + abs(slopes)
            fit = np.where(sizes > 0, np.sqrt(fit) / np.sqrt(sizes), fit)
        return fit

    def default_start(self, project: Callable[[Vector], Vector]) -> Vector:
        return project(like(np.eye(self.p).ravel(), self.eps))

    def domain_fault(self, x: Vector) -> str:
        if self.at(x).factor is not None:
            return ""
        least = np.linalg.eigvalsh(symmetric_part(x.reshape(self.S.shape).astype(float)))[0]
        return (
            "the symmetric part of X must be positive definite, but its least eigenvalue is "
            f"{least:.3g}"
        )

    def at(self, x: Vector) -> "LogDetExpansion":
        # A step asks for the factors at its two ends and at x_hat several times.
        known = next((f for f in self._recent if np.array_equal(f.x, x)), None)
        if known is None:
            known = LogDetExpansion(self.S, x.copy())
        self._recent[:] = [known, *(f for f in self._recent if f is not known)][:3]
        return known

    def lipschitz(self, x: Vector, y: Vector, tight: bool = False) -> Lipschitz:
        # The derivatives are at most |W|^2 and 2 |W|^3, and |W| is convex along the segment.
        largest = max(self.at(end).inverse_norm(tight) for end in (x, y))
        return Lipschitz(largest * largest, 2 * largest * largest * largest)


def symmetric_part(M: Vector) -> Vector:
    """(M + M') / 2, which is M itself to the last bit if M is symmetric."""
    return (M + M.T) / 2


class LogDetExpansion(Expansion):
    """With the inverse W of the symmetric part of X, the Hessian takes a symmetric D to W D W."""

    def __init__(self, S: Vector, x: Vector):
        self.S, self.x = S, x

    @cached_property
    def X(self) -> Vector:
        """The symmetric part of x."""
        return symmetric_part(self.x.reshape(self.S.shape))

    @cached_property
    def factor(self) -> Vector | None:
        """The lower triangular L with L L' = X; None outside the domain."""
        return cholesky_factor(self.X)

    @cached_property
    def root(self) -> Vector:
        """The inverse of L."""
        return self.X * np.nan if self.factor is None else triangular_inverse(self.factor)

    @cached_property
    def W(self) -> Vector:
        """The inverse of X."""
        return symmetric_part(self.root.T @ self.root)

    def inverse_norm(self, tight: bool) -> Scalar:
        """An upper bound on the spectral norm of W."""
        if self.factor is None:
            return np.inf
        if tight:
            return np.linalg.eigvalsh(self.W.astype(float))[-1] * (1 + 1e-10)  # past its error
        return min(abs(self.W).sum(axis=1).max(), norm(self.W.ravel()))

    @cached_property
    def value(self) -> Scalar:
        if self.factor is None:
            return np.inf
        return (self.S * self.X).sum() - 2 * log(self.factor.diagonal()).sum()

    @cached_property
    def gradient(self) -> Vector:
        return (self.S - self.W).ravel()

    def along(self, d: Vector) -> Move:
        return _LogDetMove(self, symmetric_part(d.reshape(self.S.shape)))

    @cached_property
    def column_scales(self) -> Vector:
        roots = sqrt(self.W.diagonal())
        return np.outer(roots, roots).ravel()

    def product_size(self, v: Vector) -> Vector:
        # Each entry of W V W is a sum of independent errors. Its units are taken out first, which
        # keeps the squares in range.
        scales = self.column_scales.reshape(self.S.shape)
        V = v.reshape(self.S.shape) * scales
        unit = abs(V).max() or 1
        C, V = (self.W / scales) ** 2, (V / unit) ** 2
        return (sqrt(C @ (V + V.T) @ C) * scales * unit).ravel()

    @cached_property
    def term_size(self) -> Vector:
        # The computed W is the inverse of X plus errors of the size of the root of X_ii X_jj.
        scales = self.column_scales.reshape(self.S.shape)
        reach = sqrt((self.W / scales) ** 2 @ (self.X.diagonal() * self.W.diagonal()))
        return (
            abs(self.S) + np.outer(reach, reach) * scales * summation_growth(len(reach))
        ).ravel()


@dataclass(frozen=True)
class _LogDetMove(Move):
    start: LogDetExpansion
    D: Vector

    @cached_property
    def _E(self) -> Vector:
        """D in the variables in which X is the identity."""
        return symmetric_part(congruence(self.start.root, self.D))

    @cached_property
    def hessian_product(self) -> Vector:
        return symmetric_part(self.start.W @ self.D @ self.start.W).ravel()

    @cached_property
    def curvature(self) -> Scalar:
        return dot(self._E.ravel(), self._E.ravel())

    @cached_property
    def _factor(self) -> Vector | None:
        return cholesky_factor(self._E + np.eye(len(self.D), dtype=int))

    @cached_property
    def remainder(self) -> Scalar:
        # It is trace E - log det(I + E). Pivot j of I + E is 1 + E_jj less the squares to the left
        # of it in the factor, so the remainder is a sum of terms that are all positive.
        if self._factor is None:
            return np.inf
        squares = (np.tril(self._factor, -1) ** 2).sum(axis=1)
        return squares.sum() + log_excess(self._E.diagonal() - squares).sum()

    @cached_property
    def remainder_size(self) -> Scalar:
        if self._factor is None:
            return 0.0
        # E has the relative error of W, and a small pivot magnifies that of I + E.
        start, pivots = self.start, self._factor.diagonal() ** 2
        condition = dot(start.X.diagonal(), start.W.diagonal())
        growth = summation_growth(len(pivots)) * condition / len(pivots) / min(pivots.min(), 1)
        return (self.remainder + self.curvature) * growth
