"""A convex quadratic."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.inequality import SAFETY
from irpn_ref.losses.base import Expansion, Lipschitz, Loss, Minorant, Move, summation_growth
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm, sqrt
from irpn_ref.numerics.matrix import (
    StoredMatrix,
    as_matrix,
    largest_eigenvalue,
    mean_square_response,
)


class Quadratic(Loss):
    """x' Q x / 2 + <c, x>.

    Parameters
    ----------
    Q : array_like, sparse matrix or LinearOperator, shape (n, n)
        Symmetric and positive semidefinite. All eigenvalues are tested up to n = 2000; beyond
        that, a run stops with a ValueError when it meets negative curvature.
    linear : array_like, optional
        c; zero by default.
    """

    def __init__(self, Q: Any, linear: ArrayLike | None = None):
        self.Q = as_matrix("Q", Q)
        self.n, self.eps = self.Q.shape[1], self.Q.eps
        if self.Q.shape[0] != self.n:
            raise ValueError(f"Q must be square, but has shape {self.Q.shape}")
        self.linear = self.vector("linear", np.zeros(self.n) if linear is None else linear)
        self._floats = self.Q.data.astype(float) if self.Q.data.dtype == object else self.Q.data
        self._validate()

    def _validate(self) -> None:
        Q, slack = self._floats, SAFETY * self.n * np.finfo(np.float64).eps
        probe = np.random.default_rng(0).standard_normal(self.n)
        if norm(Q @ probe - Q.T @ probe) > slack * norm(Q @ probe):
            raise ValueError("Q must be symmetric")
        if self.n <= 2000 and isinstance(self.Q, StoredMatrix):
            eigenvalues = np.linalg.eigvalsh(Q @ np.eye(self.n))
            if eigenvalues[0] < -slack * eigenvalues[-1]:
                raise ValueError(
                    f"Q must be positive semidefinite, but has the eigenvalue {eigenvalues[0]:.3g}"
                )

    @cached_property
    def column_scales(self) -> Vector:
        """See `Expansion.column_scales`."""
        if isinstance(self.Q, StoredMatrix):
            return sqrt(abs(self.Q.data.diagonal()))
        return mean_square_response(self.Q.times, self.n) ** 0.25

    @cached_property
    def _norm(self) -> Scalar:
        return abs(largest_eigenvalue(lambda v: self._floats @ v, self.n))

    def at(self, x: Vector) -> Expansion:
        return _QuadraticExpansion(self, x)

    def lipschitz(self, x: Vector, y: Vector, tight: bool = False) -> Lipschitz:
        if tight or not isinstance(self.Q, StoredMatrix):
            return Lipschitz(self._norm, 0.0)
        return Lipschitz(self.Q.data.diagonal().sum(), 0.0)


class _QuadraticExpansion(Expansion):
    has_minorants = True

    def __init__(self, loss: Quadratic, x: Vector):
        self.loss, self.x = loss, x
        self.has_linear_term = bool(loss.linear.any())

    @cached_property
    def _Qx(self) -> Vector:
        return self.loss.Q.times(self.x)

    @cached_property
    def value(self) -> Scalar:
        return self.x @ (self._Qx / 2 + self.loss.linear)

    @cached_property
    def gradient(self) -> Vector:
        return self._Qx + self.loss.linear

    def along(self, d: Vector) -> Move:
        return _QuadraticMove(self, d, self.loss.Q.times(d))

    def minorant(self, shift: Vector, t: Scalar) -> Minorant:
        y = t * (self.x + shift)  # the tangent at y
        Qy = self.loss.Q.times(y)
        size = abs(y) @ (abs(Qy) + self.product_size(y))
        return Minorant(Qy + self.loss.linear, y @ Qy / 2, size)

    @property
    def column_scales(self) -> Vector:
        return self.loss.column_scales

    @cached_property
    def term_size(self) -> Vector:
        return abs(self._Qx) * summation_growth(self.loss.n) + abs(self.loss.linear)


@dataclass(frozen=True)
class _QuadraticMove(Move):
    start: Expansion
    d: Vector
    Qd: Vector

    @property
    def hessian_product(self) -> Vector:
        return self.Qd

    @cached_property
    def curvature(self) -> Scalar:
        curvature = self.d @ self.Qd
        slack = SAFETY * len(self.d) * np.finfo(np.float64).eps
        if curvature < 0 and -curvature > slack * self.remainder_size:
            raise ValueError("Q must be positive semidefinite, but has negative curvature")
        return curvature

    @property
    def remainder(self) -> Scalar:
        return self.curvature / 2

    @property
    def remainder_size(self) -> Scalar:
        return abs(self.d) @ self.start.product_size(self.d)
