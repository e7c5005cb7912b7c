"""Trying problems until the port fails on one."""

import time
from collections import Counter, deque
from collections.abc import Iterable

from verification.hunt.coverage import Coverage
from verification.hunt.ease import eased, is_easy, reference_run
from verification.hunt.examiner import Examiner, Find
from verification.hunt.judge import Ruling
from verification.hunt.pace import MARGIN
from verification.hunt.report import Effort
from verification.reach import Task

_SHARE_OF_TIMEOUT = 0.25  # the most that a problem should take, so that a time-out is an event
_REMEMBERED = 8  # requests; one of the last few has nearly always filled a port's buffers
_COMPARED = 7  # one problem in so many is also given to the reference; no kind has that period

#: A port may give up on this share of the problems although they are easy, and on two in any case.
SMALL_SHARE, _FEW = 0.05, 2
_SETTLED = 100  # problems; a share of fewer may be bad luck that the rest of the hunt makes good


class Search:
    """It keeps the counts of the examiner's report. With `strict`, the port must never give up.

    Attributes
    ----------
    recent : sequence of Task
        The last few that the port was given before a failure, the latest first.
    """

    def __init__(self, examiner: Examiner, strict: bool = False) -> None:
        self.examiner, self.strict, self.report = examiner, strict, examiner.report
        self.recent: deque[Task] = deque(maxlen=_REMEMBERED)
        self._coverage = Coverage(examiner.solver.scope, self.report)
        self._given_up: list[Find] = []
        self._given_up_with = Counter[str]()

    def first_failure(self, tasks: Iterable[Task], deadline: float) -> Find | None:
        """Try the tasks in turn, until `time.monotonic` reaches the deadline."""
        timeout = self.examiner.solver.timeout
        for task in tasks:
            allowed = min(_SHARE_OF_TIMEOUT * timeout, deadline - time.monotonic())
            if not self.examiner.pace.affords(task, allowed):
                self.report.too_large += 1
            elif find := self._attempt(task):
                return find
            else:
                self.recent.appendleft(task)
            if time.monotonic() > deadline:
                break
        return self._too_many_given_up(self.report.tried)

    def replay(self, task: Task, rule: str = "") -> Find | None:
        """Try a task that was saved for breaking `rule`, and again in case it fails at times."""
        must_finish = self.strict or rule == "gave up"
        for ruling in self.examiner.repeated(task):
            fails = ruling.status == "failed" or (must_finish and ruling.status == "gave up")
            if ruling.check is not None:  # it may have been saved from a port of another kind
                fails = self.examiner.is_inexcusable(task, ruling)
            if fails:
                break
        self._count(task, ruling)
        self.report.replayed += not fails
        return Find(task, ruling) if fails else None

    def _attempt(self, task: Task) -> Find | None:
        examiner, report = self.examiner, self.report
        activity = f"{report.tried:,} problems tried, {report.gave_up:,} given up"
        ruling = examiner.judge(task, activity, self._first_limit(task))
        if ruling.rule == "memory" and not examiner.pace.is_small(task):
            examiner.pace.record(task, examiner.solver.timeout)
            report.too_large += 1
            return None
        if ruling.rule == "hang":
            task, ruling = self._after_time_out(task, ruling, activity)
        is_inexcusable = examiner.is_inexcusable(task, ruling)
        if ruling.rule == "slow" or (ruling.rule == "hang" and not is_inexcusable):
            report.timed_out += 1
            return None
        features = self._count(task, ruling)
        if ruling.status == "gave up":
            return self._gave_up(Find(task, ruling), features, is_inexcusable)
        report.undecided += ruling.check is not None and not is_inexcusable
        if ruling.status == "passed" and (report.tried == 2 or report.tried % _COMPARED == 0):
            self._compare(task, ruling)
        return Find(task, ruling) if is_inexcusable else None

    def _first_limit(self, task: Task) -> float:
        """A hard problem must not take the budget. An easy one gets the whole limit on a retry."""
        return self.examiner.short_limit(task, _SHARE_OF_TIMEOUT * self.examiner.solver.timeout)

    def _after_time_out(self, task: Task, ruling: Ruling, activity: str) -> tuple[Task, Ruling]:
        """A hang must show twice, or where little is left to solve. If not, the rule is "slow"."""
        examiner, solver = self.examiner, self.examiner.solver
        is_explained = examiner.pace.explains(task, solver.timeout)
        if not is_explained and examiner.is_inexcusable(task, ruling):
            return task, examiner.judge(task, activity)
        if not examiner.pace.is_small(task):
            examiner.pace.record(task, self._first_limit(task))
        if not solver.scope.results_only:
            task = eased(task, solver.scope)
            if (ruling := examiner.judge(task, activity)).status == "failed":
                return task, ruling
        return task, Ruling("passed", "slow")

    def _gave_up(self, find: Find, features: list[str], is_inexcusable: bool) -> Find | None:
        solver = self.examiner.solver
        if self.strict and not (is_inexcusable or solver.scope.results_only):
            is_inexcusable = is_easy(find.task, solver.timeout)
        if not is_inexcusable:
            return None
        self.report.gave_up_on_easy += 1
        self._given_up.append(find)
        self._given_up_with.update(features)
        # One of many regularizers is a small share of all problems, and yet must work.
        tried = self.report.coverage
        spoilt = (self._given_up_with[name] > max(2 * _FEW, tried[name] / 2) for name in features)
        if self.strict or any(spoilt):
            return find
        return self._too_many_given_up(max(self.report.tried, _SETTLED))

    def _too_many_given_up(self, tried: int) -> Find | None:
        if len(self._given_up) <= max(_FEW, SMALL_SHARE * tried):
            return None
        return min(self._given_up, key=lambda find: find.task.A.nnz)

    def _count(self, task: Task, ruling: Ruling) -> list[str]:
        report = self.report
        report.tried += 1
        report.gave_up += ruling.status == "gave up"
        report.largest = tuple(map(max, report.largest, (*task.A.shape, task.A.nnz)))
        if ruling.run is not None:
            report.untraced += not ruling.run.traced
        if ruling.audit is not None:
            report.steps += ruling.audit.steps
            report.high_floor += ruling.audit.high_floor_count
            report.rounding_limited += ruling.audit.rounding_limited_count
        return self._coverage.add(task)

    def _compare(self, task: Task, ruling: Ruling) -> None:
        run, began = ruling.run, time.monotonic()
        result = reference_run(task, self.examiner.solver.timeout / MARGIN)
        if run is not None and result.success:
            ours = Effort(1, result.nit, time.monotonic() - began)
            self.report.reference_effort = self.report.reference_effort.plus(ours)
            theirs = Effort(1, len(run.records) - 1, run.seconds)
            self.report.port_effort = self.report.port_effort.plus(theirs)
