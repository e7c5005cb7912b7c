"""What the regularizers that are a sum over single coordinates share."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector, norm
from verification.families.base import (
    RegularizerFamily,
)


class SeparableFamily(RegularizerFamily):
    """The sum of l1_j |x_j| + l2_j x_j^2 / 2, on lower <= x <= upper."""

    def model(self, cp: Any, g: Any, x: Any) -> tuple[Any, list[Any]]:
        l1, l2, lower, upper = (np.broadcast_to(c, x.size) for c in g.coefficients)
        terms, constraints = [], []
        if (J := np.flatnonzero(l1)).size:
            terms.append(l1[J] @ cp.abs(x[J]))
        if (J := np.flatnonzero(l2)).size:
            terms.append(l2[J] @ cp.square(x[J]) / 2)
        if (J := np.flatnonzero(lower > -np.inf)).size:
            constraints.append(x[J] >= lower[J])
        if (J := np.flatnonzero(upper < np.inf)).size:
            constraints.append(x[J] <= upper[J])
        return sum(terms), constraints

    def slope(self, spec: Json, x: Vector) -> float:
        l1, l2 = spec.get(self.entry.strength or "", 0), spec.get("l2", 0)
        return (l1 * math.sqrt(len(x)) + l2 * (1 + norm(x))) * max(spec.get("weights", [1]))

    @staticmethod
    def options(spec: Json) -> Iterator[str]:
        """Which of weights and bounds it has."""
        if "weights" in spec:
            yield "weights"
        if "lower" in spec or "upper" in spec:
            yield "bounds"
