"""The least-squares loss."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Standardised, Terms, per_sample
from irpn_ref.numerics.accurate import EPS, power_of_two, two_sum
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.numerics.validation import real_array

#: Of z, beside the targets. A smaller unit would lift the rounding of r to usual tolerances.
_LEAST_UNIT = 1e-5


class LeastSquares(SampleLoss):
    """The mean of |z - b|^2 / 2, with z = Ax + v. See `SampleLoss` for the parameters.

    b may have a column for each of several responses. x is then a matrix with a row for each
    column of A and a column for each response, flattened row by row.
    """

    is_quadratic = is_finite_everywhere = True

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        b = real_array("b", b)
        if b.ndim != 2 or b.shape[1] < 2:
            return super()._targets(b, m)
        if len(b) != m:
            raise ValueError(f"b must have a row for each of {m} samples, but has shape {b.shape}")
        return b

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        misfit = z - self.b[rows]
        return Terms(per_sample(misfit * misfit / 2), misfit, np.ones(z.shape))

    def remainders(self, z: Vector, u: Vector) -> Vector:
        return per_sample(u * u / 2)

    def conjugates(self, s: Vector) -> Vector:
        """h*(s) for each sample, which is inf outside its domain."""
        return per_sample(s * (s / 2 + self.b))

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        misfit = z - self.b
        return (abs(misfit - s) + EPS * abs(misfit) + z_radius + radius) ** 2 / 2

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        return terms.values

    @property
    def slope_at_edge(self) -> Vector:
        return np.zeros(self.b.shape, dtype=bool)

    def slope_changes(self, z: Vector, radius: Vector, terms: Terms) -> Vector:
        return radius

    def value_sizes(self, z: Vector, terms: Terms) -> Vector:
        return terms.values

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 1.0, 0.0

    def standardised(
        self, has_constant: bool, unexplained: Callable[[Vector], Vector], pull: float
    ) -> Standardised:
        b, lost = two_sum(self.b, 0 * self.b if self.offset is None else -self.offset)
        level = self.weights @ b if has_constant else 0.0
        b, root = (b - level) + lost, np.sqrt(self.weights)
        whole, left = (norm((part.T * root).ravel()) for part in (b, unexplained(b)))
        z_unit = float(power_of_two(np.max([left, _LEAST_UNIT * whole, pull])))
        other = uncached_copy(self)
        other.b, other.offset = b / z_unit, None
        return Standardised(other, level, z_unit, z_unit * z_unit)
