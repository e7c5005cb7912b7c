"""The outcome of a hunt: as an object, as text, as JSON and as JUnit XML."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from verification.audit.report import counted
from verification.conform.report import ConformReport, Outcome
from verification.report import Report


class Failure(NamedTuple):
    """A problem on which the port fails, after shrinking.

    Attributes
    ----------
    m, n : int
        The rows and columns of its matrix; 0 if the port did not answer the hello.
    rule : str
        One of the audit's, or "crash", "hang", "length" or another of docs/port/hunt.md.
    message : str
        What is wrong, in one line.
    replay : str
        A shell command that tries this problem again.
    needs : tuple of str
        What could not be shrunk away, such as "33 rows".
    fully_shrunk : bool
        False if the time for shrinking ran out.
    hint : str
        The likely mistake, if one fits the evidence.
    details : tuple of str
        Lines that describe the problem and the run.
    stderr : str
        The end of the port's standard error.
    folder : str
        Where the problem is saved.
    """

    m: int
    n: int
    rule: str
    message: str
    replay: str
    needs: tuple[str, ...] = ()
    fully_shrunk: bool = True
    hint: str = ""
    details: tuple[str, ...] = ()
    stderr: str = ""
    folder: str = ""


@dataclass
class HuntReport(Report):
    """What `hunt_port` found. ``str(report)`` is the text that the command prints.

    Attributes
    ----------
    tried : int
        The problems that the port was judged on. Shrinking does not count.
    gave_up : int
        Those on which it took admissible steps only, and then reported no success.
    failure : Failure or None
    untraced : int
        Those for which it returned no trace, so that only its result was checked.
    steps, rounding_limited : int
        The steps that were audited, and those that are admissible only thanks to rounding.
    high_floor : int
        Those of the latter at which a float32 port stopped further from (6a) than it had to.
    too_large, timed_out : int
        The problems that the port was too slow to be given, and those that it did not finish in
        time although no hang could be shown. Neither counts as tried.
    largest : tuple of int
        The most rows, columns and non-zero entries in any problem tried.
    activity : str
        What the hunt is doing, for a callback.
    """

    seed: int = 0
    tried: int = 0
    gave_up: int = 0
    failure: Failure | None = None
    untraced: int = 0
    steps: int = 0
    rounding_limited: int = 0
    high_floor: int = 0
    too_large: int = 0
    timed_out: int = 0
    largest: tuple[int, ...] = (0, 0, 0)
    activity: str = "starting the port"

    @property
    def ok(self) -> bool:
        """Whether the port failed on no problem, and solved one or took a step."""
        return self.failure is None and (self.tried > self.gave_up or self.steps > 0)

    @property
    def inconclusive(self) -> bool:
        """Whether it is `ok`, but the port mostly gave up, or rounding excuses most steps."""
        return self.ok and (2 * self.gave_up > self.tried or 2 * self.rounding_limited > self.steps)

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        failure = None
        if self.failure is not None:
            fields = self.failure._asdict().items()
            failure = {k: list(v) if isinstance(v, tuple) else v for k, v in fields}
        return {"ok": self.ok, "tried": self.tried, "gave_up": self.gave_up, "failure": failure}

    def as_junit(self) -> str:
        """The report as JUnit XML, with one test case for the whole hunt."""
        outcome = Outcome(f"hunt/seed-{self.seed}", str(self), "passed")
        if self.failure is not None:
            message, stderr = self.failure.message, self.failure.stderr
            outcome = outcome._replace(status="failed", message=message, stderr=stderr)
        elif not self.ok:
            outcome = outcome._replace(status="failed", message=self._verdict())
        return ConformReport("hunt", (outcome,)).as_junit()

    def __str__(self) -> str:
        rest = self._remarks() if self.failure is None else _failure_lines(self.failure)
        return "\n".join([self._verdict(), *rest])

    def _verdict(self) -> str:
        problems = counted(self.tried, "problem")
        if self.failure is not None:
            return f"FAILED after {problems}: {self.failure.message}"
        if not self.ok:
            return f"FAILED: nothing was tested, since the port took no step in {problems}."
        if self.inconclusive:
            return f"INCONCLUSIVE: no failure in {problems}, but little was tested."
        return f"PASSED: no failure in {problems}."

    def _remarks(self) -> Iterator[str]:
        if self.tried:
            yield "They had up to {:,} rows, {:,} columns and {:,} entries.".format(*self.largest)
            yield f"Steps audited: {self.steps:,}; limited by rounding: {self.rounding_limited:,}."
        counts = {
            "The port gave up on {:,}. That is no violation; --strict shrinks one.": self.gave_up,
            "At {:,} steps its floor for (6a) was higher than float32 requires.": self.high_floor,
            "For {:,} it returned no trace, so that only the result was checked.": self.untraced,
            "Left out as too large for its pace: {:,}.": self.too_large,
            "Not finished within --timeout, but too hard to prove a hang: {:,}.": self.timed_out,
        }
        yield from (text.format(count) for text, count in counts.items() if count)


def _failure_lines(failure: Failure) -> Iterator[str]:
    if failure.hint:
        yield f"  Likely mistake: {failure.hint}."
    if failure.stderr:
        yield f"  Standard error: {failure.stderr}"
    if failure.needs:
        yield "What could not be shrunk away:"
        yield from (f"  needs {need}" for need in failure.needs)
    if not failure.fully_shrunk:
        yield "The time for shrinking ran out, so a plainer problem may fail too."
    yield from failure.details
    yield f"Replay: {failure.replay}"
