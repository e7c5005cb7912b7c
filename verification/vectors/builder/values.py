"""Level 1: the values of losses, proxes, residuals and decreases."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from irpn_ref.losses import Binomial, Logistic, Multinomial, Poisson
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import norm
from irpn_ref.rounding import decrease_error, residual_error
from verification.vectors.builder.case import EPS, allowing, case, precise, precise_problem
from verification.vectors.builder.catalogue import (
    LOSSES,
    PROBLEMS,
    REGULARIZERS,
    Entry,
    short_numbers,
    spec,
)
from verification.vectors.decode import problem_of, regularizer_of
from verification.vectors.store import Json

_ROWS = [[1, 0.5], [-1, 2], [0.25, -3]]
_PAIRS = [[0, 1], [2, 3]]
_MOVED = ["logistic+l1", "squares+elastic", "poisson+l1", "multinomial+l1", "logistic+group"]
_MOVED += ["binomial+l1", "poisson-offset+l1", "responses+strong-l1", "squares+weighted-elastic"]

# Name, what it is about, loss and x.
_HARD_LOSSES: list[tuple[str, str, Json, list[float]]] = [
    ("logistic-overflow", "exp of a margin overflows, on both sides",
     spec("Logistic", A=_ROWS, b=[1, 1, -1]), [900, 2]),
    ("logistic-saturated", "every margin is large, so 1 + exp(-t) rounds to 1",
     spec("Logistic", A=[[1, 0.5], [-1, 0.25]], b=[1, -1]), [45, 2]),
    ("logistic-one-class", "every label is -1", spec("Logistic", A=_ROWS, b=[-1, -1, -1]), [1, 2]),
    ("logistic-zero-one", "the labels are 0 and 1", spec("Logistic", A=_ROWS, b=[0, 1, 0]), [1, 2]),
    ("logistic-empty", "a row and a column of A are zero",
     spec("Logistic", A=[[0, 0], [2, 0], [-1, 0]], b=[1, -1, 1]), [0.7, 3]),
    ("logistic-scales", "the columns differ in scale by 1e150",
     spec("Logistic", A=[[2e80, 1e-70], [-1e80, 4e-70]], b=[1, -1]), [3e-81, -2e69]),
    ("squares-integers", "whole numbers whose products overflow 64-bit integers",
     spec("LeastSquares", A=[[4000000000, 120], [-90, 5000000000]], b=[7, -3]), [3, -2]),
    ("squares-one-sample", "A is a single number", spec("LeastSquares", A=[[3]], b=[2]), [-1]),
    ("poisson-range", "exp(z) is near the top of the range for one sample and zero for another",
     spec("Poisson", A=[[1], [-3]], b=[2, 5]), [300]),
    ("multinomial-overflow", "exp of a score overflows unless the largest is taken out",
     spec("Multinomial", A=[[1], [-1], [0.001]], b=[5, 7, -2]), [800, 801, -400]),
    ("binomial-overflow", "exp(z) overflows, beside proportions of 0, 1 and between",
     spec("Binomial", A=_ROWS, b=[0.25, 0, 1]), [900, 2]),
    ("binomial-saturated", "each proportion is 0 or 1 and so nearly met that f and b z cancel",
     spec("Binomial", A=[[1, 0.5], [-1, 0.25]], b=[1, 0]), [45, 2]),
    ("poisson-offset-range", "exp(Ax) overflows and exp(v) underflows, but not exp(Ax + v)",
     spec("Poisson", A=[[1], [1]], b=[2, 5], offset=[-799, -798]), [800]),
]  # fmt: skip

# Name, what it is about, regularizer and v; tau is 1.
_HARD_PROXES: list[tuple[str, str, Json, list[float]]] = [
    ("l1-threshold", "entries on and just past the threshold",
     spec("L1", lam=0.5), [0.5, -0.5, 0.5000001, -0.5000001, 0]),
    ("l1-no-penalty", "lam is 0", spec("L1", lam=0), [1.5, -2, 0]),
    ("l1-zero-weights", "every weight is 0", spec("L1", lam=3, weights=[0, 0]), [1.5, -2]),
    ("l1-tiny", "all numbers are below any fixed cut-off", spec("L1", lam=1e-40), [3e-40, -5e-41]),
    ("box-inside", "v is in the box, partly on its faces",
     REGULARIZERS["box"], [0.2, -50, 0, 0.3, 0.5, 1e9]),
    ("group-zero", "one group is zero, and one lies on its threshold",
     spec("GroupNorm", lam=13, groups=_PAIRS, p=2), [0, 0, 5, -12]),
    ("group-huge", "the squares overflow",
     spec("GroupNorm", lam=1e152, groups=_PAIRS, p=2), [5e154, 12e154, 1e151, 0]),
    ("group-tiny", "the squares underflow",
     spec("GroupNorm", lam=1e-180, groups=_PAIRS, p=2), [5e-180, 12e-180, 1e-181, 0]),
    ("group-inf-ties", "the largest entries tie, and one group is zero",
     spec("GroupNorm", lam=1, groups=[[0, 1, 2], [3]], p=inf), [2, -2, 1.5, 0]),
    ("group-1.25-zero", "a zero entry in a group that is kept, and a zero group",
     spec("GroupNorm", lam=1, groups=[[0, 1, 2], [3]], p=1.25), [3, 0, -1, 0]),
    ("nuclear-zero", "the matrix is zero", spec("NuclearNorm", lam=1, shape=[2, 2]), [0, 0, 0, 0]),
    ("nuclear-repeated", "the singular values are equal",
     spec("NuclearNorm", lam=2, shape=[2, 2]), [3, -4, 4, 3]),
    ("nuclear-rank-one", "a singular value is zero",
     spec("NuclearNorm", lam=1, shape=[2, 3]), [1, 2, -2, 2, 4, -4]),
    ("simplex-inside", "v is on the simplex", spec("Simplex", total=1), [0.25, 0, 0.75]),
    ("simplex-ties", "all entries are equal and negative", spec("Simplex", total=1), [-4, -4, -4]),
]  # fmt: skip

# Name, what it is about, problem and x.
_HARD_POINTS: list[tuple[str, str, Entry, list[float]]] = [
    ("huge", "the square of r overflows",
     Entry("hard", spec("Logistic", A=[[3e170, 1e170]], b=[1]), spec("L1", lam=1e169)), [0, 0]),
    ("tiny", "the square of r underflows",
     Entry("hard", spec("Logistic", A=[[3e-170, 1e-170]], b=[1]), spec("L1", lam=1e-171)), [0, 0]),
]  # fmt: skip

# Name, what it is about, problem, x and y.
_HARD_DECREASES: list[tuple[str, str, Entry, list[float], list[float]]] = [
    ("logistic-far", "expm1 of the change in a margin overflows",
     Entry("hard", spec("Logistic", A=_ROWS, b=[1, 1, -1]), spec("L1", lam=0.1)), [1, 1], [900, 0]),
    ("logistic-back", "a margin goes from -60 to 60, so the argument of log1p rounds to -1",
     Entry("hard", spec("Logistic", A=[[1]], b=[1]), spec("L1", lam=0.1)), [-60], [60]),
    ("poisson-far", "exp(z) underflows and expm1(u) overflows",
     Entry("hard", spec("Poisson", A=[[1]], b=[2]), spec("L1", lam=0.1)), [-800], [1]),
]  # fmt: skip


def value_cases() -> Iterator[Json]:
    """The cases of the operations loss, prox, point and decrease."""
    for name, f in LOSSES.items():
        x = short_numbers(name, problem_of({"loss": f}).n)
        yield _loss(name, "an ordinary point", "", f, x)
    for name, about, f, x in _HARD_LOSSES:
        yield _loss(name, about, "hard", f, x)

    for name, g in REGULARIZERS.items():
        for tau in (1, 2.5):
            yield _prox(f"{name}/tau-{tau}", "an ordinary v", "", g, short_numbers(name, 6), tau)
    for name, about, g, v in _HARD_PROXES:
        yield _prox(name, about, "hard", g, v, 1)

    for name, entry in PROBLEMS.items():
        yield _point(name, "an ordinary point", entry, _feasible(name, entry))
    for name, about, entry, x in _HARD_POINTS:
        yield _point(name, about, entry, x)

    for pair in _MOVED:
        entry, x = PROBLEMS[pair], _feasible(pair, PROBLEMS[pair])
        d = np.array(short_numbers("direction", len(x)))
        yield _decrease(f"{pair}/long", "an ordinary move", entry, x, np.round(x + d, 2))
        about = "a move so short that F(x) - F(y) would keep four digits"
        yield _decrease(f"{pair}/short", about, entry, x, np.round(x + 1e-12 * d, 14))
    for name, about, entry, x, y in _HARD_DECREASES:
        yield _decrease(name, about, entry, x, y)


def _feasible(seed: str, entry: Entry) -> Any:
    """A point of dom g."""
    if entry.regularizer["name"] == "Simplex":  # a projection would have the sum only roughly
        return [0.5, 0, 0.125, 1, 0, 0.375]
    problem = problem_of(entry.specs)
    return problem.start(short_numbers(seed, problem.n)).x


def _loss(name: str, about: str, tags: str, loss: Json, x: Any) -> Json:
    v = short_numbers("v", len(x))
    request = {"op": "loss", "loss": loss, "x": x, "v": v}
    problem = precise_problem(request)
    f: Any = problem.at(x).f
    product = f.hessian_product(precise(v))
    product_size = abs(product) + f.product_size(precise(v))
    if isinstance(problem.loss, Logistic | Binomial | Multinomial | Poisson):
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


def _point(name: str, about: str, entry: Entry, x: Any) -> Json:
    request = {"op": "point", **entry.specs, "x": x}
    point = precise_problem(request).at(x)
    f, x = point.f, point.x
    size = abs(f.value) + abs(x) @ f.gradient_size + point.problem.g.change_size(0 * x, x, 0 * x)
    expect = {
        "fun": allowing(point.fun, size * EPS),
        "residual": allowing(point.r, residual_error(point)),
    }
    return case(name, about, entry.tags, request, expect)


def _decrease(name: str, about: str, entry: Entry, x: Any, y: Any) -> Json:
    request = {"op": "decrease", **entry.specs, "x": x, "y": y}
    trial = QuadraticModel(precise_problem(request).at(x), mu=0).at(y)
    expect = {"decrease": allowing(trial.decrease, decrease_error(trial))}
    return case(name, about, entry.tags, request, expect)
