"""g = 0."""

from irpn_ref.catalogue import Json
from irpn_ref.regularizers import Zero
from verification.families.base import Builders
from verification.families.draws import Draw
from verification.families.examples import Examples, Pair, spec
from verification.families.separable import SeparableFamily

_PAIRS = [
    Pair("quadratic+zero", "S1", 0, "unit 6a-missed 6b-missed near"),
    Pair("squares+zero", "S1", 0),
]


class Family(SeparableFamily):
    """Smooth problems."""

    unconfined = ("zero",)

    def generated(self) -> Builders:
        return {"zero": lambda lam, n: Zero()}

    def draw(self, draw: Draw) -> Json:
        return {}

    def examples(self) -> Examples:
        return Examples({"zero": spec("Zero")}, _PAIRS)
