"""The examples of all families, side by side."""

from collections.abc import Iterator
from typing import Any

from irpn_ref.catalogue import Json, problem_of
from verification import families
from verification.families.examples import Hard, Pair, short_numbers

_OF_F = [family.examples() for family in families.LOSSES.values()]
_OF_G = [family.examples() for family in families.REGULARIZERS.values()]

LOSSES = {name: f for examples in _OF_F for name, f in examples.ordinary.items()}
REGULARIZERS = {name: g for examples in _OF_G for name, g in examples.ordinary.items()}
PAIRS = [pair for examples in _OF_F + _OF_G for pair in examples.pairs]
POINTS = {name: x for examples in _OF_F + _OF_G for name, x in examples.points.items()}


def hard_cases(op: str) -> Iterator[Hard]:
    """Those of one operation."""
    return (hard for examples in _OF_F + _OF_G for hard in examples.hard if hard.op == op)


def specs(pair: Pair) -> Json:
    """Its part of a request."""
    f, g = pair.name.split("+")
    return {"loss": LOSSES[f], "regularizer": REGULARIZERS[g]}


def ordinary_point(name: str, request: Json) -> Any:
    """A point at which the ordinary f, or f + g, of this name is finite."""
    problem = problem_of(request)
    stated = (POINTS[part] for part in name.split("+") if part in POINTS)
    return next(stated, None) or problem.start(short_numbers(name, problem.n)).x
