"""The l1 norm."""

from collections.abc import Iterator

import numpy as np

from irpn_ref.catalogue import Json
from irpn_ref.regularizers import L1
from verification.families.base import Builders
from verification.families.draws import Draw
from verification.families.examples import (
    LOWER,
    WEIGHTS,
    Examples,
    Hard,
    Pair,
    hard_prox,
    spec,
    with_l1,
)
from verification.families.separable import SeparableFamily

_ORDINARY = {
    "l1": spec("L1", lam=0.06),
    "strong-l1": spec("L1", lam=0.3),
    "weighted-l1": spec("L1", lam=0.2, weights=WEIGHTS),
    "bounded-l1": spec("L1", lam=0.1, lower=LOWER, upper=0.4),
}
# For a quadratic f, (6b) implies (7) at alpha = 1.
_STEPS = "unit 6a-met 6a-missed 6a-met-far 6a-missed-far 6b-met 6b-missed near near-6b-missed"
_PAIRS = [
    Pair("logistic+weighted-l1", "S2", 2),
    Pair("squares+strong-l1", "S2", 0, _STEPS),
    Pair("squares+bounded-l1", "S2", 0),
]
_HARD = [
    hard_prox("l1-threshold", "entries on and just past the threshold",
              spec("L1", lam=0.5), [0.5, -0.5, 0.5000001, -0.5000001, 0]),
    hard_prox("l1-no-penalty", "lam is 0", spec("L1", lam=0), [1.5, -2, 0]),
    hard_prox("l1-zero-weights", "every weight is 0", spec("L1", lam=3, weights=[0, 0]), [1.5, -2]),
    hard_prox("l1-tiny", "all numbers are below any fixed cut-off",
              spec("L1", lam=1e-40), [3e-40, -5e-41]),
    Hard("solve", "zero-weights", "every weight of the penalty is 0",
         {"loss": spec("LeastSquares", A=[[2, 0], [1, 1]], b=[4, 1]),
          "regularizer": spec("L1", lam=7, weights=[0, 0])}),
    Hard("refuse", "negative-lam", "lam is negative",
         with_l1("Logistic", [[2], [2], [2]], [1, 1, -1], -0.1)),
]  # fmt: skip


class Family(SeparableFamily):
    """With weights and bounds."""

    def generated(self) -> Builders:
        return {
            "l1": lambda lam, n: L1(lam),
            "weighted-l1": lambda lam, n: L1(lam, np.arange(n) % 3 + 0.5),
            "bounded-l1": lambda lam, n: L1(lam, lower=-0.2, upper=0.3),
        }

    def draw(self, draw: Draw) -> Json:
        return {"lam": draw.lam, **draw.weights(draw.n), **draw.optional_bounds("bounds")}

    def features(self, spec: Json) -> Iterator[str]:
        return self.options(spec)

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
