"""The logistic loss."""

from math import nan
from typing import Any

import numpy as np
from numpy.random import Generator

from irpn_ref.numerics.arithmetic import Vector
from verification.families.base import SampleFamily, Targets
from verification.families.draws import best_classes, noisy, pick, sampled_classes
from verification.families.examples import (
    ROWS,
    TALL,
    WIDE,
    Examples,
    Hard,
    Pair,
    hard_loss,
    spec,
    variants,
    with_l1,
)

#: The smaller and the larger label. As text, "10" sorts before "2".
_LABELS = ((0, 1), (0, 1), (1, 2), (1, 2), (2, 4), (-1, 0), (-2, -1), (2, 10), (-300, 70000))

_SIGNS = [1, -1, -1, 1, 1, 1, -1, 1, -1]
_PLAIN = spec("Logistic", A=TALL, b=_SIGNS)
_ORDINARY = variants("logistic", _PLAIN, "weighted intercept offset no-features") | {
    "logistic-labels": _PLAIN | {"b": [4 if b > 0 else 2 for b in _SIGNS]},
    "logistic-wide": spec("Logistic", A=WIDE, b=_SIGNS[:4]),
}
_STEPS = """unit 6a-met 6a-missed 6a-met-far 6a-missed-far 6b-met 6b-missed near near-6b-missed
    7-met 7-missed backtracks 7-kink"""
_PAIRS = [
    Pair("logistic+l1", "S2", 1, _STEPS, moves=True),
    Pair("logistic-wide+l1", "S2", 2),
    Pair("logistic-weighted+l1", "S2", 3),
    Pair("logistic-intercept+l1", "S2", 0, "unit backtracks"),
    Pair("logistic-labels+l1", "S2", 1),
    Pair("logistic-offset+l1", "S2", 0),
    Pair("logistic-no-features+zero", "S2", 1),
]
_HARD = [
    hard_loss("logistic-overflow", "exp of a margin overflows, on both sides",
              spec("Logistic", A=ROWS, b=[1, 1, -1]), [900, 2]),
    hard_loss("logistic-saturated", "every margin is large, so 1 + exp(-t) rounds to 1",
              spec("Logistic", A=[[1, 0.5], [-1, 0.25]], b=[1, -1]), [45, 2]),
    hard_loss("logistic-one-class", "every label is -1",
              spec("Logistic", A=ROWS, b=[-1, -1, -1]), [1, 2]),
    hard_loss("logistic-zero-one", "the labels are 0 and 1",
              spec("Logistic", A=ROWS, b=[0, 1, 0]), [1, 2]),
    hard_loss("logistic-empty", "a row and a column of A are zero",
              spec("Logistic", A=[[0, 0], [2, 0], [-1, 0]], b=[1, -1, 1]), [0.7, 3]),
    hard_loss("logistic-scales", "the columns differ in scale by 1e150",
              spec("Logistic", A=[[2e80, 1e-70], [-1e80, 4e-70]], b=[1, -1]), [3e-81, -2e69]),
    Hard("point", "huge", "the square of r overflows",
         with_l1("Logistic", [[3e170, 1e170]], [1], 1e169) | {"x": [0, 0]}),
    Hard("point", "tiny", "the square of r underflows",
         with_l1("Logistic", [[3e-170, 1e-170]], [1], 1e-171) | {"x": [0, 0]}),
    Hard("decrease", "logistic-far", "expm1 of the change in a margin overflows",
         with_l1("Logistic", ROWS, [1, 1, -1], 0.1) | {"x": [1, 1], "y": [900, 0]}),
    Hard("decrease", "logistic-back",
         "a margin goes from -60 to 60, so the argument of log1p rounds to -1",
         with_l1("Logistic", [[1]], [1], 0.1) | {"x": [-60], "y": [60]}),
    Hard("refuse", "nan-in-data", "A holds nan", with_l1("Logistic", [[nan], [2]], [1, -1], 0.1)),
]  # fmt: skip


class Family(SampleFamily):
    """Two classes."""

    has_exp = has_two_labels = True

    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        return cp.logistic(-cp.multiply(b, z))

    def generated(self) -> dict[str, Targets]:
        return {"logistic": Targets(sampled_classes, classes=2)}

    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        scores = noisy(z, rng)
        threshold = pick(rng, 0, 0, 0, 1, -1)  # against one other than 0, a class is rare
        return best_classes(np.c_[np.full(len(z), threshold), scores], rng)

    def unusual_targets(self, b: Vector, decades: float, rng: Generator) -> Vector:
        """One class has a single sample, or a few."""
        rare = pick(rng, 0, 1)
        kept = rng.permutation(np.flatnonzero(b == rare))[: 1 + len(b) // pick(rng, 20, 200)]
        return np.where(np.isin(np.arange(len(b)), kept), rare, 1.0 - rare)

    def draw_labels(self, targets: Vector, features: frozenset[str], rng: Generator) -> Vector:
        low, high = pick(rng, *_LABELS) if "labels" in features else (-1, 1)
        return np.where(targets == 1, float(high), float(low))

    def usual_labels(self, count: int) -> Vector:
        return np.array([-1, 1])

    def label_features(self, b: Any) -> list[str]:
        return [] if set(b) <= {-1, 1} else ["labels"]

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
