"""Bounds that are a sum, and how much of each term a step needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields

from irpn_ref.inequality import Inequality
from irpn_ref.numerics.arithmetic import Scalar

#: A quotient is recorded only if rounding cannot reach its fourth digit.
RESOLUTION = 10_000


@dataclass(frozen=True, eq=False)
class SumBound(Inequality):
    """An upper bound that is the sum of `terms`, each named by the factor that marks it."""

    terms: Mapping[str, Scalar] = field(default_factory=dict)


def at_most_sum(
    rule: str,
    quantity: str,
    observed: Scalar,
    terms: Mapping[str, Scalar],
    error: Callable[[], Scalar],
) -> SumBound:
    """observed <= the sum of the terms."""
    return SumBound(rule, quantity, observed, sum(terms.values()), error, terms=terms)


def split(check: Inequality, shares: Mapping[str, Scalar]) -> SumBound:
    """The same inequality, with its bound divided into terms in proportion to `shares`."""
    given = {part.name: getattr(check, part.name) for part in fields(Inequality)}
    return SumBound(**given, terms=scaled(shares, check.bound / sum(shares.values())))


def scaled(terms: Mapping[str, Scalar], factor: Scalar) -> dict[str, Scalar]:
    """Each term times `factor`."""
    return {name: term * factor for name, term in terms.items()}


def needs(check: Inequality) -> dict[str, float]:
    """For each term, the least fraction of it with which the inequality would still hold.

    So halving a term is caught by a step that needs more than 1/2 of it.
    """
    terms = check.terms if isinstance(check, SumBound) else {}
    return {
        name: float(max(1 + check.excess / term, 0))
        for name, term in terms.items()
        if RESOLUTION * check.allowance < term < float("inf")
    }
