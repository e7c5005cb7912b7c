"""The outcome of an audit, as an object, as text and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from irpn_ref.result import Tally

#: How many violations, and how many steps limited by rounding, a report lists. The rest are
#: counted, so that memory does not grow with the trace.
MAX_LISTED = 100
_MAX_PRINTED = 10


class Finding(NamedTuple):
    """One violation.

    Attributes
    ----------
    step : int
        Counted from 0. The point returned has the number of the step that would follow.
    rule : str
        Such as "(6a)", "update" or "early stop".
    observed, bound : float or None
        The two sides; None for one that is not finite, or if the rule is not an inequality.
    message : str
        All of the above in one line.
    hint : str
        The likely mistake. It is empty if an earlier violation says it all.
    """

    step: int
    rule: str
    observed: float | None
    bound: float | None
    message: str
    hint: str = ""


@dataclass
class AuditReport:
    """What `audit_trace` found. ``str(report)`` is the text that the command prints.

    Attributes
    ----------
    violations : list of Finding
        The first 100, earliest first, and within a step the cause before its consequences.
    violation_count : int
        All of them.
    steps : int
        The steps that were read.
    residual, tol : float or None
        r at the point returned, and the header's tolerance; None where the trace gives none.
    rounding_limited_steps : list of int
        The first 100 steps that meet (6a), (6b) or (7) only within the rounding allowance.
    rounding_limited_count : int
        All of them.
    checks : dict of str to Tally
        For each rule, how often it was met, held only within rounding, or was not run.
    """

    violations: list[Finding] = field(default_factory=list)
    violation_count: int = 0
    steps: int = 0
    residual: float | None = None
    tol: float | None = None
    rounding_limited_steps: list[int] = field(default_factory=list)
    rounding_limited_count: int = 0
    checks: dict[str, Tally] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether the trace is whole and has no violation."""
        return self.violation_count == 0

    @property
    def ended_early(self) -> bool:
        """Whether every step is admissible, and the only fault is r > tol at the point returned.

        A port that reports no success for such a run has given up honestly.
        """
        return self.violation_count == 1 and self.violations[0].rule == "early stop"

    def __bool__(self) -> bool:
        return self.ok

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        violations = [finding._asdict() for finding in self.violations]
        return {"ok": self.ok} | asdict(self) | {"violations": violations}

    def __str__(self) -> str:
        verdict = f"PASSED: {_counted(self.steps, 'step')}, and none that Algorithm 1 forbids."
        return "\n".join([*([verdict] if self.ok else self._failure()), *self._remarks()])

    def _failure(self) -> Iterator[str]:
        first = self.violations[0].step
        shown = [finding for finding in self.violations if finding.step == first]
        yield f"FAILED at step {first} (counted from 0; {_counted(self.steps, 'step')} read)."
        for finding in shown:
            yield f"  {finding.message}"
            if finding.hint:
                yield f"    Likely mistake: {finding.hint}."
        if later := self.violation_count - len(shown):
            rules = dict.fromkeys(finding.rule for finding in self.violations[len(shown) :])
            yield f"Later steps have {_counted(later, 'violation')}: {', '.join(rules)}."

    def _remarks(self) -> Iterator[str]:
        if self.residual is not None and self.tol is not None:
            excused = self.residual > self.tol and "early stop" in self.checks
            remark = "; only rounding excuses the difference" if excused else ""
            yield f"The point returned has r = {self.residual:.3g}, and tol = {self.tol:g}{remark}."
        if count := self.rounding_limited_count:
            steps = ", ".join(map(str, self.rounding_limited_steps[:_MAX_PRINTED]))
            more = ", ..." if count > _MAX_PRINTED else ""
            yield f"Limited by rounding: {_counted(count, 'step')} ({steps}{more})."
        for rule, tally in self.checks.items():
            if tally.not_run:
                yield f"Not run at {_counted(tally.not_run, 'step')}: {rule}, as {tally.reason}."


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
