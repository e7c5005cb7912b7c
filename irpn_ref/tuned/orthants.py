"""The pieces on which a weighted l1 norm within bounds is linear."""

from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers.separable import Separable


class Orthant(NamedTuple):
    """The box next to y on which g is linear and the objective falls fastest."""

    slope: Vector  # the gradient on it, which is the least subgradient at y
    free: Vector  # the coordinates that are not held at a kink or a bound
    low: Vector
    high: Vector


def orthant_at(g: Separable, y: Vector, G: Vector) -> Orthant:
    """That of y, where the smooth part has the gradient G."""
    # Each coordinate moves on the side of 0 where it is or, from 0, against its gradient.
    at_zero = y == 0
    pull = g.l1 * np.sign(y - G * at_zero)
    slope, held = G + pull, at_zero & (abs(G) <= g.l1)
    low, high = np.where(pull > 0, 0.0, -np.inf), np.where(pull < 0, 0.0, np.inf)
    if g.bounded:
        held |= ((y <= g.lower) & (slope >= 0)) | ((y >= g.upper) & (slope <= 0))
        low, high = np.maximum(low, g.lower), np.minimum(high, g.upper)
    slope[held] = 0
    return Orthant(slope, ~held, low, high)


def is_smooth(g: Separable) -> bool:
    """Whether g has no kink and no bound, so that there is one orthant and no support to find."""
    return not (g.bounded or np.count_nonzero(g.l1))
