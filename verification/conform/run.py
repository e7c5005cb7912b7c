"""A run of a port on the vectors."""

from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial

from irpn_ref.files.source import FilePath
from irpn_ref.numerics.validation import positive
from verification.audit.precision import checked_precision
from verification.conform.history import blame
from verification.conform.judge import faults_in
from verification.conform.report import UNFIT, ConformReport, Outcome, plain
from verification.conform.restate import Unfit, restated
from verification.interrupted import Unfinished
from verification.reach.process import PortFault, cannot_run, command_words
from verification.reach.protocol import Port
from verification.vectors.store import Json, load_vectors

TIMEOUT = 10.0
_MAX_RETRACED = 5  # failures; each costs a new process, or a dozen if it needs an earlier case


def conform_port(
    command: Sequence[FilePath],
    *,
    only: str | Sequence[str] = (),
    timeout: float = TIMEOUT,
    precision: str = "float64",
    callback: Callable[[Outcome], object] | None = None,
    fail_fast: bool = False,
) -> ConformReport:
    """Run a port on the test vectors, over the protocol of docs/port/vectors.md.

    Parameters
    ----------
    command : sequence of str or path
        The program and its arguments. No shell is involved.
    only : str or sequence of str, optional
        Patterns for the ids of the cases to run, such as "step/*". All are run by default.
    timeout : float
        The seconds that the port has for each reply.
    precision : {"float64", "float32", "mixed"}
        The arithmetic of the port. Outside float64, each case is restated for it, or skipped.
    callback : callable, optional
        Called with each `Outcome` as soon as it is known.
    fail_fast : bool
        Whether to stop at the first failure.

    Returns
    -------
    ConformReport
        Its `ok` is false also if nothing was tested.

    Raises
    ------
    ValueError
        If an argument is bad, or the command cannot be run.
    KeyboardInterrupt
        On Ctrl-C. Its attribute `report` holds the cases that were done.
    """
    checked_precision(precision)
    vectors = load_vectors()
    cases = _selected(vectors, [only] if isinstance(only, str) else only)
    port = Port(command_words(command), positive("timeout", timeout))
    outcomes: list[Outcome] = []
    name, supports = "", frozenset[str]()

    def report(interrupted: bool = False) -> ConformReport:
        undeclared = sorted(_features(cases[: len(outcomes)]) - supports)
        unknown = map(plain, sorted(supports - _features(vectors)))
        found = plain(name), tuple(outcomes), tuple(undeclared), tuple(unknown)
        return ConformReport(*found, precision, len(cases) - len(outcomes), interrupted)

    try:
        try:
            name, supports = port.greet()
        except OSError as error:
            raise cannot_run(port.command, error) from None
        except PortFault as fault:
            greeting = {"id": "hello", "about": "the port must say what it supports"}
            return ConformReport("", (_failure(greeting, str(fault), port),), precision=precision)
        for outcome in _outcomes(cases, port, supports, precision):
            outcomes.append(outcome)
            if callback is not None:
                callback(outcome)
            if fail_fast and outcome.status == "failed":
                break
        port.close()
    except KeyboardInterrupt:
        raise Unfinished(report(interrupted=True)) from None
    finally:
        port.close(at_once=True)
    return report()


def assert_conforms(
    command: Sequence[FilePath],
    *,
    only: str | Sequence[str] = (),
    timeout: float = TIMEOUT,
    precision: str = "float64",
    fail_fast: bool = False,
) -> ConformReport:
    """`conform_port` for a test suite: it raises AssertionError with the report unless it is ok."""
    __tracebackhide__ = True
    return conform_port(
        command, only=only, timeout=timeout, precision=precision, fail_fast=fail_fast
    ).require()


def _selected(cases: list[Json], patterns: Sequence[str]) -> list[Json]:
    for pattern in patterns:
        if not any(fnmatchcase(case["id"], pattern) for case in cases):
            raise ValueError(f"only: no case has an id like {pattern!r}; try 'step/*'")
    return [case for case in cases if any(fnmatchcase(case["id"], p) for p in patterns or ["*"])]


def _features(cases: list[Json]) -> set[str]:
    return {feature for case in cases for feature in case["needs"]}


def _outcomes(
    cases: list[Json], port: Port, supports: frozenset[str], precision: str
) -> Iterator[Outcome]:
    history: list[Json] = []  # what the running process has been asked
    has_passed, retraced = False, 0
    for case in cases:
        if missing := [feature for feature in case["needs"] if feature not in supports]:
            yield Outcome(case["id"], case["about"], "skipped", f"needs {', '.join(missing)}")
            continue
        try:
            case = restated(case, precision)
        except Unfit as reason:
            yield Outcome(case["id"], case["about"], "skipped", f"{UNFIT}: {reason}")
            continue
        outcome = _run(case, port, precision)
        # A port that has passed nothing has nothing that an earlier case could have spoilt.
        if outcome.status == "failed" and history and has_passed and retraced < _MAX_RETRACED:
            retraced += 1
            if cause := blame(case, history, partial(_fails_anew, port, precision)):
                outcome = outcome._replace(message=f"{outcome.message}. {cause}")
        has_passed |= outcome.status == "passed"
        history = [*history, case] if port.is_running else []
        yield outcome


def _fails_anew(like: Port, precision: str, cases: Sequence[Json]) -> bool:
    """Whether the last case fails in a process of its own, which leaves the main one as it is."""
    port = Port(like.command, like.timeout)
    try:
        for case in cases[:-1]:
            port.ask(case["request"])
        return _run(cases[-1], port, precision).status == "failed"
    except PortFault:
        return False
    finally:
        port.close(at_once=True)


def _run(case: Json, port: Port, precision: str) -> Outcome:
    try:
        reply = port.ask(case["request"])
    except PortFault as fault:
        port.close(at_once=True)
        return _failure(case, str(fault), port)
    is_solve = case["request"]["op"] == "solve" and "error" not in case["expect"]
    audited = is_solve and "success" in reply and reply.get("trace") is not None
    if faults := faults_in(reply, case, precision):
        return _failure(case, "; ".join(faults), port)._replace(audited=audited)
    return Outcome(case["id"], case["about"], "passed", audited=audited)


def _failure(case: Json, message: str, port: Port) -> Outcome:
    return Outcome(case["id"], case["about"], "failed", plain(message), plain(port.stderr))
