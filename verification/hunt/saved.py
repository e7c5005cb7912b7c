"""A failure as files: for `hunt --replay`, and for running the port under a debugger."""

import errno
import hashlib
import json
import os
import re
from contextlib import ExitStack
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from irpn_ref import Parameters
from irpn_ref.errors import ArgumentError
from irpn_ref.files import write_whole
from irpn_ref.files.limits import MAX_COLUMNS
from irpn_ref.files.output import check_writable
from irpn_ref.files.source import FilePath
from verification.hunt.tasks import LOSSES
from verification.reach import Solver, Task
from verification.reach.by_files import FILE_NAMES
from verification.reach.by_protocol import REQUEST
from verification.reach.spelling import STYLES, Spelling

FORMAT = "irpn-failure/1"
PROBLEM, TRACE = "problem.json", "trace.jsonl"


class Saved(NamedTuple):
    """Where a failure is kept, its task, and the rule that it broke, if the file says so."""

    path: Path
    task: Task
    rule: str


def check_folder(argument: str, folder: FilePath) -> None:
    """Raise now the error that `save` would raise at the end of the hunt. Nothing is created."""
    if not os.fspath(folder):
        raise ArgumentError(argument, "must not be an empty name")
    path = Path(folder).absolute()
    existing = next(p for p in (path, *path.parents) if os.path.lexists(p))
    if not existing.is_dir():
        raise OSError(errno.ENOTDIR, "a folder is needed, not a file", str(existing))
    if not os.access(existing, os.W_OK | os.X_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(existing))
    if existing == path:
        for name in (PROBLEM, TRACE, REQUEST, *FILE_NAMES.values()):
            check_writable(path / name)


def name_of(task: Task, rule: str) -> str:
    """A name for its folder, which no other failure has."""
    digest = hashlib.sha256(json.dumps(_as_json(task)).encode()).hexdigest()
    return "-".join([*re.findall(r"\w+", rule), digest[:8]])


def save(folder: Path, task: Task, rule: str, trace: str, solver: Solver) -> str:
    """Write the task and the port's trace, and return a command that runs the port alone on it.

    No file takes its place until all are written.
    """
    content = {"format": FORMAT, "rule": rule} | _as_json(task)
    texts = {
        PROBLEM: json.dumps(content, allow_nan=False) + "\n",
        TRACE: trace,
        **solver.inputs(task),
    }
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as drafts:
        for name, text in texts.items():
            stream = drafts.enter_context(write_whole(folder / name, binary=True))
            stream.write(text.encode())
            stream.flush()
    return solver.alone(task, folder)


def _as_json(task: Task) -> dict[str, Any]:
    given = {field.name: getattr(task, field.name) for field in fields(task)}
    entries = task.A.tocoo()
    A = {"shape": entries.shape, "row": entries.row, "column": entries.col, "value": entries.data}
    nested: dict[str, Any] = {
        "A": A,
        "parameters": asdict(task.parameters),
        "spelling": task.spelling._asdict(),
    }
    nested["earlier"] = task.earlier and _as_json(task.earlier)
    return json.loads(json.dumps(given | nested, default=np.ndarray.tolist))


def load_all(folder: FilePath) -> list[Saved]:
    """The failures in the folders below this one, or the one that it holds itself."""
    files = [Path(folder, PROBLEM), *sorted(Path(folder).glob(f"*/{PROBLEM}"))]
    return [load(file.parent) for file in files if file.is_file()]


def load(place: FilePath) -> Saved:
    """What `save` wrote, from its file or its folder."""
    path = Path(place, PROBLEM) if os.path.isdir(place) else Path(place)
    try:
        given = json.loads(path.read_bytes())
        if given.pop("format") != FORMAT:
            raise ValueError(f"the format is not {FORMAT}")
        rule = str(given.pop("rule", ""))
        return Saved(Path(place), _task_of(given), rule)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path}: not a problem that hunt saved: {error}") from None


def _task_of(given: dict[str, Any]) -> Task:
    A, spelling = given["A"], Spelling(**given["spelling"])
    if given["loss"] not in LOSSES or not {spelling.labels, spelling.values} <= set(STYLES):
        raise ValueError("its loss or its spelling is unknown")
    if A["shape"][0] != len(given["b"]) or A["shape"][1] > min(len(given["x0"]), MAX_COLUMNS):
        raise ValueError("the shape of A does not fit b and x0")
    matrix = csr_array((A["value"], (A["row"], A["column"])), shape=tuple(A["shape"]))
    nested: dict[str, Any] = {
        "A": matrix,
        "parameters": Parameters(**given["parameters"]),
        "spelling": spelling,
    }
    nested["earlier"] = _task_of(given["earlier"]) if given.get("earlier") else None
    task = Task(**given | nested)
    for each in (task, *task.preceding):
        each.problem.start(each.x0)  # refuses what does not fit together
    return task
