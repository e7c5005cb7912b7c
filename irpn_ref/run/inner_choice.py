"""The inner solvers by name, and which of them fit a problem."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from irpn_ref.errors import ArgumentError
from irpn_ref.inner import InnerSolver
from irpn_ref.inner.accelerated import accelerated_gradient
from irpn_ref.inner.block_descent import block_descent
from irpn_ref.inner.coordinate_descent import coordinate_descent
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import context_of
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.numerics.validation import positive, whole_number
from irpn_ref.problem import Problem
from irpn_ref.regularizers.separable import Separable
from irpn_ref.tuned.working_set import WorkingSet, working_set

NAMES = ("auto", "working-set", "cd", "cd-random", "bcgd", "apg")


def fitting_solvers(problem: Problem) -> list[str]:
    """The names of the solvers that can take the problem's g, the best first."""
    if isinstance(problem.g, Separable):
        names = ["cd", "cd-random", "bcgd", "apg"]
    else:
        names = ["apg"] if problem.g.block_labels(problem.n) is None else ["apg", "bcgd"]
    return names if context_of(problem.loss.eps) else ["working-set", *names]


def inner_solver(
    inner: str | InnerSolver,
    problem: Problem,
    seed: int = 0,
    tol: float | None = None,
    poll: Poll = carry_on,
) -> InnerSolver:
    """The solver with that name, or the user's own. A pairing that cannot work is refused.

    `tol` is the run's tolerance on r, which only guides the effort of the working-set solver.
    A solver that is chosen by name calls `poll` while it works.
    """
    seed = whole_number("seed", seed, 0)
    if callable(inner):
        return inner
    if not isinstance(inner, str) or inner not in NAMES:
        raise ArgumentError(
            "inner", f"must be a function or one of {', '.join(NAMES)}, not {inner!r}"
        )
    fitting = fitting_solvers(problem)
    name = fitting[0] if inner == "auto" else inner
    if name not in fitting:
        parts = "blocks" if name == "bcgd" else "coordinates"
        need = f"a g that splits over {parts}, which {type(problem.regularizer).__name__} does not"
        need = "float64 data" if name == "working-set" else need
        raise ArgumentError(
            "inner", f"{name!r} needs {need}; use {' or '.join(map(repr, fitting))}"
        )
    if name == "cd-random":
        return partial(coordinate_descent, rng=np.random.default_rng(seed), poll=poll)
    if name == "working-set" and tol is not None:
        return WorkingSet(positive("tol", tol), poll)
    solvers: dict[str, Callable[..., Iterator[Trial]]] = {
        "working-set": working_set,
        "cd": coordinate_descent,
        "bcgd": block_descent,
        "apg": accelerated_gradient,
    }
    return partial(solvers[name], poll=poll)
