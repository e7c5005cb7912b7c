"""The binomial loss."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import SampleFamily, Targets
from verification.families.draws import noisy, pick, rounded
from verification.families.examples import (
    ROWS,
    TALL,
    Examples,
    Hard,
    Pair,
    hard_loss,
    spec,
    variants,
    with_l1,
)

_PLAIN = spec("Binomial", A=TALL, b=[0.25, 0, 0.6, 1, 0.9, 0.5, 0.125, 1, 0.3])
_ORDINARY = variants("binomial", _PLAIN, "weighted offset")
_PAIRS = [
    Pair("binomial+l1", "S2", 2, "unit 6b-missed near backtracks", moves=True),
    Pair("binomial-weighted+l1", "S2", 3),
]
_HARD = [
    hard_loss("binomial-overflow", "exp(z) overflows, beside proportions of 0, 1 and between",
              spec("Binomial", A=ROWS, b=[0.25, 0, 1]), [900, 2]),
    hard_loss("binomial-saturated",
              "each proportion is 0 or 1 and so nearly met that f and b z cancel",
              spec("Binomial", A=[[1, 0.5], [-1, 0.25]], b=[1, 0]), [45, 2]),
    Hard("refuse", "proportion-above-one", "b holds a count in place of a proportion",
         with_l1("Binomial", [[1], [2]], [0.5, 3], 0.1)),
]  # fmt: skip


def _proportions(z: Vector, overlapping: bool, rng: Generator) -> Vector:
    trials = 4  # so few that some proportions are exactly 0 or 1
    return (rng.binomial(trials, expit(3 * z[:, 0])) + overlapping) / (trials + 2 * overlapping)


class Family(SampleFamily):
    """Proportions."""

    has_exp = has_two_labels = has_round_targets = True

    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        return cp.logistic(z) - cp.multiply(b, z)

    def generated(self) -> dict[str, Targets]:
        return {"binomial": Targets(_proportions)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return np.round(expit(noisy(z, rng)[:, 0]), 1)

    def unusual_targets(self, b: Vector, decades: float, rng: Generator) -> Vector:
        """Any proportions, small ones, or only 0 and 1."""
        spread = rounded(0.9 * b + rng.uniform(0, 0.1, len(b)), 6)
        return pick(rng, spread, rounded(spread * 10 ** rng.uniform(-decades / 2, 0), 3), b.round())

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
