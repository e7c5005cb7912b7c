"""The record of every inequality tried, with one row for each statement."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf

from irpn_ref.inequality import Inequality
from verification.theory.terms import RESOLUTION, needs

#: In the order of the paper. The report on the constants fails if one of them is not tried.
STATEMENTS = (
    *("Assumption 1(a)", "Assumption 1(b)", "Fact 1", "Fact 2", "Fact 2, auxiliary"),
    *("Proposition 1", "Corollary 1", "Corollary 1, auxiliary", "Corollary 2"),
    *("Corollary 2 with L1 + mu", "(5)", "(6a)", "(6b)", "(7)", "Lemma 1", "(8)", "Lemma 2"),
    *("Lemma 2 for alpha < 1", "(9)", "(10)", "(12)", "Proposition 2"),
    *("Lemma 3", "Lemma 4", "Lemma 4 sharpened", "Lemma 5", "(13)", "(14)", "(14) for alpha < 1"),
    *("(15) implies (14)", "(15)", "Lemma 6(i)", "Lemma 6(ii)", "(16)", "(17)", "(18)"),
    *("Proposition 3(i)", "Proposition 3(ii)", "Proposition 3(iii)", "(20)"),
    *("Theorem 1(i)", "Theorem 1(i) by residuals", "Theorem 1(ii)", "Theorem 1(iii)"),
)


def ratio(check: Inequality) -> float | None:
    """The side that should be smaller in size over the other, so that above 1 is a failure.

    None if the sides have no ratio, as when one is 0 up to rounding or is not a number.
    """
    small, large = (check.bound, check.observed) if check.lower else (check.observed, check.bound)
    if large < 0:
        small, large = -large, -small
    return float(small / large) if large > RESOLUTION * check.allowance else None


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
    terms : dict
        If the bound is a sum, the largest fraction of each term that a step needed.
    """

    statement: str
    refuted: bool = False
    cases: int = 0
    failures: int = 0
    problems: list[str] = field(default_factory=list)
    worst_ratio: float | None = None
    worst_case: str = ""
    terms: dict[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether it was tried, with the outcome that the theory and the errata predict."""
        return self.cases > 0 and (self.failures > 0) == self.refuted

    @property
    def ratio_text(self) -> str:
        """The worst ratio to four digits, or a dash."""
        return "-" if self.worst_ratio is None else f"{self.worst_ratio:#.4g}"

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

    def add(self, checks: Iterable[Inequality], problem: str, source: str = "") -> None:
        """Record checks of one origin."""
        for check in checks:
            row = self.rows.setdefault(check.rule, Row(check.rule))
            failed, value = not check.holds, ratio(check)
            row.cases += 1
            row.failures += failed
            if problem not in row.problems:
                row.problems.append(problem)
            for term, need in needs(check).items():
                row.terms[term] = max(row.terms.get(term, 0.0), need)
            rank = failed, -inf if value is None else value
            if rank > self._worst.get(check.rule, (False, -inf)):
                self._worst[check.rule] = rank
                row.worst_ratio, row.worst_case = (
                    value,
                    f"{problem}, {source}" if source else problem,
                )

    @property
    def untried(self) -> list[str]:
        """The statements that no inequality was recorded for."""
        return [row.statement for row in self.rows.values() if row.cases == 0]

    @property
    def contradicted(self) -> list[str]:
        """The statements that were tried, and did not come out as predicted."""
        return [row.statement for row in self.rows.values() if row.cases and not row.ok]

    @property
    def ok(self) -> bool:
        """Whether every row is."""
        return all(row.ok for row in self.rows.values())
