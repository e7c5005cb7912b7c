"""All that the theory has to know about a particular f or g.

Nothing outside this package asks for the class of either. A new g takes one subclass of
`RegularizerTheory` and one line below. Without them it still runs, with a difference quotient for
the derivative of its prox, no scenario and no solution set. For a new f, see `losses`.
"""

from irpn_ref.numerics.provenance import users_methods
from irpn_ref.regularizers import FusedLasso, NuclearNorm, Regularizer, Simplex
from irpn_ref.regularizers.group_norm import GroupSum
from irpn_ref.regularizers.separable import Separable
from verification.theory.parts.base import RegularizerTheory
from verification.theory.parts.fused import FusedTheory
from verification.theory.parts.groups import GroupTheory
from verification.theory.parts.nuclear import NuclearTheory
from verification.theory.parts.polyhedral import SeparableTheory, SimplexTheory

_THEORIES: dict[type, type[RegularizerTheory]] = {
    Separable: SeparableTheory,
    Simplex: SimplexTheory,
    GroupSum: GroupTheory,
    NuclearNorm: NuclearTheory,
    FusedLasso: FusedTheory,
}


def theory_of(g: Regularizer) -> RegularizerTheory:
    """What is known of g. A subclass with a value or a prox of its own is another function."""
    known = (theory for kind, theory in _THEORIES.items() if isinstance(g, kind))
    is_changed = not users_methods(g).isdisjoint({"value", "prox"})
    return (RegularizerTheory if is_changed else next(known, RegularizerTheory))(g)
