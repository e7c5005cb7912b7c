"""A run of a port on the vectors."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

from irpn_ref.files.source import FilePath
from irpn_ref.numerics.validation import positive
from verification.audit.precision import checked_precision
from verification.conform.judge import faults_in
from verification.conform.report import UNFIT, ConformReport, Outcome, plain
from verification.conform.restate import Unfit, restated
from verification.reach.process import PortFault, command_words
from verification.reach.protocol import Port
from verification.vectors.store import Json, load_vectors

TIMEOUT = 10.0


def conform_port(
    command: Sequence[FilePath],
    *,
    only: str | Sequence[str] = (),
    timeout: float = TIMEOUT,
    precision: str = "float64",
    callback: Callable[[Outcome], object] | None = None,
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

    Returns
    -------
    ConformReport
        Its `ok` is false also if nothing was tested.

    Raises
    ------
    ValueError
        If an argument is bad, or the command cannot be run.
    """
    checked_precision(precision)
    vectors = load_vectors()
    cases = _selected(vectors, [only] if isinstance(only, str) else only)
    port = Port(command_words(command), positive("timeout", timeout))
    outcomes = []
    try:
        try:
            name, supports = port.greet()
        except OSError as error:
            raise ValueError(f"cannot run {port.command[0]!r}: {error.strerror}") from None
        except PortFault as fault:
            greeting = {"id": "hello", "about": "the port must say what it supports"}
            return ConformReport("", (_failure(greeting, str(fault), port),), precision=precision)
        for case in cases:
            outcomes.append(_run(case, port, supports, precision))
            if callback is not None:
                callback(outcomes[-1])
        port.close()
    finally:
        port.close(at_once=True)
    undeclared, unknown = sorted(_features(cases) - supports), sorted(supports - _features(vectors))
    return ConformReport(
        plain(name), tuple(outcomes), tuple(undeclared), tuple(map(plain, unknown)), precision
    )


def assert_conforms(
    command: Sequence[FilePath],
    *,
    only: str | Sequence[str] = (),
    timeout: float = TIMEOUT,
    precision: str = "float64",
) -> ConformReport:
    """`conform_port` for a test suite: it raises AssertionError with the report unless it is ok."""
    __tracebackhide__ = True
    return conform_port(command, only=only, timeout=timeout, precision=precision).require()


def _selected(cases: list[Json], patterns: Sequence[str]) -> list[Json]:
    for pattern in patterns:
        if not any(fnmatchcase(case["id"], pattern) for case in cases):
            raise ValueError(f"only: no case has an id like {pattern!r}; try 'step/*'")
    return [case for case in cases if any(fnmatchcase(case["id"], p) for p in patterns or ["*"])]


def _features(cases: list[Json]) -> set[str]:
    return {feature for case in cases for feature in case["needs"]}


def _run(case: Json, port: Port, supports: frozenset[str], precision: str) -> Outcome:
    if missing := [feature for feature in case["needs"] if feature not in supports]:
        return Outcome(case["id"], case["about"], "skipped", f"needs {', '.join(missing)}")
    try:
        case = restated(case, precision)
        reply = port.ask(case["request"])
    except Unfit as reason:
        return Outcome(case["id"], case["about"], "skipped", f"{UNFIT}: {reason}")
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
