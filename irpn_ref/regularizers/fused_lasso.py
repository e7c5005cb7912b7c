"""The fused lasso, whose polyhedral epigraph puts it in scenario S2."""

import numpy as np

from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm
from irpn_ref.numerics.validation import non_negative
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Dual
from irpn_ref.regularizers.fenchel import fenchel_bound
from irpn_ref.regularizers.total_variation import denoised, largest_load


class FusedLasso(Dual):
    """l1 * sum of |x_j| + tv * sum of |x_(j+1) - x_j|.

    Parameters
    ----------
    l1, tv : float
        The two strengths, each >= 0. With l1 = 0, g is the total variation alone.

    Examples
    --------
    >>> FusedLasso(0.5, 1).prox(np.array([0.0, 4.0, 5.0, 4.0])).tolist()
    [0.5, 3.5, 3.5, 3.5]
    """

    def __init__(self, l1: float, tv: float) -> None:
        self.l1, self.tv = non_negative("l1", l1), non_negative("tv", tv)

    def value(self, x: Vector) -> Scalar:
        return abs(x).sum() * self.l1 + abs(np.diff(x)).sum() * self.tv

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        # Shrinking keeps the order of neighbours, so it can follow the fusing.
        tau = like(tau, v)
        u, threshold = denoised(v, tau * self.tv), tau * self.l1
        return u - np.minimum(np.maximum(u, -threshold), threshold)

    def project(self, x: Vector) -> Vector:
        return x

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        # The total variation sees only the jumps of x, and of one that must survive only its sign.
        # So x can be replaced by a vector that does not dwarf the gradient.
        sure = 4 * (abs(gradient).max() + 2 * self.tv)
        low = np.append(0 * x[:1], np.minimum(np.maximum(np.diff(x), -sure), sure).cumsum())
        R = low - denoised(low - gradient, like(1, x) * self.tv)
        return np.minimum(np.maximum(x, R - self.l1), R + self.l1)

    def change(self, x: Vector, y: Vector) -> Scalar:
        before, after = np.diff(x), np.diff(y)
        # Where a jump keeps its sign and the step is short, the step gives the change more exactly.
        step = np.diff(y - x)
        is_short = 2 * (abs(y - x)[1:] + abs(y - x)[:-1]) < abs(before)
        jumps = np.where(is_short, np.where(before > 0, step, -step), abs(after) - abs(before))
        return (abs(y) - abs(x)).sum() * self.l1 + jumps.sum() * self.tv

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        return 2 * (norm(x) + norm(gradient))

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        return abs(y - x).sum() * (self.l1 + 8 * self.tv)

    def conjugate(self, v: Vector) -> Scalar:
        return 0.0

    def dual_projection(self, v: Vector) -> Vector:
        return v - self.prox(v)

    def dual_scale(self, v: Vector) -> Scalar:
        return self.dual_scale_within(v, 0 * v)

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        is_zero = self.l1 == 0 and (self.tv == 0 or n == 1)
        return np.full(n, is_zero), np.full(n, is_zero)

    def level_direction(self, n: int) -> Vector | None:
        return np.ones(n) if self.l1 == 0 < self.tv and n > 1 else None

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        if self.l1 == self.tv == 0:
            return 1.0
        loads = [largest_load(w, self.l1, self.tv) for w in (radius + v, radius - v)]
        if self.l1 > 0:  # the whole sequence, whose indicator has no jump
            total = abs(v.sum()) + radius.sum() + len(v) * EPS * (abs(v) + radius).sum()
            loads.append(total / (self.l1 * len(v)) * (1 + 4 * EPS))
        return 1 / load if not (load := np.max(loads)) <= 1 else 1.0

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        value = self.value(x)
        if self.l1 == 0:  # every w in dom g* sums to zero, so the level of x does not count
            x = x - np.median(x)
        return fenchel_bound(value, 0.0, x, v, radius)

    def rescaled(self, scales: Vector, unit: float) -> Regularizer:
        return FusedLasso(self.l1 * scales[0] / unit, self.tv * scales[0] / unit)
