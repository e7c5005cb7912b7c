"""Newton steps on orthants, for a quadratic plus a weighted l1 norm within bounds."""

from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, norm
from irpn_ref.regularizers.separable import Separable
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.preconditioners import LEAST_DAMPING

_STEPS = 100  # a round that is going well takes fewer than twenty
_ATTEMPTS = 8  # solves for one step; each holds more coordinates, and the eighth seldom any
_ENOUGH = 0.9  # of the promised decrease; another solve could gain only the rest
#: The damping after a first failure. Less hardly shortens a step along a singular direction.
_FIRST_DAMPING = 1e-2
#: The residual to which a system is solved, as a fraction of its right side, while the orthant
#: changes and once it has settled. The damping falls by the same factors.
_LOOSE, _TIGHT = 0.1, 0.01
_FEWEST_ENTERING = 10  # a solve for fewer new coordinates is all overhead


class _Orthant(NamedTuple):
    """The box next to y on which g is linear and the objective falls fastest."""

    slope: Vector  # the gradient on it, which is the least subgradient at y
    free: Vector  # the coordinates that are not held at a kink or a bound
    low: Vector
    high: Vector


class _Advance(NamedTuple):
    y: Vector
    gradient_change: Vector
    settled: bool  # whether the Newton step stayed inside the orthant


def orthant_newton(
    H: RestrictedHessian, g: Separable, y: Vector, G: Vector, tolerance: Scalar, rank: int
) -> tuple[Vector, Vector, bool]:
    """Lower G' s + s' H s / 2 + g(y + s) until its least subgradient is within `tolerance`.

    H and G already include the quadratic part of g, and `rank` bounds the rank of H without its
    shift. Returns y + s, G + H s, and whether it got there.

    With more free coordinates than samples, or with repeated columns, H is singular up to mu. The
    Newton step is then huge, and its projection is no descent. So the system is damped, as by
    Levenberg and Marquardt. The last resort is a projected gradient step, which always descends.
    """
    damping, forcing = LEAST_DAMPING, _LOOSE
    smooth = is_smooth(g)
    for _ in range(_STEPS):
        orthant = _orthant(g, y, G)
        size = norm(orthant.slope)
        if size <= tolerance:
            return y, G, True
        accuracy = 0.8 * tolerance  # a little below, so as to end there
        if not smooth:
            _hold_back_surplus(orthant, y, rank)
            accuracy = max(accuracy, forcing * size)
        while (advance := _advance(H, y, orthant, damping, accuracy)) is None:
            if damping > 1:  # even the gradient step failed, so rounding is to blame
                return y, G, False
            damping = max(damping / _LOOSE, _FIRST_DAMPING)
        y, G = advance.y, G + advance.gradient_change
        forcing = _TIGHT if advance.settled else _LOOSE
        damping = max(damping * forcing, LEAST_DAMPING)
    return y, G, False


def is_smooth(g: Separable) -> bool:
    """Whether g has no kink and no bound, so that there is one orthant and no support to find."""
    return not (g.bounded or np.count_nonzero(g.l1))


def _hold_back_surplus(orthant: _Orthant, y: Vector, rank: int) -> None:
    """Lets only the steepest coordinates leave zero if all of them would bring H near singularity.

    They may fill a third of what the support leaves of the rank, or add a quarter to the support.
    """
    support = int(np.count_nonzero(y))
    most = max(_FEWEST_ENTERING, support // 4, (rank - support) // 3)
    if support > rank or np.count_nonzero(orthant.free) <= most:
        return
    entering = (orthant.free & (y == 0)).nonzero()[0]
    if len(entering) > most:
        waiting = entering[(-abs(orthant.slope[entering])).argpartition(most)[most:]]
        orthant.free[waiting], orthant.slope[waiting] = False, 0


def _orthant(g: Separable, y: Vector, G: Vector) -> _Orthant:
    # Each coordinate moves on the side of 0 where it is or, from 0, against its gradient.
    at_zero = y == 0
    pull = g.l1 * np.sign(y - G * at_zero)
    slope, held = G + pull, at_zero & (abs(G) <= g.l1)
    low, high = np.where(pull > 0, 0.0, -np.inf), np.where(pull < 0, 0.0, np.inf)
    if g.bounded:
        held |= ((y <= g.lower) & (slope >= 0)) | ((y >= g.upper) & (slope <= 0))
        low, high = np.maximum(low, g.lower), np.minimum(high, g.upper)
    slope[held] = 0
    return _Orthant(slope, ~held, low, high)


def _advance(
    H: RestrictedHessian, y: Vector, orthant: _Orthant, damping: float, accuracy: Scalar
) -> _Advance | None:
    """A lower point of the orthant, or None if this damping finds none.

    Coordinates that a Newton step takes out of the orthant are held at its boundary, and the step
    is solved again for the others, until most of the promised decrease is real.
    """
    slope, free, low, high = orthant
    best, most = None, 0.0
    point, gradient, decrease = y, slope, 0.0
    change: Vector | float = 0.0
    for attempt in range(_ATTEMPTS):
        if damping <= 1:
            newton = H.solve(free, -gradient, damping, accuracy)
        else:  # H is at most len(y) times its diagonal
            newton = -gradient * free / (len(y) * H.diagonal)
        promised = decrease - dot(gradient, newton) / 2
        target = point + newton
        point = np.minimum(np.maximum(target, low), high)
        step, inside = point - y, point == target
        whole = bool(inside.all())
        change = change + H.times(newton) if whole else H.times(step)
        decrease = -dot(step, slope + change / 2)
        if decrease > most:
            best, most = _Advance(point, change, whole and attempt == 0), decrease
        free = free & inside
        if whole or most > _ENOUGH * abs(promised) or not free.any():
            break
        gradient = slope + change + damping * H.diagonal * step
    return best
