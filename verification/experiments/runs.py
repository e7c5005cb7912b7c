"""One run of one method, from which its cells at all three tolerances are read."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from irpn_ref import (
    AccuracyWarning,
    Problem,
    Result,
    Status,
    cgd,
    fista,
    irpn,
    irpn_authors,
    newglmnet,
    sparsa,
)
from irpn_ref.losses import Logistic
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import L1
from irpn_ref.run.driver import Iteration
from verification.experiments.published import LAMBDA, TOLERANCES


class Method(NamedTuple):
    """A solver with its heading, and the column of the paper's tables that it answers to.

    If `depends_on_tol`, its steps differ with the tolerance, and each cell takes a run of its own.
    """

    title: str
    column: str
    solve: Callable[..., Result]
    depends_on_tol: bool = False


#: rho for each column of IRPN.
RHO = {"irpn-0": 0.0, "irpn-0.5": 0.5, "irpn-1": 1.0}


def _both_forms(column: str, title: str, solve: Callable[..., Result]) -> dict[str, Method]:
    authors = Method(f"{title}, authors'", column, partial(solve, variant="authors"))
    return {column: Method(title, column, solve), f"{column}-authors": authors}


def _both_forms_of_irpn(column: str) -> dict[str, Method]:
    rho = RHO[column]
    title, authors = f"IRPN rho = {rho:g}", partial(irpn_authors, rho=rho)
    return {
        column: Method(title, column, partial(irpn, rho=rho, inner="cd")),
        f"{column}-authors": Method(f"{title}, authors'", column, authors, depends_on_tol=True),
    }


METHODS = {
    **_both_forms("fista", "FISTA", fista),
    **_both_forms("sparsa", "SpaRSA", sparsa),
    **_both_forms("cgd", "CGD", cgd),
    "newglmnet": Method("newGLMNET", "newglmnet", newglmnet),
    **{name: form for column in RHO for name, form in _both_forms_of_irpn(column).items()},
}

STARTS = {"zero": "x0 = 0", "far": "x0 = 10 xi"}


class Sample(NamedTuple):
    """The residual at one iterate, and the work done to reach it."""

    outer: int
    inner: int
    seconds: float
    residual: float


@dataclass
class TimedRun:
    """What the tables and the figure need of a run.

    Attributes
    ----------
    data, start, method : str
        The name of the data set, and keys of `STARTS` and `METHODS`.
    shape : (int, int)
        That of A.
    budget : float
        The seconds on the clock that it was allowed.
    status : str
        The value of its `Status`.
    steps : list of Sample
        x0 and the outer iterates; or the end of each run, if the method `depends_on_tol`.
    sweeps : list of Sample
        The inner iterates, for IRPN only.
    """

    data: str
    start: str
    method: str
    shape: tuple[int, int]
    budget: float
    status: str = Status.INTERRUPTED.value
    steps: list[Sample] = field(default_factory=list)
    sweeps: list[Sample] = field(default_factory=list)

    @property
    def key(self) -> tuple[str, str, str]:
        """Its place in the tables."""
        return self.data, self.start, self.method

    def reached(self, tol: float) -> Sample | None:
        """The first outer iterate with r <= tol, where a run to `tol` would have stopped."""
        return next((step for step in self.steps if step.residual <= tol), None)

    def progress(self) -> str:
        """How far it has come, in one line."""
        name = f"{self.data}, {STARTS[self.start]}, {METHODS[self.method].title}"
        last = max(self.steps[-1:] + self.sweeps[-1:], default=None)
        if last is None:
            return name
        work = f"{last.inner} inner iterations, {last.seconds:.1f} s of CPU"
        return f"{name}: r = {last.residual:.1e} after {work}"

    def is_final(self, budget: float) -> bool:
        """Whether another attempt with that budget would add nothing."""
        if self.status == Status.TIME_LIMIT:
            return budget <= self.budget
        return self.status != Status.INTERRUPTED


def perform(run: TimedRun, A: Any, b: Vector) -> None:
    """Fill in `run` as it proceeds, so that it keeps its finished cells after Ctrl-C.

    The problem is built anew, so that no method profits from what another has cached: FISTA's time
    includes that of L1. The assertions are off, since the paper times none.
    """
    problem = Problem(Logistic(A, b), L1(LAMBDA))
    xi = np.random.default_rng(0).standard_normal(problem.n)
    x0 = 10 * xi if run.start == "far" else np.zeros(problem.n)
    run.steps.append(Sample(0, 0, 0.0, float(problem.residual(x0))))
    if METHODS[run.method].depends_on_tol:
        _perform_each(run, problem, x0)
    else:
        _perform_once(run, problem, x0)


def _perform_each(run: TimedRun, problem: Problem, x0: Vector) -> None:
    def note(step: Iteration) -> None:  # the time of the certificate is no part of the method
        ends.append(time.process_time())

    for tol in TOLERANCES:
        ends = [time.process_time()]
        with warnings.catch_warnings():
            if tol > min(TOLERANCES):  # the tables ask for r <= tol, however far that is from F*
                warnings.simplefilter("ignore", AccuracyWarning)
            solve = METHODS[run.method].solve
            result = solve(problem, x0, tol, check=False, max_time=run.budget, callback=note)
        if not result.success:
            break
        seconds = ends[-1] - ends[0]
        run.steps.append(Sample(result.nit, result.inner_iterations, seconds, result.residual))
    run.status = result.status.value


def _perform_once(run: TimedRun, problem: Problem, x0: Vector) -> None:
    began = time.process_time()

    def add_step(step: Iteration) -> None:
        last, seconds = run.steps[-1], time.process_time() - began
        # The published counts of newGLMNET include the last test of each step, which ends it.
        inner = last.inner + step.inner_iterations + (run.method == "newglmnet")
        run.steps.append(Sample(last.outer + 1, inner, seconds, float(step.end.r)))

    def add_sweep(count: int, trial: Trial) -> None:
        nonlocal began
        last, now = run.steps[-1], time.process_time()
        residual = float(problem.residual(trial.y))
        run.sweeps.append(Sample(last.outer, last.inner + count, now - began, residual))
        began += time.process_time() - now  # only the figure needs this residual

    options = {"inner_callback": add_sweep} if run.method in RHO else {}
    result = METHODS[run.method].solve(
        problem, x0, min(TOLERANCES), check=False, max_time=run.budget, callback=add_step, **options
    )
    run.status = result.status.value
