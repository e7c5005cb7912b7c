"""The nuclear norm of scenario S4."""

import numpy as np

from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, context_of, epsilon, like, norm
from irpn_ref.numerics.validation import non_negative, whole_number
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Dual
from irpn_ref.regularizers.fenchel import fenchel_bound

#: The backward error of a full SVD in units of eps, at any size: LAPACK's QR iteration ignores
#: off-diagonal entries below it. Singular values alone come from a more accurate method.
_SVD_ERROR = 50


class NuclearNorm(Dual):
    """lam * the sum of the singular values of the matrix that x holds row by row.

    Parameters
    ----------
    lam : float
        The strength, >= 0.
    shape : (int, int)
        The numbers of rows and of columns.
    """

    def __init__(self, lam: float, shape: tuple[int, int]) -> None:
        self.lam = non_negative("lam", lam)
        try:
            rows, columns = shape
        except (TypeError, ValueError):
            raise ArgumentError(
                "shape", f"must be a pair (rows, columns), but is {shape!r}"
            ) from None
        self.shape = whole_number("shape[0]", rows, 1), whole_number("shape[1]", columns, 1)
        self.n = self.shape[0] * self.shape[1]
        self._recent: list[tuple[Vector, Vector]] = []

    def _svd(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """U, sigma and V', with sigma in decreasing order."""
        X, context = x.reshape(self.shape), context_of(x)
        if not all_finite(x):  # LAPACK would raise; nan lets the caller report the overflow
            k = min(self.shape)
            return X[:, :k] * np.nan, x[:k] * np.nan, X[:k] * np.nan
        if context is None:
            return np.linalg.svd(X, full_matrices=False)
        U, sigma, Vt = (np.array(M.tolist()) for M in context.svd_r(context.matrix(X.tolist())))
        return like(U, x), like(sigma.ravel(), x), like(Vt, x)

    def _singular_values(self, x: Vector) -> Vector:
        if x.dtype == object or not all_finite(x):
            return self._svd(x)[1]
        # A step asks for those of its two ends several times.
        known = next((pair for pair in self._recent if np.array_equal(pair[0], x)), None)
        if known is None:
            known = x.copy(), np.linalg.svd(x.reshape(self.shape), compute_uv=False)
            self._recent = [known, *self._recent[:1]]
        return known[1]

    def value(self, x: Vector) -> Scalar:
        return self._singular_values(x).sum() * self.lam

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        U, sigma, Vt = self._svd(v)
        sigma = sigma - like(self.lam, v) * tau
        rank = len(sigma) - np.count_nonzero(sigma <= 0)
        return ((U[:, :rank] * sigma[:rank]) @ Vt[:rank]).ravel() if rank else v - v

    def project(self, x: Vector) -> Vector:
        return x

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        v = x - gradient
        w = self.dual_projection(v)
        return x.copy() if w is v else gradient + w

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        return _SVD_ERROR * (norm(x) + norm(gradient))

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        # Every singular value, zero or not, carries an error in proportion to the whole matrix.
        values = (3 + max(self.shape) ** 0.5 / 2) * (norm(x) + norm(y)) * self.lam
        return values + abs(gradient) @ (abs(x) + abs(y))

    def conjugate(self, v: Vector) -> Scalar:
        return 0.0

    def dual_projection(self, v: Vector) -> Vector:
        U, sigma, Vt = self._svd(v)
        return v if sigma[0] <= self.lam else ((U * np.minimum(sigma, self.lam)) @ Vt).ravel()

    def dual_scale(self, v: Vector) -> Scalar:
        # Rounded up, so that `dual_projection` leaves t v alone and adds no noise to its zeros.
        largest = self._singular_values(v)[0] * (1 + 2 * _SVD_ERROR * epsilon(v))
        return self.lam / largest if 0 < self.lam < largest else 1.0

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        return np.full(n, self.lam == 0), np.full(n, self.lam == 0)

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        # The spectral norm of a change is at most the Frobenius norm of its radius.
        rounding = (2 * _SVD_ERROR + sum(self.shape)) * epsilon(v)
        largest = (self._singular_values(v)[0] + norm(radius)) * (1 + rounding)
        return self.lam / largest if 0 < self.lam < largest else 1.0

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        return fenchel_bound(self.value(x), 0.0, x, v, radius)

    def rescaled(self, scales: Vector, unit: float) -> Regularizer:
        return NuclearNorm(self.lam * scales[0] / unit, self.shape)
