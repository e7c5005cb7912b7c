"""What the algorithm asks of g."""

from abc import ABC, abstractmethod

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.numerics.provenance import users_methods
from irpn_ref.regularizers.prox_check import check_prox
from irpn_ref.regularizers.released import ReleasedMethods


class Regularizer(ReleasedMethods, ABC):
    """A closed proper convex function g.

    Only `value` and `prox` are required. The other methods here are correct for every g, and a
    subclass overrides them to gain accuracy. For block structure, a duality gap or a factor for
    each coordinate, derive from `Blocks`, `Dual` or `Scalable`. No method changes its arguments.
    """

    #: The number of coordinates that g is defined on; None if any number will do.
    n: int | None = None

    #: True promises g(t x) = t g(x) for t > 0, which lets each block take its own step length.
    homogeneous = False

    @property
    def _given(self) -> "Regularizer":
        """The g that was given to the problem, which this one may extend."""
        return self

    @abstractmethod
    def value(self, x: Vector) -> Scalar:
        """g(x), which is inf outside dom g."""

    @abstractmethod
    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        """The minimizer of tau g(u) + ||u - v||^2 / 2, for tau > 0."""

    def _verify(self, x: Vector, gradient: Vector) -> None:
        """Test what a user supplied. A checked run calls this once, at x0."""
        if x.dtype != object and users_methods(self) & {"value", "prox"}:
            check_prox(self, x, gradient)

    def project(self, x: Vector) -> Vector:
        """x if it lies in dom g, and otherwise a nearby point that does."""
        return x if self.value(x) < np.inf else self.prox(x)

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        """x - prox(x - gradient), as in (3).

        This form rounds to zero once x dwarfs the gradient. Overrides avoid the subtraction.
        """
        return x - self.prox(x - gradient)

    def change(self, x: Vector, y: Vector) -> Scalar:
        """g(y) - g(x), for two points that lie in dom g up to rounding."""
        return self.value(y) - self.value(x)

    # Rounding. A "size" times the working precision estimates a rounding error.

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        """The size behind the norm of `residual`, however a port computes it."""
        return norm(x) + norm(gradient)

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        """The size behind gradient' (y - x) + `change`, less that of the inner product itself.

        The last term is there because floating-point numbers cannot lie exactly on a general kink
        of g or face of its domain. Where they can, an override is proportional to ||y - x||.
        """
        return abs(self.value(x)) + abs(self.value(y)) + abs(gradient) @ (abs(x) + abs(y))

    def rescaled(self, scales: Vector, unit: float) -> "Regularizer":
        """y -> g(scales y) / unit. Unless g is `Scalable`, all the factors are the same."""
        return _CommonScale(self, scales[0], unit)


class _CommonScale(Regularizer):
    """y -> g(scale y) / unit."""

    def __init__(self, g: Regularizer, scale: float, unit: float):
        self.g, self.scale, self.unit, self.n = g, scale, unit, g.n

    def value(self, x: Vector) -> Scalar:
        return self.g.value(x * self.scale) / self.unit

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        return self.g.prox(v * self.scale, tau * self.scale / self.unit * self.scale) / self.scale

    def _verify(self, x: Vector, gradient: Vector) -> None:
        self.g._verify(x * self.scale, gradient * self.unit / self.scale)

    def project(self, x: Vector) -> Vector:
        return self.g.project(x * self.scale) / self.scale

    def change(self, x: Vector, y: Vector) -> Scalar:
        return self.g.change(x * self.scale, y * self.scale) / self.unit
