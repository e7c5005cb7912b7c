"""The quadratic model q_k, its linear part l_k and its residual r_k."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import Move
from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, like, norm
from irpn_ref.problem import Point
from irpn_ref.regularizers.base import Regularizer


@dataclass(frozen=True, eq=False)
class QuadraticModel:
    """q_k of (2), with H_k = Hessian + mu I. This is all that an inner solver is given.

    Attributes
    ----------
    point : Point
        The problem at x^k.
    mu : float
        The shift of the Hessian.
    accuracy : float
        The r_k that the caller wants. It only guides a solver's effort; the caller decides.
    """

    point: Point
    mu: Scalar
    accuracy: Scalar = 0.0

    @property
    def x(self) -> Vector:
        """x^k."""
        return self.point.x

    @property
    def g(self) -> Regularizer:
        """The non-smooth part, on all coordinates."""
        return self.point.problem.g

    def hessian_product(self, v: Vector) -> Vector:
        """H_k v."""
        return self.point.f.hessian_product(v) + v * self.mu

    def gradient(self, y: ArrayLike) -> Vector:
        """The gradient of the smooth part f_k at y."""
        return self.at(y).gradient

    def at(self, y: "ArrayLike | Trial") -> "Trial":
        """Everything about the model at a copy of y."""
        if isinstance(y, Trial):
            return y if y.model is self else self.at(y.y)
        y = np.array(like(y, self.x))
        if y.shape != self.x.shape:
            raise ValueError(f"inner proposed a point of shape {y.shape}, not {self.x.shape}")
        y.flags.writeable = False
        return Trial(self, y)


@dataclass(frozen=True, eq=False)
class Trial:
    """A model at one point y. Each quantity is computed when first asked for.

    The three decreases are built from differences, term by term: near a minimizer they lie far
    below the rounding error of F itself.
    """

    model: QuadraticModel
    y: Vector

    @cached_property
    def d(self) -> Vector:
        """y - x^k."""
        return self.y - self.model.x

    @cached_property
    def length(self) -> Scalar:
        """||d||."""
        return norm(self.d)

    @cached_property
    def point(self) -> Point:
        """The problem itself at y."""
        return Point(self.model.point.problem, self.y)

    @cached_property
    def move(self) -> Move:
        """The response of f to d."""
        return self.model.point.f.along(self.d)

    @cached_property
    def gradient(self) -> Vector:
        """The gradient of f_k at y."""
        return self.model.point.f.gradient + self.move.hessian_product + self.d * self.model.mu

    @cached_property
    def R(self) -> Vector:
        """R_k(y)."""
        return self.model.g.residual(self.y, self.gradient)

    @cached_property
    def r(self) -> Scalar:
        """r_k(y)."""
        return norm(self.R)

    @property
    def shift_curvature(self) -> Scalar:
        """mu ||d||^2."""
        return self.model.mu * self.length * self.length

    @property
    def curvature(self) -> Scalar:
        """d' H_k d."""
        return self.move.curvature + self.shift_curvature

    @cached_property
    def linear_decrease(self) -> Scalar:
        """l_k(x^k) - l_k(y)."""
        model = self.model
        return -(dot(model.point.f.gradient, self.d) + model.g.change(model.x, self.y))

    @property
    def model_decrease(self) -> Scalar:
        """q_k(x^k) - q_k(y)."""
        return self.linear_decrease - self.curvature / 2

    @property
    def decrease(self) -> Scalar:
        """F(x^k) - F(y); -inf where f is not defined."""
        remainder = self.move.remainder
        return self.linear_decrease - remainder if remainder == remainder else -np.inf

    def shortened(self, alpha: Scalar) -> "Trial":
        """The model at x^k + alpha d. A unit step lands on y itself, with its exact zeros."""
        return self if alpha == 1 else self.model.at(self.model.x + self.d * alpha)
