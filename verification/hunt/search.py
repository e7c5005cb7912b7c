"""Trying problems until the port fails on one, and then making that one plain."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from verification.hunt.judge import Ruling, judge, verdict_on
from verification.hunt.pace import Pace, eased, is_easy
from verification.hunt.report import HuntReport
from verification.hunt.shrink import Shrunk, shrink
from verification.reach import Solver, Task

_MARGINS = (100, 10, 3)
_SHARE_OF_TIMEOUT = 0.25  # the most that a problem should take, so that a time-out is an event
_REPEATS, _REPEATING = 10, 1.0  # runs, and the seconds after which two runs must do
_REMEMBERED = 8  # requests; one of the last few has nearly always filled a port's buffers
_TIGHTER = 1e-4  # adds a step or two to a superlinear run


class Find(NamedTuple):
    """A task on which the port fails."""

    task: Task
    verdict: Ruling


class Search:
    """A port under test. `report` is kept up to date, and handed to `callback` after each run.

    With `strict`, giving up on an easy problem is a failure.
    """

    def __init__(
        self,
        solver: Solver,
        precision: str,
        strict: bool,
        report: HuntReport,
        callback: Callable[[HuntReport], object] | None,
    ) -> None:
        self.solver, self.precision, self.strict = solver, precision, strict
        self.report, self.callback, self.pace = report, callback, Pace()
        self._recent: deque[Task] = deque(maxlen=_REMEMBERED)

    def first_failure(self, tasks: Iterable[Task], deadline: float) -> Find | None:
        """Try the tasks in turn, until `time.monotonic` reaches the deadline."""
        report, timeout = self.report, self.solver.timeout
        for task in tasks:
            allowed = min(_SHARE_OF_TIMEOUT * timeout, deadline - time.monotonic())
            if not self.pace.affords(task, allowed):
                report.too_large += 1
            elif find := self._attempt(task):
                return find
            else:
                self._recent.appendleft(task)
            if time.monotonic() > deadline:
                break
        return None

    def replay(self, task: Task) -> Find | None:
        """Try one task, which is known to be easy, and again in case it fails only at times."""
        for verdict in self._repeated(task):
            if fails := self._is_unwanted(verdict):
                break
        self._count(task, verdict)
        return Find(task, verdict) if fails else None

    def with_tighter_tol(self, task: Task) -> Find:
        """The port's run to a smaller tol, if it takes one, whether or not that fails."""
        if "tol" in self.solver.scope.varied:
            task = replace(task, tol=_TIGHTER * task.tol)
        limit = min(self.solver.timeout, 5 * self.pace.patience(task))
        return Find(task, self._judge(task, "testing a hint", limit))

    def _repeated(self, task: Task) -> Iterator[Ruling]:
        """The verdicts on several runs, each in a new process."""
        end = time.monotonic() + _REPEATING
        for done in range(_REPEATS):
            if done >= 2 and time.monotonic() > end:
                return
            self.solver.close(at_once=True)
            yield self._judge(task, "repeating a failure")

    def _is_unwanted(self, verdict: Ruling) -> bool:
        return verdict.status == "failed" or (self.strict and verdict.status == "gave up")

    def _attempt(self, task: Task) -> Find | None:
        activity = f"{self.report.tried:,} problems tried, {self.report.gave_up:,} given up"
        verdict = self._judge(task, activity)
        if verdict.rule == "hang" and (
            self.pace.explains(task, self.solver.timeout) or not self._is_failure(task, verdict)
        ):
            self.pace.record(task, self.solver.timeout)
            task = eased(task, self.solver.scope)
            verdict = self._judge(task, activity)
            if not self._is_failure(task, verdict):
                self.report.timed_out += 1
                return None
        self._count(task, verdict)
        return Find(task, verdict) if self._is_failure(task, verdict) else None

    def _judge(
        self, task: Task, activity: str, timeout: float | None = None, margin: float = 1
    ) -> Ruling:
        self.report.activity = "{}; now at {:,} x {:,}".format(activity, *task.A.shape)
        verdict = judge(self.solver, task, self.precision, timeout, margin)
        if (run := verdict.run) and (len(run.records) > 1 or not run.traced):
            self.pace.record(task, run.seconds)
        if self.callback is not None:
            self.callback(self.report)
        return verdict

    def _is_failure(self, task: Task, verdict: Ruling) -> bool:
        """Not finishing is held against the port only where plain methods finish with ease."""
        if verdict.rule == "hang" or (self.strict and verdict.status == "gave up"):
            return is_easy(task, self.solver.timeout)
        return verdict.status == "failed"

    def _count(self, task: Task, verdict: Ruling) -> None:
        report = self.report
        report.tried += 1
        report.gave_up += verdict.status == "gave up"
        report.largest = tuple(map(max, report.largest, (*task.A.shape, task.A.nnz)))
        if verdict.run is not None and verdict.audit is not None:
            report.untraced += not verdict.run.traced
            report.steps += verdict.audit.steps
            report.high_floor += verdict.audit.high_floor_count
            report.rounding_limited += verdict.audit.rounding_limited_count

    def shrunk(self, find: Find, deadline: float) -> tuple[Shrunk, Ruling]:
        """The plainest task on which the port fails alike, and the verdict on it.

        Over the protocol one process has seen every task. A replay starts a new one, so the
        failure must hold there, if need be after an earlier request.
        """
        result, verdict = self._shrunk(find, deadline, afresh=False)
        if verdict.rule == "hang":  # it has been confirmed, and each run takes the whole limit
            return result, verdict
        fails = [self._is_unwanted(again) for again in self._repeated(result.task)]
        if not (any(fails) or self.solver.scope.by_files):
            for earlier in (None, find.task, *self._recent):
                task = replace(find.task, earlier=earlier)
                if all(map(self._is_unwanted, self._repeated(task))):
                    return self._shrunk(Find(task, find.verdict), deadline, afresh=True)
        return result._replace(is_erratic=not all(fails)), verdict

    def _shrunk(self, find: Find, deadline: float, afresh: bool) -> tuple[Shrunk, Ruling]:
        timeout, hangs = self.solver.timeout, find.verdict.rule == "hang"
        activity = f"shrinking a failure ({find.verdict.rule})"
        margin = _margin(find, self.precision)
        slowed = 2 * find.verdict.run.seconds if find.verdict.run else 0  # by the fault itself
        latest, verdicts = find, WeakKeyDictionary({find.task: find.verdict})

        def fails(task: Task) -> bool:
            nonlocal latest
            patience = self.pace.patience(task)
            limit = min(timeout, patience if hangs else 5 * patience + slowed)
            if afresh:
                self.solver.close(at_once=True)
            verdict = self._judge(task, activity, limit, margin)
            if not (_is_alike(Find(task, verdict), latest) and self._is_failure(task, verdict)):
                return False
            latest, verdicts[task] = Find(task, verdict), verdict
            return True

        result = shrink(find.task, self.solver.scope, fails, deadline - timeout * hangs)
        verdict = verdicts[result.task]
        if hangs and result.task is not find.task:  # the short time limits proved nothing
            verdict = self._judge(result.task, "confirming a hang")
            if verdict.rule != "hang":
                return Shrunk(find.task, (), finished=False), find.verdict
        return result, verdict


def _margin(find: Find, precision: str) -> float:
    """By how many allowances the violation stands.

    Shrinking tries hundreds of odd problems and keeps whichever fails. Held to this margin, it
    cannot trade the port's fault for a weak spot of the allowances.
    """
    task, verdict = find
    if verdict.is_violation and verdict.run is not None:
        verdict.run.path.write_text(verdict.run.text, "utf-8")
        for margin in _MARGINS:
            if verdict_on(verdict.run, task, precision, margin).is_violation:
                return margin
    return 1


def _is_alike(new: Find, old: Find) -> bool:
    """One mistake breaks now this inequality and now that, so all count as the same failure.

    A wrong step says more than an early stop, though, and is given up only for a smaller problem.
    """
    if new.verdict.rule == old.verdict.rule:
        return True
    says_less = new.verdict.rule == "early stop" and new.task.A.shape == old.task.A.shape
    return new.verdict.is_violation and old.verdict.is_violation and not says_less
