"""A port under test: running it on one task, and deciding whether that is a failure."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from verification.hunt.cuts import with_rows
from verification.hunt.ease import is_easy, is_easy_for_anyone, is_easy_to_finish
from verification.hunt.judge import RTOL, Ruling, judge
from verification.hunt.pace import Pace
from verification.hunt.report import HuntReport
from verification.reach import PortFault, Solver, Task

_REPEATS, _REPEATING = 10, 1.0  # runs, and the seconds after which two runs must do


class Find(NamedTuple):
    """A task on which the port fails."""

    task: Task
    ruling: Ruling


class Examiner:
    """`report.activity` is kept up to date, and the report handed to `callback` after each run."""

    def __init__(
        self,
        solver: Solver,
        report: HuntReport,
        precision: str = "float64",
        rtol: float = RTOL,
        callback: Callable[[HuntReport], object] | None = None,
    ) -> None:
        self.solver, self.report, self.precision, self.rtol = solver, report, precision, rtol
        self.callback, self.pace = callback, Pace()

    def judge(
        self, task: Task, activity: str, timeout: float | None = None, margin: float = 1
    ) -> Ruling:
        """The ruling on one run."""
        self.report.activity = "{}; now at {:,} x {:,}".format(activity, *task.A.shape)
        ruling = judge(self.solver, task, self.precision, timeout, margin, self.rtol)
        if (run := ruling.run) and (len(run.records) > 1 or not run.traced):
            self.pace.record(task, run.seconds)
        if self.callback is not None:
            self.callback(self.report)
        return ruling

    def is_inexcusable(self, task: Task, ruling: Ruling) -> bool:
        """Whether the port failed or gave up, and the difficulty of the problem is no excuse."""
        timeout, is_any_solver = self.solver.timeout, self.solver.scope.results_only
        if ruling.status == "passed":
            return False
        if ruling.rule == "hang" and is_any_solver and not self.pace.is_small(task):
            return False  # at a tight tolerance it may run on to its cap on iterations
        if ruling.rule == "hang":
            return all(
                is_easy(each, timeout)
                and (not is_any_solver or is_easy_for_anyone(each, self.rtol))
                for each in (task, *task.preceding)
            )
        if ruling.status == "gave up" and is_any_solver:
            return is_easy_for_anyone(task, self.rtol)
        if ruling.status == "gave up":
            return is_easy_to_finish(task, timeout, self.precision)
        if (check := ruling.check) is not None and check.residual is not None:
            if "tol" in self.solver.scope.varied and check.residual <= task.tol:
                return False  # it has done all that was asked
            return is_easy_for_anyone(task, self.rtol, check)
        return True

    def short_limit(self, task: Task, least: float = 0) -> float:
        """The seconds for a trial that may be given up, since it is far slower than the others.

        Another library in this process may be compiling, and is not interrupted without need.
        """
        solver = self.solver
        if solver.scope.results_only and not solver.forgets:
            return solver.timeout
        return min(solver.timeout, max(least, 5 * self.pace.patience(task)))

    def afresh(self, task: Task, activity: str, timeout: float | None = None) -> Ruling:
        """The ruling on a run in a new process, or as near to one as can be had."""
        self.reset(task)
        return self.judge(task, activity, timeout)

    def reset(self, task: Task) -> None:
        """A function in this process cannot be restarted. Another matrix displaces most caches."""
        self.solver.close(at_once=True)
        if not self.solver.forgets:
            rows = np.r_[np.arange(task.A.shape[0]), 0]
            with suppress(PortFault):
                other = with_rows(task.bare(), rows, self.solver.scope)
                self.solver.solve(other, self.short_limit(other))

    def repeated(self, task: Task) -> Iterator[Ruling]:
        """The rulings on several runs, each of them `afresh`."""
        end = time.monotonic() + _REPEATING
        for done in range(_REPEATS):
            if done >= 2 and time.monotonic() > end:
                return
            yield self.afresh(task, "repeating a failure")
