"""The multinomial loss."""

from typing import Any

from numpy.random import Generator

from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import SampleFamily, Targets
from verification.families.draws import best_classes, noisy, pick, sampled_classes
from verification.families.examples import Examples, Pair, hard_loss, matrix, spec, variants

_PLAIN = spec("Multinomial", A=matrix(9, 2, 2), b=[2, 0, 1, 1, 0, 2, 2, 1, 2])
_ORDINARY = variants("multinomial", _PLAIN, "weighted intercept")
_ORDINARY["multinomial-offset"] = _PLAIN | {"offset": matrix(9, 3, 1.5)}
_PAIRS = [
    Pair("multinomial+l1", "S2", 1, "unit 6a-missed 6b-missed near backtracks", moves=True),
    Pair("multinomial-intercept+l1", "S2", 2),
    Pair("multinomial-offset+l1", "S2", 2),
]
_HARD = [
    hard_loss("multinomial-overflow", "exp of a score overflows unless the largest is taken out",
              spec("Multinomial", A=[[1], [-1], [0.001]], b=[5, 7, -2]), [800, 801, -400]),
]  # fmt: skip


class Family(SampleFamily):
    """Any number of classes."""

    has_exp = True

    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        return cp.log_sum_exp(z, axis=1) - cp.sum(cp.multiply(b, z), axis=1)

    def generated(self) -> dict[str, Targets]:
        return {"multinomial": Targets(sampled_classes, classes=3)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return best_classes(noisy(z, rng), rng)

    def draw_labels(self, targets: Vector, features: frozenset[str], rng: Generator) -> Vector:
        return pick(rng, 0, 1, -1) + pick(rng, 1, 1, 5) * targets

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
