"""The Poisson loss."""

from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator

from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import SampleFamily, Targets
from verification.families.draws import pick, rounded
from verification.families.examples import (
    Examples,
    Hard,
    Pair,
    hard_loss,
    matrix,
    spec,
    variants,
    with_l1,
)

_PLAIN = spec("Poisson", A=matrix(9, 6, 1), b=[0, 3, 1, 0, 7, 2, 1, 0, 4])
_ORDINARY = variants("poisson", _PLAIN, "weighted intercept offset no-features")
_ORDINARY["poisson-no-features"]["offset"] = _ORDINARY["poisson-offset"]["offset"]
_STEPS = "unit 6a-missed 6b-missed near 7-met 7-missed backtracks"
_PAIRS = [
    Pair("poisson+l1", "S2", 3, _STEPS, moves=True),
    Pair("poisson-intercept+strong-l1", "S2", 0),
    Pair("poisson-offset+l1", "S2", 1, "unit 6a-missed backtracks", moves=True),
    Pair("poisson-no-features+zero", "S2", 2),
]
_HARD = [
    hard_loss("poisson-range",
              "exp(z) is near the top of the range for one sample and zero for another",
              spec("Poisson", A=[[1], [-3]], b=[2, 5]), [300]),
    hard_loss("poisson-offset-range",
              "exp(Ax) overflows and exp(v) underflows, but not exp(Ax + v)",
              spec("Poisson", A=[[1], [1]], b=[2, 5], offset=[-799, -798]), [800]),
    Hard("decrease", "poisson-far", "exp(z) underflows and expm1(u) overflows",
         with_l1("Poisson", [[1]], [2], 0.1) | {"x": [-800], "y": [1]}),
    Hard("solve", "poisson-overflow", "exp overflows at the first unit step",
         with_l1("Poisson", [[20]], [900], 2) | {"tol": 1e-7}),
    Hard("refuse", "infinite-offset", "the offset holds the logarithm of an exposure of 0",
         with_l1("Poisson", [[1], [2]], [0, 3], 0.1, offset=[-inf, 0])),
]  # fmt: skip


def _counts(z: Vector, overlapping: bool, rng: Generator) -> Vector:
    return rng.poisson(np.exp(z[:, 0])) + overlapping


class Family(SampleFamily):
    """Counts, with the mean exp(z)."""

    has_exp = has_round_targets = True
    distances = (0.1, 0.5, 1)  # exp(z) falls by only a factor e in each step

    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        return cp.exp(z) - cp.multiply(b, z)

    def generated(self) -> dict[str, Targets]:
        return {"poisson": Targets(_counts)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return rng.poisson(np.exp(np.clip(z[:, 0], -3, 3) + pick(rng, 0, 1))).astype(float)

    def unusual_targets(self, b: Vector, decades: float, rng: Generator) -> Vector:
        """Rates and amounts are no whole numbers, and counts may be large."""
        amounts = (b + pick(rng, 0, 0.1)) * rng.uniform(0.5, 1.5, len(b))
        counts = np.round(amounts * 10 ** rng.uniform(1, decades))
        return pick(rng, counts, rounded(amounts * 10 ** rng.uniform(-decades / 3, 1), 3))

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
