"""The group norm with a ridge term or with signs, as other libraries offer it."""

import numpy as np

from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Blocks, Dual, Scalable
from irpn_ref.regularizers.fenchel import fenchel_bound
from irpn_ref.regularizers.separable import Separable


class GroupNet(Blocks, Dual, Scalable):
    """g = h + l2 ||x||^2 / 2, where h is a sum of Euclidean norms of groups, confined to a cone.

    Shrinking a group keeps a point in the cone, so the prox of h projects and then shrinks. Since h
    is homogeneous, h* is the indicator of a set C with v - prox_h(v) as its projection, prox_g is
    prox_h / (1 + l2), and g* is dist(v, C)^2 / (2 l2).

    Parameters
    ----------
    norm : Regularizer
        The sum of the norms.
    ridge : Separable
        The rest. It has no l1 term, and each bound is 0 or infinite. Its l2 is 0 throughout, or
        positive and the same within each group.
    """

    def __init__(self, norm: Regularizer, ridge: Separable) -> None:
        self.norm, self.ridge = norm, ridge
        self.n, self.homogeneous = ridge.n, not ridge.curved

    def value(self, x: Vector) -> Scalar:
        return self.norm.value(x) + self.ridge.value(x)

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        return self.norm.prox(self.ridge.project(v), tau) / (1 + tau * self.ridge.l2)

    def project(self, x: Vector) -> Vector:
        return self.norm.project(self.ridge.project(x))

    def change(self, x: Vector, y: Vector) -> Scalar:
        return self.norm.change(x, y) + self.ridge.change(x, y)

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        return self.norm.change_size(x, y, gradient) + self.ridge.change_size(x, y, gradient)

    def block_labels(self, n: int) -> Indices | None:
        return self.norm.block_labels(n)

    def restricted(self, indices: Indices) -> "GroupNet":
        return GroupNet(self.norm.restricted(indices), self.ridge.restricted(indices))

    def conjugate(self, v: Vector) -> Scalar:
        return self._conjugate_inside(self.ridge.project(v))

    def _conjugate_inside(self, v: Vector) -> Scalar:
        """g* at a v in the cone. It depends only on the magnitudes of the entries."""
        return np.sum(self.norm.prox(v) ** 2 / self.ridge.l2) / 2 if self.ridge.curved else 0.0

    def dual_projection(self, v: Vector) -> Vector:
        if self.ridge.curved:
            return v
        inside = self.ridge.project(v)
        return np.where(inside == v, self.norm.dual_projection(inside), v)

    def dual_scale(self, v: Vector) -> Scalar:
        return 1.0 if self.ridge.curved else self.norm.dual_scale(self.ridge.project(v))

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        if self.ridge.curved:
            return 1.0
        return self.norm.dual_scale_within(self._reach(v, radius), np.zeros(len(v)))

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        return self.dual_projection(np.ones(n)) == 0, self.dual_projection(-np.ones(n)) == 0

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        conjugate = self._conjugate_inside(self._reach(v, radius))
        return fenchel_bound(self.value(x), conjugate, x, v, radius)

    def _reach(self, v: Vector, radius: Vector) -> Vector:
        """The largest magnitude of each entry within `radius` of v, once projected on the cone.

        It is rounded up by the error of a norm, which cancels against a group's radius in the prox.
        """
        ends = abs(self.ridge.project(v - radius)), abs(self.ridge.project(v + radius))
        return np.maximum(*ends) * (1 + (len(v) + 8) * EPS)

    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        return self.norm.allowed_scales(self.ridge.allowed_scales(wanted, unit), unit)

    def rescaled(self, scales: Vector, unit: float) -> "GroupNet":
        return GroupNet(self.norm.rescaled(scales, unit), self.ridge.rescaled(scales, unit))
