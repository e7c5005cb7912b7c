"""The Poisson loss with the identity link, as in emission tomography and deblurring."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.poisson import poisson_counts
from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Standardised
from irpn_ref.losses.terms import Terms
from irpn_ref.numerics.accurate import EPS, power_of_two
from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, log, log1p


class LinearPoisson(SampleLoss):
    """The mean of z - b log z, with z = Ax + v and b >= 0. See `SampleLoss` for the parameters.

    f is finite where z > 0 for every sample with b > 0. Where b is 0 the term is z, of either sign,
    so a model that needs z >= 0 there too must get it from g, as from x >= 0 with A >= 0.

    It has no global L1 or L2, so the checks use the constants of each step's segment.
    """

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        return poisson_counts(super()._targets(b, m))

    @cached_property
    def counts(self) -> Vector:
        """b, but 0 for the samples of weight 0, which must not limit the domain."""
        return np.where(self.weights > 0, self.b, 0 * self.b)

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        b = self.counts[rows]
        mean = np.where(z > 0, z, 1)
        ratio, outside = b / mean, (b > 0) & ~(z > 0)
        values = np.where(outside, np.inf, z - b * log(mean))
        return Terms(values, np.where(outside, np.nan, 1 - ratio), ratio / mean)

    def remainders(self, z: Vector, u: Vector, rows: Rows = ALL) -> Vector:
        b = self.counts[rows]
        return b * log_excess(np.where(b > 0, u, 0 * u) / np.where(b > 0, z, 1))

    def some_remainders(self, z: Vector, u: Vector, rows: Rows) -> Vector:
        return self.remainders(z, u, rows)

    def conjugates(self, s: Vector) -> Vector:
        """h*(s) for each sample, which is inf outside its domain."""
        b = self.counts
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = np.where(s < 1, b * (np.log(b / (1 - s)) - 1), np.inf)
        return np.where(b > 0, inside, np.where(s == 1, 0.0, np.inf))

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        # It is b (q - log(1 + q)) with 1 + q = z (1 - s) / b, and so is largest at an extreme q.
        b, sign = self.counts, np.array([[-1.0], [1.0]])
        means, shares = z + sign * z_radius, (1 - s) + sign * (radius + EPS * abs(1 - s))
        ratios = means * shares / np.where(b > 0, b, 1)
        q = ratios - 1 + sign * (8 * EPS * (1 + abs(ratios)))  # this also covers log_excess
        bounds = b * (log_excess(q) + 4 * EPS * abs(q)).max(axis=0)
        bounds = np.where((means[0] > 0) & (shares[0] > 0), bounds, np.inf)
        return np.where(b > 0, bounds, np.where((s == 1) & (radius == 0), 0.0, np.inf))

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        b = self.counts
        return np.where(b > 0, b * log_excess((z - b) / np.where(b > 0, b, np.inf)), abs(z))

    @property
    def slope_at_edge(self) -> Vector:
        return np.zeros(self.b.shape, dtype=bool)

    def slope_changes(self, z: Vector, radius: Vector, terms: Terms) -> Vector:
        changes = np.where(z > radius, terms.curvatures * radius * z / (z - radius), np.inf)
        return np.where(self.counts > 0, changes * (1 + 8 * EPS), 0)

    def value_sizes(self, z: Vector, terms: Terms) -> Vector:
        return abs(z) + abs(z - terms.values)

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        seen = self.counts > 0
        b, least = self.counts[seen], np.minimum(self.predictor(x), self.predictor(y))[seen]
        if not (least > 0).all():
            return np.inf, np.inf
        second = b / least / least
        return second.max(initial=0), 2 * (second / least).max(initial=0)

    def standardised(
        self, has_constant: bool, unexplained: Callable[[Vector], Vector], pull: float
    ) -> Standardised:
        # (z - b log z) / unit is the loss of b / unit at z / unit, plus a constant.
        mean = dot(self.weights, self.b)
        offset = np.zeros(len(self.b)) if self.offset is None else self.offset
        level = mean - offset[self.weights > 0].min() if has_constant else 0.0
        other, unit = uncached_copy(self), float(power_of_two(mean))
        other.b, other.offset = self.b / unit, (offset + level) / unit
        return Standardised(other, level, unit, unit)


def log_excess(q: Vector) -> Vector:
    """q - log(1 + q), which is inf from q = -1 down."""
    inside = q > -1
    return np.where(inside, q - log1p(np.where(inside, q, 0)), np.inf)
