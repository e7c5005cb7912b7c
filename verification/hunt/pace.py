"""Telling a slow port from one that hangs, and sparing it what it could not finish."""

import math
from typing import NamedTuple

import numpy as np

from verification.reach import Task

_NOISE = 0.001  # seconds; a shorter run says nothing about the work in it
_ANY_PORT_CAN = 2000  # entries of the matrix
#: How much slower a port may be than its own pace, or than the reference in Python.
MARGIN = 20


class _Size(NamedTuple):
    m: int
    n: int
    filled: int  # columns that have an entry


def _size(task: Task) -> _Size:
    filled = int(np.count_nonzero(np.bincount(task.A.indices)))
    return _Size(task.A.shape[0], len(task.x0), filled or 1)


def _growth(known: _Size, new: _Size) -> float:
    columns = max(1, new.n / known.n, new.filled / known.filled)
    return max(1, new.m / known.m) * columns**2


class Pace:
    """The seconds that a port has taken, by the size of the problem."""

    def __init__(self) -> None:
        self._seconds: dict[_Size, float] = {}
        self._start_up = math.inf

    def record(self, task: Task, seconds: float) -> None:
        """Take note of a run."""
        shape = _size(task)
        self._seconds[shape] = max(seconds, self._seconds.get(shape, 0))
        self._start_up = min(self._start_up, seconds)

    def work(self, task: Task) -> float:
        """An estimate of the seconds beyond the port's start-up.

        It lets the time grow like m n^2, as for a port that forms the Hessian in full. Such a port
        is correct, and must not be handed a problem that would exhaust the memory.
        """
        size = _size(task)
        growth = {shape: _growth(shape, size) for shape in self._seconds}
        # Only the nearest shapes count. From afar, work that grows yet faster would go unnoticed.
        nearest = 2 * min(growth.values(), default=0)
        estimates = (
            (self._seconds[shape] - self._start_up + _NOISE) * factor
            for shape, factor in growth.items()
            if factor <= nearest
        )
        return min(estimates, default=math.inf)

    @staticmethod
    def is_small(task: Task) -> bool:
        """Whether its size is no excuse for any port."""
        return task.A.shape[0] * len(task.x0) <= _ANY_PORT_CAN

    def affords(self, task: Task, seconds: float) -> bool:
        """Whether the task is small, or should take no more than that."""
        return self.is_small(task) or self.work(task) <= seconds

    def explains(self, task: Task, timeout: float) -> bool:
        """Whether the task's size may be why the port ran out of time."""
        return not self.affords(task, timeout / MARGIN)

    def patience(self, task: Task) -> float:
        """A time limit for a trial that is likely to hang. It proves nothing, but is quick."""
        return 0.2 + 3 * self._start_up + 5 * self.work(task) if self._seconds else 1.0
