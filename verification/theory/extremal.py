"""Problems and parameters that each make one term of a bound outweigh the others.

On the degenerate problems L1 and L2 are near 1, so a term could be halved or lost unnoticed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from irpn_ref.losses import Quadratic
from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Terms
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, sqrt
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.regularizers import NonNegative
from verification.theory.degenerate import Degenerate
from verification.theory.error_bound import RADIUS
from verification.theory.precision import converter
from verification.theory.solution_sets import onto_flat, onto_hull


def ill_conditioned(digits: int | None = None) -> Degenerate:
    """f = (x1^2 + x2^2 / 10^4) / 2 and g = 0, so that L1 = 1 and kappa = 10^4."""
    real = converter(digits)
    problem, origin = Problem(Quadratic(real(np.diag([1, 1e-4])))), real([[0, 0]])
    return Degenerate("ill-conditioned", "S1", problem, (1, 0), partial(onto_hull, origin), 1e4)


def _trough(name: str, L1: float, digits: int | None = None) -> Degenerate:
    """f = L1 x1^2 / 2 in the plane and g = 0, so that r = L1 dist(x, X) everywhere."""
    real = converter(digits)
    axis = partial(onto_flat, real([0, 0]), real([[0, 1]]))
    return Degenerate(name, "S2", Problem(Quadratic(real(np.diag([L1, 0])))), (1, 1), axis, 1 / L1)


class _Ramp(SampleLoss):
    """h'' rises evenly from 0 to 1 as z goes from 0 to the target w. So L1 = 1 and L2 = 1 / w."""

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        w = self.b[rows]
        rise, beyond = self._parts(z)
        values = rise**3 / (6 * w) + beyond * (w + beyond) / 2
        return Terms(values, rise * rise / (2 * w) + beyond, rise / w)

    def remainders(self, z: Vector, u: Vector) -> Vector:
        # The integral of h''(s) (z + u - s) from z to z + u, on the ramp and beyond it.
        (rise, beyond), (last_rise, last_beyond) = self._parts(z), self._parts(z + u)
        run, lever = last_rise - rise, u + (z - rise)
        on_ramp = run * (rise * lever + (lever - rise) * run / 2 - run * run / 3) / self.b
        run, lever = last_beyond - beyond, u + np.minimum(z - self.b, 0)
        return on_ramp + run * (lever - run / 2)

    def _parts(self, z: Vector) -> tuple[Vector, Vector]:
        return like(np.clip(z, 0, self.b), z), like(np.maximum(z - self.b, 0), z)

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        return np.full(len(z), np.inf)  # F* is known, so no duality gap is needed

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 1.0, 1 / self.b[0]


def _slope_point(slope: Vector, w: Vector) -> Vector:
    """The z >= 0 at which h' of the ramp has this value."""
    return np.where(2 * slope <= w, sqrt(2 * w * slope), slope + w / 2)


def _ramp(name: str, w: float, pull: float, digits: int | None = None) -> Degenerate:
    """f = h(x) - pull x on x >= 0, started at 0, where it has no curvature.

    Here r = |f'|. Since f' is convex, dist(x, X) / r is largest at the least x with r <= RADIUS.
    """
    real = converter(digits)
    problem = Problem(_Ramp(real([[1]]), [w], linear=[-pull]), NonNegative())
    solution, edge = _slope_point(real([pull, max(pull - RADIUS, 0)]), real([w, w]))
    kappa = float(solution - edge) / min(pull, RADIUS) * (1 + 1e-12)  # rounded up
    return Degenerate(name, None, problem, (0,), partial(onto_hull, real([[solution]])), kappa)


_SHORT_BACKTRACKS = {"theta": 0.01, "zeta": 0.49, "beta": 0.9}

#: Each problem, for a number of digits, with the parameters that it is tried under.
EXTREMAL: dict[str, tuple[Callable[[int | None], Degenerate], list[Parameters]]] = {
    # The terms of Lemma 5 that do not grow with L1.
    "flat": (
        partial(_trough, "flat", 0.01),
        [Parameters(0, c=1e-6, eta=3e-3), Parameters(0, c=1, eta=0.1)],
    ),
    # The terms with L1, then those with mu, and then those with neither.
    "steep": (
        partial(_trough, "steep", 100),
        [Parameters(0, c=1e-3, eta=0.1), Parameters(0, 1e4, 1e-4), Parameters(0, 1, 1e-6)],
    ),
    # x_tilde overshoots by just what L2 allows, and the line search has to cut the step.
    "overshoot": (
        partial(_ramp, "overshoot", 1, 5e-5),
        [
            Parameters(0, c=1e-4, eta=0.01),
            Parameters(0, c=2.8e-3, eta=0.01, **_SHORT_BACKTRACKS),
            Parameters(1, c=1, eta=0.01),
        ],
    ),
    # With next to no shift and no inexactness, Newton's own error L2 d^2 / 2 sets the rate.
    "cubic": (
        partial(_ramp, "cubic", 1, 0.25),
        [Parameters(rho, c=1e-5, eta=1e-6) for rho in (0, 0.5, 1)],
    ),
    # The curvature jumps from 0 to L1, as the proof of Lemma 2 fears.
    "hinge": (partial(_ramp, "hinge", 1e-3, 1), [Parameters(0, 0.1, 0.01, **_SHORT_BACKTRACKS)]),
}
