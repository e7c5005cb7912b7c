"""Steps that are as inexact as (6) allows. An exact solve never stresses that condition."""

from collections.abc import Iterator
from math import inf

import numpy as np

from irpn_ref.conditions import model_condition, residual_condition
from irpn_ref.inner import InnerSolver
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.parameters import Parameters
from verification.theory.dense import identity
from verification.theory.newton import model_minimizer

#: A point counts as lying on the edge of (6) from this fraction of the way there.
EDGE = 0.98

_PROBES = 40


def laziest(params: Parameters) -> InnerSolver:
    """An inner solver that goes from x^k towards the minimizer of q_k only until (6) holds."""

    def solver(model: QuadraticModel) -> Iterator[Trial]:
        exact = model_minimizer(model, model.accuracy / 1000)
        yield edge_of_admissible(exact, -exact.d * (model.accuracy / model.point.r), params)

    return solver


def uphill_first(params: Parameters) -> InnerSolver:
    """An inner solver whose first candidate meets (6a) and yet lies above x^k in the model.

    Only (6b) refuses it. Such a point exists where a coordinate is held at a kink: leaving the
    kink by t adds t to r_k and a multiple of t to q_k, whose whole decrease is of size r^2.
    """

    def solver(model: QuadraticModel) -> Iterator[Trial]:
        exact = model_minimizer(model, model.accuracy / 1000)
        moves = np.vstack([identity(exact.y), -identity(exact.y)]) * (model.accuracy / 4)
        nearby = (model.at(model.g.project(exact.y + move)) for move in moves)
        highest = min(nearby, key=lambda trial: trial.model_decrease)
        if highest.model_decrease < 0 and residual_condition(highest, params).met:
            yield highest
        yield exact

    return solver


def edge_of_admissible(exact: Trial, v: Vector, params: Parameters) -> Trial:
    """exact + t v, moved into dom g, for a t > 0 at which (6a) or (6b) is about to fail.

    The answer meets both with no appeal to rounding. It is `exact` itself if no probe did.
    """
    model, best = exact.model, exact
    low, high, t = 0.0, inf, (1 + EDGE) / 2
    for _ in range(_PROBES):
        trial = model.at(model.g.project(exact.y + v * t))
        residual = residual_condition(trial, params)
        used = float(residual.observed / residual.bound)
        if residual.met and model_condition(trial, params).met:
            best, low = trial, t
        else:
            high = t
        if low >= EDGE * high or (best is trial and used >= EDGE):
            break
        # r_k is about proportional to t, unless the projection holds the probe on a bound.
        t *= (1 + EDGE) / (2 * max(used, 1 / 16))
        if not low < t < high:
            t = high / 16 if low == 0 else (low * high) ** 0.5
    return best
