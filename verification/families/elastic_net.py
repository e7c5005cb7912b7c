"""The elastic net."""

from collections.abc import Iterator

import numpy as np

from irpn_ref.catalogue import Json
from irpn_ref.regularizers import ElasticNet
from verification.families.base import Builders
from verification.families.draws import Draw, magnitudes, pick
from verification.families.examples import LOWER, WEIGHTS, Examples, Pair, spec
from verification.families.separable import SeparableFamily

_ORDINARY = {
    "elastic": spec("ElasticNet", l1=0.15, l2=0.7),
    "weighted-elastic": spec("ElasticNet", l1=0.15, l2=0.7, weights=WEIGHTS),
    "bounded-elastic": spec("ElasticNet", l1=0.05, l2=0.7, lower=LOWER, upper=0.3),
}
_PAIRS = [
    Pair("squares+elastic", "S1", 3, "unit 6a-missed 6b-missed near", moves=True),
    Pair("logistic+elastic", "", 1),
    Pair("poisson-weighted+elastic", "", 2),
    Pair("squares+weighted-elastic", "S1", 0, "unit 6b-missed", moves=True),
    Pair("squares+bounded-elastic", "S1", 1, "unit outside"),
]


class Family(SeparableFamily):
    """With weights and bounds, which a port may have for the l1 norm and yet lack here."""

    def generated(self) -> Builders:
        return {
            "elastic-net": lambda lam, n: ElasticNet(lam, lam),
            "weighted-bounded-elastic-net": lambda lam, n: ElasticNet(
                lam, lam, np.arange(n) % 3, lower=-0.2, upper=0.3
            ),
        }

    def draw(self, draw: Draw) -> Json:
        share = pick(draw.rng, 0, 0.1, 1, 10, magnitudes(draw.rng, 2)) or float(draw.lam == 0)
        l2 = share * draw.suitable / draw.unit
        options = draw.weights(draw.n, "elastic_weights") | draw.optional_bounds("elastic_bounds")
        return {"l1": draw.lam, "l2": draw.number("l2", l2), **options}

    def features(self, spec: Json) -> Iterator[str]:
        return (f"elastic_{option}" for option in self.options(spec))

    def convexity(self, spec: Json) -> float:
        return spec["l2"] * min(spec.get("weights", [1]))

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS)
