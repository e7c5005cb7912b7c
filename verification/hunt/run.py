"""A hunt, from a user's command to the report."""

import os
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from irpn_ref.cli.command import flag
from irpn_ref.files.source import FilePath
from irpn_ref.numerics.validation import optional_function, positive, whole_number
from verification.audit.precision import checked_precision
from verification.conform.report import plain
from verification.hunt import saved
from verification.hunt.describe import described
from verification.hunt.hint import likely_mistake
from verification.hunt.report import Failure, HuntReport
from verification.hunt.search import Find, Search
from verification.hunt.tasks import Generation, missing_feature
from verification.reach import TIMEOUT, PortFault, reach_port
from verification.reach.process import command_words
from verification.reach.spelling import Spelling

BUDGET = 60.0
_LEAST_SHRINKING = 20.0  # seconds, for a failure that is found as the budget ends
_MISREAD = "the file is misread, since the same numbers pass if they are written plainly"
_ERRATIC = (
    "The port fails on this problem only in some runs, as with a race or uninitialised memory. "
    "The saved trace is of one that failed."
)


def hunt_port(
    command: Sequence[FilePath],
    *,
    seed: int = 0,
    budget: float = BUDGET,
    problems: int | None = None,
    precision: str = "float64",
    save: FilePath | None = None,
    replay: FilePath | None = None,
    timeout: float = TIMEOUT,
    strict: bool = False,
    max_rows: int | None = None,
    max_columns: int | None = None,
    all_layouts: bool = False,
    callback: Callable[[HuntReport], object] | None = None,
    **solves: Any,
) -> HuntReport:
    """Run a port on generated problems, audit every run, and shrink the first failure.

    Parameters
    ----------
    command : sequence of str or path
        The program and its arguments. It is reached by files if one of them holds ``{data}``, and
        otherwise by the protocol. No shell is involved.
    seed : int
        Decides the problems and their order.
    budget : float
        The seconds after which no further problem is begun. Shrinking has the rest, or 20.
    problems : int, optional
        Stop after this many, so that a test does the same on every machine.
    precision : {"float64", "float32", "mixed"}
        The arithmetic of the port.
    save : path, optional
        The folder for a failure; by default a new temporary one.
    replay : path, optional
        Such a folder. Only its problem is tried.
    timeout : float
        The seconds that the port has for each problem.
    strict : bool
        Whether giving up on an easy problem is a failure.
    max_rows, max_columns : int, optional
        The limits of the port.
    all_layouts : bool
        Also write files with tabs, CRLF, comments, and indices from 0 or out of order.
    callback : callable, optional
        Called with the unfinished report after each run of the port.
    **solves
        What a port that reads files solves: `loss` and `reg` as on the command line, and whichever
        of `lam`, `l2`, `lower`, `upper`, `total`, `intercept` and `unit_rows` it always uses.

    Returns
    -------
    HuntReport
        Its `ok` is false also if the port solved nothing.

    Raises
    ------
    ValueError
        If an argument is bad, the command cannot be run, or the port declares nothing to solve.
    OSError
        If `save` cannot be written, or `replay` cannot be read.
    """
    deadline = time.monotonic() + positive("budget", budget)
    words, report = command_words(command), HuntReport(whole_number("seed", seed, 0))
    checked_precision(precision)
    optional_function("callback", callback)
    limits = {"problems": (problems, 1), "max_rows": (max_rows, 2), "max_columns": (max_columns, 1)}
    for name, (limit, least) in limits.items():
        if limit is not None:
            whole_number(name, limit, least)
    if save is not None:
        saved.check_folder(save)
    task = None if replay is None else saved.load(replay)
    options = {"precision": precision, "timeout": timeout, "strict": strict, **solves}
    try:
        with reach_port(words, timeout=timeout, **solves) as solver:
            if missing := missing_feature(solver.scope):
                raise ValueError(f"there is nothing to hunt: the port must declare {missing}")
            search = Search(solver, precision, strict, report, callback)
            if task is None:
                stream = Generation(
                    solver.scope, seed, precision, max_rows, max_columns, all_layouts
                )
                numbers = count() if problems is None else range(problems)
                find = search.first_failure(map(stream.task_at, numbers), deadline)
                report.failure = find and _shrunk(find, search, deadline, save, options)
            elif replay is not None and (find := search.replay(task)):
                again = _hunt_command(words, {"replay": os.path.abspath(replay), **options})
                failure = described(find, solver.scope, precision, again)
                report.failure = failure._replace(hint=likely_mistake(find, find, search))
    except PortFault as fault:  # only the hello raises it
        report.failure = Failure(0, 0, fault.rule, plain(str(fault)), _hunt_command(words, options))
    return report


def assert_survives_hunt(command: Sequence[FilePath], **options: Any) -> HuntReport:
    """`hunt_port` for a test suite: it raises AssertionError with the report unless it is ok."""
    __tracebackhide__ = True
    return hunt_port(command, **options).require()


def _shrunk(
    find: Find, search: Search, deadline: float, save: FilePath | None, options: dict[str, Any]
) -> Failure:
    solver = search.solver
    result, verdict = search.shrunk(find, max(deadline, time.monotonic() + _LEAST_SHRINKING))
    folder = Path(tempfile.mkdtemp(prefix="irpn-hunt-") if save is None else save).absolute()
    alone = saved.save(folder, result.task, verdict.trace, solver)
    replay = _hunt_command(solver.command, {"replay": str(folder), **options})
    shrunk = Find(result.task, verdict)
    failure = described(shrunk, solver.scope, search.precision, replay)
    origin = "It was shrunk from {:,} x {:,}".format(*find.task.A.shape)
    where = [f"{origin}, and is saved in {plain(str(folder))}.", f"The port alone: {plain(alone)}"]
    if result.is_erratic:
        hint, where = "", [_ERRATIC, *where]
    elif result.finished and result.task.spelling != Spelling():
        hint = _MISREAD
    else:
        hint = likely_mistake(shrunk, find, search)
    return failure._replace(
        needs=result.needs,
        fully_shrunk=result.finished,
        hint=hint,
        details=(*failure.details, *where),
        folder=str(folder),
    )


def _hunt_command(port: list[str], options: dict[str, Any]) -> str:
    """The command line with these options of `hunt_port`, less those that have their default."""
    defaults = {"precision": "float64", "timeout": TIMEOUT}
    words = (
        ["irpn-verify"] if shutil.which("irpn-verify") else [sys.executable, "-m", "verification"]
    )
    words.append("hunt")
    for name, value in options.items():
        if value is not False and value != defaults.get(name):
            words += [flag(name)] if value is True else [flag(name), str(value)]
    return shlex.join([*words, "--", *port])
