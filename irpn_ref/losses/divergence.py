"""What the losses with an exponential share. For them h(z) + h*(s) - s z is a relative entropy."""

import numpy as np

from irpn_ref.losses.samples import SampleLoss, per_sample
from irpn_ref.losses.terms import Terms
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Vector


class ExponentialLoss(SampleLoss):
    """An h with |h'''| <= h'', whose formulas round a probability or a mean of the size of h''."""

    is_finite_everywhere = True

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        return terms.values

    def slope_changes(self, z: Vector, radius: Vector, terms: Terms) -> Vector:
        if radius.ndim == 2:  # a probability depends on the differences of all classes
            radius = 2 * radius.max(axis=1, keepdims=True)
        return terms.curvatures * (np.expm1(radius) + 32 * EPS)

    def value_sizes(self, z: Vector, terms: Terms) -> Vector:
        return abs(terms.values) + per_sample(terms.curvatures)


def relative_entropy(log_p: Vector, q: Vector) -> Vector:
    """q log(q / p) - q + p, which does not cancel where p is near q; inf for a negative q."""
    t = log_p - np.log(q)
    far = np.exp(log_p) - np.where(q > 0, q * (1 + t), 0)
    return np.where(q >= 0, np.where(t < 1, q * (np.expm1(t) - t), far), np.inf)


def entropy_bound(
    log_p: Vector, log_radius: Vector | float, observed: Vector, s: Vector, radius: Vector | float
) -> Vector:
    """An upper bound on it for all log p and q = observed + s within the radii.

    It grows with the distance of log p from log q, so its maximum is at one of two corners. The
    radii are widened by the rounding of the logarithms, which then covers that of expm1(t) - t.
    """
    q = observed + s
    radius = radius + 2 * EPS * (observed + abs(s))
    log_radius = log_radius + 8 * EPS * (1 + abs(log_p) + np.where(q > 0, abs(np.log(q)), 0))
    corners = np.array([log_p - log_radius, log_p + log_radius]), np.array([q + radius, q - radius])
    return relative_entropy(*corners).max(axis=0)
