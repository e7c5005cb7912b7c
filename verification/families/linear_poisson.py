"""The Poisson loss with the identity link."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from irpn_ref import Problem
from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import SampleFamily, Targets
from verification.families.draws import pick
from verification.families.examples import (
    Examples,
    Hard,
    Pair,
    hard_loss,
    matrix,
    spec,
    variants,
    with_l1,
)

_A = [[abs(entry) for entry in row] for row in matrix(9, 6, 1)]
_PLAIN = spec("LinearPoisson", A=_A, b=[0, 3, 1, 0, 7, 2, 1, 5, 4])
_ORDINARY = variants("linear-poisson", _PLAIN, "weighted intercept offset")
_POINTS: dict[str, tuple[float, ...]] = dict.fromkeys(_ORDINARY, (1.5, 2, 1.25, 3, 1.1, 1.75))
_POINTS["linear-poisson-intercept"] += (0.5,)
_PAIRS = [
    Pair("linear-poisson+non-negative", "", 0, "unit 6a-missed 6b-missed near outside-f"),
    Pair("linear-poisson-offset+elastic", "", 3, "unit 7-met 7-missed", moves=True),
    Pair("linear-poisson-weighted+non-negative", "", 1),
]
_HARD = [
    hard_loss("linear-poisson-no-count", "z is zero or negative where b is 0, which is allowed",
              spec("LinearPoisson", A=[[0], [-1], [2]], b=[0, 0, 3]), [2]),
    hard_loss("linear-poisson-weightless", "z is negative only for a sample of weight 0",
              spec("LinearPoisson", A=[[-1], [2]], b=[4, 3], sample_weight=[0, 1]), [2]),
    Hard("solve", "linear-poisson-overshoot", "the first unit step leaves the domain of f",
         with_l1("LinearPoisson", [[1]], [1], 0.5) | {"x0": [50]}),
    Hard("refuse", "linear-poisson-start", "x0 lies outside the domain of f",
         with_l1("LinearPoisson", [[1]], [2], 0.5) | {"x0": [-1]}),
]  # fmt: skip


def _counts(z: Vector, overlapping: bool, rng: Generator) -> Vector:
    return rng.poisson(1 + abs(z[:, 0])) + 1  # with no count of 0, every g leaves F a minimizer


class Family(SampleFamily):
    """Counts with the mean z. A is not negative, so F is finite for any large positive x."""

    has_round_targets = True
    distances = (0.1, 0.5, 1)
    partners = ("L1", "ElasticNet", "GroupNorm", "NuclearNorm", "Box", "Zero", "FusedLasso")

    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        # The logarithm of a sample without a count must not confine its z.
        return z - cp.multiply(b, cp.log(cp.multiply(b > 0, z) + (b == 0)))

    def generated(self) -> dict[str, Targets]:
        return {"linear-poisson": Targets(_counts)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return rng.poisson(np.minimum(abs(z[:, 0]), 20) + pick(rng, 0.5, 3)) + 1.0

    def suited(self, A: Any) -> Any:
        if not sparse.issparse(A):
            return A * A  # whose columns are further from parallel than those of |A|
        empty = np.flatnonzero(abs(A) @ np.ones(A.shape[1]) == 0)
        fill = np.full(len(empty), abs(A).max() or 1.0), (empty, empty % A.shape[1])
        return abs(A) + type(A)(fill, shape=A.shape)

    def with_regularizer(self, b: Vector, g: Json, intercept: bool) -> tuple[Vector, Json]:
        g = g | {"upper": "inf"} if "upper" in g else g
        # A count of 0 would let F fall for ever if its z could.
        is_confined = not intercept and (np.array(g.get("lower", -1), dtype=float) >= 0).all()
        return b - (is_confined and b.max() > 1), g

    def start(self, problem: Problem, x: Vector) -> Vector:
        return problem.start(problem.start().x + abs(x)).x

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD, _POINTS)
