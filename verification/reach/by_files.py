"""A port that is started once for each task, reads files and prints its trace."""

import re
from collections.abc import Mapping
from pathlib import Path

from verification.reach.process import PortFault, Process, ending
from verification.reach.solver import MAX_OUTPUT, Run, Scope, Solver, cannot_run
from verification.reach.spelling import libsvm_text, shortest
from verification.reach.task import CONSTANTS, Task

#: By the value of --loss.
LOSSES = {
    "logistic": "Logistic",
    "least-squares": "LeastSquares",
    "binomial": "Binomial",
    "poisson": "Poisson",
    "multinomial": "Multinomial",
}
#: By the value of --reg: its name in a task, what it needs, and what it may have.
REGULARIZERS: dict[str, tuple[str, list[str], list[str]]] = {
    "l1": ("L1", ["lam"], ["lower", "upper"]),
    "elastic-net": ("ElasticNet", ["lam", "l2"], ["lower", "upper"]),
    "group": ("GroupNorm", ["lam", "groups"], []),
    "nuclear": ("NuclearNorm", ["lam"], []),
    "box": ("Box", [], ["lower", "upper"]),
    "nonnegative": ("Box", [], []),
    "simplex": ("Simplex", [], ["total"]),
    "zero": ("Zero", [], []),
}
NUMBERS_OF_G = ("lam", "l2", "lower", "upper", "total")
FILE_NAMES = {"data": "data.svm", "x0": "x0.txt", "groups": "groups.txt"}

_NAMES = (*FILE_NAMES, "tol", *CONSTANTS, *NUMBERS_OF_G)
_PLACEHOLDER = re.compile(rf"\{{({'|'.join(_NAMES)})\}}")
# Other braces, as in a script that is passed as an argument, are left alone.
_LIKE_A_PLACEHOLDER = re.compile(r"[-\w=]*\{(\w+)\}")


def placeholders(command: list[str]) -> frozenset[str]:
    """The names that stand in braces in the command. A misspelt one is refused."""
    for word in command:
        if (match := _LIKE_A_PLACEHOLDER.fullmatch(word)) and match[1] not in _NAMES:
            raise ValueError(f"{{{match[1]}}} is no placeholder; there are {', '.join(_NAMES)}")
    names = frozenset(name for word in command for name in _PLACEHOLDER.findall(word))
    if names and "data" not in names:
        raise ValueError(f"the command has {{{min(names)}}}, and so needs {{data}} too")
    return names


def scope_of(varied: frozenset[str], loss: str, reg: str, fixed: Mapping[str, float]) -> Scope:
    """The scope of a command with these placeholders, which the user says solves loss + reg."""
    for option, choice, choices in [("loss", loss, [*LOSSES]), ("reg", reg, [*REGULARIZERS])]:
        if choice not in choices:
            raise ValueError(f"{option} must be one of {', '.join(choices)}, but is {choice!r}")
    regularizer, needed, optional = REGULARIZERS[reg]
    known = varied | set(fixed)
    for name in (*NUMBERS_OF_G, "groups"):
        if name in varied and name in fixed:
            raise ValueError(f"{name} must not be given, since the command has {{{name}}}")
        if name in known and name not in needed + optional:
            raise ValueError(f"{name} does not apply to the regularizer {reg}")
        if name in needed and name not in known:
            otherwise = "" if name == "groups" else f", or --{name} with the value that it uses"
            raise ValueError(f"the command needs {{{name}}}{otherwise}")
    if reg == "nuclear" and loss != "multinomial":
        raise ValueError("the nuclear norm takes its shape from the multinomial loss, and needs it")
    is_bounded = bool(known & {"lower", "upper"})
    if reg == "box" and not is_bounded:
        raise ValueError("the command needs {lower} or {upper}, or --lower or --upper")
    implied = {"nonnegative": {"lower": 0.0}, "simplex": {} if "total" in known else {"total": 1.0}}
    features = {
        "solve",
        "labels",
        LOSSES[loss],
        regularizer,
        *["bounds", "elastic_bounds"] * is_bounded,
    }
    return Scope(frozenset(features), varied, {**implied.get(reg, {}), **fixed}, by_files=True)


def file_texts(task: Task) -> dict[str, str]:
    """The content of each file that a placeholder can name."""
    texts = {
        "data": libsvm_text(task.A, task.b, task.spelling),
        "x0": "".join(shortest(entry) + "\n" for entry in task.x0.tolist()),
    }
    if groups := task.regularizer.get("groups"):
        texts["groups"] = "".join(" ".join(str(j + 1) for j in group) + "\n" for group in groups)
    return texts


def filled_in(command: list[str], task: Task, folder: Path) -> list[str]:
    """The command for a task whose files are in `folder`."""
    g = task.regularizer
    numbers = {"lower": "-inf", "upper": "inf", "lam": g.get("l1"), **g, **task.constants}

    def value(match: re.Match[str]) -> str:
        name = match[1]
        return str(folder / FILE_NAMES[name]) if name in FILE_NAMES else shortest(numbers[name])

    return [_PLACEHOLDER.sub(value, word) for word in command]


class FileSolver(Solver):
    """A whole trace with a non-zero exit status means that the port gave up."""

    def __init__(self, command: list[str], timeout: float, folder: Path, scope: Scope) -> None:
        super().__init__(command, timeout, folder)
        self.scope = scope

    def solve(self, task: Task, timeout: float | None = None) -> Run:
        for name, text in file_texts(task).items():
            (self._folder / FILE_NAMES[name]).write_bytes(text.encode())
        command = filled_in(self.command, task, self._folder)
        status, seconds = self._run(command, timeout or self.timeout)
        if status < 0:
            raise PortFault(f"the port {ending(status)}", "crash")
        try:
            return self._read(task, status == 0, seconds)
        except PortFault as fault:
            if fault.rule in ("empty", "cut-off") or (status and fault.rule == "malformed"):
                rule = "crash" if status else "malformed"
                raise PortFault(f"the port {ending(status)}; {fault}", rule) from None
            raise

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
            self.stderr = stderr.replace(f"{self._folder}/", "")

    def close(self, *, at_once: bool = False) -> None:
        """Nothing runs between two tasks."""
