"""Minimizers of F and of q_k as exact as float64 allows, from the shipped solvers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from irpn_ref.algorithm import irpn_steps
from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Stop
from irpn_ref.rounding import model_residual_error, residual_error
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.scaling.rescaling import can_rescale, rescaled
from verification.theory.newton import model_minimizer

#: In rounding errors. It leaves most of a check's allowance to the check's own rounding.
FLOOR = SAFETY / 4

_MAX_STEPS = 60  # for each c; a run that the shift does not hold back takes 5 to 50
_SHIFTS = 1e-6, 1e-12, 1e-18  # the default c first, and then for data with tiny columns
_SHARPENING_STEPS = 5  # one or two do it; without a minimizer, r would go on halving
_MAX_ROUNDS = 300  # of the working-set solver on one model, which takes 2 to 30
_DENSE_SIZE = 200  # up to here a dense Newton iteration costs a few milliseconds


def is_at_floor(point: Point) -> bool:
    """Whether r is as small as rounding lets it be."""
    return bool(point.r <= FLOOR * residual_error(point))


def solve_to_floor(problem: Problem, x0: Vector | None = None) -> Point:
    """The first iterate of Algorithm 1 that is at the floor, or else the last one."""
    point = problem.start(x0)
    for c in _SHIFTS:
        steps = islice(
            irpn_steps(point, Parameters(c=c), inner_solver("auto", problem)), _MAX_STEPS
        )
        with suppress(Stop):
            while not is_at_floor(point) and (step := next(steps, None)) is not None:
                point = step.end
    return point


def sharpest_minimizer(problem: Problem) -> Point:
    """`solve_to_floor`, and then more steps while they halve r.

    The floor is a norm over all coordinates. In well-scaled variables it bounds each of them, and
    for a separable g, r can fall far below it.
    """
    problem = Problem(problem.loss, problem.regularizer)  # without a port's coarser eps
    with np.errstate(all="ignore"):
        x0 = None
        if can_rescale(problem):
            scaled = rescaled(problem)
            x0 = scaled.restored(solve_to_floor(scaled)).x
        point = solve_to_floor(problem, x0)
        steps = irpn_steps(point, Parameters(c=_SHIFTS[1]), inner_solver("auto", problem))
        with suppress(Stop):
            for _ in range(_SHARPENING_STEPS):
                if point.r == 0 or not is_at_floor(point):
                    break
                if not (end := next(steps).end).r < point.r / 2:
                    break
                point = end
    return point


def minimize_to_floor(model: QuadraticModel) -> Trial:
    """x_tilde, for a problem of any size.

    Raises
    ------
    ArithmeticError
        If no solver gets r_k down to its rounding error.
    """
    solver = inner_solver("auto", model.point.problem)
    aimed = replace(model, accuracy=residual_error(model.point))
    for trial in map(model.at, islice(solver(aimed), _MAX_ROUNDS)):
        if trial.r <= FLOOR * model_residual_error(trial):
            return trial
    if len(model.x) > _DENSE_SIZE:
        raise ArithmeticError("the inner solver ended above the rounding floor of r_k")
    return model_minimizer(model)


def exact_solver(model: QuadraticModel) -> Iterator[Trial]:
    """`minimize_to_floor` as an inner solver."""
    yield minimize_to_floor(model)
