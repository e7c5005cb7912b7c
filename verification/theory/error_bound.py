"""The constant kappa of the error bound (5)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irpn_ref.arithmetic import Vector, norm
from irpn_ref.problem import Problem

#: The epsilon of (5). Every kappa here speaks of the points of dom g with r(x) <= RADIUS.
RADIUS = 0.01


class Kappa(NamedTuple):
    """A value of kappa. One that is not `derived` was sampled, and is only a lower estimate."""

    value: float
    derived: bool


def sample_kappa(problem: Problem, project: Callable[[Vector], Vector]) -> Kappa:
    """The largest dist(x, X) / r(x) that a seeded random search finds, in float64.

    It draws points around X, most of them near its boundary, and then climbs from the best few.
    """
    rng = np.random.default_rng(0)

    def ratio(x: Vector) -> float:
        point = problem.start(x)
        if not RADIUS * 1e-4 < point.r <= RADIUS:  # rounding would spoil the ratio of a tiny r
            return 0.0
        return float(norm(point.x - project(point.x)) / point.r)

    def climb(x: Vector) -> float:
        best, length = ratio(x), norm(x - project(x))
        for spread in np.geomspace(0.5, 0.01, 100):
            y = x + rng.standard_normal(problem.n) * spread * length
            if (value := ratio(y)) > best:
                x, best = y, value
        return best

    centres = [project(2 * rng.standard_normal(problem.n)) for _ in range(200)]
    points = [x + rng.standard_normal(problem.n) * RADIUS / 10 for x in centres]
    return Kappa(max(map(climb, sorted(points, key=ratio)[-4:])), derived=False)
