"""The extension of g to the intercepts at the end of x."""

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.separable import Separable, Zero


def with_free_tail(g: Regularizer, head: int, free: int) -> Regularizer:
    """g on the first `head` coordinates, followed by `free` unpenalised ones."""
    if free == 0:
        return g
    if isinstance(g, Separable):
        return g.padded(head, free)
    return FreeTail(g, head, free)


class FreeTail(Regularizer):
    """x -> g(x[:head]). It has each capability that g has."""

    def __init__(self, g: Regularizer, head: int, free: int):
        self.g, self.head, self.n = g, head, head + free
        self.homogeneous = g.homogeneous

    @property
    def _given(self) -> Regularizer:
        return self.g

    def value(self, x: Vector) -> Scalar:
        return self.g.value(x[: self.head])

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        return np.concatenate([self.g.prox(v[: self.head], tau), v[self.head :]])

    def _verify(self, x: Vector, gradient: Vector) -> None:
        self.g._verify(x[: self.head], gradient[: self.head])

    def project(self, x: Vector) -> Vector:
        return np.concatenate([self.g.project(x[: self.head]), x[self.head :]])

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        R = self.g.residual(x[: self.head], gradient[: self.head])
        return np.concatenate([R, gradient[self.head :]])

    def change(self, x: Vector, y: Vector) -> Scalar:
        return self.g.change(x[: self.head], y[: self.head])

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        size = self.g.residual_size(x[: self.head], gradient[: self.head])
        return size + norm(x[self.head :]) + norm(gradient[self.head :])

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        return self.g.change_size(x[: self.head], y[: self.head], gradient[: self.head])

    def block_labels(self, n: int) -> Indices | None:
        labels = self.g.block_labels(self.head)
        if labels is None:
            return None
        return np.concatenate([labels, labels.max() + 1 + np.arange(n - self.head)])

    def restricted(self, indices: Indices) -> Regularizer:
        head = indices[indices < self.head]
        if len(head) == 0:
            return Zero()
        return with_free_tail(self.g.restricted(head), len(head), len(indices) - len(head))

    def conjugate(self, v: Vector) -> Scalar | None:
        return self.g.conjugate(v[: self.head])

    def dual_projection(self, v: Vector) -> Vector:
        return np.concatenate([self.g.dual_projection(v[: self.head]), 0 * v[self.head :]])

    def dual_scale(self, v: Vector) -> Scalar:
        return self.g.dual_scale(v[: self.head])

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        above, below = self.g.dual_ends_at_zero(self.head)
        tail = np.ones(n - self.head, dtype=bool)
        return np.append(above, tail), np.append(below, tail)

    def level_direction(self, n: int) -> Vector | None:
        direction = self.g.level_direction(self.head)
        return None if direction is None else np.append(direction, np.zeros(n - self.head))

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        return self.g.dual_scale_within(v[: self.head], radius[: self.head])

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        return self.g.fenchel_gap(x[: self.head], v[: self.head], radius[: self.head])

    def nearest_subgradient(self, x: Vector, v: Vector) -> Vector:
        head = self.g.nearest_subgradient(x[: self.head], v[: self.head])
        return np.concatenate([head, 0 * v[self.head :]])

    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        return np.append(self.g.allowed_scales(wanted[: self.head], unit), wanted[self.head :])

    def rescaled(self, scales: Vector, unit: float) -> Regularizer:
        head = self.g.rescaled(scales[: self.head], unit)
        return FreeTail(head, self.head, len(scales) - self.head)
