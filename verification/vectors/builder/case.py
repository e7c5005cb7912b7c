"""What all cases share: their form, and the arithmetic behind their expected values."""

import sys
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from functools import cache
from typing import Any

import numpy as np

from irpn_ref import Problem
from irpn_ref.catalogue import Json, problem_of, spelled
from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import Vector, like
from verification.extras import require
from verification.families import FAMILIES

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
    return spelled(head | {"request": request, "expect": expect} | more)


def _needs(request: Json) -> Iterator[str]:
    yield request["op"]
    for spec in filter(None, [request.get("loss"), request.get("regularizer")]):
        yield spec["name"]
        yield from FAMILIES[spec["name"]].features(spec)
