"""The indicator of a simplex."""

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, epsilon, like, norm
from irpn_ref.numerics.validation import positive
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Dual
from irpn_ref.regularizers.fenchel import fenchel_bound
from irpn_ref.regularizers.segments import Segments

#: A sum within this fraction of the total may have missed it by rounding, in single precision.
_NEAR = 1e-4


class Simplex(Dual):
    """The indicator of x >= 0 and sum(x) = total.

    The sum of n entries may miss the total by 4 n eps total, since floating-point numbers seldom
    meet it exactly. The signs are tested exactly.

    Parameters
    ----------
    total : float, optional
        The sum, > 0.
    """

    def __init__(self, total: float = 1) -> None:
        self.total = positive("total", total)

    def value(self, x: Vector) -> Scalar:
        on_plane = abs(x.sum() - self.total) <= 4 * len(x) * epsilon(x) * self.total
        return 0.0 if on_plane and np.all(x >= 0) else np.inf

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        u, _ = Segments(np.array([len(v)])).excess(like(v, v), like([self.total], v))
        # All positive entries share the rounding error of the level, which adds up in their sum.
        support = u > 0
        u[support] -= (u.sum() - self.total) / max(np.count_nonzero(support), 1)
        return like(np.maximum(u, 0), v)

    def project(self, x: Vector) -> Vector:
        if self.value(x) == 0:
            return x
        # The prox would spread a small shortfall over the zeros, where the gradient is large.
        kept = np.maximum(x, 0)
        near = abs(kept.sum() - self.total) <= _NEAR * self.total
        return like(kept * (self.total / kept.sum()), x) if near else self.prox(x)

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        # x - max(x - gradient - level, 0), with x and the gradient kept apart in the level too.
        gradient = gradient - gradient.min()
        support = self.prox(x - gradient) > 0
        surplus = (x[support].sum() - self.total) - gradient[support].sum()
        return np.minimum(x, gradient + surplus / max(np.count_nonzero(support), 1))

    def change(self, x: Vector, y: Vector) -> Scalar:
        return 0.0

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        return 2 * (norm(x) + norm(gradient))

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        # Each point misses the plane a little, and the gradient is steep across the plane.
        miss = abs(y.sum() - x.sum()) / epsilon(x) + 2 * self.total
        return abs(gradient) @ (abs(x) + abs(y)) * (miss / (2 * self.total))

    def conjugate(self, v: Vector) -> Scalar:
        return v.max() * self.total

    def dual_projection(self, v: Vector) -> Vector:
        return v

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        return np.zeros(n, dtype=bool), np.zeros(n, dtype=bool)

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        return 1.0

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        return fenchel_bound(self.value(x), self.conjugate(v + radius), x, v, radius)

    def rescaled(self, scales: Vector, unit: float) -> Regularizer:
        return Simplex(self.total / scales[0])
