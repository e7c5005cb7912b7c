"""--standardise: g acts on each coefficient times the standard deviation of its column."""

from typing import Any

import numpy as np

from irpn_ref.catalogue import arguments_of, rebuilt
from irpn_ref.files.scaling import column_moments
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import Regularizer
from irpn_ref.regularizers.separable import Separable


def column_deviations(A: Any, weights: Vector) -> tuple[Vector, str]:
    """The standard deviations with the divisor m, as in glmnet, and a note on them."""
    with np.errstate(all="ignore"):
        spread = column_moments(A, weights)[1]
    if not np.isfinite(spread).all():
        raise ValueError("--standardise: the variance of a column overflows; rescale the data")
    kind = "weighted standard deviation" if np.ptp(weights) else "standard deviation"
    note = f"--standardise: g acts on each coefficient times the {kind} of its column"
    if constant := np.count_nonzero(spread == 0):
        note += f"; constant columns, for which that is taken as 1: {constant:,}"
    return np.where(spread > 0, spread, 1.0), note


def standardised(g: Regularizer, scales: Vector) -> Regularizer:
    """The penalty g(s x), for a g that takes weights. Bounds stay in the units of x."""
    arguments = arguments_of(g)
    weights = arguments.get("weights", 1.0)
    if "groups" in arguments:
        if any(np.ptp(scales[group]) for group in arguments["groups"]):
            raise ValueError(
                "--standardise needs groups whose columns have the same standard deviation, "
                "as the classes of one feature have; scale the columns yourself"
            )
        return rebuilt(g, weights=weights * scales[[group[0] for group in arguments["groups"]]])
    assert isinstance(g, Separable)
    if g.curved and np.any(g.l1):  # no weight gives the one term s and the other s^2
        return Separable(g.l1 * scales, g.l2 * scales**2, g.lower, g.upper)
    return rebuilt(g, weights=weights * scales ** (2 if g.curved else 1))
