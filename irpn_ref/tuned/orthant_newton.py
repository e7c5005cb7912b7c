"""Newton steps on orthants, for a quadratic plus a weighted l1 norm within bounds."""

from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, norm
from irpn_ref.regularizers.separable import Separable
from irpn_ref.tuned.kink_walk import walk
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.orthants import Orthant, is_smooth, orthant_at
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
#: No coordinate leaves zero while those that want to hold less than this share of the slope. Most
#: of them no longer want to once the support has moved, as at the next point of a path.
_LEAST_ENTERING_SHARE = 0.5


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

    With more free coordinates than samples, or with dependent columns, H is singular up to mu. The
    Newton step is then huge, and its projection is no descent. So the system is damped, as by
    Levenberg and Marquardt, and if that does not settle the orthant, a `walk` across the kinks
    follows. The last resort is a projected gradient step, which always descends.
    """
    damping, forcing, smooth = LEAST_DAMPING, _LOOSE, is_smooth(g)
    for _ in range(_STEPS):
        orthant = orthant_at(g, y, G)
        size = norm(orthant.slope)
        if size <= tolerance:
            return y, G, True
        accuracy = 0.8 * tolerance  # a little below, so as to end there
        if not smooth:
            _hold_back_surplus(orthant, y, size, rank)
            accuracy = max(accuracy, forcing * size)
        advance = _advance(H, y, orthant, damping, accuracy)
        if advance is None and not smooth and np.count_nonzero(y) < rank:
            H.go_direct()
            if H.is_factored and damping > LEAST_DAMPING:
                advance = _walked(H, g, y, G, orthant)
                damping = LEAST_DAMPING if advance else damping
        while advance is None:
            if damping > 1:  # even the gradient step failed, so rounding is to blame
                return y, G, False
            damping = max(damping / _LOOSE, _FIRST_DAMPING)
            advance = _advance(H, y, orthant, damping, accuracy)
        y, G = advance.y, G + advance.gradient_change
        forcing = _TIGHT if advance.settled else _LOOSE
        damping = max(damping * forcing, LEAST_DAMPING)
    return y, G, False


def _hold_back_surplus(orthant: Orthant, y: Vector, size: Scalar, rank: int) -> None:
    """Lets only the steepest coordinates leave zero if all of them would bring H near singularity.

    They may fill a third of what the support leaves of the rank, or add a quarter to the support.
    """
    entering = (orthant.free & (y == 0)).nonzero()[0]
    if len(entering) == 0:
        return
    support, slopes = int(np.count_nonzero(y)), orthant.slope[entering]
    most = max(_FEWEST_ENTERING, support // 4, (rank - support) // 3)
    if norm(slopes) < _LEAST_ENTERING_SHARE * size:
        waiting = entering
    elif support <= rank and len(entering) > most:
        waiting = entering[(-abs(slopes)).argpartition(most)[most:]]
    else:
        return
    orthant.free[waiting], orthant.slope[waiting] = False, 0


def _walked(
    H: RestrictedHessian, g: Separable, y: Vector, G: Vector, orthant: Orthant
) -> _Advance | None:
    end = walk(H, g, y, G, orthant)
    change = H.times(end - y)
    rise = dot(end - y, G + change / 2) + np.sum(g.l1 * (abs(end) - abs(y)))
    return _Advance(end, change, False) if rise < 0 else None


def _advance(
    H: RestrictedHessian, y: Vector, orthant: Orthant, damping: float, accuracy: Scalar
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
        whole = np.count_nonzero(inside) == len(y)
        change = change + H.times(newton) if whole else H.times(step)
        decrease = -dot(step, slope + change / 2)
        if decrease > most:
            best, most = _Advance(point, change, whole and attempt == 0), decrease
        free = free & inside
        if whole or most > _ENOUGH * abs(promised) or not np.count_nonzero(free):
            break
        gradient = slope + change + damping * H.diagonal * step
    return best
