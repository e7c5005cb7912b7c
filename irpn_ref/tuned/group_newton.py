"""Newton steps on the non-zero groups, for a quadratic plus a sum of Euclidean norms.

Away from zero a norm is smooth. Its curvature acts across the group's direction only, and grows
as the group shrinks, which makes the systems far better conditioned than the quadratic alone.
"""

from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot, norm
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.free_tail import FreeTail
from irpn_ref.regularizers.group_norm import GroupSum
from irpn_ref.regularizers.segments import nonzero
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.preconditioners import LEAST_DAMPING, GroupCurvature

_STEPS = 50  # a round that is going well takes fewer than ten
_ATTEMPTS = 4  # solves for one step; the later ones seldom hold another group
_HALVINGS = 20  # a step that has to be shorter than this allows is lost in rounding
#: The residual to which a system is solved, as a fraction of its right side: while groups come and
#: go or turn, and once a step has decreased the objective as promised, to within the third number.
_LOOSE, _TIGHT, _AS_PROMISED = 0.1, 0.01, 0.1


class Groups(NamedTuple):
    """g as the sum of radii_J ||y_J||, where J holds the coordinates of one label."""

    labels: Indices
    radii: Vector  # zero for the unpenalised coordinates

    def sums(self, v: Vector) -> Vector:
        return np.bincount(self.labels, v)

    def norms(self, v: Vector) -> Vector:
        return np.sqrt(self.sums(v * v))

    def spread(self, values: Vector) -> Vector:
        return values.take(self.labels)

    def change(self, y: Vector, new: Vector) -> Scalar:
        """g(new) - g(y), without cancellation."""
        total = self.norms(y) + self.norms(new)
        return dot(self.radii, self.sums((new - y) * (new + y)) / nonzero(total))


def euclidean_groups(g: Regularizer, n: int) -> Groups | None:
    """g on n coordinates in that form, if it has it."""
    head = g.g if isinstance(g, FreeTail) else g
    if not (isinstance(head, GroupSum) and head.p == 2):
        return None
    labels = np.full(n, len(head.radii))
    labels[head.members] = head.runs.spread(np.arange(len(head.radii)))
    return Groups(labels, head.radii if len(head.members) == n else np.append(head.radii, 0.0))


class _Advance(NamedTuple):
    y: Vector
    gradient_change: Vector
    decrease: Scalar


def group_newton(
    H: RestrictedHessian, g: Groups, y: Vector, G: Vector, tolerance: Scalar
) -> tuple[Vector, Vector, bool]:
    """Lower G' s + s' H s / 2 + g(y + s) until its least subgradient is within `tolerance`.

    Returns y + s, G + H s, and whether it got there. Groups that want to leave zero first take a
    gradient step, which gives them a direction. A Newton step on all non-zero groups follows.
    """
    forcing, radius = _LOOSE, g.spread(g.radii)
    for _ in range(_STEPS):
        lengths, pull = g.norms(y), g.norms(G)
        at_zero = (lengths == 0) & (g.radii > 0)
        entering = at_zero & (pull > g.radii)
        free = g.spread(entering | ~at_zero)
        unit = np.where(g.spread(at_zero), -G, y)
        unit *= free / g.spread(nonzero(np.where(at_zero, pull, lengths)))
        slope = (G + radius * unit) * free
        size = norm(slope)
        if size <= tolerance:
            return y, G, True
        if entering.any():
            ray = -slope * g.spread(entering / nonzero(g.sums(H.diagonal * unit * unit)))
            change = H.times(ray)
            alpha = -dot(slope, ray) / dot(ray, change)
            if not 0 < alpha < np.inf:
                return y, G, False
            y, G = y + alpha * ray, G + alpha * change
            lengths, slope = g.norms(y), (G + radius * unit) * free

        across = radius * free / g.spread(nonzero(lengths))
        curvature = GroupCurvature(across, np.sqrt(across) * unit, g.labels)
        accuracy = max(0.8 * tolerance, forcing * size)
        advance, settled = _newton_step(_Face(H, g, y, G, unit), slope, free, curvature, accuracy)
        if not advance.decrease > 0:
            return y, G, False
        y, G, forcing = advance.y, G + advance.gradient_change, _TIGHT if settled else _LOOSE
    return y, G, False


class _Face(NamedTuple):
    """The objective near y, where each group stays on the side of zero that `unit` points to."""

    H: RestrictedHessian
    g: Groups
    y: Vector
    G: Vector
    unit: Vector

    def reach(self, target: Vector, move: Vector | None = None) -> tuple[_Advance, Vector]:
        """The move to `target`, with the groups that pass zero stopped there; and their mask.

        `move` is target - y, if H has its product at hand.
        """
        g = self.g
        stopped = g.spread((g.sums(target * self.unit) <= 0) & (g.radii > 0))
        point = np.where(stopped, 0.0, target)
        step = point - self.y
        change = self.H.times(step if move is None or (point != target).any() else move)
        decrease = -dot(step, self.G + change / 2) - g.change(self.y, point)
        return _Advance(point, change, decrease), stopped


def _newton_step(
    face: _Face, slope: Vector, free: Vector, curvature: GroupCurvature, accuracy: Scalar
) -> tuple[_Advance, bool]:
    """The lowest point found, and whether the plain Newton step did as it promised.

    Groups that the step takes past zero are held there, and it is solved again for the others,
    until half of the promised decrease is real. If there is no decrease, the step is shortened.
    """
    H, y = face.H, face.y
    newton = H.solve(free, -slope, LEAST_DAMPING, accuracy, curvature)
    promised = -dot(slope, newton) / 2
    best, stopped = face.reach(y + newton, newton)
    if not (stopped & free).any() and abs(best.decrease - promised) < _AS_PROMISED * promised:
        return best, True
    latest = best
    for _ in range(_ATTEMPTS - 1):
        if best.decrease > promised / 2 or not (stopped & free).any():
            break
        free = free & ~stopped
        gradient = slope + latest.gradient_change + curvature.times(latest.y - y)
        correction = H.solve(free, -gradient, LEAST_DAMPING, accuracy, curvature)
        latest, stopped = face.reach(latest.y + correction)
        best = latest if latest.decrease > best.decrease else best
    for halvings in range(1, _HALVINGS):
        if best.decrease > 0 or not promised > 0:
            break
        best = face.reach(y + newton / 2**halvings)[0]
    return best, False
