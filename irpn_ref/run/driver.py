"""The consumer of a method's steps: it stops, checks, records and reports."""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.errors import AccuracyWarning
from irpn_ref.inequality import SAFETY, Inequality, NotRun
from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.numerics.validation import optional_function, positive, whole_number
from irpn_ref.problem import Point, Problem
from irpn_ref.result import HistoryEntry, Interrupted, Result, Status, Stop, Tally
from irpn_ref.rounding import residual_error
from irpn_ref.run.assessment import assess


class Iteration(Protocol):
    """What the driver reads from a step of any method."""

    @property
    def end(self) -> Point: ...
    @property
    def mu(self) -> Scalar | None: ...
    @property
    def alpha(self) -> Scalar | None: ...
    @property
    def inner_iterations(self) -> int: ...
    @property
    def limited_by_rounding(self) -> bool: ...


S = TypeVar("S", bound=Iteration)


class Driver(Generic[S]):
    """One run of a method.

    Parameters
    ----------
    tol, max_iter, max_time
        The stopping rule r(x) <= tol, and the limits on steps and seconds.
    patience : int
        How many steps may pass at the rounding floor without a lower F or r.
    checks : callable or None
        Gives the runtime assertions of a step.
    callback : callable or None
        Called with each step once it has passed them.

    Attributes
    ----------
    restored : callable
        The user's problem at a point of the one that is solved.
    scale_advice : str
        A sentence for a failure or a warning that the scale of the data may have caused.
    remedy : callable
        Gives a remedy that the steps themselves point to, which replaces the general ones.
    """

    def __init__(
        self,
        tol: Scalar,
        max_iter: int,
        max_time: float | None,
        patience: int,
        checks: Callable[[S], Iterable[Inequality | NotRun]] | None,
        callback: Callable[[S], object] | None,
    ):
        optional_function("callback", callback)
        self.tol, self.max_iter = positive("tol", tol), whole_number("max_iter", max_iter, 0)
        self.max_time = np.inf if max_time is None else positive("max_time", max_time)
        self.patience, self.checks, self.callback = patience, checks, callback
        self.restored: Callable[[Point], Point] = lambda point: point
        self.scale_advice = ""
        self.remedy: Callable[[], str] = lambda: ""
        self._shown: Point | None = None  # the best point, restored
        self._history: list[HistoryEntry] = []
        self._tallies: dict[str, Tally] = defaultdict(Tally)
        self._began = time.perf_counter()

    def run(
        self, problem: Problem, x0: ArrayLike | Point | None, method: Callable[[Point], Iterator[S]]
    ) -> Result:
        """Follow the steps of `method` from x0 until a stopping rule applies."""
        # Overflow is expected in rejected trials. Where it matters it becomes a status.
        with np.errstate(all="ignore"):
            start = self._start(problem, x0)
            self._best = start
            try:
                stop = self._outcome(start, method(start))
                return self._result(stop, deadline=self._began + self.max_time)
            except KeyboardInterrupt:
                stop = Stop(Status.INTERRUPTED, self._residual_text())
                raise Interrupted(self._result(stop, deadline=0.0)) from None

    def _outcome(self, start: Point, steps: Iterator[S]) -> Stop:
        try:
            self._follow(start, steps)
        except Stop as reason:
            return reason.with_traceback(None)
        return Stop(Status.CONVERGED, self._residual_text())

    def check_time(self) -> None:
        """End the run if its time is up. A method calls this inside its long steps."""
        if time.perf_counter() - self._began > self.max_time:
            raise Stop(Status.TIME_LIMIT, f"{self.max_time:g} s, {self._residual_text()}")

    def _start(self, problem: Problem, x0: ArrayLike | Point | None) -> Point:
        start = x0 if isinstance(x0, Point) else problem.start(x0)
        if not start.is_finite:
            if fault := problem.loss.domain_fault(start.x):
                none_found = "no start inside the domains of f and g was found, so give x0"
                cause = none_found if x0 is None else "x0 lies outside the domain of f"
                raise ValueError(f"{cause}: {fault}")
            raise ValueError("F or its gradient is not finite at x0; rescale the data or move x0")
        if self.checks is not None:
            problem.loss.verify(start.x)
            problem.g._verify(start.x, start.f.gradient)
        return start

    def _follow(self, point: Point, steps: Iterator[S]) -> None:
        least, idle, motionless = point.r, 0, 0
        while point.r > self.tol:
            if len(self._history) == self.max_iter:
                raise Stop(Status.ITERATION_LIMIT, f"{self.max_iter}, {self._residual_text()}")
            self.check_time()
            step = next(steps)
            if not step.end.is_finite:
                raise Stop(Status.OVERFLOW, "F or its gradient is not finite at the next point")
            self._assert(step)
            previous, point = point, step.end
            length = norm(point.x - previous.x) if point.problem is previous.problem else np.inf
            lower = point.fun < self._best.fun - _tie(self._best)
            self._record(step)
            if step.inner_iterations > 0:  # a step that tried nothing says nothing about a stall
                least, idle = min(least, point.r), 0 if lower or point.r < least else idle + 1
                motionless = motionless + 1 if length == 0 else 0
                if idle and idle % self.patience == 0:
                    self._stop_at_floor(point, least, motionless >= self.patience)

    def _assert(self, step: S) -> None:
        for outcome in self.checks(step) if self.checks else ():
            if isinstance(outcome, Inequality) and not outcome.holds:
                raise outcome.violation(len(self._history))
            self._tallies[outcome.rule].add(outcome)

    def _record(self, step: S) -> None:
        end, best, shown = step.end, self._best, self.restored(step.end)
        self._history.append(
            HistoryEntry(
                len(self._history),
                shown.fun,
                end.r,
                step.mu,
                step.alpha,
                step.inner_iterations,
                step.limited_by_rounding,
                time.perf_counter() - self._began,
            )
        )
        # Where rounding leaves the values of F tied, the residual decides.
        tie = _tie(best)
        lower, tied = end.fun < best.fun - tie, end.fun <= best.fun + tie
        if end.r <= self.tol or lower or (tied and end.r <= best.r):
            self._best, self._shown = end, shown
        if self.callback is not None:
            self.callback(step)

    def _stop_at_floor(self, point: Point, least: Scalar, motionless: bool) -> None:
        floor = residual_error(point)
        if motionless or (least <= SAFETY * floor and point.r <= SAFETY**2 * floor):
            detail = f"{self._residual_text()}, rounding error of r about {float(floor):.1g}"
            raise Stop(Status.STALLED, detail)

    def _residual_text(self) -> str:
        return f"r = {float(self._best.r):.3g}, tol = {float(self.tol):.3g}"

    def _result(self, stop: Stop, deadline: float) -> Result:
        point, history = self._shown or self.restored(self._best), self._history
        success = bool(self._best.r <= self.tol)
        status = Status.CONVERGED if success else stop.status
        gap, cautions, remark, assumptions = assess(point, status, self.tol, deadline)
        remedy = self.remedy()
        advice = [self.scale_advice] if self.scale_advice and not remedy else []
        for caution in cautions:
            warnings.warn(" ".join([caution, *advice]), AccuracyWarning, stacklevel=4)
        is_fine = not cautions and status in (Status.CONVERGED, Status.INTERRUPTED)
        sentences = [
            stop.status.explain(stop.detail, remedy),
            *cautions,
            remark,
            *([] if is_fine else advice),
        ]
        return Result(
            x=point.problem.embed(point.x),
            fun=_plain(point.fun),
            residual=_plain(self._best.r),
            gap=gap,
            nit=len(history),
            success=success,
            status=status,
            message=" ".join(filter(None, sentences)),
            inner_iterations=sum(record.inner_iterations for record in history),
            rounding_limited_steps=sum(record.limited_by_rounding for record in history),
            checks=dict(self._tallies),
            history=tuple(history),
            assumptions=assumptions,
        )


def _tie(point: Point) -> Scalar:
    """The difference in F that rounding alone can make."""
    return SAFETY * point.problem.eps * abs(point.fun)


def _plain(number: Scalar) -> Scalar:
    return number.item() if isinstance(number, np.generic) else number
