"""Least squares, with one response or several."""

from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator

from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import SampleFamily, Targets
from verification.families.draws import noisy, pick, rounded
from verification.families.examples import (
    TALL,
    WIDE,
    Examples,
    Hard,
    Pair,
    hard_loss,
    matrix,
    short_numbers,
    spec,
    variants,
    with_l1,
)

_PLAIN = spec("LeastSquares", A=TALL, b=short_numbers("targets", 9, 4))
_RESPONSES = spec("LeastSquares", A=matrix(9, 3, 2), b=matrix(9, 2, 4))
_ORDINARY = {
    **variants("squares", _PLAIN, "weighted intercept offset"),
    "squares-wide": spec("LeastSquares", A=WIDE, b=[3, -1, 0.5, 2]),
    "squares-linear": _PLAIN | {"linear": short_numbers("linear", 6)},
    **variants("responses", _RESPONSES, "intercept"),
    "responses-offset": _RESPONSES | {"offset": matrix(9, 2, 1.5)[::-1]},
}
_PAIRS = [
    Pair("squares-wide+l1", "S2", 1),
    Pair("squares-intercept+strong-l1", "S2", 2),
    Pair("squares-linear+strong-l1", "S2", 3),
    Pair("responses+strong-l1", "S2", 3, "unit 6a-missed", moves=True),
    Pair("responses-intercept+strong-l1", "S2", 0),
]
_HARD = [
    hard_loss("squares-integers", "whole numbers whose products overflow 64-bit integers",
              spec("LeastSquares", A=[[4000000000, 120], [-90, 5000000000]], b=[7, -3]), [3, -2]),
    hard_loss("squares-one-sample", "A is a single number",
              spec("LeastSquares", A=[[3]], b=[2]), [-1]),
    Hard("refuse", "infinite-target", "b holds inf",
         with_l1("LeastSquares", [[1], [2]], [1, inf], 0.1)),
]  # fmt: skip


def one_response(z: Vector, overlapping: bool, rng: Generator) -> Vector:
    """The scores with Gaussian noise."""
    return z[:, 0] + rng.normal(scale=0.3, size=len(z))


def _two_responses(z: Vector, overlapping: bool, rng: Generator) -> Vector:
    return z * rng.normal(size=2) + rng.normal(scale=0.3, size=(len(z), 2))


def draw_responses(z: Vector, rng: Generator) -> Vector:
    """Noisy scores, whole or with three decimals."""
    scores = noisy(z, rng)
    return np.round(scores if z.shape[1] > 1 else scores[:, 0], pick(rng, 0, 3, 3))


def unusual_responses(b: Vector, decades: float, rng: Generator) -> Vector:
    """In other units, far from 0, or all the same."""
    unit = 10.0 ** round(decades * pick(rng, -2 / 3, 1, rng.uniform(-2 / 3, 1)))
    shifted = b + pick(rng, 1, -1) * pick(rng, 3, 10, 100)
    return rounded(pick(rng, *[b * unit, shifted] * 4, 0 * b + pick(rng, 0, 2)), 6)


class Family(SampleFamily):
    """Real targets."""

    is_quadratic = has_round_targets = True

    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        return (cp.square(z - b) if b.ndim == 1 else cp.sum(cp.square(z - b), axis=1)) / 2

    def generated(self) -> dict[str, Targets]:
        return {
            "least-squares": Targets(one_response),
            "several-responses": Targets(_two_responses),
        }

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        return draw_responses(z, rng)

    def unusual_targets(self, b: Vector, decades: float, rng: Generator) -> Vector:
        return unusual_responses(b, decades, rng)

    def label_features(self, b: Any) -> list[str]:
        return ["responses"] if np.ndim(b) == 2 else []

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
