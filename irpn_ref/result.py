"""What a run returns, and the ways in which it can end."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.numerics.arithmetic import Scalar, Vector


class Status(str, Enum):
    """Why a run ended. Only CONVERGED is a success."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INNER_LIMIT = "inner_limit"
    INNER_STALLED = "inner_stalled"
    LINE_SEARCH_FAILED = "line_search_failed"
    STALLED = "stalled"
    OVERFLOW = "overflow"
    INTERRUPTED = "interrupted"

    def __str__(self) -> str:
        return self.value

    def explain(self, detail: str, remedy: str = "") -> str:
        """The cause and a remedy, by default the general one, in one line."""
        cause, general = _EXPLANATIONS[self]
        return f"{cause} ({detail}). {remedy or general}".rstrip()


_EXPLANATIONS = {
    Status.CONVERGED: ("The residual reached the tolerance", ""),
    Status.ITERATION_LIMIT: (
        "The iterations ran out",
        "Raise max_iter, rescale the data or lower IRPN's c, or make sure that F has a minimizer.",
    ),
    Status.TIME_LIMIT: ("The time ran out", "Raise max_time, or go on from x."),
    Status.INNER_LIMIT: (
        "The inner solver ran out of iterations before (6) held",
        "Raise max_inner, scale and centre the columns, lower rho or change the inner solver.",
    ),
    Status.INNER_STALLED: (
        "The inner solver ended before (6) held",
        "Scale the columns, lower rho or change the inner solver.",
    ),
    Status.LINE_SEARCH_FAILED: (
        "The line search failed",
        "Check that the derivatives belong to f, or rescale the data.",
    ),
    Status.STALLED: (
        "Rounding error stopped all progress",
        "Raise tol, or rescale the data.",
    ),
    Status.OVERFLOW: ("A number overflowed", "Rescale the data, or start nearer to a minimizer."),
    Status.INTERRUPTED: ("The run was interrupted", "Go on from x."),
}


class Stop(Exception):
    """Raised inside a method to end the run with a status and the best point so far."""

    def __init__(self, status: Status, detail: str):
        super().__init__(status.explain(detail))
        self.status, self.detail = status, detail


class HistoryEntry(NamedTuple):
    """The scalars of step k. `fun` and `residual` belong to the point that it reached."""

    k: int
    fun: Scalar
    residual: Scalar
    mu: Scalar | None
    alpha: Scalar | None
    inner_iterations: int
    limited_by_rounding: bool
    seconds: float


@dataclass
class Tally:
    """How often a check was met, held only within its rounding allowance, or was not run."""

    met: int = 0
    within_rounding: int = 0
    not_run: int = 0
    reason: str = ""

    def add(self, outcome: Inequality | NotRun) -> None:
        """Count a check that did not fail."""
        if isinstance(outcome, NotRun):
            self.not_run, self.reason = self.not_run + 1, outcome.reason
        elif outcome.met:
            self.met += 1
        else:
            self.within_rounding += 1


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run.

    Attributes
    ----------
    x : ndarray
        The point that met the tolerance, or else the best one.
    fun, residual : float
        F(x) and r(x).
    gap : float or None
        An upper bound on F(x) - F*; None if no dual point can be built.
    nit, inner_iterations : int
        The outer steps, and the inner iterations summed over them.
    success : bool
        Whether r(x) <= tol.
    status : Status
        Why the run ended.
    message : str
        The same in words, with a remedy and any doubt about the accuracy.
    rounding_limited_steps : int
        The steps that were accepted at the rounding floor.
    checks : dict of str to Tally
        The runtime assertions, by rule; empty with ``check=False``.
    history : tuple of HistoryEntry
        One for each step.
    assumptions : tuple of str
        What the gap, or the absence of a warning, takes on trust about this problem.
    """

    x: Vector
    fun: Scalar
    residual: Scalar
    gap: float | None
    nit: int
    success: bool
    status: Status
    message: str
    inner_iterations: int
    rounding_limited_steps: int
    checks: dict[str, Tally] = field(repr=False)
    history: tuple[HistoryEntry, ...] = field(repr=False)
    assumptions: tuple[str, ...] = ()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the best point so far, and `path` ends in it."""

    def __init__(self, result: Result):
        super().__init__(result)
        self.result, self.path = result, [result]

    def __str__(self) -> str:
        return self.result.message
