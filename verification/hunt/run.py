"""A hunt, from a user's command to the report."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from irpn_ref.errors import ArgumentError
from irpn_ref.files.source import FilePath
from irpn_ref.numerics.validation import optional_function, positive, whole_number
from verification.audit.precision import checked_precision
from verification.audit.report import counted
from verification.conform import conform_port
from verification.conform.report import plain
from verification.hunt import saved
from verification.hunt.coverage import misfit
from verification.hunt.describe import described
from verification.hunt.examiner import Examiner, Find
from verification.hunt.hint import likely_mistake, telling
from verification.hunt.judge import RTOL
from verification.hunt.plan import missing_feature
from verification.hunt.reduction import Reduction
from verification.hunt.replay import invocation
from verification.hunt.report import Failure, HuntReport
from verification.hunt.search import Search
from verification.hunt.shrink import Shrunk
from verification.hunt.tasks import Generation
from verification.interrupted import Unfinished
from verification.reach import TIMEOUT, PortFault, Task, reach_port
from verification.reach.connect import Command
from verification.reach.spelling import Spelling

BUDGET = 60.0
_LEAST_SHRINKING = 20.0  # seconds, for a failure that is found as the budget ends
_MISREAD = "the file is misread, since the same numbers pass if they are written plainly"
_ERRATIC = (
    "The port fails on this problem only in some runs, as with a race, uninitialised memory or "
    "something that it keeps from earlier problems. The saved trace is of one that failed."
)


def hunt_port(
    command: Command,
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
    rtol: float = RTOL,
    failures: FilePath | None = None,
    conform: bool = False,
    **solves: Any,
) -> HuntReport:
    """Run a port on generated problems, judge every run, and shrink the first failure.

    Parameters
    ----------
    command : sequence of str or path, or callable
        The program and its arguments. It is reached by files if one of them holds ``{data}``, and
        otherwise by the protocol. No shell is involved. A function is given those of `A`, `b` and
        the placeholders that it names. It returns x, or x and its steps, or None to give up.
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
        Such a folder, or a folder of them. Only those problems are tried.
    timeout : float
        The seconds that the port has for each problem.
    strict : bool
        Whether giving up on even one easy problem is a failure.
    max_rows, max_columns : int, optional
        The limits of the port.
    all_layouts : bool
        Also write files with tabs, CRLF, comments, and indices from 0 or out of order.
    callback : callable, optional
        Called with the unfinished report after each run of the port.
    rtol : float
        A result without steps fails if its relative error in F is proved to exceed this.
    failures : path, optional
        A folder of saved failures, which are tried before the hunt. A new one is added to it.
    conform : bool
        Whether a port that speaks the protocol must first pass the test vectors.
    **solves
        What the port solves: `loss` and `reg` as on the command line. For a function or a port
        that reads files, also whichever of `lam`, `l2`, `lower`, `upper`, `total`, `intercept` and
        `unit_rows` it always uses. With `isolate`, a function runs in a forked process.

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
    KeyboardInterrupt
        On Ctrl-C. Its attribute `report` holds what was found until then.
    """
    budget, rtol = positive("budget", budget), positive("rtol", rtol)
    report = HuntReport(whole_number("seed", seed, 0))
    checked_precision(precision)
    optional_function("callback", callback)
    limits = {"problems": (problems, 1), "max_rows": (max_rows, 2), "max_columns": (max_columns, 1)}
    for name, (limit, least) in limits.items():
        if limit is not None:
            whole_number(name, limit, least)
    for name, folder in {"save": save, "failures": failures}.items():
        if folder is not None:
            saved.check_folder(name, folder)
    known = [] if failures is None else saved.load_all(failures)
    known += [] if replay is None else saved.load_all(replay) or [saved.load(replay)]
    options = {"precision": precision, "timeout": timeout, "strict": strict, "rtol": rtol, **solves}
    try:
        with reach_port(command, timeout=timeout, **solves) as solver:
            if missing := missing_feature(solver.scope):
                raise ValueError(f"there is nothing to hunt: the port must declare {missing}")
            if conform and not solver.scope.by_protocol:
                raise ArgumentError(
                    "conform", "must be left out unless the port speaks the protocol"
                )
            if conform:
                report.activity = "running the test vectors"
                vectors = conform_port(solver.command, timeout=timeout, precision=precision)
                report.conformance = vectors
                if not vectors.ok:
                    return report

            def task_at(number: int) -> Task:  # a function's scope is known once it has returned
                sizes = max_rows, max_columns, all_layouts
                return Generation(solver.scope, seed, precision, *sizes).task_at(number)

            search = Search(Examiner(solver, report, precision, rtol, callback), strict)
            hunt = _Hunt(search, command, options, save, failures)
            hunt.replay(known, must_fit=replay is not None and len(known) == 1)
            if replay is None and report.failure is None:
                hunt.pursue(map(task_at, count() if problems is None else range(problems)), budget)
    except PortFault as fault:  # only the hello raises it
        report.failure = Failure(0, 0, fault.rule, plain(str(fault)), invocation(command, options))
    except KeyboardInterrupt:
        report.interrupted = True
        raise Unfinished(report) from None
    return report


def assert_survives_hunt(command: Command, **options: Any) -> HuntReport:
    """`hunt_port` for a test suite: it raises AssertionError with the report unless it is ok."""
    __tracebackhide__ = True
    return hunt_port(command, **options).require()


@dataclass
class _Hunt:
    """The stages that may each end in the report's `failure`."""

    search: Search
    command: Command
    options: dict[str, Any]
    save: FilePath | None
    failures: FilePath | None

    def replay(self, known: list[saved.Saved], must_fit: bool) -> None:
        examiner, scope = self.search.examiner, self.search.examiner.solver.scope
        for path, task, rule in known:
            # Over the protocol, a port can refuse for itself what it was not made for.
            if (reason := misfit(task, scope)) and not (must_fit and scope.by_protocol):
                if must_fit:
                    raise ValueError(f"{path}: the port cannot be given this problem: {reason}")
                examiner.report.unfit += 1
            elif find := self.search.replay(task, rule):
                failure = self._described(find, os.path.abspath(path))
                details = (*failure.details, f"It is the failure saved in {plain(failure.folder)}.")
                examiner.report.failure = failure = failure._replace(details=details)
                hint, _ = likely_mistake(find, find, examiner)
                examiner.report.failure = failure._replace(hint=hint)
                return

    def pursue(self, tasks: Iterator[Task], budget: float) -> None:
        search, examiner, report = self.search, self.search.examiner, self.search.report
        deadline = time.monotonic() + budget
        if (find := search.first_failure(tasks, deadline)) is None:
            return
        reduction = Reduction(examiner, find)
        try:
            reduction.latest = find = telling(find, tasks, examiner)
            end = max(deadline, time.monotonic() + _LEAST_SHRINKING)
            result, ruling = reduction.run(search.recent, end)
        except KeyboardInterrupt:
            task, ruling = reduction.latest
            report.failure = self._saved(Shrunk(task, (), False), reduction.latest, find)
            raise
        shrunk = Find(result.task, ruling)
        report.failure = failure = self._saved(result, shrunk, find)
        if result.is_erratic:
            report.failure = failure._replace(details=(_ERRATIC, *failure.details))
        elif result.finished and result.task.spelling != Spelling():
            report.failure = failure._replace(hint=_MISREAD)
        else:
            hint, witness = likely_mistake(shrunk, find, examiner)
            size = "{:,} x {:,}".format(*witness.task.A.shape)
            source = [f"The mistake was seen before shrinking, on the {size} problem."]
            source *= bool(hint) and witness.task is not shrunk.task
            report.failure = failure._replace(hint=hint, details=(*source, *failure.details))

    def _described(self, find: Find, folder: str) -> Failure:
        examiner = self.search.examiner
        again = invocation(self.command, {"replay": folder, **self.options})
        failure = described(find, examiner.solver.scope, examiner.precision, again)
        return failure._replace(folder=folder)

    def _saved(self, result: Shrunk, shrunk: Find, original: Find) -> Failure:
        (task, ruling), report = shrunk, self.search.report
        if self.save is not None:
            folder = Path(self.save).absolute()
        elif self.failures is not None:
            folder = Path(self.failures, saved.name_of(task, ruling.rule)).absolute()
        else:
            folder = Path(tempfile.mkdtemp(prefix="irpn-hunt-"))
        alone = saved.save(folder, task, ruling.rule, ruling.trace, self.search.examiner.solver)
        failure = self._described(shrunk, str(folder))
        share = f"It gave up on {counted(report.gave_up_on_easy, 'easy problem')} of those tried."
        origin = "It was shrunk from {:,} x {:,}".format(*original.task.A.shape)
        details = (
            *[share] * (ruling.status == "gave up"),
            *failure.details,
            f"{origin}, and is saved in {plain(str(folder))}.",
            *[f"The port alone: {plain(alone)}"] * bool(alone),
        )
        return failure._replace(needs=result.needs, fully_shrunk=result.finished, details=details)
