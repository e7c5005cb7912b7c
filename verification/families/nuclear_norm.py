"""The nuclear norm."""

import math
from typing import Any

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import (
    NuclearNorm,
)
from verification.families.base import (
    Builders,
    RegularizerFamily,
)
from verification.families.draws import (
    Draw,
    matrix_shape,
)
from verification.families.examples import (
    Examples,
    Pair,
    hard_prox,
    spec,
)

_ORDINARY = {
    "nuclear": spec("NuclearNorm", lam=0.3, shape=[2, 3]),
    "tall-nuclear": spec("NuclearNorm", lam=0.9, shape=[3, 2]),
}
_PAIRS = [
    Pair("squares-wide+nuclear", "S4", 2),
    Pair("squares-linear+tall-nuclear", "S4", 3),
    Pair("logistic+nuclear", "S4", 0, "unit 6a-missed 6b-missed backtracks"),
    Pair("responses+tall-nuclear", "S4", 0),
]
_HARD = [
    hard_prox("nuclear-zero", "the matrix is zero",
              spec("NuclearNorm", lam=1, shape=[2, 2]), [0, 0, 0, 0]),
    hard_prox("nuclear-repeated", "the singular values are equal",
              spec("NuclearNorm", lam=2, shape=[2, 2]), [3, -4, 4, 3]),
    hard_prox("nuclear-rank-one", "a singular value is zero",
              spec("NuclearNorm", lam=1, shape=[2, 3]), [1, 2, -2, 2, 4, -4]),
]  # fmt: skip


class Family(RegularizerFamily):
    """x is a matrix, row by row."""

    max_columns = 128

    def model(self, cp: Any, g: Any, x: Any) -> tuple[Any, list[Any]]:
        return g.lam * cp.normNuc(cp.reshape(x, g.shape, order="C")), []

    def generated(self) -> Builders:
        def wide(lam: float, n: int) -> NuclearNorm:
            columns, rows = matrix_shape(n, 1)
            return NuclearNorm(2 * lam, (rows, columns))

        return {"nuclear": wide}

    def draw(self, draw: Draw) -> Json:
        return {"lam": draw.lam, "shape": matrix_shape(*draw.shape)}

    def slope(self, spec: Json, x: Vector) -> float:
        return spec["lam"] * math.sqrt(len(x))

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
