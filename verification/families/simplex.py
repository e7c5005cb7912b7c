"""The indicator of a simplex."""

from typing import Any

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import Simplex
from verification.families.base import Builders, RegularizerFamily
from verification.families.draws import Draw, magnitudes, pick
from verification.families.examples import Examples, Pair, hard_prox, spec

_POINTS = {"simplex": [0.5, 0, 0.125, 1, 0, 0.375]}  # a projection would have the sum only roughly
_PAIRS = [
    Pair("quadratic+simplex", "S1", 2, "unit 6a-missed outside"),
    Pair("squares-wide+simplex", "S2", 2),
]
_HARD = [
    hard_prox("simplex-inside", "v is on the simplex", spec("Simplex", total=1), [0.25, 0, 0.75]),
    hard_prox("simplex-ties", "all entries are equal and negative",
              spec("Simplex", total=1), [-4, -4, -4]),
]  # fmt: skip


class Family(RegularizerFamily):
    """With any total."""

    def model(self, cp: Any, g: Any, x: Any) -> tuple[Any, list[Any]]:
        return 0, [x >= 0, cp.sum(x) == g.total]

    def generated(self) -> Builders:
        return {"simplex": lambda lam, n: Simplex()}

    def draw(self, draw: Draw) -> Json:
        total = pick(draw.rng, 1, 3, magnitudes(draw.rng, 1.5))
        return {"total": draw.number("total", total * draw.unit)}

    def slope(self, spec: Json, x: Vector) -> float:
        return 0

    def examples(self) -> Examples:
        return Examples({"simplex": spec("Simplex", total=2)}, _PAIRS, _HARD, _POINTS)
