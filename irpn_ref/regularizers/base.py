"""What the algorithm asks of g."""

from abc import ABC, abstractmethod

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm


class Regularizer(ABC):
    """A closed proper convex function g.

    Only `value` and `prox` are required. The other methods have defaults that are correct for
    every g; a subclass overrides them to gain accuracy, block structure or a duality gap. No
    method changes its arguments.
    """

    #: The number of coordinates that g is defined on; None if any number will do.
    n: int | None = None

    #: True promises g(t x) = t g(x) for t > 0, which lets each block take its own step length.
    homogeneous = False

    @abstractmethod
    def value(self, x: Vector) -> Scalar:
        """g(x), which is inf outside dom g."""

    @abstractmethod
    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        """The minimizer of tau g(u) + ||u - v||^2 / 2, for tau > 0."""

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

    # Block structure, for the coordinate and working-set solvers.

    def block_labels(self, n: int) -> Indices | None:
        """Labels 0, 1, ... for the n coordinates such that g is a sum over equal labels.

        None means that g does not split.
        """
        return None

    def restricted(self, indices: Indices) -> "Regularizer":
        """The terms of g on x[indices], where `indices` is an increasing union of whole blocks."""
        raise NotImplementedError(f"{type(self).__name__} does not split into blocks")

    # The conjugate g*, for the duality gap. Its domain always holds 0.

    def conjugate(self, v: Vector) -> Scalar | None:
        """g*(v) for a v that `dual_projection` returned; None if g* is not known."""
        return None

    def dual_projection(self, v: Vector) -> Vector:
        """The point of dom g* nearest to v. Entries that need not move are returned unchanged."""
        return v

    def dual_scale(self, v: Vector) -> Scalar:
        """The largest t <= 1 that brings t v into dom g*.

        Constraints that no t > 0 can meet, such as v_j = 0 on an unpenalised coordinate, are left
        out: the caller repairs those by other means.
        """
        return 1.0
