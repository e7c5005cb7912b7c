"""Telling a slow port from one that hangs, and sparing it what it could not finish."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from irpn_ref import Parameters, irpn
from irpn_ref.run.inner_choice import fitting_solvers
from verification.hunt.data import rounded
from verification.reach import Scope, Task

_NOISE = 0.001  # seconds; a shorter run says nothing about the work in it
_ANY_PORT_CAN = 2000  # entries of the matrix
_MAX_SWEPT = 2000  # columns; beyond, one sweep in Python takes too long to prove anything
_MARGIN = 20  # how much slower a port may be than its own pace, or than the reference in Python


class Pace:
    """The seconds that a port has taken, by the shape of the problem."""

    def __init__(self) -> None:
        self._seconds: dict[tuple[int, int], float] = {}
        self._start_up = math.inf

    def record(self, task: Task, seconds: float) -> None:
        """Take note of a run."""
        shape = task.A.shape[0], len(task.x0)
        self._seconds[shape] = max(seconds, self._seconds.get(shape, 0))
        self._start_up = min(self._start_up, seconds)

    def work(self, task: Task) -> float:
        """An estimate of the seconds beyond the port's start-up.

        It lets the time grow like m n^2, as for a port that forms the Hessian in full. Such a port
        is correct, and must not be handed a problem that would exhaust the memory.
        """
        m, n = task.A.shape[0], len(task.x0)
        growth = {(k, j): max(1, m / k) * max(1, n / j) ** 2 for k, j in self._seconds}
        # Only the nearest shapes count. From afar, work that grows yet faster would go unnoticed.
        nearest = 2 * min(growth.values(), default=0)
        estimates = (
            (self._seconds[shape] - self._start_up + _NOISE) * factor
            for shape, factor in growth.items()
            if factor <= nearest
        )
        return min(estimates, default=math.inf)

    def affords(self, task: Task, seconds: float) -> bool:
        """Whether the task is small, or should take no more than that."""
        return task.A.shape[0] * len(task.x0) <= _ANY_PORT_CAN or self.work(task) <= seconds

    def explains(self, task: Task, timeout: float) -> bool:
        """Whether the task's size may be why the port ran out of time."""
        return not self.affords(task, timeout / _MARGIN)

    def patience(self, task: Task) -> float:
        """A time limit for a trial that is likely to hang. It proves nothing, but is quick."""
        return 0.2 + 3 * self._start_up + 5 * self.work(task) if self._seconds else 1.0


def is_easy(task: Task, timeout: float) -> bool:
    """Whether the reference's plain inner solvers each solve the task well within the limit.

    They run on the machine that the port runs on, and so share its load.
    """
    plain = {"apg", "cd"} if len(task.x0) <= _MAX_SWEPT else {"apg"}
    options: dict[str, Any] = {"check": False, "max_time": timeout / _MARGIN, **task.constants}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about x, which is not used
        return all(
            irpn(task.problem, task.x0, inner=inner, **options).success
            for inner in sorted(plain.intersection(fitting_solvers(task.problem)))
        )


def eased(task: Task, scope: Scope) -> Task:
    """The same data with hardly anything to solve, for a port that hangs on their size alone."""
    x0 = task.problem.start().x
    curvature = float(rounded((task.A.data**2).sum() / task.A.shape[0], 1))
    loose = {"c": curvature or 1.0, "rho": 0.0, "eta": 0.9}
    parameters = Parameters(**{name: v for name, v in loose.items() if name in scope.varied})
    r = float(task.problem.residual(x0))
    tol = float(rounded(0.98 * r, 3)) if "tol" in scope.varied and 0 < r < np.inf else task.tol
    return replace(task, x0=x0, parameters=parameters, tol=tol)
