"""A port that answers the `solve` requests of docs/port/vectors.md."""

import json
import shlex
from pathlib import Path

from irpn_ref.catalogue import Json
from verification.reach.placeholders import NUMBERS_OF_G
from verification.reach.process import PortFault, cannot_run
from verification.reach.protocol import Port
from verification.reach.solver import MAX_OUTPUT, Run, Scope, Solver, trace_text
from verification.reach.task import CONSTANTS, Task

REQUEST = "request.json"
_VARIED = frozenset({"x0", "tol", *CONSTANTS, *NUMBERS_OF_G})


class ProtocolSolver(Solver):
    """One process for all tasks, which is started again after a fault."""

    def __init__(self, command: list[str], timeout: float, folder: Path) -> None:
        super().__init__(command, timeout, folder)
        self._port = Port(command, timeout, MAX_OUTPUT)

    def greet(self) -> None:
        """Start the port, and learn its scope."""
        try:
            self.scope = Scope(self._port.greet().supports, _VARIED, {}, by_files=False)
        except OSError as error:
            raise cannot_run(self.command, error) from None
        except PortFault as fault:
            said = f"; standard error: {self._port.stderr}" if self._port.stderr else ""
            advice = "A port that reads files needs {data} among its arguments"
            raise PortFault(f"asked for a hello, {fault}{said}. {advice}", "hello") from None

    def solve(self, task: Task, timeout: float | None = None) -> Run:
        self.trace = ""
        try:
            if task.earlier is not None:
                self.close(at_once=True)
            for each in task.preceding:
                self._port.ask(each.request())
            reply = self._port.ask(task.request(), timeout)
        except PortFault:
            self.close(at_once=True)
            raise
        finally:
            self.stderr = self._port.stderr
        self.trace = _trace_text(task, reply)
        traced = reply.get("trace") is not None
        return self._read(task, reply["success"], self._port.seconds, traced)

    def inputs(self, task: Task) -> dict[str, str]:
        return {REQUEST: "".join(json.dumps(t.request()) + "\n" for t in (*task.preceding, task))}

    def alone(self, task: Task, folder: Path) -> str:
        return f"{shlex.join(self.command)} < {shlex.quote(str(folder / REQUEST))}"

    def close(self, *, at_once: bool = False) -> None:
        self._port.close(at_once=at_once)


def _trace_text(task: Task, reply: Json) -> str:
    if (error := reply.get("error")) is not None:
        raise PortFault(f"the port refused a valid request: {error}", "refusal")
    if not isinstance(reply.get("success"), bool):
        raise PortFault('the reply must hold "success", as true or false')
    if "x" not in reply:
        raise PortFault('the reply must hold "x"')
    steps = [] if reply.get("trace") is None else reply["trace"]
    if not isinstance(steps, list):
        raise PortFault('"trace" must be a list of objects, one for each step')
    return trace_text(task.constants, steps, reply["x"], reply["success"])
