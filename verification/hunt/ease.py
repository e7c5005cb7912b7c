"""Which problems are easy enough that a port must solve them.

A wrong step is wrong on any problem. But a sound port may run out of time, give up, or stop short
of the optimum on a hard one, so those count only where plain methods do much better.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from irpn_ref import Parameters, Result, irpn
from irpn_ref.baselines.fista import fista
from irpn_ref.rounding import residual_error
from irpn_ref.run.inner_choice import fitting_solvers
from verification.audit.precision import in_precision
from verification.families.draws import rounded
from verification.hunt.pace import MARGIN
from verification.reach import Scope, Task
from verification.solution import SolutionReport
from verification.solution.verdict import is_optimal

_MAX_SWEPT = 2000  # columns; beyond, one sweep in Python takes too long to prove anything
# Ports commonly stop after 100 steps, and after 1000 sweeps or iterations. An easy problem needs
# no more than half of that.
_FEW_STEPS, _FEW_ITERATIONS = 50, 500
_FISTA_STEPS = 200  # they gain about what a few thousand steps of proximal gradient do
_CLOSER = 100  # how much nearer to F* plain FISTA must come than the port did
_ABOVE_ROUNDING = 100  # (6a) over the rounding error of r; ports put their floor at up to 32


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # they are about x, which is not used
        yield


def reference_run(task: Task, seconds: float, **options: Any) -> Result:
    """Algorithm 1 with the task's constants, on the port's machine and so under its load."""
    options |= task.constants
    with _quietly():
        return irpn(task.problem, task.x0, check=False, max_time=seconds, **options)


def _plain_runs(task: Task, timeout: float, **limits: int) -> Iterator[Result]:
    plain = {"apg", "cd"} if len(task.x0) <= _MAX_SWEPT else {"apg"}
    for inner in sorted(plain.intersection(fitting_solvers(task.problem))):
        yield reference_run(task, timeout / MARGIN, inner=inner, **limits)


def is_easy(task: Task, timeout: float) -> bool:
    """Whether the reference's plain inner solvers each solve the task well within the limit."""
    return all(result.success for result in _plain_runs(task, timeout))


def is_easy_to_finish(task: Task, timeout: float, precision: str) -> bool:
    """Whether they also need few steps and sweeps, and rounding is no reason to give up."""
    for result in _plain_runs(task, timeout, max_iter=_FEW_STEPS, max_inner=_FEW_ITERATIONS):
        if not result.success:
            return False
        point = in_precision(task.problem, precision).start(result.x)
        if task.tol < _ABOVE_ROUNDING * residual_error(point):
            return False
    return True


def is_easy_for_anyone(task: Task, rtol: float, check: SolutionReport | None = None) -> bool:
    """Whether two hundred steps of FISTA come far closer to F* than `rtol`.

    If `check` has refuted a port's point, it is enough that they come far closer than that one.
    """
    if check is not None and check.gap_at_least and check.bound:
        rtol = min(1, rtol * check.gap_at_least / check.bound)
    rtol /= _CLOSER
    with _quietly():
        tol = float(rtol * task.problem.start().r / _CLOSER) or task.tol
        x = fista(task.problem, task.x0, tol, check=False, max_iter=_FISTA_STEPS).x
        return is_optimal(task.problem, x, rtol=rtol, tol=None, polish=True)


def eased(task: Task, scope: Scope) -> Task:
    """The same data with hardly anything to solve, for a port that hangs on their size alone."""
    x0 = task.problem.start().x
    curvature = float(rounded((task.A.data**2).sum() / task.A.shape[0], 1))
    loose = {"c": curvature or 1.0, "rho": 0.0, "eta": 0.9}
    parameters = Parameters(**{name: v for name, v in loose.items() if name in scope.varied})
    r = float(task.problem.residual(x0))
    tol = float(rounded(0.98 * r, 3)) if "tol" in scope.varied and 0 < r < np.inf else task.tol
    return replace(task, x0=x0, parameters=parameters, tol=tol)
