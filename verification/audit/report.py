"""The outcome of an audit, as an object, as text and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from irpn_ref.result import Tally
from verification.audit.margins import Constants, Margins, table
from verification.report import Report

#: How many violations, and how many steps limited by rounding, a report lists. The rest are
#: counted.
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
        The cause in its `Diagnosis`, or else what was observed. It is empty if the violation
        follows from another.
    """

    step: int
    rule: str
    observed: float | None
    bound: float | None
    message: str
    hint: str = ""


@dataclass(frozen=True)
class Diagnosis:
    """What the whole trace says of the violations of one rule.

    Attributes
    ----------
    rule : str
    step, count : int
        The first step that violates it, and the number of such steps.
    message : str
        That of the first violation.
    cause : str
        A mistake that fits every step of the trace; empty if none is known to.
    observed : tuple of str
        Facts about the trace that bear on it.
    coordinates : tuple of int
        Those that carry the first violation, counted from 0, the largest share first.
    voids_guarantees : bool or None
        False if at most speed is lost, and the result is as good as ever. None if the fault may
        lie in how the trace was written or audited.
    follows_from : str
        Another rule, whose fault is enough to explain this one.
    """

    rule: str
    step: int
    count: int
    message: str
    cause: str = ""
    observed: tuple[str, ...] = ()
    coordinates: tuple[int, ...] = ()
    voids_guarantees: bool | None = True
    follows_from: str = ""

    @property
    def hint(self) -> str:
        """The cause, or else what was observed."""
        return self.cause or "; ".join(self.observed)

    def lines(self) -> Iterator[str]:
        """The text of a report."""
        yield self.message + (
            f" (and at {counted(self.count - 1, 'later step')})" * (self.count > 1)
        )
        if self.cause:
            yield f"  Likely mistake: {self.cause}."
        for fact in self.observed:
            yield f"  Observed: {fact}."
        if self.voids_guarantees is False:
            yield "  This costs speed at most, which may include the paper's rates."
        elif self.voids_guarantees and self.rule == "early stop":
            yield "  The point returned lacks the guarantee r <= tol."
        elif self.voids_guarantees:
            yield "  This voids the paper's guarantees."


#: The rules for a trace that cannot be read to its end, with their causes.
UNREADABLE = {
    "empty": "the port crashed, or did not flush or close its trace",
    "cut-off": 'the port crashed, did not flush its trace, or omits the closing {"x": ...}',
    "non-finite": "the port overflowed, divided by zero or used a number that it never set",
}


@dataclass
class AuditReport(Report):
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
    high_floor_count : int
        Those of the steps limited by rounding that miss (6a) by more than float32 requires.
    diagnoses : list of Diagnosis
        One for each rule that is violated in its own right, earliest first.
    tightest : Constants
        The least `eta`, and the greatest `zeta` and `theta`, that all steps satisfy.
    margins : list of Margins
        A row for each step, if they were asked for.
    rescaled : bool
        Whether the header says that the run is in the variables of `irpn_ref.rescaled`.
    """

    violations: list[Finding] = field(default_factory=list)
    violation_count: int = 0
    steps: int = 0
    residual: float | None = None
    tol: float | None = None
    rounding_limited_steps: list[int] = field(default_factory=list)
    rounding_limited_count: int = 0
    checks: dict[str, Tally] = field(default_factory=dict)
    high_floor_count: int = 0
    diagnoses: list[Diagnosis] = field(default_factory=list)
    tightest: Constants = field(default_factory=Constants)
    margins: list[Margins] = field(default_factory=list)
    rescaled: bool = False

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

    @property
    def inconclusive(self) -> bool:
        """Whether it is `ok`, but rounding excuses most of its steps, counting the stop as one."""
        excused = self.rounding_limited_count + self._is_stop_excused
        return self.ok and 2 * excused > self.steps + 1

    @property
    def headline(self) -> str:
        """The verdict in one line."""
        steps = counted(self.steps, "step")
        if not self.ok:
            return f"FAILED at step {self.violations[0].step} (counted from 0; {steps} read)."
        if self.inconclusive:
            tested = self.steps - self.rounding_limited_count
            return f"INCONCLUSIVE: {tested} of {steps} really tested; rounding excuses the rest."
        return f"PASSED: {steps}, and none that Algorithm 1 forbids."

    @property
    def constants_line(self) -> str:
        """The tightest constants in one line."""
        scope = " where rounding does not decide" * (self.rounding_limited_count > 0)
        return f"Tightest constants{scope}: {self.tightest}"

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        return (
            {"ok": self.ok, "inconclusive": self.inconclusive, "ended_early": self.ended_early}
            | asdict(self)
            | {name: [row._asdict() for row in getattr(self, name)] for name in _ROWS}
            | {"tightest": self.tightest._asdict()}
        )

    def steps_table(self) -> str:
        """The text of --steps: the margins, and the tightest constants."""
        eta, zeta, theta = self.tightest
        in_range = (eta is None or eta < 1) and all(c is None or c > 0 for c in (zeta, theta))
        verdict = "" if in_range else " Algorithm 1 needs eta < 1, zeta > 0 and theta > 0."
        return "\n".join([*table(self.margins), f"{self.constants_line}.{verdict}"])

    def __str__(self) -> str:
        return "\n".join([self.headline, *self._failure(), *self._remarks()])

    @property
    def _is_stop_excused(self) -> bool:
        return self.checks.get("early stop", Tally()).within_rounding > 0

    def _failure(self) -> Iterator[str]:
        shown = [diagnosis for diagnosis in self.diagnoses if not diagnosis.follows_from]
        for diagnosis in shown:
            yield from (f"  {line}" for line in diagnosis.lines())
        if others := self.violation_count - sum(diagnosis.count for diagnosis in shown):
            explained = {diagnosis.rule for diagnosis in shown}
            rules = dict.fromkeys(
                [f.rule for f in self.violations] + [d.rule for d in self.diagnoses]
            )
            names = [rule for rule in rules if rule not in explained] or list(rules)
            yield f"{counted(others, 'more violation')} may follow from that: {', '.join(names)}."

    def _remarks(self) -> Iterator[str]:
        if self.rescaled:
            yield "The run is in the variables of --rescale, to which x, r and tol refer."
        if self.residual is not None and self.tol is not None:
            remark = "; only rounding excuses the difference" if self._is_stop_excused else ""
            yield f"The point returned has r = {self.residual:.3g}, and tol = {self.tol:g}{remark}."
        if count := self.rounding_limited_count:
            steps = ", ".join(map(str, self.rounding_limited_steps[:_MAX_PRINTED]))
            more = ", ..." if count > _MAX_PRINTED else ""
            yield f"Limited by rounding: {counted(count, 'step')} ({steps}{more})."
        if self.high_floor_count:
            yield (
                f"At {counted(self.high_floor_count, 'step')} the inner solver stops further from "
                "(6a) than float32 requires, as it does if its floor is too high."
            )
        for rule, tally in self.checks.items():
            if tally.not_run:
                yield f"Not run at {counted(tally.not_run, 'step')}: {rule}, as {tally.reason}."


_ROWS = ("violations", "margins")


def counted(count: int, noun: str) -> str:
    """The number with its noun, in the plural if need be."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
