"""The record of every inequality tried, with one row for each statement."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf

from irpn_ref.inequality import Inequality

#: A ratio is recorded only if rounding cannot reach its fourth digit.
_RESOLUTION = 10_000


def ratio(check: Inequality) -> float | None:
    """The side that should be smaller in size over the other, so that above 1 is a failure.

    None if the sides have no ratio, as when one is 0 up to rounding or is not a number.
    """
    small, large = (check.bound, check.observed) if check.lower else (check.observed, check.bound)
    if large < 0:
        small, large = -large, -small
    return float(small / large) if large > _RESOLUTION * check.allowance else None


@dataclass
class Row:
    """One statement.

    Attributes
    ----------
    statement : str
        The rule of its inequalities.
    refuted : bool
        Whether it is a printed statement that a counterexample must break.
    cases, failures : int
        The inequalities tried, and those that failed by more than rounding.
    problems : list of str
        Where they were tried.
    worst_ratio : float or None
        The largest `ratio`, among the failures if there are any.
    worst_case : str
        Where that was met.
    """

    statement: str
    refuted: bool = False
    cases: int = 0
    failures: int = 0
    problems: list[str] = field(default_factory=list)
    worst_ratio: float | None = None
    worst_case: str = ""

    @property
    def ok(self) -> bool:
        """Whether it was tried, with the outcome that the theory and the errata predict."""
        return self.cases > 0 and (self.failures > 0) == self.refuted

    @property
    def verdict(self) -> str:
        """The outcome in words; in capitals if it is not `ok`."""
        if self.cases == 0:
            return "UNTRIED"
        if self.refuted:
            return "refuted" if self.failures else "NOT REFUTED"
        return "FAILS" if self.failures else "holds"


class Ledger:
    """Rows for the statements that must be tried. Any other rule that turns up must hold too."""

    def __init__(self, statements: Iterable[str]):
        self.rows = {rule: Row(rule) for rule in statements}
        self._worst: dict[str, tuple[bool, float]] = {}

    def expect(self, rule: str, refuted: bool) -> None:
        """Add a statement that must be tried, and must fail if `refuted`."""
        self.rows[rule] = Row(rule, refuted)

    def add(self, checks: Iterable[Inequality], problem: str, source: str) -> None:
        """Record checks of one origin."""
        for check in checks:
            row = self.rows.setdefault(check.rule, Row(check.rule))
            failed, value = not check.holds, ratio(check)
            row.cases += 1
            row.failures += failed
            if problem not in row.problems:
                row.problems.append(problem)
            rank = failed, -inf if value is None else value
            if rank > self._worst.get(check.rule, (False, -inf)):
                self._worst[check.rule] = rank
                row.worst_ratio, row.worst_case = value, f"{problem}, {source}"

    @property
    def ok(self) -> bool:
        """Whether every row is."""
        return all(row.ok for row in self.rows.values())
