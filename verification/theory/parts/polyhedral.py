"""The separable regularizers and the simplex."""

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, like
from verification.theory.dense import identity
from verification.theory.parts.base import (
    Face,
    RegularizerTheory,
    Scenario,
    prox_tolerance,
    require_resolved,
    rows_of,
)


class SeparableTheory(RegularizerTheory):
    """Without its l2 term, each g_j is linear on a piece right of 0 and on a piece left of it."""

    is_polyhedral = True

    def scenario(self, has_linear_term: bool, has_intercept: bool) -> Scenario:
        if self.g.curved:  # moving the l2 term changes each entry of R by a bounded factor
            return Scenario("S2", "with the l2 term counted to f")
        return super().scenario(has_linear_term, has_intercept)

    def prox_derivative(self, v: Vector, u: Vector, tau: Scalar) -> Vector:
        g = self.g
        free = ((u != 0) | (g.l1 == 0)) & (u > g.lower) & (u < g.upper)
        return identity(v) * free / (like(g.l2, v) * tau + 1)

    def face(self, x: Vector, v: Vector, tolerance: Vector) -> Face:
        l1, l2, lower, upper = (np.broadcast_to(c, len(x)) for c in self.g.coefficients)
        slope, tolerance = v - l2 * x, tolerance + 2 * l2 * abs(self.g.residual(x, -v))
        has_right, has_left = upper > np.maximum(lower, 0), lower < np.minimum(upper, 0)
        require_resolved(tolerance, l1 * (has_right & has_left))
        misses = np.where([has_right, has_left], abs(np.array([slope - l1, slope + l1])), np.inf)
        right, left = ties = misses <= tolerance
        J = np.flatnonzero(right | left)
        low = np.where(left, lower, np.maximum(lower, 0))
        high = np.where(right, upper, np.minimum(upper, 0))
        ends = [(j, 1.0, low[j]) for j in J if low[j] > -np.inf]
        ends += [(j, -1.0, -high[j]) for j in J if high[j] < np.inf]
        inequalities = rows_of([([j], [sign]) for j, sign, _ in ends], len(x))
        levels = np.array([level for *_, level in ends])
        margin = misses[~ties].min(initial=np.inf)
        return Face(J, rows_of([], len(x)), inequalities, levels, margin, l2)


class SimplexTheory(RegularizerTheory):
    """v is a subgradient at the points that put all their weight on its largest entries."""

    is_polyhedral = True

    def prox_derivative(self, v: Vector, u: Vector, tau: Scalar) -> Vector:
        support = like(np.where(u > 0, 1, 0), v)
        return identity(v) * support - np.outer(support, support) / support.sum()

    def face(self, x: Vector, v: Vector, tolerance: Vector) -> Face:
        misses = v.max() - v
        ties = misses <= tolerance + tolerance[v.argmax()] + prox_tolerance(x)
        J, margin = np.flatnonzero(ties), misses[~ties].min(initial=np.inf) / 2
        total, signs = [(J, np.ones(len(J)))], [([j], [1.0]) for j in J]
        return Face(J, rows_of(total, len(x)), rows_of(signs, len(x)), np.zeros(len(J)), margin)
