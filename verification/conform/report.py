"""The outcome of a run on the vectors: as an object, as text, as JSON and as JUnit XML."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple
from xml.etree import ElementTree

from verification.report import Report
from verification.vectors.store import FORMAT

#: How the message begins of a case that the port's precision rules out.
UNFIT = "not for this precision"
_MAX_TEXT = 1500
_MAX_PRINTED = 20


def plain(text: str) -> str:
    """Text from a port as one short line, which no terminal or XML parser will act on."""
    cut = text[:_MAX_TEXT] + ("..." if len(text) > _MAX_TEXT else "")
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cut)


class Outcome(NamedTuple):
    """The verdict on one case.

    Attributes
    ----------
    id, about : str
        As in the vectors.
    status : {"passed", "failed", "skipped"}
    message : str
        What was wrong, or which features the port lacks, or why its precision rules it out.
    stderr : str
        The end of the port's standard error during a case that failed.
    audited : bool
        Whether the port returned a trace for it.
    """

    id: str
    about: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""
    stderr: str = ""
    audited: bool = False


@dataclass(frozen=True)
class ConformReport(Report):
    """What `conform_port` found. ``str(report)`` is the text that the command prints.

    Attributes
    ----------
    name : str
        The name that the port gave itself.
    cases : tuple of Outcome
        If the port did not answer the first hello, a single failure with the id "hello".
    undeclared, unknown : tuple of str
        The features that skipped cases need, and the declared ones that no case knows.
    precision : str
        The one in which the port was judged.
    not_run : int
        The cases that were left when the run stopped at its first failure, or was interrupted.
    interrupted : bool
        Whether Ctrl-C ended the run, which then is not `ok`.
    """

    name: str
    cases: tuple[Outcome, ...]
    undeclared: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    precision: str = "float64"
    not_run: int = 0
    interrupted: bool = False

    @property
    def counts(self) -> dict[str, int]:
        """How many cases passed, failed and were skipped."""
        counts = Counter[str](case.status for case in self.cases)
        return {status: counts[status] for status in ("passed", "failed", "skipped")}

    @property
    def failures(self) -> list[Outcome]:
        """The cases that failed."""
        return [case for case in self.cases if case.status == "failed"]

    @property
    def ok(self) -> bool:
        """Whether something was tested, nothing failed, and the run came to its end."""
        return self.counts["passed"] > 0 and not (self.failures or self.interrupted)

    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        return {
            "ok": self.ok,
            "format": FORMAT,
            "name": self.name,
            "precision": self.precision,
            **self.counts,
            "not_run": self.not_run,
            "interrupted": self.interrupted,
            "undeclared": list(self.undeclared),
            "unknown": list(self.unknown),
            "cases": [case._asdict() for case in self.cases],
        }

    def as_junit(self) -> str:
        """The report as JUnit XML. A run that is not ok has a failure, even if no case failed."""
        cases = list(self.cases)
        if not (self.ok or self.failures):
            reason = "the run was interrupted" if self.interrupted else "nothing was tested"
            cases.append(Outcome("hello", "", "failed", reason))
        statuses = [case.status for case in cases]
        totals = {"tests": len(cases), "failures": statuses.count("failed"), "errors": 0}
        attributes = {"name": self.name or "port", **totals, "skipped": statuses.count("skipped")}
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            root, "testsuite", {k: str(v) for k, v in attributes.items()}
        )
        for case in cases:
            test = ElementTree.SubElement(
                suite, "testcase", classname=case.id.partition("/")[0], name=case.id
            )
            if case.status != "passed":
                tag = "failure" if case.status == "failed" else "skipped"
                # Some viewers show only the attribute, and others only the text.
                is_told = case.message in case.about
                text = case.about if is_told else f"{case.message}\n{case.about}".strip()
                ElementTree.SubElement(test, tag, message=case.message).text = text
            if case.stderr:
                ElementTree.SubElement(test, "system-err").text = case.stderr
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True).decode() + "\n"

    def __str__(self) -> str:
        return "\n".join([self._verdict(), *self._failure_lines(), *self._remarks()])

    def _verdict(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items())
        counts += f", {self.not_run} not run" * (self.not_run > 0)
        if self.interrupted:
            return f"INTERRUPTED: {counts}."
        if self.ok or self.failures:
            return f"{'PASSED' if self.ok else 'FAILED'}: {counts}."
        return f"FAILED: nothing was tested ({counts})."

    def _failure_lines(self) -> Iterator[str]:
        for case in self.failures[:_MAX_PRINTED]:
            yield f"  {case.id}: {case.about}"
            yield f"    {case.message}"
            if case.stderr:
                yield f"    standard error: {case.stderr}"
        if len(self.failures) > _MAX_PRINTED:
            yield f"  and {len(self.failures) - _MAX_PRINTED} more; the JSON report lists them all"

    def _remarks(self) -> Iterator[str]:
        if solves := [c for c in self.cases if c.id.startswith("solve/") and c.status != "skipped"]:
            yield f"Traces audited: {sum(case.audited for case in solves)}."
        if unfit := sum(case.message.startswith(UNFIT) for case in self.cases):
            yield f"Skipped since --precision {self.precision} cannot hold or decide them: {unfit}."
        if self.undeclared:
            yield f"Skipped for want of: {', '.join(self.undeclared)}."
        if self.unknown:
            yield f"Declared but unknown: {plain(', '.join(self.unknown))}."
