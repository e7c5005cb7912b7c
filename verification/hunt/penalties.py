"""Regularizers, in the form of docs/port/vectors.md."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from verification.hunt.data import rounded
from verification.hunt.shapes import pick
from verification.reach import Scope
from verification.vectors.store import Json

#: Those with a strength, which keeps the minimizer sparse or bounded, and those without.
PENALTIES = ("L1", "ElasticNet", "GroupNorm", "NuclearNorm")
CONSTRAINTS = ("Box", "Simplex", "Zero")
_NORMS: dict[str, Any] = {"p=1": 1, "p=inf": "inf", "1<p<2": 1.5}


def strength_key(regularizer: Json) -> str | None:
    """The key that ``{lam}`` stands for."""
    return next((key for key in ("lam", "l1") if key in regularizer), None)


def matrix_shape(columns: int, outputs: int) -> list[int]:
    """The shape of x for the nuclear norm: one column for each class, or else the squarest."""
    if outputs > 1:
        return [columns, outputs]
    width = max(k for k in range(1, math.isqrt(columns) + 1) if columns % k == 0)
    return [columns // width, width]


def draw_regularizer(
    name: str, lam: float, unit: float, shape: tuple[int, int], scope: Scope, rng: Generator
) -> Json:
    """g for coefficients of this shape, whose entries are of the order of `unit`."""
    n = math.prod(shape)

    def number(key: str, drawn: float) -> float:
        return scope.fixed.get(key, float(rounded(drawn, 2)))

    def weights(count: int, feature: str = "weights") -> Json:
        if feature not in scope.features or rng.random() < 0.5:
            return {}
        # A coordinate without a penalty is rare, since many would make the minimizer dense.
        values = rng.choice([0.5, 1, 1.5, 3], count)
        values[rng.integers(count)] = pick(rng, 0, 1, 100)
        return {"weights": values.tolist()}

    def bounds(feature: str) -> Json:
        is_bounded = feature in scope.features and (scope.by_files or rng.random() < 0.4)
        return _bounds(n, unit, scope, rng) if is_bounded else {}

    match name:
        case "L1":
            return {"name": name, "lam": lam, **weights(n), **bounds("bounds")}
        case "ElasticNet":
            l2 = pick(rng, 0, 0.1, 1, 1, 10) * lam / unit
            options = weights(n, "elastic_weights") | bounds("elastic_bounds")
            return {"name": name, "l1": lam, "l2": number("l2", l2), **options}
        case "GroupNorm":
            groups = _groups(n, rng)
            p = pick(rng, 2, *(p for feature, p in _NORMS.items() if feature in scope.features))
            return {"name": name, "lam": lam, "groups": groups, "p": p, **weights(len(groups))}
        case "NuclearNorm":
            return {"name": name, "lam": lam, "shape": matrix_shape(*shape)}
        case "Box":
            return {"name": name, **_bounds(n, unit, scope, rng)}
        case "Simplex":
            return {"name": name, "total": number("total", pick(rng, 1, 3) * unit)}
    return {"name": name}


def _groups(n: int, rng: Generator) -> list[list[int]]:
    order = (rng.permutation(n) if rng.random() < 0.5 else np.arange(n)).tolist()
    ends = np.cumsum(rng.integers(1, pick(rng, 3, 6, 20, 70), n))
    return [order[start:end] for start, end in pairwise([0, *ends[ends < n].tolist(), n])]


def _bounds(n: int, unit: float, scope: Scope, rng: Generator) -> Json:
    inf = math.inf
    pairs = [(0, inf), (-0.3, 0.2), (-inf, 0.1), (0.1, 0.7), (-1, 0), (-2, 2)]
    if not scope.by_files and rng.random() < 0.4:
        chosen = np.array([*pairs, (-inf, inf), (0.2, 0.2)])[rng.integers(len(pairs) + 2, size=n)]
        lower, upper = ([_spelled(t * unit) for t in side] for side in chosen.T.tolist())
        return {"lower": lower, "upper": upper}
    # A command line gets no infinite number, which a port's parser need not know.
    low, high = (t * unit for t in pick(rng, *(np.clip(pairs, -9, 9) if scope.by_files else pairs)))
    low = scope.fixed.get("lower", _spelled(low) if "lower" in scope.varied else "-inf")
    high = scope.fixed.get("upper", _spelled(high) if "upper" in scope.varied else "inf")
    if float(low) > float(high):  # one of them is fixed, and the other makes way
        low, high = (low, low + unit) if "lower" in scope.fixed else (high - unit, high)
    return {"lower": low, "upper": high}


def _spelled(bound: float) -> Any:
    return float(rounded(bound, 2)) if math.isfinite(bound) else str(bound)
