"""The indicator of a box."""

from math import inf

from irpn_ref.catalogue import Json
from irpn_ref.regularizers import Box, NonNegative
from verification.families.base import Builders
from verification.families.draws import Draw
from verification.families.examples import Examples, Pair, hard_prox, spec
from verification.families.separable import SeparableFamily

_ORDINARY = {
    "box": spec("Box", lower=[-0.2, -inf, 0, 0.3, -1, -inf], upper=[0.2, 0.1, inf, 0.3, 1, inf]),
    "non-negative": spec("Box", lower=0, upper=inf),
}
_PAIRS = [
    Pair("logistic+box", "S2", 3, "unit 6a-missed 6b-missed backtracks outside"),
    Pair("squares+non-negative", "S2", 1),
]
_HARD = [
    hard_prox("box-inside", "v is in the box, partly on its faces",
              _ORDINARY["box"], [0.2, -50, 0, 0.3, 0.5, 1e9]),
]  # fmt: skip


class Family(SeparableFamily):
    """x >= 0 is one of its cases."""

    unconfined = ("non-negative",)

    def generated(self) -> Builders:
        return {"box": lambda lam, n: Box(-0.05, 0.1), "non-negative": lambda lam, n: NonNegative()}

    def draw(self, draw: Draw) -> Json:
        return draw.bounds()

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
