"""The Gaussian likelihood of an inverse covariance matrix."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from irpn_ref import Problem
from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import LossFamily, Targets
from verification.families.examples import Examples, Hard, Pair, hard_loss, spec
from verification.families.least_squares import one_response

_ORDINARY = {
    "log-det": spec("LogDet", S=[[1.2, 0.6, -0.05], [0.6, 0.9, 0.35], [-0.05, 0.35, 0.7]]),
    "log-det-singular": spec("LogDet", S=[[1, 2, -1], [2, 4, -2], [-1, -2, 1]]),
}
_POINTS = dict.fromkeys(_ORDINARY, (4, -0.5, 0, -0.25, 3.5, 0.75, 0.2, 0.75, 5))  # not symmetric
_PAIRS = [
    Pair("log-det+l1", "", 0, "unit 6a-missed 6b-missed near 7-missed outside-f", moves=True),
    Pair("log-det-singular+elastic", "", 3),
]
_ALONE = {"regularizer": spec("Zero")}
_HARD = [
    hard_loss("log-det-range", "det X overflows, but not its logarithm",
              spec("LogDet", S=(1e-120 * np.eye(3)).tolist()), 1e120 * np.eye(3).ravel()),
    hard_loss("log-det-skew", "the lower triangle of X alone would not be definite",
              spec("LogDet", S=[[2, 1], [1, 2]]), [1, -3, 4, 1]),
    Hard("solve", "log-det-overshoot", "at the first unit step X is indefinite, with det X > 0",
         {"loss": spec("LogDet", S=[[9, 1], [1, 8]])} | _ALONE),
    Hard("refuse", "log-det-asymmetric", "S misses symmetry by far more than rounding",
         {"loss": spec("LogDet", S=[[2, 1], [0, 2]]), "x0": [1, 0, 0, 1]} | _ALONE),
    Hard("refuse", "log-det-start", "x0 is not positive definite",
         {"loss": spec("LogDet", S=[[2, 1], [1, 2]]), "x0": [-1, 0, 0, -1]} | _ALONE),
]  # fmt: skip


class Family(LossFamily):
    """S holds the correlations of the columns of A, shrunk so that f has a minimizer by itself."""

    is_square = True
    max_columns = 8
    distances = (0.1, 0.5, 1)

    def model(self, cp: Any, f: Any, x: Any) -> Any:
        X = cp.reshape(x, f.S.shape, order="C")
        return f.S.ravel() @ x - cp.log_det((X + X.T) / 2)

    def arguments(self, A: Any, b: Vector, **options: Any) -> dict[str, Any]:
        A = A.toarray() if sparse.issparse(A) else A
        A = A / np.where(A.any(axis=0), np.linalg.norm(A, axis=0), 1)
        S = A.T @ A
        return {"S": np.round((S + S.T) / 2, 6) + np.eye(len(S)) / 4}

    def generated(self) -> dict[str, Targets]:
        return {"log-det": Targets(one_response)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return np.zeros(len(z))  # f does not use them

    def with_regularizer(self, b: Vector, g: Json, intercept: bool) -> tuple[Vector, Json]:
        # The bounds must leave room for a positive diagonal with zeros beside it.
        lower = {"lower": 0} if (np.array(g.get("lower", 0), dtype=float) > 0).any() else {}
        upper = {"upper": "inf"} if (np.array(g.get("upper", 1), dtype=float) <= 0).any() else {}
        return b, g | lower | upper

    def start(self, problem: Problem, x: Vector) -> Vector:
        origin = problem.start()
        for share in 4.0 ** -np.arange(8):
            if (point := problem.start(origin.x + share * x)).is_finite:
                return problem.start((origin.x + point.x) / 2).x  # well away from the edge
        return origin.x

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD, _POINTS)
