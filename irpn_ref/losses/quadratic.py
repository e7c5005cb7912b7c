"""A convex quadratic."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.inequality import SAFETY
from irpn_ref.losses.base import Expansion, Lipschitz, Loss, Move, summation_growth, uncached_copy
from irpn_ref.losses.definiteness import convex_matrix
from irpn_ref.numerics.arithmetic import Scalar, Vector, sqrt
from irpn_ref.numerics.matrix import (
    Matrix,
    StoredMatrix,
    as_matrix,
    largest_eigenvalue,
    mean_square_response,
)
from irpn_ref.numerics.semidefinite import Proof, prove_semidefinite


class Quadratic(Loss):
    """x' Q x / 2 + <c, x>.

    Parameters
    ----------
    Q : array_like, sparse matrix or LinearOperator, shape (n, n)
        Symmetric and positive semidefinite. All eigenvalues are tested up to n = 2000. A larger Q
        or an operator is searched for negative curvature, here and during a run. A Q that misses
        by rounding is replaced by its symmetric part. If its entries have single precision or
        five to twelve decimals, its diagonal is raised by the least factor that makes it
        semidefinite. F and all bounds then refer to that matrix.
    linear : array_like, optional
        c; zero by default.
    """

    is_quadratic = True

    def __init__(self, Q: Any, linear: ArrayLike | None = None):
        given = as_matrix("Q", Q)
        self.n, self.eps = given.shape[1], given.eps
        if given.shape[0] != self.n:
            raise ValueError(f"Q must be square, but has shape {given.shape}")
        self.linear = self.vector("linear", np.zeros(self.n) if linear is None else linear)
        self.Q, self.semidefinite = convex_matrix(given)
        self._floats = self.Q.data.astype(float) if self.Q.data.dtype == object else self.Q.data

    @cached_property
    def column_scales(self) -> Vector:
        """See `Expansion.column_scales`."""
        if isinstance(self.Q, StoredMatrix):
            return sqrt(abs(self.Q.data.diagonal()))
        return mean_square_response(self.Q.times, self.n) ** 0.25

    @cached_property
    def proof(self) -> Proof:
        """Whether Q is semidefinite beyond doubt, and not only to within rounding."""
        return prove_semidefinite(self.Q.data) if isinstance(self.Q, StoredMatrix) else Proof(False)

    @cached_property
    def _norm(self) -> Scalar:
        return abs(largest_eigenvalue(lambda v: self._floats @ v, self.n))

    def congruent(self, Q: Matrix, linear: Vector) -> "Quadratic":
        """The quadratic in other variables, whose Q is known to be semidefinite if ours is."""
        other = uncached_copy(self)
        other.Q, other._floats, other.linear = Q, Q.data, linear
        return other

    def at(self, x: Vector) -> Expansion:
        return _QuadraticExpansion(self, x)

    def lipschitz(self, x: Vector, y: Vector, tight: bool = False) -> Lipschitz:
        if tight or not isinstance(self.Q, StoredMatrix):
            return Lipschitz(self._norm, 0.0)
        return Lipschitz(self.Q.data.diagonal().sum(), 0.0)


class _QuadraticExpansion(Expansion):
    def __init__(self, loss: Quadratic, x: Vector):
        self.loss, self.x = loss, x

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
