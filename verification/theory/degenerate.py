"""Tiny problems whose solution sets are known by construction, in any precision.

>>> case = build("segment")
>>> case.project([2, 2]), float(case.fun)
(array([0.5, 0.5]), 1.5)

Where f = h(Ax) with h strictly convex, all solutions share z = Ax and so the gradient. Each
construction fixes z, and X is then the set of x with that image at which -gradient is a
subgradient of g.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.errors import ArgumentError
from irpn_ref.losses import LeastSquares, LinearPoisson, LogDet, Logistic, Quadratic
from irpn_ref.losses.base import Lipschitz
from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Terms
from irpn_ref.numerics.arithmetic import Scalar, Vector, context_of, like, log, norm
from irpn_ref.problem import Problem
from irpn_ref.regularizers import L1, Box, FusedLasso, GroupNorm, NuclearNorm
from verification.theory.error_bound import RADIUS, Kappa, sample_kappa
from verification.theory.lipschitz import global_constants
from verification.theory.parts.losses import Convert, is_convertible
from verification.theory.precision import converter, in_precision
from verification.theory.solution_sets import onto_flat, onto_hull, onto_spectraplex


@dataclass(frozen=True, eq=False)
class Degenerate:
    """A problem with its solution set X and its constants. It may be a user's own.

    Attributes
    ----------
    name : str
        A label for reports.
    scenario : str or None
        The case of Fact 3, "S1" to "S4", that gives it the error bound; None if none does.
    problem : Problem
        f and g.
    x0 : tuple of float
        A start in dom g, away from X.
    projection : callable
        The projection onto X, for vectors in the working precision.
    derived_kappa : float or None
        kappa, if it is known in closed form. Otherwise it is sampled, if there is a scenario.
    constants : Lipschitz or None
        L1 and L2 on dom g, for a loss that has none on the whole space.
    """

    name: str
    scenario: str | None
    problem: Problem
    x0: tuple[float, ...]
    projection: Callable[[Vector], Vector]
    derived_kappa: float | None = None
    constants: Lipschitz | None = None

    def project(self, x: ArrayLike) -> Vector:
        """The point of X nearest to x."""
        x = self.problem.loss.vector("x", x)
        return like(self.projection(x), x)

    def distance(self, x: ArrayLike) -> Scalar:
        """dist(x, X)."""
        return norm(self.project(x) - self.problem.loss.vector("x", x))

    @cached_property
    def fun(self) -> Scalar:
        """F*."""
        return self.problem.objective(self.project(self.x0))

    @cached_property
    def lipschitz(self) -> Lipschitz:
        """L1 and L2, valid on all of dom g; None if the loss has none."""
        return self.constants or global_constants(self.problem, self.problem.start(self.x0).x)

    @cached_property
    def kappa(self) -> Kappa | None:
        """The constant of (5) for r(x) <= RADIUS; None if there is none."""
        if self.derived_kappa is not None:
            return Kappa(self.derived_kappa, derived=True)
        if self.scenario is None:
            return None
        plain = self.in_float64()  # the search is many times faster there
        return sample_kappa(plain.problem, plain.project)

    def in_float64(self) -> "Degenerate":
        """A copy with the data rounded to float64, or this one if its f cannot be converted."""
        if context_of(self.problem.eps) is None or not is_convertible(self.problem.loss):
            return self
        return replace(self, problem=in_precision(self.problem, None), projection=self.project)


def build(name: str, digits: int | None = None) -> Degenerate:
    """The problem of that name, in float64 or on mpmath numbers with `digits` decimal digits.

    Raises
    ------
    ValueError
        If the name is not in `ALL_NAMES`, or `digits` is below 16.
    """
    if name not in ALL_NAMES:
        raise ArgumentError("name", f"must be one of {', '.join(ALL_NAMES)}, but is {name!r}")
    if digits is None:
        return _in_float64(name)
    return Degenerate(name, *_ALL[name](converter(digits)))


@cache
def _in_float64(name: str) -> Degenerate:
    """Shared, so that its kappa is sampled once."""
    return Degenerate(name, *_ALL[name](converter(None)))


#: The scenario, the problem, x0, the projection onto X, and kappa if it is derived.
_Parts = tuple[str | None, Problem, tuple[float, ...], Callable[[Vector], Vector], float | None]


def _segment(real: Convert) -> _Parts:
    """The example of Section 2.3, solved by x >= 0 with x1 + x2 = 1.

    The ratio in (5) is largest at (1 + u, v) with u >= max(v, 0), where the distance is
    ||(u, v)|| and R = (u + v, v). The inverse of that shear has the golden ratio as its norm.
    """
    problem = Problem(LeastSquares(real([[1, 1]]), [2]), L1(1))
    return "S2", problem, (3, -1), partial(onto_hull, real(np.eye(2))), (1 + math.sqrt(5)) / 2


def _triangle(u: Scalar, v: Scalar, real: Convert) -> Callable[[Vector], Vector]:
    """Onto x >= 0 with x1 + x2 + x4 / 2 = u, x3 + x4 / 2 = v and x5 = 0, for 0 < u < v."""
    return partial(onto_hull, real([[u, 0, v, 0, 0], [0, u, v, 0, 0], [0, 0, v - u, 2 * u, 0]]))


#: Columns a, a, b, (a + b) / 2, and one that no solution uses.
_DEPENDENT = np.array([[2, 2, 0, 1, 1], [0, 0, 2, 1, -0.5]])


def _dependent_squares(real: Convert) -> _Parts:
    """At z = (1, 2) the gradient is -lam (1, 1, 1, 1, 1/4)."""
    problem = Problem(LeastSquares(real(_DEPENDENT), [1.5, 2.5]), L1(0.5))
    return "S2", problem, (1, 0.5, 2, 1, -1), _triangle(0.5, 1, real), None


def _dependent_logistic(real: Convert) -> _Parts:
    """The same gradient, where the two distinct rows have the odds 9 : 7 and 27 : 5."""
    loss = Logistic(real(_DEPENDENT[[0, 0, 0, 1, 1]]), [1, 1, -1, 1, 1])
    u, v = log(real([9, 27]) / real([7, 5])) / 2
    return "S2", Problem(loss, L1(0.125)), (1, 0.5, 2, 1, -1), _triangle(u, v, real), None


def _singular_quadratic(real: Convert) -> _Parts:
    """g = 0 and Q has the eigenvalues 0, 1 and 3. Since R = Q (x - x*), kappa is 1."""
    loss = Quadratic(real([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]), [-1, 0, 1])
    line = partial(onto_flat, real([1, 0, -1]), real([[1, 1, 1]]))
    return "S2", Problem(loss), (2, -1, 3), line, 1.0


def _singular_logistic(real: Convert) -> _Parts:
    """g = 0, and one row a has the odds 4 : 1, so a'x = log 4. L1 and L2 are attained.

    With the probability p, r = ||a|| |p - 4/5| and the distance is |logit p - log 4| / ||a||.
    Their ratio grows with p.
    """
    loss = Logistic(real([[1.5, 2]] * 5), [1, 1, 1, 1, -1])
    line = partial(onto_flat, real([0, 0.5]) * log(real(4)), real([[4, -3]]))
    p = 0.8 + RADIUS / 2.5
    return "S2", Problem(loss), (-1, 0.5), line, math.log(p / (1 - p) / 4) / (2.5 * RADIUS)


def _no_strict_complementarity(real: Convert) -> _Parts:
    """Every solution has x3 = 0, and yet the gradient there is -lam."""
    problem = Problem(LeastSquares(real([[1, 1, 1], [0, 0, 2]]), [2, 0]), L1(0.5))
    return "S2", problem, (1, 0.5, 2), partial(onto_hull, real(np.eye(2, 3))), None


def _active_bounds(real: Convert) -> _Parts:
    """x3 presses on its upper bound, and the other two upper bounds end the segment."""
    problem = Problem(LeastSquares(real([[1, 1, 1], [0, 0, 1]]), [2.5, 2]), Box(0, 1))
    return "S2", problem, (0, 0.25, 0), partial(onto_hull, real([[1, 0.5, 1], [0.5, 1, 1]])), None


def _sharp_face(real: Convert) -> _Parts:
    """F grows linearly away from an edge of the box, so exact steps land on it. r = dist(x, X)."""
    problem = Problem(LeastSquares(real([[1, 0]]), [2]), Box(-1, 1))
    return "S2", problem, (-1, 0.25), partial(onto_hull, real([[1, -1], [1, 1]])), 1.0


def _repeated_group(p: float, real: Convert) -> _Parts:
    """A = [B, B], so the two groups share u between them: x = (t u, (1 - t) u).

    b makes the gradient -lam (s, s), where s is a subgradient of the norm on the ray of u alone.
    """
    if p == np.inf:
        u, s = real([1, 1]), real([0.25, 0.75])
    else:
        u = real([0.75, 1])
        s = (u / np.sum(u**p) ** (1 / real(p))) ** (p - 1)
    B, inverse, lam = real([[2, 1], [0, 2]]), real([[0.5, -0.25], [0, 0.5]]), 0.625
    loss = LeastSquares(np.hstack([B, B]), B @ u + inverse.T @ s * (2 * lam))
    problem = Problem(loss, GroupNorm(lam, [[0, 1], [2, 3]], p))
    return "S3", problem, (2, 0.5, 0.5, 1), partial(onto_hull, np.kron(np.eye(2), u)), None


def _nuclear(real: Convert) -> _Parts:
    """f = (trace - 2)^2 / 2. The solution I / 2 has full rank, and so is strictly complementary."""
    problem = Problem(LeastSquares(real([[1, 0, 0, 1]]), [2]), NuclearNorm(1, (2, 2)))
    return "S4", problem, (2, 0.5, -0.25, 1.5), onto_spectraplex, None


def _strongly_convex(real: Convert) -> _Parts:
    """The control with one solution. Q has the eigenvalues 1, 2 and 4.

    For e = x - x*, the monotonicity of the subdifferential gives e'Q e <= R'(I + Q) e. With
    w = Q^(1/2) e that is ||w|| <= (5 / 2) r, the largest (1 + q) / sqrt(q), and ||e|| <= ||w||.
    """
    loss = Quadratic(real([[2, 1, 0], [1, 3, 1], [0, 1, 2]]), [-2.5, 1.5, 0.75])
    point = partial(onto_hull, real([[1, -0.5, 0]]))
    return "S1", Problem(loss, L1(1)), (-1, 2, 1), point, 2.5


class _FourthPower(SampleLoss):
    """h(z) = z^4 / 4, for |z| <= 1."""

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        return Terms(z**4 / 4, z**3, z * z * 3)

    def remainders(self, z: Vector, u: Vector) -> Vector:
        return u * u * (z * z * 1.5 + z * u + u * u / 4)

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        return np.full(len(z), np.inf)  # F* is known, so no duality gap is needed

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 3.0, 6.0


def _quartic(real: Convert) -> _Parts:
    """The control without the error bound: x^4 / 4 on [-1, 1] has r = |x|^3."""
    problem = Problem(_FourthPower(real([[1]]), [0]), Box(-1, 1))
    return None, problem, (0.75,), partial(onto_hull, real([[0]])), None


def _total_variation(real: Convert) -> _Parts:
    """f does not see x2, and g is the same for every x2 between its neighbours."""
    problem = Problem(LeastSquares(real([[1, 0, 0], [0, 0, 1]]), [0, 3]), FusedLasso(0, 0.25))
    segment = partial(onto_hull, real([[0.5, 0.5, 2.5], [0.5, 2.5, 2.5]]))
    return "S2", problem, (1, 1.5, 2), segment, None


# In the next two, bounds keep dom g away from the edge of dom f. Beyond them h could be continued
# by a quadratic without any change in F, so Assumption 1 and scenario S2 hold.


def _linear_poisson(real: Convert) -> tuple[Any, ...]:
    """With z = x1 + x2 >= 1, F = 3 z / 2 - 3 log z is least at z = 2."""
    problem = Problem(LinearPoisson(real([[1, 1]]), [3]), L1(0.5, lower=0.5))
    segment = partial(onto_hull, real([[1.5, 0.5], [0.5, 1.5]]))
    return "S2", problem, (1.5, 1), segment, None, Lipschitz(6.0, 12 * math.sqrt(2))


def _log_det(real: Convert) -> tuple[Any, ...]:
    """The solutions have the symmetric part [[1, -1/4], [-1/4, 1]], and any skew that g allows.

    Within the bounds, no eigenvalue is below 1/2.
    """
    S = real([[16, 4], [4, 16]]) / 15 + real([[0, 0.25], [0.25, 0]])
    bounds = {"lower": [0.875, -0.375, -0.375, 0.875], "upper": [2, 0.375, 0.375, 2]}
    problem = Problem(LogDet(S), L1(0.25, [0, 1, 1, 0], **bounds))
    segment = partial(onto_hull, real([[1, -0.375, -0.125, 1], [1, -0.125, -0.375, 1]]))
    return "S2", problem, (1.125, -0.125, -0.1875, 1), segment, None, Lipschitz(4.0, 16.0)


_CONSTRUCTIONS: dict[str, Callable[[Convert], _Parts]] = {
    "segment": _segment,
    "dependent-squares": _dependent_squares,
    "dependent-logistic": _dependent_logistic,
    "singular-quadratic": _singular_quadratic,
    "singular-logistic": _singular_logistic,
    "no-strict-complementarity": _no_strict_complementarity,
    "active-bounds": _active_bounds,
    "sharp-face": _sharp_face,
    "group-1.5": partial(_repeated_group, 1.5),
    "group-2": partial(_repeated_group, 2),
    "group-inf": partial(_repeated_group, np.inf),
    "nuclear": _nuclear,
    "strongly-convex": _strongly_convex,
    "quartic": _quartic,
}

_ALL: dict[str, Callable[[Convert], tuple[Any, ...]]] = {
    **_CONSTRUCTIONS,
    "total-variation": _total_variation,
    "linear-poisson": _linear_poisson,
    "log-det": _log_det,
}

#: The problems that the scripts and the vectors take. Each has the error bound but the last.
NAMES = tuple(_CONSTRUCTIONS)

#: Those, and one for each further model.
ALL_NAMES = tuple(_ALL)
