"""The constant kappa of the error bound (5)."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.problem import Point, Problem
from irpn_ref.rounding import residual_error
from verification.theory.dense import identity, matrix_of
from verification.theory.lipschitz import curvature_scale
from verification.theory.prox_derivative import prox_derivative

#: The epsilon of (5). Every kappa here speaks of the points of dom g with r(x) <= RADIUS.
RADIUS = 0.01

#: The searches run in float64, where rounding would spoil the ratios at a smaller r.
LEAST_RESIDUAL = 1e-6

_DENSE_SIZE = 500  # up to here the singular vectors of a Jacobian take a fraction of a second
_NEGLIGIBLE = 1e-12  # of the largest singular value; below it, a direction runs along X
_RESOLVED = 1e6  # an r of this many rounding errors gives a ratio with six digits

KappaKind = Literal["exact", "bound", "estimate"]


class Kappa(NamedTuple):
    """A value of kappa. One that is not `derived` was sampled, and is only a lower estimate."""

    value: float
    derived: bool


class LocalKappa(float):
    """A value of kappa, with what is known of it.

    Attributes
    ----------
    kind : {"exact", "bound", "estimate"}
        "exact" is the least constant near X, to within 0.1%. A "bound" is valid, and may be larger
        than needed. An "estimate" may be too small.
    radius : float
        Unless it is an estimate, (5) holds at every x of dom g with dist(x, X) <= radius.
    """

    kind: KappaKind
    radius: float

    def __new__(
        cls, value: float, kind: KappaKind = "estimate", radius: float = 0.0
    ) -> "LocalKappa":
        kappa = super().__new__(cls, value)
        kappa.kind, kappa.radius = kind, float(radius)
        return kappa

    @property
    def value(self) -> float:
        """The plain number."""
        return float(self)

    def covers(self, distance: Scalar) -> bool:
        """Whether (5) is known to hold at this distance from X."""
        return self.kind != "estimate" and bool(distance <= self.radius)

    def describe(self) -> str:
        """All this in a sentence."""
        if self.kind == "estimate":
            return f"kappa = {self:.4g} is an estimate for (5), and may be too small."
        where = "everywhere" if self.radius == np.inf else f"within {self.radius:.2g} of X"
        quality = "is exact" if self.kind == "exact" else "is an upper bound"
        return f"The error bound (5) holds {where} with kappa = {self:.4g}, which {quality}."


def sample_kappa(
    problem: Problem, project: Callable[[Vector], Vector], starts: int = 20, seed: int = 0
) -> Kappa:
    """The largest dist(x, X) / r(x) that a random search finds, in float64.

    The ratio peaks in narrow valleys, which random points miss. Proximal gradient steps sink into
    them, since that is where they are slowest. The search then climbs from the best few points,
    and tries the direction in which R changes least at each of them and at its projection.
    """
    rng = np.random.default_rng(seed)

    def ratio(point: Point, least: float = LEAST_RESIDUAL) -> float:
        if not least < point.r <= RADIUS:
            return 0.0
        return float(norm(point.x - project(point.x)) / point.r)

    def descent(point: Point) -> Iterator[Point]:
        L1 = curvature_scale(point, tight=True)
        for _ in range(50):
            yield point
            point = problem.at(problem.g.prox(point.x - point.f.gradient / (2 * L1), 0.5 / L1))

    def climb(point: Point) -> float:
        best, length = ratio(point), norm(point.x - project(point.x))
        for spread in np.geomspace(0.5, 0.01, 100):
            other = problem.start(point.x + rng.standard_normal(problem.n) * spread * length)
            if (value := ratio(other)) > best:
                point, best = other, value
        return best

    def along_the_flattest(point: Point) -> Iterator[float]:
        centre = problem.start(project(point.x))
        least = _RESOLVED * (residual_error(centre) + centre.r)
        for direction in map(_flattest, (point, centre) if problem.n <= _DENSE_SIZE else ()):
            for length in np.geomspace(1e-7, 1, 8) * (norm(centre.x) or 1):
                for sign in (1, -1):
                    yield ratio(problem.start(centre.x + direction * (sign * length)), least)

    def valley() -> Point:
        centre = project(4 * rng.standard_normal(problem.n))  # mostly on the boundary of X
        start = problem.start(centre + rng.standard_normal(problem.n) * RADIUS)
        return max(list(descent(start))[::7], key=ratio)

    best = sorted((valley() for _ in range(starts)), key=ratio)[-3:]
    flat = [value for point in best for value in along_the_flattest(point)]
    if (value := max([*map(climb, best), *flat])) == 0:
        raise ValueError(
            f"kappa cannot be sampled: the search met no point with {LEAST_RESIDUAL:g} < r <= "
            f"{RADIUS:g} outside X; check the projection, or give derived_kappa"
        )
    return Kappa(value, derived=False)


def _residual_jacobian(point: Point) -> Vector:
    """An element of the generalized Jacobian of R."""
    g, unit, v = point.problem.g, identity(point.x), point.x - point.f.gradient
    P = prox_derivative(g, v, g.prox(v), 1)
    return unit - P @ (unit - matrix_of(point.f.hessian_product, point.x))


def _flattest(point: Point) -> Vector:
    _, sigma, Vt = np.linalg.svd(_residual_jacobian(point))
    return Vt[np.count_nonzero(sigma > _NEGLIGIBLE * sigma[0]) - 1]
