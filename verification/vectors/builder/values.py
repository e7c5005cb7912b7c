"""Level 1: the values of losses, proxes, residuals and decreases."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from irpn_ref.catalogue import Json, regularizer_of
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import norm
from irpn_ref.rounding import decrease_error, residual_error
from verification.families import FAMILIES
from verification.families.examples import short_numbers
from verification.vectors.builder.case import EPS, allowing, case, precise, precise_problem
from verification.vectors.builder.examples import (
    LOSSES,
    PAIRS,
    REGULARIZERS,
    hard_cases,
    ordinary_point,
    specs,
)


def value_cases() -> Iterator[Json]:
    """The cases of the operations loss, prox, point and decrease."""
    for name, f in LOSSES.items():
        yield _loss(name, "an ordinary point", "", f, ordinary_point(name, {"loss": f}))
    for name, g in REGULARIZERS.items():
        for tau in (1, 2.5):
            yield _prox(f"{name}/tau-{tau}", "an ordinary v", "", g, short_numbers(name, 6), tau)
    for pair in PAIRS:
        name, tags, problem = pair.name, pair.scenario, specs(pair)
        x = ordinary_point(name, problem)
        yield _point(name, "an ordinary point", tags, **problem, x=x)
        if pair.moves:
            d = np.array(short_numbers("direction", len(x)))
            far, near = np.round(x + d, 2), np.round(x + 1e-12 * d, 14)
            yield _decrease(f"{name}/long", "an ordinary move", tags, **problem, x=x, y=far)
            about = "a move so short that F(x) - F(y) would keep four digits"
            yield _decrease(f"{name}/short", about, tags, **problem, x=x, y=near)
    builders: dict[str, Any] = {
        "loss": _loss,
        "prox": _prox,
        "point": _point,
        "decrease": _decrease,
    }
    for op, build in builders.items():
        for hard in hard_cases(op):
            yield build(hard.name, hard.about, "hard", **hard.given)


def _loss(name: str, about: str, tags: str, loss: Json, x: Any) -> Json:
    v = short_numbers("v", len(x))
    request = {"op": "loss", "loss": loss, "x": x, "v": v}
    problem = precise_problem(request)
    f: Any = problem.at(x).f
    product = f.hessian_product(precise(v))
    product_size = abs(product) + f.product_size(precise(v))
    if FAMILIES[loss["name"]].has_exp:
        product_size *= 1 + abs(f.z).max()  # exp turns the error of z into a relative one
    expect = {
        "value": allowing(f.value, (abs(f.value) + abs(f.x) @ f.gradient_size) * EPS),
        "gradient": allowing(f.gradient, f.gradient_size * EPS),
        "hessian_product": allowing(product, product_size * EPS),
    }
    return case(name, about, tags, request, expect)


def _prox(name: str, about: str, tags: str, regularizer: Json, v: Any, tau: float) -> Json:
    request = {"op": "prox", "regularizer": regularizer, "v": v, "tau": tau}
    g, v = regularizer_of(regularizer), precise(v)
    value, u = g.value(v), g.prox(v, precise(tau))
    expect = {
        "value": allowing(value, g.change_size(0 * v, v, 0 * v) * EPS),
        "prox": allowing(u, (g.residual_size(v, 0 * v) + norm(u)) * EPS),
    }
    return case(name, about, tags, request, expect)


def _point(name: str, about: str, tags: str, **given: Any) -> Json:
    request = {"op": "point", **given}
    point = precise_problem(request).at(given["x"])
    f, x = point.f, point.x
    size = abs(f.value) + abs(x) @ f.gradient_size + point.problem.g.change_size(0 * x, x, 0 * x)
    expect = {
        "fun": allowing(point.fun, size * EPS),
        "residual": allowing(point.r, residual_error(point)),
    }
    return case(name, about, tags, request, expect)


def _decrease(name: str, about: str, tags: str, **given: Any) -> Json:
    request = {"op": "decrease", **given}
    trial = QuadraticModel(precise_problem(request).at(given["x"]), mu=0).at(given["y"])
    expect = {"decrease": allowing(trial.decrease, decrease_error(trial))}
    return case(name, about, tags, request, expect)
