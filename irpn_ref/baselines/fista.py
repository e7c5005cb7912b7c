"""FISTA of Beck and Teboulle, with O'Donoghue and Candes's gradient restart."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from math import inf

from numpy.typing import ArrayLike

from irpn_ref.baselines.arguments import is_variant, require_problem
from irpn_ref.baselines.step import FirstOrderStep, proximal_gradient_step
from irpn_ref.inequality import Inequality
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Result, Status, Stop
from irpn_ref.run.driver import Driver

_RELAXATION = 0.8  # lets an estimate of L1 fall again where f flattens
_PATIENCE = 200  # r rises and falls between restarts


def fista(
    problem: Problem,
    x0: ArrayLike | None = None,
    tol: float = 1e-8,
    *,
    check: bool = True,
    max_iter: int = 30_000,
    max_time: float | None = None,
    callback: Callable[[FirstOrderStep], object] | None = None,
    variant: str = "printed",
) -> Result:
    """Minimize f + g by FISTA with restart, for any g.

    The step length is 1 / L1, as in Section 5. Where f has no global L1, or none is known, it is
    found by backtracking.

    Parameters
    ----------
    problem, x0, tol, max_iter, max_time
        As for `irpn`.
    check : bool
        Assert at every step that f lies below its quadratic upper model.
    callback : callable, optional
        Called with each `FirstOrderStep`.
    variant : {"printed", "authors"}
        "authors" is the form that gives the paper's counts. Its momentum factor is (t - 1) / t in
        place of (t - 1) / t_next, and its step is 1 / (4 L1), as inferred from the counts.

    Returns
    -------
    Result
    """
    require_problem(problem)
    steps = partial(fista_steps, as_authors=is_variant(variant, "authors"))
    checks = FirstOrderStep.checks if check else None
    return Driver(tol, max_iter, max_time, _PATIENCE, checks, callback).run(problem, x0, steps)


def fista_steps(point: Point, as_authors: bool = False) -> Iterator[FirstOrderStep]:
    """FISTA from `point`, without end. y is the extrapolated point."""
    y, t, L = point, 1.0, 1.0
    for k in count():
        L, taken, limited = _gradient_step(y, L, 4 if as_authors else 1)
        step = FirstOrderStep(k, point, taken, 1 / L, partial(upper_model, L=L), limited)
        yield step
        advance, point = step.end.x - point.x, step.end
        if (y.x - point.x) @ advance > 0:  # the restart
            y, t = point, 1.0
            continue
        t_next = (1 + (1 + 4 * t * t) ** 0.5) / 2
        momentum = (t - 1) / (t if as_authors else t_next)
        y, t = Point(point.problem, point.x + advance * momentum), t_next
        if not all_finite(y.f.gradient):  # the momentum has carried y to where f overflows
            y, t = point, 1.0


def upper_model(taken: Trial, L: Scalar) -> Inequality:
    """f(y + d) <= f(y) + gradient' d + L ||d||^2 / 2, on which FISTA's rate rests."""
    point = taken.model.point

    def error() -> Scalar:  # not that of F's decrease, since y may lie outside dom g
        size = abs(taken.d) @ point.f.gradient_size + taken.move.remainder_size
        return point.problem.eps * size

    return Inequality.at_most(
        "FISTA descent",
        "f(x_next) - f(y) - gradient' (x_next - y)",
        observed=taken.move.remainder,
        bound=L * taken.length * taken.length / 2,
        error=error,
    )


def _gradient_step(y: Point, previous: Scalar, factor: int) -> tuple[Scalar, Trial, bool]:
    """L, the step of length 1 / L from y, and whether rounding decided that it is short enough.

    A global L1 is the same on every segment, so with one the first trial is always taken.
    """
    L = factor * _stated_L1(y, y.x)
    if not 0 < L < inf:
        L = previous * _RELAXATION
    while L < inf:
        taken = proximal_gradient_step(y, 1 / L)
        if all_finite(taken.y):
            if _stated_L1(y, taken.y) <= L:
                return L, taken, False
            condition = upper_model(taken, L)
            if condition.acceptable:
                return L, taken, not condition.met
        L *= 2
    raise Stop(Status.LINE_SEARCH_FAILED, "no step length kept f below its upper model")


def _stated_L1(start: Point, end: Vector) -> Scalar:
    """The loss's own L1 on a segment; inf if it has none."""
    L1 = start.problem.loss.lipschitz(start.x, end, tight=True).L1
    return inf if L1 is None else L1
