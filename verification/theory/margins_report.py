"""What `irpn-verify theory` prints."""

from dataclasses import dataclass, field
from typing import Any

from verification.report import Report
from verification.theory.coverage import Coverage, demands
from verification.theory.guarantees import Constants
from verification.theory.ledger import Row
from verification.theory.minimizers import SolutionSet


@dataclass
class TheoryReport(Report):
    """What `irpn-verify theory` found. ``str(report)`` is the text that it prints.

    Attributes
    ----------
    rows : list of Row
        The statements that were tried, in the order of the paper.
    not_run : dict
        For each reason, the statements that it kept from being tried in some steps.
    coverage : Coverage or None
        The case of Theorem 1; None if a trace does not even give its parameters.
    steps : int
        The steps of the run that were tried.
    fault : str
        Why the run is not a whole run of Algorithm 1, if it is not.
    solutions : SolutionSet or None
        X, if it can be described.
    constants : Constants or None
        L1, L2 and kappa near X, if all are known.
    untried : dict
        For each reason, the statements with kappa that it kept from being tried at all.
    beyond_kappa : int
        The steps in which dist / r exceeded kappa outside its radius. No statement with kappa
        applies to them.
    """

    rows: list[Row] = field(default_factory=list)
    not_run: dict[str, list[str]] = field(default_factory=dict)
    coverage: Coverage | None = None
    steps: int = 0
    fault: str = ""
    solutions: SolutionSet | None = None
    constants: Constants | None = None
    untried: dict[str, list[str]] = field(default_factory=dict)
    beyond_kappa: int = 0

    @property
    def ok(self) -> bool:
        """Whether the run is sound and every statement held. Theorem 1 need not cover it."""
        return not self.fault and all(row.ok for row in self.rows)

    @property
    def _demands(self) -> list[str]:
        L1, L2, kappa = self.constants or (0, 0, None)
        return [] if kappa is None else demands(L1, L2, kappa)

    def as_dict(self) -> dict[str, Any]:
        """The fields of ``--json``."""
        keys = "statement", "cases", "failures", "worst_ratio", "worst_case", "verdict"
        theorem = self.coverage and {
            "case": self.coverage.case,
            "verdict": self.coverage.verdict,
            "findings": [finding._asdict() for finding in self.coverage.findings],
            "asks": self._demands,
        }
        return {
            "ok": self.ok,
            "steps": self.steps,
            "statements": [{key: getattr(row, key) for key in keys} for row in self.rows],
            "not_run": self.not_run,
            "untried": self.untried,
            "beyond_kappa": self.beyond_kappa,
            "solution_set": self.solutions and self.solutions.as_dict(),
            "theorem_1": theorem,
            "fault": self.fault or None,
        }

    def __str__(self) -> str:
        failed = "; ".join(row.statement for row in self.rows if not row.ok)
        if self.ok:
            verdict = f"ok: every statement tried holds in all {self.steps} steps"
        else:
            verdict = f"FAILED: {'. '.join(filter(None, [self.fault, failed]))}"
        asks = [f"  {line}" for line in self._demands]
        if self.constants and asks:
            known = "L1 = {:.4g}, L2 = {:.4g} and kappa = {:.4g}".format(*self.constants)
            asks.insert(0, f"With {known}, Theorem 1 asks for these c and eta:")
        gaps = [f"Not tried where {why}: {', '.join(what)}" for why, what in self.not_run.items()]
        gaps += [f"Not tried, since {why}: {', '.join(what)}" for why, what in self.untried.items()]
        if self.beyond_kappa:
            gaps.append(
                f"Steps left out of the statements with kappa: {self.beyond_kappa}. In them, "
                "dist / r exceeds kappa at a point where kappa is not claimed to hold."
            )
        parts = [verdict, self.solutions, self.coverage, *map("\n".join, (asks, gaps)), self._table]
        return "\n\n".join(str(part) for part in parts if part)

    @property
    def _table(self) -> str:
        lines = [f"{'statement':27}{'cases':>6}{'worst ratio':>13}  {'verdict':9}at"]
        for row in self.rows:
            counts = f"{row.statement:27}{row.cases:6}{row.ratio_text:>13}"
            lines.append(f"{counts}  {row.verdict:9}{row.worst_case}".rstrip())
        return "\n".join(lines) if self.rows else ""
