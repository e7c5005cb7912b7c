"""What the three ways of reaching a port have in common."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.trace import Record, TraceError, read_trace
from irpn_ref.trace.writer import FORMAT
from verification.reach.process import PortFault
from verification.reach.task import Task

#: Bytes for one run: 50 steps of 65,537 coordinates, all of them non-zero, with their gradients.
MAX_OUTPUT = 256 << 20
_TRACE = "trace.jsonl"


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
    by_files, by_call : bool
        Whether it is a command that reads files, or a function. If neither, it speaks the protocol.
    results_only : bool
        Whether it is known only by its results, and may be any solver at all.
    """

    features: frozenset[str]
    varied: frozenset[str]
    fixed: Mapping[str, float]
    by_files: bool
    by_call: bool = False
    results_only: bool = False

    @property
    def by_protocol(self) -> bool:
        """Whether it declares its features, and each request says which of them are in use."""
        return not (self.by_files or self.by_call)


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
        False if the port gave no steps. There is then only the last record.
    text, path : str, Path
        The trace, and a file that holds it until the port is asked again.
    seconds : float
        How long the port took.
    stops_by_r : bool
        Whether its success stands for r <= tol. If not, its point is judged by F alone.
    """

    constants: dict[str, float]
    records: list[Record]
    success: bool
    traced: bool
    text: str
    path: Path
    seconds: float
    stops_by_r: bool = True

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
    forgets : bool
        Whether `close` rids it of all that it has kept from earlier tasks.
    """

    scope: Scope
    forgets = True

    def __init__(self, command: list[str], timeout: float, folder: Path) -> None:
        self.command, self.timeout, self._folder = command, timeout, folder
        self.trace = self.stderr = ""

    @abstractmethod
    def solve(self, task: Task, timeout: float | None = None) -> Run:
        """Have the port solve the task.

        Raises
        ------
        PortFault
            With the rule "crash", "hang", "memory", "refusal", "length", "non-finite" or
            "malformed". The port can be asked again.
        """

    @abstractmethod
    def close(self, *, at_once: bool = False) -> None:
        """End whatever of the port still runs."""

    def inputs(self, task: Task) -> dict[str, str]:
        """What the port reads for a task, as texts under the names of their files."""
        return {}

    def alone(self, task: Task, folder: Path) -> str:
        """A shell command that runs the port on those files, if there is one."""
        return ""

    def _result(self, task: Task, x: Vector | None, seconds: float) -> Run:
        """The run of a solver that gives only x, or nothing if it gives up."""
        if x is not None and len(x) != (n := task.problem.n):
            lacks_intercept = task.intercept and len(x) == n - task.problem.loss.intercepts
            remark = ", the intercept included" * lacks_intercept
            message = f"x has {len(x):,} entries, but the problem has {n:,} variables{remark}"
            raise PortFault(message, "length")
        if x is not None and not np.isfinite(x).all():
            j = np.argmin(np.isfinite(x))
            raise PortFault(f"x[{j}] is {x[j]}", "non-finite")
        last = Record(2, task.x0 if x is None else x, None, None, None)
        text, path = trace_text(task.constants, [], last.x, x is not None), self._folder / _TRACE
        return Run(task.constants, [last], x is not None, False, text, path, seconds, False)

    def _read(self, task: Task, success: bool, seconds: float, traced: bool = True) -> Run:
        path = self._folder / _TRACE
        path.write_text(self.trace, "utf-8")
        try:
            constants, records = read_trace(path, task.problem.n)
            return Run(constants, list(records), success, traced, self.trace, path, seconds)
        except TraceError as error:
            message = str(error).replace(str(path), "trace")
            rule = error.kind if error.length is None else "length"
            raise PortFault(message, rule) from None


def trace_text(constants: Mapping[str, float], steps: Iterable[Any], x: Any, success: bool) -> str:
    """A reply as a trace. Its header is the request's, so a port cannot pass by loosening it."""
    last = {"x": x, "status": "converged" if success else "gave up"}
    lines = [{"format": FORMAT, **constants}, *steps, last]
    try:
        text = "".join(json.dumps(line, default=_as_json) + "\n" for line in lines)
    except (TypeError, ValueError) as error:
        raise PortFault(f"a step must be a dictionary of numbers and vectors: {error}") from None
    return re.sub(r'"(-?inf|nan)"', r"\1", text)  # as a trace spells them


def _as_json(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else np.asarray(value, dtype=float).tolist()
