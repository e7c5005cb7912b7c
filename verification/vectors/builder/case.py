"""What all cases share: their form, and the arithmetic behind their expected values."""

import math
import sys
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from functools import cache
from typing import Any

import numpy as np

from irpn_ref import Problem
from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import Vector, like
from verification.extras import require
from verification.vectors.decode import problem_of
from verification.vectors.store import Json

DIGITS = 60  # a difference that cancels 24 digits still has twice those of float64
EPS = sys.float_info.epsilon


@cache
def _context() -> Any:
    context = require("mpmath", "verify").MPContext()
    context.dps = DIGITS
    return context


def precise(values: Any) -> Vector:
    """float64 numbers, unchanged in value, in high precision."""
    return like(np.asarray(values, dtype=float), _context().one)


def precise_problem(request: Json) -> Problem:
    """The problem in high precision, with the rounding estimates of a port in float64."""
    if np.size(request["loss"].get("A")) == 0:  # an empty A could not carry the precision
        ones = [[1]] * len(request["loss"]["A"])
        request = {"loss": request["loss"] | {"A": ones, "intercept": False}}
    return problem_of(request, precise, EPS)


def within(value: Any, tolerance: Any) -> Json:
    """An expected number or vector, with a tolerance for each entry or one for all."""
    # A port may flush subnormal numbers to zero.
    bounds = np.asarray(tolerance, dtype=float) + sys.float_info.min
    upward = Context(prec=2, rounding=ROUND_CEILING)
    rounded = np.vectorize(lambda bound: float(upward.create_decimal(repr(float(bound)))))(bounds)
    return {"value": np.asarray(value, dtype=float), "tolerance": rounded}


def allowing(value: Any, error: Any) -> Json:
    """An expected value with the allowance that the audit would grant for that rounding error."""
    return within(value, error * SAFETY)


def case(name: str, about: str, tags: str, request: Json, expect: Json, **more: Any) -> Json:
    """A case in strict JSON. `tags` is a string of words."""
    needs = [*dict.fromkeys(_needs(request)), *(["validation"] if "error" in expect else [])]
    head = {"id": f"{request['op']}/{name}", "about": about, "tags": tags.split(), "needs": needs}
    return _spelled(head | {"request": request, "expect": expect} | more)


def _needs(request: Json) -> Iterator[str]:
    yield request["op"]
    if f := request.get("loss"):
        yield f["name"]
        yield from _quadratic_needs(f) if f["name"] == "Quadratic" else _sample_needs(f)
    if g := request.get("regularizer"):
        yield g["name"]
        yield from _regularizer_needs(g)


def _quadratic_needs(f: Json) -> Iterator[str]:
    Q = np.array(f["Q"], dtype=float)
    least = min(_context().eigsy(_context().matrix(Q.tolist()), eigvals_only=True))
    if (Q != Q.T).any() or least < -(10.0 ** (10 - DIGITS)):  # an exact 0 comes out as nearly 0
        yield "rounded_Q"


def _sample_needs(f: Json) -> Iterator[str]:
    yield from (key for key in ("sample_weight", "intercept", "linear", "offset") if key in f)
    if f["name"] == "Logistic" and not set(f["b"]) <= {-1, 1}:
        yield "labels"
    if np.ndim(f["b"]) == 2:
        yield "responses"
    if np.size(f["A"]) == 0:
        yield "no_features"


def _regularizer_needs(g: Json) -> Iterator[str]:
    # A port may declare "weights" and "bounds" without having them in its elastic net.
    prefix = "elastic_" if g["name"] == "ElasticNet" else ""
    if "weights" in g:
        yield f"{prefix}weights"
    if g["name"] != "Box" and ("lower" in g or "upper" in g):
        yield f"{prefix}bounds"
    if g.get("p", 2) != 2:
        yield {1: "p=1", math.inf: "p=inf"}.get(g["p"], "1<p<2")


def _spelled(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _spelled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spelled(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
