"""The Poisson loss."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, logsumexp

from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.divergence import ExponentialLoss, entropy_bound, relative_entropy
from irpn_ref.losses.samples import ALL, Rows, Standardised, Terms
from irpn_ref.numerics.accurate import power_of_two
from irpn_ref.numerics.arithmetic import Scalar, Vector, exp, expm1


def poisson_counts(b: Vector) -> Vector:
    """b, unless it has a negative entry."""
    if b.min() < 0:
        raise ValueError(f"b must not be negative for the Poisson loss, but holds {b.min()}")
    return b


class Poisson(ExponentialLoss):
    """The mean of exp(z) - b z, with z = Ax + v and b >= 0. See `SampleLoss` for the parameters.

    It has no global L1 or L2, so the checks use the constants of each step's segment.
    """

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        return poisson_counts(super()._targets(b, m))

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        mean, b = exp(z), self.b[rows]
        return Terms(mean - b * z, mean - b, mean)

    def slope_sizes(self, z: Vector, terms: Terms) -> Vector:
        # exp(z) is rounded before b is subtracted, also where z is near 0.
        return super().slope_sizes(z, terms) + terms.curvatures

    def remainders(self, z: Vector, u: Vector) -> Vector:
        # For large u, exp(z) * expm1(u) could be 0 * inf.
        mean = exp(z)
        return np.where(u > 1, exp(z + u) - mean, mean * expm1(np.minimum(u, 1))) - mean * u

    def conjugates(self, s: Vector) -> Vector:
        """h*(s) for each sample, which is inf outside its domain."""
        mean = s + self.b
        return -entr(mean) - mean

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        return entropy_bound(z, z_radius, self.b, s, radius)

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        return relative_entropy(z, self.b)

    @property
    def slope_at_edge(self) -> Vector:
        return self.b == 0

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        bound = exp(np.maximum(self.predictor(x), self.predictor(y))[self.weights > 0].max())
        return bound, bound

    def standardised(
        self, has_constant: bool, unexplained: Callable[[Vector], Vector], pull: float
    ) -> Standardised:
        # (exp(z) - b z) / unit is the loss of b / unit at z - log(unit), plus a constant.
        mean, level = self.weights @ self.b, 0.0
        offset = np.zeros(len(self.b)) if self.offset is None else self.offset
        if has_constant and mean > 0:
            level = np.log(mean) - logsumexp(offset, b=self.weights)
        other, unit = uncached_copy(self), float(power_of_two(mean))
        other.b, other.offset = self.b / unit, offset + (level - np.log(unit))
        return Standardised(other, level, 1.0, unit)
