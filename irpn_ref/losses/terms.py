"""h and its derivatives for each sample, and what follows from them if h has no known formula."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Vector, epsilon, sqrt

Rows: TypeAlias = Indices | slice
ALL = slice(None)


class Terms(NamedTuple):
    """h and its first two derivatives, for each sample. Where h is inf the others mean nothing."""

    values: Vector
    slopes: Vector
    curvatures: Vector


#: (y, rows) -> the terms at y, which has an entry for each of the distinct samples `rows`.
SomeTerms: TypeAlias = Callable[[Vector, Indices], Terms]


def per_sample(values: Vector) -> Vector:
    """The sum over the classes or responses of each sample, if there are several."""
    return values if values.ndim == 1 else values.sum(axis=1)


def hidden_slope_sizes(z: Vector, terms: Terms) -> Vector:
    """The size behind h', whose formula is unknown.

    A formula such as exp(z) - b cancels. The last term has the units of a slope, and is the size of
    what cancels in the usual likelihoods.
    """
    values, slopes, curvatures = terms
    return abs(slopes) + curvatures * abs(z) + sqrt(2 * abs(values)) * sqrt(abs(curvatures))


def hidden_value_sizes(z: Vector, terms: Terms) -> Vector:
    """The size behind h, whose formula is unknown. That of z^2 / 2 - b z + b^2 / 2 is covered."""
    return abs(terms.values) + per_sample(abs(z) * (abs(terms.slopes) + terms.curvatures * abs(z)))


def is_defined(terms: Terms) -> Vector:
    """Where h is finite."""
    return np.asarray(abs(terms.values) < np.inf, dtype=bool)


def general_remainders(
    terms: Callable[[Vector], Terms], z: Vector, start: Terms, u: Vector
) -> tuple[Vector, Vector]:
    """h(z + u) - h(z) - h'(z) u for any h, and the size behind it.

    The difference of values loses all its digits as u shrinks. Hermite's rule integrates h' from
    the derivatives at both ends instead, and is used where h'' hardly changes on the way.
    """
    y, eps = z + u, epsilon(z)
    end, u = terms(y), y - z
    rise = per_sample(u * (end.slopes - start.slopes))  # by convexity, it bounds the remainder
    first, last = (per_sample(u * u * ends.curvatures) for ends in (start, end))
    rule, rule_error = rise / 2 + (first - last) / 12, abs(rise - first) + abs(rise - last)
    difference = end.values - start.values - per_sample(start.slopes * u)
    size = hidden_value_sizes(z, start) + hidden_value_sizes(y, end)
    # At this relative change of h'' the two errors are equal, if h varies on the scale of z.
    by_rule = (rule_error <= rise * eps ** (1 / 3)) | (rule_error <= size * eps)
    by_rule = (by_rule | (difference < 0) | (difference > rise)) & (rule_error < np.inf)
    by_rule &= is_defined(end)
    rule = np.minimum(np.maximum(rule, 0 * rise), abs(rise))
    return np.where(by_rule, rule, difference), np.where(by_rule, rule_error / eps, size)
