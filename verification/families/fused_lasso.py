"""The fused lasso."""

import math
from typing import Any

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import FusedLasso
from verification.families.base import Builders, RegularizerFamily
from verification.families.draws import Draw, pick
from verification.families.examples import Examples, Pair, hard_prox, spec

_ORDINARY = {
    "fused": spec("FusedLasso", l1=0.05, tv=0.12),
    "total-variation": spec("FusedLasso", l1=0, tv=0.2),
}
_PAIRS = [
    Pair("logistic+fused", "S2", 0, "unit 6a-missed 6b-missed backtracks", moves=True),
    Pair("squares-wide+total-variation", "S2", 3, "unit near"),
    Pair("logistic-intercept+fused", "S2", 1),
]
_HARD = [
    hard_prox("fused-order", "shrinking before fusing would give another point",
              spec("FusedLasso", l1=1, tv=1), [0.5, 5, -0.5, -0.75]),
    hard_prox("fused-staircase", "the inner steps of a staircase do not move",
              spec("FusedLasso", l1=0, tv=0.25), [1, 2, 3, 4, 5]),
    hard_prox("fused-flat", "tv is so large that v would be lost beside it",
              spec("FusedLasso", l1=0, tv=1e20), [3, -1, 4, 2]),
    hard_prox("fused-single", "one entry has no neighbour", spec("FusedLasso", l1=1, tv=9), [-3]),
]  # fmt: skip


class Family(RegularizerFamily):
    """With both terms, and the total variation alone."""

    max_columns = 128  # a prox passes over the entries one by one
    unconfined = ("total-variation",)

    def model(self, cp: Any, g: Any, x: Any) -> tuple[Any, list[Any]]:
        return g.l1 * cp.norm1(x) + (g.tv * cp.norm1(x[1:] - x[:-1]) if x.size > 1 else 0), []

    def generated(self) -> Builders:
        return {
            "fused-lasso": lambda lam, n: FusedLasso(lam / 2, lam / 2),
            "total-variation": lambda lam, n: FusedLasso(0, lam),
        }

    def draw(self, draw: Draw) -> Json:
        return {"l1": draw.lam, "tv": draw.number("tv", pick(draw.rng, 0.1, 0.3, 1, 5) * draw.lam)}

    def slope(self, spec: Json, x: Vector) -> float:
        return (spec["l1"] + 2 * spec["tv"]) * math.sqrt(len(x))

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
