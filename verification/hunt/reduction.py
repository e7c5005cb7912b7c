"""From the first failure to the plainest one that a new process shows as well."""

from collections.abc import Iterable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from verification.hunt.cuts import with_rows
from verification.hunt.ease import is_easy
from verification.hunt.examiner import Examiner, Find
from verification.hunt.judge import Ruling, ruling_on
from verification.hunt.shrink import Shrunk, shrink
from verification.reach import Task
from verification.reach.task import CHANGES

_MARGINS = (100, 10, 3)


class Reduction:
    """The shrinking of one find.

    Attributes
    ----------
    latest : Find
        The plainest failure so far, for a report that cannot wait.
    """

    def __init__(self, examiner: Examiner, find: Find) -> None:
        self.examiner, self.latest, self._deadline = examiner, find, np.inf
        self._activity = f"shrinking a failure ({find.ruling.rule})"
        # --strict also takes a problem that is only quick to solve, and shrinks within those.
        self._is_strict = find.ruling.status == "gave up" and not examiner.is_inexcusable(*find)

    def run(self, recent: Iterable[Task], deadline: float) -> tuple[Shrunk, Ruling]:
        """The plainest task on which the port fails alike, and the ruling on it.

        One process has seen every task. A replay starts a new one, so the failure must hold there,
        if need be after one of the `recent` tasks.
        """
        self._deadline, find = deadline, self._without_needless_history(self.latest)
        result, ruling = self._shrunk(find, afresh=False)
        if ruling.rule == "hang":  # it has been confirmed, and each run takes the whole limit
            return result, ruling
        fails = [self._repeats(find, again) for again in self.examiner.repeated(result.task)]
        if not (any(fails) or self.examiner.solver.scope.by_files):
            for earlier in (None, find.task, *recent):
                task = replace(find.task, earlier=earlier)
                if all(self._repeats(find, again) for again in self.examiner.repeated(task)):
                    return self._shrunk(Find(task, find.ruling), afresh=True)
        return result._replace(is_erratic=not all(fails)), ruling

    @staticmethod
    def _repeats(find: Find, again: Ruling) -> bool:
        return again.status in ("failed", find.ruling.status)

    def _without_needless_history(self, find: Find) -> Find:
        """The find without the problem before it, or that problem, if one fails on its own."""
        examiner, task = self.examiner, find.task
        if not task.follows:
            return find
        if not examiner.solver.forgets:
            # The function may still know this matrix, but not the one with its rows reversed.
            rows = np.arange(task.A.shape[0])[::-1]
            unseen = with_rows(task, rows, examiner.solver.scope)
            if self._fails_afresh(unseen, find):
                task = with_rows(task, np.roll(rows, 1), examiner.solver.scope)
        for alone in (task.bare(), *task.preceding):
            if found := self._fails_afresh(alone, find):
                return found
        return find

    def _fails_afresh(self, task: Task, like: Find) -> Find | None:
        found = Find(task, self.examiner.afresh(task, self._activity))
        return found if self._counts(found, like) else None

    def _counts(self, new: Find, old: Find) -> bool:
        if not _is_alike(new, old):
            return False
        if self._is_strict:
            return is_easy(new.task, self.examiner.solver.timeout)
        return self.examiner.is_inexcusable(*new)

    def _shrunk(self, find: Find, afresh: bool) -> tuple[Shrunk, Ruling]:
        examiner, solver = self.examiner, self.examiner.solver
        hangs, margin = find.ruling.rule == "hang", _margin(find, examiner.precision)
        slowed = 2 * find.ruling.run.seconds if find.ruling.run else 0  # by the fault itself
        self.latest, rulings = find, WeakKeyDictionary({find.task: find.ruling})

        def fails(task: Task) -> bool:
            patience = min(solver.timeout, examiner.pace.patience(task))
            limit = patience if hangs else examiner.short_limit(task, slowed)
            if afresh:
                examiner.reset(task)
            found = Find(task, examiner.judge(task, self._activity, limit, margin))
            if not self._counts(found, self.latest):
                return False
            self.latest, rulings[task] = found, found.ruling
            return True

        result = shrink(find.task, solver.scope, fails, self._deadline - solver.timeout * hangs)
        ruling = rulings[result.task]
        if hangs and result.task is not find.task:  # the short time limits proved nothing
            ruling = examiner.judge(result.task, "confirming a hang")
            if ruling.rule != "hang":
                result, ruling = Shrunk(find.task, (), finished=False), find.ruling
        if follows := result.task.follows:
            need = f"an earlier request to the same process, with {CHANGES[follows]}"
            result = result._replace(needs=(*result.needs, need))
        self.latest = Find(result.task, ruling)
        return result, ruling


def _margin(find: Find, precision: str) -> float:
    """By how many allowances the violation stands.

    Shrinking tries hundreds of odd problems and keeps whichever fails. Held to this margin, it
    cannot trade the port's fault for a weak spot of the allowances.
    """
    task, ruling = find
    if ruling.is_violation and ruling.run is not None:
        ruling.run.path.write_text(ruling.run.text, "utf-8")
        for margin in _MARGINS:
            if ruling_on(ruling.run, task, precision, margin).is_violation:
                return margin
    return 1


def _is_alike(new: Find, old: Find) -> bool:
    """One mistake breaks now this inequality and now that, so all count as the same failure.

    A wrong step says more than an early stop, though, and is given up only for a smaller problem.
    """
    if new.ruling.rule == old.ruling.rule:
        return new.ruling.site == old.ruling.site
    says_less = new.ruling.rule == "early stop" and new.task.A.shape == old.task.A.shape
    return new.ruling.is_violation and old.ruling.is_violation and not says_less
