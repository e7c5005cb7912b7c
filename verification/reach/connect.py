"""From a user's command or function to a port that solves tasks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

from irpn_ref.catalogue import Kind
from irpn_ref.errors import ArgumentError
from irpn_ref.files.source import FilePath
from irpn_ref.numerics.validation import non_negative, positive, real_number
from verification.reach.by_call import Caller, FunctionSolver, parameters_of
from verification.reach.by_files import FileSolver, placeholders
from verification.reach.by_protocol import ProtocolSolver
from verification.reach.placeholders import NUMBERS_OF_G, aimed, checked_choices, scope_of
from verification.reach.process import command_words
from verification.reach.solver import Solver

#: A program with its arguments, or a function.
Command: TypeAlias = Sequence[FilePath] | Callable[..., Any]

TIMEOUT = 10.0

_BY_KIND = {Kind.STRENGTH: non_negative, Kind.BOUND: real_number, Kind.NUMBER: positive}
_CHECKS: dict[str, Callable[[str, Any], float]] = {
    **{name: _BY_KIND[kind] for name, kind in NUMBERS_OF_G.items()},
    "intercept": lambda _, value: bool(value),
    "unit_rows": lambda _, value: bool(value),
}
FIXED = tuple(_CHECKS)


@contextmanager
def reach_port(
    command: Command,
    *,
    timeout: float = TIMEOUT,
    loss: str | None = None,
    reg: str | None = None,
    isolate: bool = False,
    **fixed: float,
) -> Iterator[Solver]:
    """A port: a function, a command with ``{data}``, or else one that speaks the protocol.

    Parameters
    ----------
    command : sequence of str or path, or callable
        The program and its arguments, with no shell involved; or a function, whose parameters are
        `A`, `b` and the placeholders of docs/port/hunt.md.
    timeout : float
        The seconds that the port has for each task.
    loss, reg : str, optional
        What the port solves, as on the command line: "logistic" and "l1" by default. Over the
        protocol they choose among what it declares.
    isolate : bool
        Whether a function runs in a forked process, so that a crash or hang in compiled code is
        a fault like any other.
    **fixed
        What a function or a port that reads files uses without a placeholder: lam, l2, lower,
        upper, total, intercept and unit_rows.

    Raises
    ------
    ValueError
        If an argument is bad, or the command cannot be run.
    PortFault
        With the rule "hello", if the port does not answer the protocol's first request.
    """
    timeout = positive("timeout", timeout)
    checked_choices(loss, reg)
    if unknown := sorted(set(fixed) - set(FIXED)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    fixed = {name: _CHECKS[name](name, value) for name, value in fixed.items()}
    if fixed.get("lower", -float("inf")) > fixed.get("upper", float("inf")):
        raise ArgumentError("lower", "must not exceed upper")
    stated = loss or "logistic", reg or "l1", fixed
    solver: Solver
    with TemporaryDirectory(prefix="irpn-") as folder:
        if callable(command):
            named = parameters_of(command, reg or "l1")
            scope = scope_of(named, *stated, by_call=True)
            solver = FunctionSolver(Caller(command, named), timeout, Path(folder), scope, isolate)
        elif named := placeholders(words := command_words(command)):
            solver = FileSolver(words, timeout, Path(folder), scope_of(named, *stated))
        elif given := [name for name, value in fixed.items() if value is not False]:
            raise ArgumentError(
                given[0],
                "must be left out unless the command has {data}: over the protocol "
                "each request says what is to be solved",
            )
        else:
            solver = ProtocolSolver(words, timeout, Path(folder))
        try:
            if isinstance(solver, ProtocolSolver):
                solver.greet()
                solver.scope = aimed(solver.scope, loss, reg)
            yield solver
            solver.close()
        finally:
            solver.close(at_once=True)
