"""A port that is started once for each task, reads files, and prints its trace or writes x."""

import re
import shlex
from pathlib import Path

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from verification.reach.placeholders import NAMES, values_of
from verification.reach.process import PortFault, Process, cannot_run, ending
from verification.reach.solver import MAX_OUTPUT, Run, Scope, Solver
from verification.reach.spelling import libsvm_text, shortest
from verification.reach.task import Task
from verification.solution.files import read_solution
from verification.solution.files.arrangement import Arrangement
from verification.solution.files.names import Columns
from verification.solution.liblinear import is_liblinear_model, read_model_file

_VECTORS = ("x0", "sample_weight", "offset", "weights")
FILE_NAMES = {
    "data": "data.svm",
    "groups": "groups.txt",
    **{name: f"{name}.txt" for name in _VECTORS},
    "solution": "solution",
}

_NAMES = ("data", "solution", *NAMES)
_PLACEHOLDER = re.compile(rf"\{{({'|'.join(_NAMES)})\}}")
# Other braces, as in a script that is passed as an argument, are left alone.
_LIKE_A_PLACEHOLDER = re.compile(r"[-\w=]*\{(\w+)\}")
_NON_FINITE = re.compile(rb"\b(nan|inf|infinity)\b", re.IGNORECASE)
_KEPT_OUTPUT = 1000  # characters


def placeholders(command: list[str]) -> frozenset[str]:
    """The names that stand in braces in the command. A misspelt one is refused."""
    for word in command:
        if (match := _LIKE_A_PLACEHOLDER.fullmatch(word)) and match[1] not in _NAMES:
            raise ValueError(f"{{{match[1]}}} is no placeholder; there are {', '.join(_NAMES)}")
    names = frozenset(name for word in command for name in _PLACEHOLDER.findall(word))
    if names and "data" not in names:
        raise ValueError(f"the command has {{{min(names)}}}, and so needs {{data}} too")
    return names


class FileSolver(Solver):
    """It gives up by a non-zero exit status, after a whole trace unless it has ``{solution}``."""

    def __init__(self, command: list[str], timeout: float, folder: Path, scope: Scope) -> None:
        super().__init__(command, timeout, folder)
        self.scope = scope

    def solve(self, task: Task, timeout: float | None = None) -> Run:
        for path in self._solutions():
            path.unlink()
        for name, text in self.inputs(task).items():
            (self._folder / name).write_bytes(text.encode())
        status, seconds = self._run(self._filled_in(task, self._folder), timeout or self.timeout)
        if status < 0:
            raise PortFault(f"the port {ending(status)}", "crash")
        if self.scope.results_only:
            return self._result(task, None if status else self._solution(task), seconds)
        try:
            return self._read(task, status == 0, seconds)
        except PortFault as fault:
            if fault.rule in ("empty", "cut-off") or (status and fault.rule == "malformed"):
                rule = "crash" if status else "malformed"
                raise PortFault(f"the port {ending(status)}; {fault}", rule) from None
            raise

    def inputs(self, task: Task) -> dict[str, str]:
        values, texts = values_of(task), {"data": libsvm_text(task.A, task.b, task.spelling)}
        for name in self.scope.varied.intersection(_VECTORS):
            rows = np.reshape(values[name], (len(values[name]), -1)).tolist()
            texts[name] = "".join(" ".join(map(shortest, row)) + "\n" for row in rows)
        if groups := values.get("groups"):
            texts["groups"] = "".join(" ".join(str(j + 1) for j in J) + "\n" for J in groups)
        return {FILE_NAMES[name]: text for name, text in texts.items()}

    def alone(self, task: Task, folder: Path) -> str:
        return shlex.join(self._filled_in(task, folder))

    def close(self, *, at_once: bool = False) -> None:
        """Nothing runs between two tasks."""

    def _filled_in(self, task: Task, folder: Path) -> list[str]:
        values = values_of(task)

        def value(match: re.Match[str]) -> str:
            name = match[1]
            return str(folder / FILE_NAMES[name]) if name in FILE_NAMES else shortest(values[name])

        return [_PLACEHOLDER.sub(value, word) for word in self.command]

    def _run(self, command: list[str], timeout: float) -> tuple[int, float]:
        try:
            process = Process(command, MAX_OUTPUT)
        except OSError as error:
            raise cannot_run(command, error) from None
        try:
            return process.finish(timeout), process.waited
        finally:
            process.close()
            self.trace = process.unread.decode(errors="replace")
            stderr = process.stderr.decode(errors="replace").strip()
            if self.scope.results_only:  # some programs complain on standard output
                self.trace, stderr = "", stderr or self.trace[-_KEPT_OUTPUT:].strip()
            self.stderr = stderr.replace(f"{self._folder}/", "")

    def _solutions(self) -> list[Path]:
        """numpy.save and MATLAB's save add a suffix to the name that they are given."""
        return sorted(self._folder.glob(FILE_NAMES["solution"] + "*"))

    def _solution(self, task: Task) -> Vector:
        if not (paths := self._solutions()):
            raise PortFault("the port ended with exit status 0, but did not write {solution}")
        problem, path = task.problem, paths[0]
        try:
            if is_liblinear_model(path):
                return read_model_file(path).model.solution(problem)
            classes = list(getattr(problem.loss, "classes", ()))
            return read_solution(path, Arrangement(problem, Columns(None), classes))[0]
        except (ValueError, OSError) as error:
            is_non_finite = path.is_file() and _NON_FINITE.search(path.read_bytes())
            message = str(error).replace(str(path), "{solution}")
            raise PortFault(message, "non-finite" if is_non_finite else "malformed") from None
