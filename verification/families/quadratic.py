"""The quadratic loss."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from verification.extras import require
from verification.families.base import LossFamily, Targets, entries
from verification.families.examples import Examples, Hard, Pair, matrix, short_numbers, spec
from verification.families.least_squares import draw_responses, one_response, unusual_responses

_ROOT, _LOW_RANK = np.rint(matrix(7, 6, 3)).astype(int), np.array(matrix(3, 6, 2))
_SKEW = np.triu(np.ones((6, 6)), 1) * 2.0**-30  # as a computed inverse has it
_ORDINARY = {
    name: spec("Quadratic", Q=Q.tolist(), linear=short_numbers("c", 6, 9))
    for name, Q in [
        ("quadratic", _ROOT.T @ _ROOT),
        ("quadratic-skew", _ROOT.T @ _ROOT + _SKEW),
        # Singular in decimals. Rounded to float64, its least eigenvalue is below zero.
        ("quadratic-singular", np.round(_LOW_RANK.T @ _LOW_RANK, 4)),
    ]
}
_PAIRS = [
    Pair("quadratic+strong-l1", "S1", 1),
    Pair("quadratic-skew+strong-l1", "S1", 3),
    Pair("quadratic-singular+simplex", "S2", 3),
]
_HARD = [
    Hard("refuse", name, f"Q misses {what} by far more than rounding",
         {"loss": spec("Quadratic", Q=Q, linear=[1, 1]), "regularizer": spec("Zero"), "x0": [0, 0]})
    for name, what, Q in [
        ("asymmetric", "symmetry", [[2, 1], [0, 2]]),
        ("indefinite", "definiteness", [[1, 2], [2, 1]]),
    ]
]  # fmt: skip


class Family(LossFamily):
    """Its generated problems are least squares, multiplied out."""

    is_quadratic = has_round_targets = True
    max_columns = 128

    def model(self, cp: Any, f: Any, x: Any) -> Any:
        return cp.quad_form(x, cp.psd_wrap(entries(f.Q))) / 2 + f.linear @ x

    def arguments(self, A: Any, b: Vector, **options: Any) -> dict[str, Any]:
        A = A.toarray() if sparse.issparse(A) else A
        Q = A.T @ A / len(A)
        return {"Q": (Q + Q.T) / 2, "linear": -A.T @ b / len(A)}

    def generated(self) -> dict[str, Targets]:
        return {"quadratic": Targets(one_response)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return draw_responses(z, rng)

    def unusual_targets(self, b: Vector, decades: float, rng: Generator) -> Vector:
        return unusual_responses(b, decades, rng)

    def features(self, spec: Json) -> Iterator[str]:
        Q, mp = np.array(spec["Q"], dtype=float), require("mpmath", "verify").MPContext()
        mp.dps = 60
        least = min(mp.eigsy(mp.matrix(Q.tolist()), eigvals_only=True))
        if (Q != Q.T).any() or least < -1e-50:  # an exact 0 comes out as nearly 0
            yield "rounded_Q"

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
