"""A sequence of regularizers on one loss, each solve starting where the last one ended."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.numerics.validation import optional_function
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.result import Interrupted, Result
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.solve import irpn
from irpn_ref.step import Step
from irpn_ref.tuned.working_set import WorkingSet


def irpn_path(loss: Loss, regularizers: Iterable[Regularizer], **options: Any) -> list[Result]:
    """Minimize f + g for each g in turn, starting from the solution for the one before.

    Parameters
    ----------
    loss : Loss
        f.
    regularizers : iterable of Regularizer
        Each g. The path is quickest from the strongest penalty to the weakest.
    **options
        As for `irpn`. `x0` is the start of the first solve; all else, limits included, applies to
        each solve by itself. A solve that fails does not end the path.

    Returns
    -------
    list of Result
        One for each regularizer, in their order.

    Raises
    ------
    ValueError
        If an argument is bad. Every regularizer is examined before the first solve.
    Interrupted
        On Ctrl-C. Its `path` holds the results so far, the interrupted one last.

    Examples
    --------
    >>> from irpn_ref.losses import LeastSquares
    >>> from irpn_ref.regularizers import L1
    >>> path = irpn_path(LeastSquares([[1]], [3]), [L1(4), L1(2), L1(1)])
    >>> [round(float(result.x[0]), 6) for result in path]
    [0.0, 1.0, 2.0]
    """
    results: list[Result] = []
    try:
        results.extend(path_results(loss, regularizers, **options))
    except Interrupted as interruption:
        interruption.path = [*results, interruption.result]
        raise
    return results


def path_results(
    loss: Loss, regularizers: Iterable[Regularizer], **options: Any
) -> Iterator[Result]:
    """The results of `irpn_path`, each as soon as it is known."""
    if not isinstance(regularizers, Iterable):
        raise ValueError(f"regularizers must be a list of regularizers, but is {regularizers!r}")
    problems = [_Continuation(loss, g) for g in regularizers]
    arguments = signature(irpn).bind(None, **options)
    arguments.apply_defaults()
    x, callback = options.pop("x0", None), options.pop("callback", None)
    optional_function("callback", callback)
    inner, seed, tol = (arguments.arguments[name] for name in ("inner", "seed", "tol"))
    solvers = [inner_solver(inner, problem, seed, tol) for problem in problems]
    if solvers and isinstance(solvers[0], WorkingSet):
        options["inner"] = solvers[0]  # one for all, so that its matrices are carried along
    reached: Point | None = None

    def after_step(step: Step) -> None:
        nonlocal reached
        reached = step.end
        if callback is not None:
            callback(step)

    while problems:
        problem = problems.pop(0)
        problem.predecessor = reached
        result = irpn(problem, x, callback=after_step, **options)
        x, problem.predecessor = result.x.copy(), None
        yield result


class _Continuation(Problem):
    """A problem whose start takes f and its gradient from the solve before."""

    predecessor: Point | None = None

    def start(self, x0: ArrayLike | None = None) -> Point:
        point, known = super().start(x0), self.predecessor
        if known and known.problem.loss is self.loss and np.array_equal(known.x, point.x):
            return _ResumedPoint(self, point.x, known.f)
        return point


@dataclass(frozen=True, eq=False)
class _ResumedPoint(Point):
    """A point at which f has been expanded already."""

    expansion: Expansion

    @cached_property
    def f(self) -> Expansion:
        return self.expansion
