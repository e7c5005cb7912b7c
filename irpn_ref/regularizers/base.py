"""What the algorithm asks of g."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot, norm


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

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        """Masks of the coordinates on which no v in dom g* is positive, and none is negative."""
        return self.dual_projection(np.ones(n)) == 0, self.dual_projection(-np.ones(n)) == 0

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        """`dual_scale` for every vector within `radius` of v, entry by entry, and rounded down.

        This form and the next hold if g* does not fall as an entry moves away from zero.
        """
        t = self.dual_scale(_outermost(v, radius + _rounding(v) * abs(v)))
        return t if t == 1 else t * (1 - 4 * EPS)

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        """An upper bound on g(x) + g*(w) - w' x for all w within `radius` of v and dom g*."""
        value, conjugate = self.value(x), self._largest_conjugate(v, radius)
        rounding = _rounding(x) * (abs(value) + abs(conjugate) + dot(abs(v), abs(x)))
        return max(value + conjugate - dot(v, x) + dot(radius, abs(x)) + rounding, 0.0)

    def _largest_conjugate(self, v: Vector, radius: Vector) -> Scalar:
        return self.conjugate(_outermost(v, radius))

    def nearest_subgradient(self, x: Vector, v: Vector) -> Vector:
        """About the subgradient of g at x that is nearest to v. No bound rests on its accuracy."""
        # A shorter prox step would lose digits of v, and a longer one could leave the face of x.
        # Each pass leaves a thousandth of the miss.
        for _ in range(4):
            tau = 1e-3 * norm(x) / norm(v) if x.any() and v.any() else 1.0
            w = x + tau * v
            v = self.dual_projection((w - self.prox(w, tau)) / tau)
        return v

    # A change of variables, for `rescale`.

    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        """Factors near `wanted` that `rescaled` can take. Every g takes one common factor."""
        return np.full(len(wanted), middle_scale(wanted.min(), wanted.max()))

    def rescaled(self, scales: Vector, unit: float) -> "Regularizer":
        """y -> g(scales y) / unit. All factors are powers of two."""
        return _CommonScale(self, scales[0], unit)


def middle_scale(least: Any, largest: Any) -> Any:
    """The geometric mean, which makes neither end worse than it has to be."""
    return np.sqrt(least) * np.sqrt(largest)


def _outermost(v: Vector, radius: Vector) -> Vector:
    return v + np.copysign(radius, v)


def _rounding(v: Vector) -> float:
    """A bound on the relative error of a norm of v: its sum, and the powers or the SVD in it."""
    return (len(v) + 128) * EPS


class _CommonScale(Regularizer):
    """y -> g(scale y) / unit."""

    def __init__(self, g: Regularizer, scale: float, unit: float):
        self.g, self.scale, self.unit, self.n = g, scale, unit, g.n

    def value(self, x: Vector) -> Scalar:
        return self.g.value(x * self.scale) / self.unit

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        return self.g.prox(v * self.scale, tau * self.scale / self.unit * self.scale) / self.scale

    def project(self, x: Vector) -> Vector:
        return self.g.project(x * self.scale) / self.scale

    def change(self, x: Vector, y: Vector) -> Scalar:
        return self.g.change(x * self.scale, y * self.scale) / self.unit
