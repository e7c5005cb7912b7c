"""The constant kappa of the error bound (5)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.problem import Point, Problem

#: The epsilon of (5). Every kappa here speaks of the points of dom g with r(x) <= RADIUS.
RADIUS = 0.01

#: The searches run in float64, where rounding would spoil the ratios at a smaller r.
LEAST_RESIDUAL = 1e-6


class Kappa(NamedTuple):
    """A value of kappa. One that is not `derived` was sampled, and is only a lower estimate."""

    value: float
    derived: bool


def sample_kappa(
    problem: Problem, project: Callable[[Vector], Vector], starts: int = 20, seed: int = 0
) -> Kappa:
    """The largest dist(x, X) / r(x) that a random search finds, in float64.

    The ratio peaks in narrow valleys, which random points miss. Proximal gradient steps sink into
    them, since that is where they are slowest. The search then climbs from the best few points.
    """
    rng = np.random.default_rng(seed)

    def ratio(point: Point) -> float:
        if not LEAST_RESIDUAL < point.r <= RADIUS:
            return 0.0
        return float(norm(point.x - project(point.x)) / point.r)

    def descent(point: Point) -> Iterator[Point]:
        L1 = problem.loss.lipschitz(point.x, point.x, tight=True).L1 or 1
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

    def valley() -> Point:
        centre = project(4 * rng.standard_normal(problem.n))  # mostly on the boundary of X
        start = problem.start(centre + rng.standard_normal(problem.n) * RADIUS)
        return max(list(descent(start))[::7], key=ratio)

    best = sorted((valley() for _ in range(starts)), key=ratio)[-3:]
    if (value := max(map(climb, best))) == 0:
        raise ValueError(
            f"kappa cannot be sampled: the search met no point with {LEAST_RESIDUAL:g} < r <= "
            f"{RADIUS:g} outside X; check the projection, or give derived_kappa"
        )
    return Kappa(value, derived=False)
