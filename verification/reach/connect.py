"""From a user's command to a port that solves tasks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from irpn_ref.files.source import FilePath
from irpn_ref.numerics.validation import non_negative, positive, real_number
from verification.reach.by_files import FileSolver, placeholders, scope_of
from verification.reach.by_protocol import ProtocolSolver
from verification.reach.process import command_words
from verification.reach.solver import Solver

TIMEOUT = 10.0

_CHECKS = {
    "lam": non_negative,
    "l2": non_negative,
    "lower": real_number,
    "upper": real_number,
    "total": positive,
    "intercept": lambda _, value: bool(value),
    "unit_rows": lambda _, value: bool(value),
}
FIXED = tuple(_CHECKS)


@contextmanager
def reach_port(
    command: Sequence[FilePath],
    *,
    timeout: float = TIMEOUT,
    loss: str | None = None,
    reg: str | None = None,
    **fixed: float,
) -> Iterator[Solver]:
    """A port, by files if an argument holds ``{data}`` and otherwise by the protocol.

    Parameters
    ----------
    command : sequence of str or path
        The program and its arguments. No shell is involved.
    timeout : float
        The seconds that the port has for each task.
    loss, reg : str, optional
        What a port that reads files solves, as on the command line: "logistic" and "l1" by default.
    **fixed
        What such a port uses without a placeholder: lam, l2, lower, upper, total, intercept and
        unit_rows.

    Raises
    ------
    ValueError
        If an argument is bad, or the command cannot be run.
    PortFault
        With the rule "hello", if the port does not answer the protocol's first request.
    """
    words, timeout = command_words(command), positive("timeout", timeout)
    if unknown := sorted(set(fixed) - set(FIXED)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    fixed = {name: _CHECKS[name](name, value) for name, value in fixed.items()}
    if fixed.get("lower", -float("inf")) > fixed.get("upper", float("inf")):
        raise ValueError("lower must not exceed upper")
    with TemporaryDirectory(prefix="irpn-") as folder:
        if varied := placeholders(words):
            scope = scope_of(varied, loss or "logistic", reg or "l1", fixed)
            yield FileSolver(words, timeout, Path(folder), scope)
            return
        if given := [*["loss"] * bool(loss), *["reg"] * bool(reg), *fixed]:
            raise ValueError(
                f"{given[0]} must be left out unless the command has {{data}}: over the protocol "
                "a port declares what it solves"
            )
        solver = ProtocolSolver(words, timeout, Path(folder))
        try:
            solver.greet()
            yield solver
            solver.close()
        finally:
            solver.close(at_once=True)
