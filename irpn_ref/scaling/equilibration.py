"""Units for an f that is known only by its functions, from products with its Hessian."""

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.losses.custom import CustomLoss
from irpn_ref.numerics.accurate import middle_scale, power_of_two
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.matrix import mean_square_response
from irpn_ref.problem import Point, Problem

_ROUNDS = 10  # each halves the logarithm of the imbalance, so that 1e300 becomes 2
_PROBES = 4  # in one round


def diagonal_roots(f: Expansion) -> Vector:
    """About the roots of the Hessian's diagonal, whatever the units of the coordinates.

    With many coordinates it is Ruiz's method: divide until all rows have about the length 1.
    """
    n = len(f.x)
    if n <= _ROUNDS * _PROBES:
        return np.sqrt(np.abs([f.hessian_product(e)[j] for j, e in enumerate(np.eye(n))]))
    roots, squares = np.ones(n), np.zeros(n)

    def scaled_product(v: Vector) -> Vector:
        return f.hessian_product(v / roots) / roots

    for _ in range(_ROUNDS):
        squares = mean_square_response(scaled_product, n)
        roots *= np.where((0 < squares) & (squares < np.inf), squares, 1) ** 0.25
    return np.where(squares > 0, roots, 0)


class Equilibrated(Problem):
    """The problem in variables whose Hessian has about a unit diagonal at a point, if g allows."""

    def __init__(self, point: Point):
        self.original, loss, g = point.problem, point.problem.loss, point.problem.g
        roots = diagonal_roots(point.f)
        curved = (0 < roots) & (roots < np.inf)
        typical = middle_scale(roots[curved].min(), roots[curved].max()) if curved.any() else 1.0
        z_unit = float(power_of_two(np.sqrt(abs(point.fun))))
        allowed = g.allowed_scales(z_unit / np.where(curved, roots, typical), z_unit**2)
        s = self._scales = power_of_two(allowed / np.sqrt(2))
        self.unit = z_unit**2
        f = CustomLoss(
            loss.n,
            lambda y: loss.at(y * s).value / z_unit**2,
            lambda y: loss.at(y * s).gradient * (s / z_unit**2),
            lambda y, v: loss.at(y * s).hessian_product(v * s) * (s / z_unit**2),
        )
        super().__init__(f, g.rescaled(s, z_unit**2), eps=point.problem.eps)

    def coordinates(self, x: Vector) -> Vector:
        """The point that stands for the user's x."""
        return x / self._scales

    def restored(self, point: Point) -> Point:
        """The original problem at a point of this one."""
        return Point(self.original, point.x * self._scales)
