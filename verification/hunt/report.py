"""The outcome of a hunt: as an object, as text, as JSON and as JUnit XML."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from textwrap import fill
from typing import Any, NamedTuple

from irpn_ref import catalogue
from verification.audit.report import counted
from verification.conform.report import ConformReport, Outcome
from verification.report import Report

_WIDTH, _LISTED_PAIRS = 100, 3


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
        A shell command that tries this problem again; for a function, a line of Python.
    needs : tuple of str
        What could not be shrunk away, such as "33 rows".
    fully_shrunk : bool
        False if the time for shrinking ran out, or it was interrupted.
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


class Effort(NamedTuple):
    """What it took to solve some problems. The seconds are those of the wall clock."""

    problems: int = 0
    steps: int = 0
    seconds: float = 0.0

    def plus(self, other: "Effort") -> "Effort":
        """That of both sets of problems."""
        return Effort(*(a + b for a, b in zip(self, other, strict=True)))  # type: ignore[arg-type]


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
    coverage : dict of str to int
        For each loss, regularizer and option of the port, the problems tried that had it.
    plain : dict of str to int
        For each pair such as "Logistic + L1", the problems tried that had no option at all.
    gave_up_on_easy : int
        Those of `gave_up` that plain methods solve with ease. More than a few are a failure.
    undecided : int
        The results that could be neither proved optimal nor held against the port.
    port_effort, reference_effort : Effort
        The steps and the time that each took on the same sample of the problems.
    replayed, unfit : int
        The saved failures that now pass, and those that are outside the port's scope.
    conformance : ConformReport or None
        The run on the test vectors, if one was asked for.
    interrupted : bool
        Whether Ctrl-C ended the hunt, which then is not `ok`.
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
    coverage: dict[str, int] = field(default_factory=dict)
    plain: dict[str, int] = field(default_factory=dict)
    gave_up_on_easy: int = 0
    undecided: int = 0
    port_effort: Effort = field(default_factory=Effort)
    reference_effort: Effort = field(default_factory=Effort)
    replayed: int = 0
    unfit: int = 0
    conformance: ConformReport | None = None
    interrupted: bool = False

    @property
    def ok(self) -> bool:
        """Whether the port failed on no problem, and solved one or took a step."""
        is_tested = self.tried > self.gave_up + self.undecided or self.steps > 0
        return is_tested and self.failure is None and self._conforms and not self.interrupted

    @property
    def inconclusive(self) -> bool:
        """Whether it is `ok`, but little was solved, or rounding excuses most steps."""
        is_unsolved = 2 * (self.gave_up + self.undecided) > self.tried
        return self.ok and (is_unsolved or 2 * self.rounding_limited > self.steps)

    @property
    def never_tried(self) -> list[str]:
        """What the port can do, and no problem has asked of it."""
        return [name for name, count in self.coverage.items() if not count]

    @property
    def _conforms(self) -> bool:
        return self.conformance is None or self.conformance.ok

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        failure = None
        if self.failure is not None:
            fields = self.failure._asdict().items()
            failure = {k: list(v) if isinstance(v, tuple) else v for k, v in fields}
        as_they_are = "ok inconclusive interrupted tried gave_up gave_up_on_easy undecided "
        as_they_are += "too_large timed_out replayed unfit coverage plain never_tried"
        return {name: getattr(self, name) for name in as_they_are.split()} | {
            "port_effort": self.port_effort._asdict(),
            "reference_effort": self.reference_effort._asdict(),
            "conformance": None if self.conformance is None else self.conformance.as_dict(),
            "failure": failure,
        }

    def as_junit(self) -> str:
        """The report as JUnit XML, with one test case for the whole hunt."""
        outcome = Outcome(f"hunt/seed-{self.seed}", str(self), "passed")
        if self.failure is not None:
            message, stderr = self.failure.message, self.failure.stderr
            outcome = outcome._replace(status="failed", message=message, stderr=stderr)
        elif not self.ok:
            outcome = outcome._replace(status="failed", message=self._verdict())
        vectors = () if self.conformance is None else self.conformance.cases
        return ConformReport("hunt", (*vectors, outcome)).as_junit()

    def __str__(self) -> str:
        rest = self._remarks() if self.failure is None else _failure_lines(self.failure)
        vectors = [] if self.conformance is None else [f"Test vectors: {self.conformance}"]
        return "\n".join([self._verdict(), *rest, *vectors])

    def _verdict(self) -> str:
        problems = counted(self.tried, "problem")
        if self.failure is not None:
            return f"FAILED after {problems}: {self.failure.message}"
        if self.interrupted:
            return f"INTERRUPTED: no failure in {problems} so far."
        if not self._conforms:
            return "FAILED on the test vectors, so no problem was tried."
        if not self.ok:
            return f"FAILED: nothing was tested, since the port solved none of {problems}."
        if self.inconclusive:
            return f"INCONCLUSIVE: no failure in {problems}, but little was tested."
        return f"PASSED: no failure in {problems}."

    def _remarks(self) -> Iterator[str]:
        if self.tried:
            yield "They had up to {:,} rows, {:,} columns and {:,} entries.".format(*self.largest)
            yield from (fill(line, _WIDTH, subsequent_indent="  ") for line in self._coverage())
        if self.tried > self.untraced:
            yield f"Steps audited: {self.steps:,}; limited by rounding: {self.rounding_limited:,}."
        if (port := self.port_effort).problems:
            ours, steps = self.reference_effort, f"{port.steps:,} steps and " * (port.steps > 0)
            yield (
                f"On {port.problems:,} of the problems the port took {steps}{port.seconds:.3g} s, "
                f"and the reference {ours.steps:,} steps and {ours.seconds:.3g} s."
            )
        if self.gave_up:
            easy = f"of which {self.gave_up_on_easy:,} were easy"
            yield f"The port gave up on {self.gave_up:,}, {easy}; --strict shrinks an easy one."
        counts = {
            "At {:,} steps its floor for (6a) was higher than float32 requires.": self.high_floor,
            "For {:,} it returned no trace, so that only the result was checked.": self.untraced,
            "Not proved optimal, but too hard or too close to be wrong: {:,}.": self.undecided,
            "Left out as too large for its pace: {:,}.": self.too_large,
            "Not finished within --timeout, but too hard to prove a hang: {:,}.": self.timed_out,
            "Saved failures that now pass: {:,}.": self.replayed,
            "Saved failures left out, as the port cannot be given them: {:,}.": self.unfit,
        }
        yield from (text.format(count) for text, count in counts.items() if count)

    def _coverage(self) -> Iterator[str]:
        tried = {name: count for name, count in self.coverage.items() if count}
        parts = catalogue.LOSSES | catalogue.REGULARIZERS
        commonest = sorted(self.plain.items(), key=lambda item: -item[1])[:_LISTED_PAIRS]
        for title, counts in {
            "Losses": [item for item in tried.items() if item[0] in catalogue.LOSSES],
            "Regularizers": [item for item in tried.items() if item[0] in catalogue.REGULARIZERS],
            "Options": [item for item in tried.items() if item[0] not in parts],
            "Without any option" + ", most often" * (len(self.plain) > _LISTED_PAIRS): commonest,
        }.items():
            if counts:
                yield f"{title}: {', '.join(f'{name} ({count:,})' for name, count in counts)}."
        if self.never_tried:
            yield f"Never tried: {', '.join(self.never_tried)}."


def _failure_lines(failure: Failure) -> Iterator[str]:
    if failure.hint:
        yield f"  Likely mistake: {failure.hint}."
    if failure.stderr:
        yield f"  Standard error: {failure.stderr}"
    if failure.needs:
        yield "What could not be shrunk away:"
        yield from (f"  needs {need}" for need in failure.needs)
    if not failure.fully_shrunk:
        yield "Shrinking did not come to its end, so a plainer problem may fail too."
    yield from failure.details
    yield f"Replay: {failure.replay}"
