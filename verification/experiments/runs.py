"""One run of one method, from which its cells at all three tolerances are read."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from irpn_ref import Problem, Result, Status, cgd, fista, irpn, newglmnet, sparsa
from irpn_ref.losses import Logistic
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import L1
from irpn_ref.run.driver import Iteration
from verification.experiments.published import LAMBDA, TOLERANCES


class Method(NamedTuple):
    """A solver with its heading, and the column of the paper's tables that it answers to."""

    title: str
    column: str
    solve: Callable[..., Result]


#: rho for each column of IRPN.
RHO = {"irpn-0": 0.0, "irpn-0.5": 0.5, "irpn-1": 1.0}

METHODS = {
    "fista": Method("FISTA", "fista", fista),
    "sparsa": Method("SpaRSA", "sparsa", sparsa),
    "sparsa-authors": Method("SpaRSA, authors'", "sparsa", partial(sparsa, variant="authors")),
    "cgd": Method("CGD", "cgd", cgd),
    "cgd-authors": Method("CGD, authors'", "cgd", partial(cgd, variant="authors")),
    "newglmnet": Method("newGLMNET", "newglmnet", newglmnet),
    **{
        name: Method(f"IRPN rho = {rho:g}", name, partial(irpn, rho=rho, inner="cd"))
        for name, rho in RHO.items()
    },
}

STARTS = {"zero": "x0 = 0", "far": "x0 = 10 xi"}


class Sample(NamedTuple):
    """The residual at one iterate, and the work done to reach it."""

    outer: int
    inner: int
    seconds: float
    residual: float


@dataclass
class Run:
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
        x0 and the outer iterates.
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


def perform(run: Run, A: Any, b: Vector) -> None:
    """Fill in `run` as it proceeds, so that it keeps its finished cells after Ctrl-C.

    The problem is built anew, so that no method profits from what another has cached: FISTA's time
    includes that of L1. The assertions are off, since the paper times none.
    """
    problem = Problem(Logistic(A, b), L1(LAMBDA))
    xi = np.random.default_rng(0).standard_normal(problem.n)
    x0 = 10 * xi if run.start == "far" else np.zeros(problem.n)
    run.steps.append(Sample(0, 0, 0.0, float(problem.residual(x0))))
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
