"""What the two ways of reaching a port have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.trace import Record, TraceError, read_trace
from verification.reach.process import PortFault
from verification.reach.task import Task

#: Bytes for one run: 50 steps of 65,537 coordinates, all of them non-zero, with their gradients.
MAX_OUTPUT = 256 << 20


class Scope(NamedTuple):
    """What a port can be asked.

    Attributes
    ----------
    features : frozenset of str
        The losses, regularizers and options that it solves, in the words of docs/port/vectors.md.
    varied : frozenset of str
        Those of "x0", "tol", "lam" and the other numbers of a task that reach it.
    fixed : dict
        What every task must have, since the port was told so: "lam", "intercept" and the like.
    by_files : bool
    """

    features: frozenset[str]
    varied: frozenset[str]
    fixed: Mapping[str, float]
    by_files: bool


class Run(NamedTuple):
    """A whole trace, which nobody has yet judged.

    Attributes
    ----------
    constants : dict
        The header: tol and the constants of Algorithm 1.
    records : list of Record
        The steps, and then the point returned.
    success : bool
        What the port claims.
    traced : bool
        False if the port gave no steps over the protocol. There is then only the last record.
    text, path : str, Path
        The trace, and a file that holds it until the port is asked again.
    seconds : float
        How long the port took.
    """

    constants: dict[str, float]
    records: list[Record]
    success: bool
    traced: bool
    text: str
    path: Path
    seconds: float

    @property
    def x(self) -> Vector:
        """The point returned."""
        return self.records[-1].x


class Solver(ABC):
    """A port that solves tasks.

    Attributes
    ----------
    scope : Scope
    timeout : float
        The seconds that it has for a task, unless `solve` is given others.
    trace, stderr : str
        What it gave as a trace for the last task, whole or not, and the end of its standard error.
    """

    scope: Scope

    def __init__(self, command: list[str], timeout: float, folder: Path) -> None:
        self.command, self.timeout, self._folder = command, timeout, folder
        self.trace = self.stderr = ""

    @abstractmethod
    def solve(self, task: Task, timeout: float | None = None) -> Run:
        """Have the port solve the task.

        Raises
        ------
        PortFault
            With the rule "crash", "hang", "refusal", "length", "non-finite" or "malformed". The
            port can be asked again.
        """

    @abstractmethod
    def close(self, *, at_once: bool = False) -> None:
        """End whatever of the port still runs."""

    def _read(self, task: Task, success: bool, seconds: float, traced: bool = True) -> Run:
        path = self._folder / "trace.jsonl"
        path.write_text(self.trace, "utf-8")
        try:
            constants, records = read_trace(path, task.problem.n)
            return Run(constants, list(records), success, traced, self.trace, path, seconds)
        except TraceError as error:
            message = str(error).replace(str(path), "trace")
            rule = "length" if "entries, but the problem has" in message else error.kind
            raise PortFault(message, rule) from None


def cannot_run(command: list[str], error: OSError) -> ValueError:
    """The error for a command that does not start."""
    return ValueError(f"cannot run {command[0]!r}: {error.strerror}")
