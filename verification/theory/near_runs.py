"""Short runs beside X, with a c and an eta for which Theorem 1 takes hold.

The paper's rates are for "all large k". With the constants of its proofs and the default c, that
begins at a residual far below float64's reach, so an ordinary run never gets to try them.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product

import numpy as np

from irpn_ref.algorithm import irpn_steps
from irpn_ref.inequality import SAFETY
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.result import Stop
from irpn_ref.rounding import residual_error
from irpn_ref.step import Step
from verification.theory.floor import exact_solver
from verification.theory.guarantees import Constants, Guarantee, theorem_parameters
from verification.theory.lipschitz import constants_near
from verification.theory.minimizers import SolutionSet

_STEPS = 4
_HEADROOM = 10 * SAFETY  # of r over its rounding error, so that a check can still fail


def near_parameters(rho: float, constants: Constants) -> tuple[Parameters, float]:
    """Parameters under Theorem 1, and the r from which Proposition 3 holds for them.

    Case (ii) allows any c and eta, so it gets those that make this r largest.
    """
    L1, L2, kappa = constants
    assert kappa is not None
    choices = [theorem_parameters(rho, constants)]
    if 0 < rho < 1:
        choices += [Parameters(rho, c, min(c, 1) / 2) for c in (10.0 ** np.arange(-8, 9)).tolist()]
    reaches = [_region_residual(Guarantee(params, L1, L2, kappa)) for params in choices]
    return choices[np.argmax(reaches)], max(reaches)


def near_start(X: SolutionSet, params: Parameters, constants: Constants) -> Point | None:
    """A start for the most statements; None if rounding would hide it.

    It lies where Proposition 3 holds, or else where Lemma 6 does. If it can, it also lies within
    the radius of kappa, where (5) must hold.
    """
    L1, L2, kappa = constants
    assert kappa is not None
    promise = Guarantee(params, L1, L2, kappa)
    residuals = _region_residual(promise), promise.unit_step_residual
    distances = X.kappa.radius, constants_near(X.point)[2]
    starts = (_point_within(X, r, distance) for r, distance in product(residuals, distances))
    return next(filter(None, starts), None)


def _region_residual(promise: Guarantee) -> float:
    return region.residual if (region := promise.region()) else 0.0


def _point_within(X: SolutionSet, r: float, distance: float) -> Point | None:
    problem, direction = X.point.problem, X.flattest
    if not direction.any():
        direction = np.cos(np.arange(problem.n)) / problem.n**0.5
    length = min(X.kappa * r, distance / 2)
    while length > 0:
        ends = (problem.start(X.point.x + sign * length * direction) for sign in (1, -1))
        point = max(ends, key=lambda end: end.r)
        if point.r <= _HEADROOM * residual_error(X.point):
            break
        if point.r <= r:
            return point
        length /= 2
    return None


def near_steps(start: Point, params: Parameters) -> Iterator[Step]:
    """A few exact steps, for as long as float64 resolves them."""
    with suppress(Stop, ArithmeticError, np.linalg.LinAlgError):  # the caller names what is untried
        for step in islice(irpn_steps(start, params, exact_solver), _STEPS):
            yield step
            if step.end.r <= _HEADROOM * residual_error(step.end):
                break
