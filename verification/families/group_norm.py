"""The sum of the norms of groups."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import (
    GroupNorm,
)
from verification.families.base import (
    Builders,
    RegularizerFamily,
)
from verification.families.draws import (
    Draw,
    pick,
)
from verification.families.examples import (
    Examples,
    Hard,
    Pair,
    hard_prox,
    spec,
)

_PLAIN = spec("GroupNorm", lam=0.3, groups=[[4, 0], [1, 2, 5], [3]], p=2)
_ORDINARY = {"group": _PLAIN, "weighted-group": _PLAIN | {"weights": [0, 1.5, 6]}}
_ORDINARY |= {f"group-{p}": _PLAIN | {"p": p} for p in (1, 1.5, inf)}
_PAIRS = [
    Pair("logistic+group", "S3", 3, "unit 6a-missed 6b-missed near backtracks", moves=True),
    Pair("squares-wide+group", "S3", 0),
    Pair("squares-intercept+weighted-group", "S3", 1),
    Pair("squares+group-1", "S3", 2),
    Pair("squares+group-1.5", "S3", 3, "unit 6b-missed"),
    Pair("squares+group-inf", "S3", 0, "unit 6a-missed"),
    Pair("poisson+group", "S3", 1),
]
_TWOS, _THREE_AND_ONE = [[0, 1], [2, 3]], [[0, 1, 2], [3]]
_HARD = [
    hard_prox("group-zero", "one group is zero, and one lies on its threshold",
              spec("GroupNorm", lam=13, groups=_TWOS, p=2), [0, 0, 5, -12]),
    hard_prox("group-huge", "the squares overflow",
              spec("GroupNorm", lam=1e152, groups=_TWOS, p=2), [5e154, 12e154, 1e151, 0]),
    hard_prox("group-tiny", "the squares underflow",
              spec("GroupNorm", lam=1e-180, groups=_TWOS, p=2), [5e-180, 12e-180, 1e-181, 0]),
    hard_prox("group-inf-ties", "the largest entries tie, and one group is zero",
              spec("GroupNorm", lam=1, groups=_THREE_AND_ONE, p=inf), [2, -2, 1.5, 0]),
    hard_prox("group-1.25-zero", "a zero entry in a group that is kept, and a zero group",
              spec("GroupNorm", lam=1, groups=_THREE_AND_ONE, p=1.25), [3, 0, -1, 0]),
    Hard("solve", "zero-group", "one group and its gradient are zero throughout",
         {"loss": spec("LeastSquares", A=[[1, 0, 0, 0], [0, 1, 0, 0]], b=[5, -12]),
          "regularizer": spec("GroupNorm", lam=1.3, groups=_TWOS, p=2)}),
]  # fmt: skip


def _neighbours(p: float) -> Callable[[float, int], GroupNorm]:
    """Groups of 1 to 5 neighbours."""

    def build(lam: float, n: int) -> GroupNorm:
        ends = np.cumsum(np.arange(n) % 5 + 1)
        return GroupNorm(lam, np.split(np.arange(n), ends[ends < n]), p)

    return build


class Family(RegularizerFamily):
    """With weights, and any p from 1 to 2 or inf."""

    def model(self, cp: Any, g: Any, x: Any) -> tuple[Any, list[Any]]:
        weights = np.ones(len(g.groups)) if g.weights is None else g.weights
        held = [x[J] == 0 for J, weight in zip(g.groups, weights, strict=True) if weight == inf]
        strengths = g.lam * np.where(weights == inf, 0, weights)
        groups = [J for J, strength in zip(g.groups, strengths, strict=True) if strength > 0]
        if not groups:
            return 0, held
        entries, norms = x[np.concatenate(groups)], cp.Variable(len(groups))
        group_of = np.repeat(np.arange(len(groups)), [len(J) for J in groups])
        incidence = sparse.csr_array((np.ones(entries.size), (group_of, np.arange(entries.size))))
        if g.p == 1:
            constraints = [incidence @ cp.abs(entries) <= norms]
        elif g.p == 2:
            constraints = [cp.SOC(norms[k], x[J]) for k, J in enumerate(groups)]
        elif g.p == np.inf:
            constraints = [cp.abs(entries) <= incidence.T @ norms]
        else:  # cp.pnorm would round p to a fraction
            shares = cp.Variable(entries.size)
            cone = cp.PowCone3D(shares, incidence.T @ norms, entries, 1 / g.p)
            constraints = [cone, incidence @ shares == norms]
        return strengths[strengths > 0] @ norms, constraints + held

    def generated(self) -> Builders:
        return {f"group-{p}": _neighbours(p) for p in (1, 1.5, 2, inf)}

    def draw(self, draw: Draw) -> Json:
        n, rng = draw.n, draw.rng
        order = (rng.permutation(n) if rng.random() < 0.5 else np.arange(n)).tolist()
        ends = np.cumsum(rng.integers(1, pick(rng, 3, 6, 20, 70), n))
        groups = [order[start:end] for start, end in pairwise([0, *ends[ends < n].tolist(), n])]
        if draw.scope.by_protocol and draw.is_tall and len(groups) > 1 and rng.random() < 0.2:
            del groups[pick(rng, 0, -1)]  # a coordinate in no group has no penalty
        norms = {
            "p=1": 1,
            "p=inf": "inf",
            "1<p<2": pick(rng, 1.5, round(rng.uniform(1.1, 1.95), 2)),
        }
        p = pick(rng, 2, *(p for feature, p in norms.items() if feature in draw.scope.features))
        return {"lam": draw.lam, "groups": groups, "p": p, **draw.weights(len(groups))}

    def features(self, spec: Json) -> Iterator[str]:
        if "weights" in spec:
            yield "weights"
        if spec["p"] != 2:
            yield {1: "p=1", inf: "p=inf"}.get(spec["p"], "1<p<2")

    def slope(self, spec: Json, x: Vector) -> float:
        return spec["lam"] * math.sqrt(len(x)) * max(spec.get("weights", [1]))

    def examples(self) -> Examples:
        return Examples(_ORDINARY, _PAIRS, _HARD)
