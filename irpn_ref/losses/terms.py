"""h and its derivatives for each sample, and the rounding errors that a user's code may hide."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Vector, sqrt


class Terms(NamedTuple):
    """h and its first two derivatives, for each sample. Where h is inf the others mean nothing."""

    values: Vector
    slopes: Vector
    curvatures: Vector


#: (y, rows) -> the terms at y, which has an entry for each of the distinct samples `rows`.
SomeTerms: TypeAlias = Callable[[Vector, Indices], Terms]


def hidden_slope_sizes(z: Vector, terms: Terms) -> Vector:
    """The size behind h', whose formula is unknown.

    A formula such as exp(z) - b cancels. The last term has the units of a slope, and is the size of
    what cancels in the usual likelihoods.
    """
    values, slopes, curvatures = terms
    return abs(slopes) + curvatures * abs(z) + sqrt(2 * abs(values)) * sqrt(abs(curvatures))


def hidden_value_sizes(z: Vector, terms: Terms) -> Vector:
    """The size behind h, whose formula is unknown. That of z^2 / 2 - b z + b^2 / 2 is covered."""
    return abs(terms.values) + abs(z) * (abs(terms.slopes) + terms.curvatures * abs(z))


def is_defined(terms: Terms) -> Vector:
    """Where h is finite."""
    return np.asarray(abs(terms.values) < np.inf, dtype=bool)
