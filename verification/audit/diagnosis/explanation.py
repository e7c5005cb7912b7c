"""What a diagnosis finds, and the phrases that several of them share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Vector

_SHARE = 0.9  # of the squared norm, which the coordinates that carry a vector must hold
_MAX_NAMED = 8
_MAX_KEPT = 100
_MAX_ALTERNATIVES = 3  # if more mistakes fit, the trace says too little to name any


class Explanation(NamedTuple):
    """The fields of a `Diagnosis` that take the whole trace to fill in."""

    cause: str = ""
    observed: tuple[str, ...] = ()
    coordinates: tuple[int, ...] = ()
    voids_guarantees: bool | None = True
    follows_from: str = ""

    def observing(self, *facts: str) -> "Explanation":
        """The same with more observations, of which the empty ones are dropped."""
        return self._replace(observed=(*self.observed, *filter(None, facts)))

    def carried_by(self, vector: Vector, name: str, remark: str = "") -> "Explanation":
        """The same with the coordinates that carry `vector`, which `name` describes."""
        indices = carriers(vector)
        if not indices:
            return self
        fact = f"{name} lies mostly in {listed(indices, len(vector))}{remark}"
        return self._replace(coordinates=tuple(indices[:_MAX_KEPT])).observing(fact)


def carriers(vector: Vector) -> list[int]:
    """The fewest coordinates that hold most of the vector, the largest first."""
    largest = abs(vector).max()
    if not 0 < largest < np.inf:
        return []
    order = np.argsort(-abs(vector), kind="stable")
    held = np.cumsum((vector[order] / largest) ** 2)
    return order[: np.searchsorted(held, _SHARE * held[-1]) + 1].tolist()


def listed(indices: Sequence[int], n: int) -> str:
    """Coordinates in words."""
    named = ", ".join(map(str, sorted(indices[:_MAX_NAMED])))
    more = f" and {len(indices) - _MAX_NAMED} more" if len(indices) > _MAX_NAMED else ""
    return f"coordinate{'s' * (len(indices) > 1)} {named}{more} (of 0 to {n - 1})"


def spelled(factor: float) -> str:
    """A factor, in a form that does not round to 1."""
    if abs(factor - 1) >= 0.01:
        return f"{factor:.3g}"
    return f"(1 {'+' if factor > 1 else '-'} {abs(factor - 1):.2g})"


def one_of(mistakes: Iterable[str]) -> str:
    """The mistakes that fit equally well, as one cause."""
    distinct = list(dict.fromkeys(mistakes))
    return "; or ".join(distinct) if len(distinct) <= _MAX_ALTERNATIVES else ""
