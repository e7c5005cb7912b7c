"""Level 3: whole problems with their optima, and requests that a port must refuse."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict
from itertools import cycle
from math import inf, nan, sqrt
from typing import Any

import numpy as np

from irpn_ref import AccuracyWarning, Parameters, Problem, irpn
from irpn_ref.inequality import SAFETY
from irpn_ref.losses import Quadratic
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.rounding import residual_error
from verification.theory import degenerate
from verification.vectors.builder.case import EPS, case, precise_problem, within
from verification.vectors.builder.catalogue import (
    PROBLEMS,
    REGULARIZERS,
    Entry,
    short_numbers,
    spec,
)
from verification.vectors.decode import problem_of
from verification.vectors.store import Json

_TOL = 1e-10  # far above the rounding error of r, and deep in the superlinear phase
_SETTINGS = [
    Parameters(),
    Parameters(rho=1),
    Parameters(rho=0),
    Parameters(rho=0.75, c=0.1, eta=0.1, theta=0.1, zeta=0.3, beta=0.5),
]


def _lasso(loss: str, A: list[list[float]], b: list[float], lam: float, **options: Any) -> Entry:
    return Entry("hard", spec(loss, A=A, b=b, **options), spec("L1", lam=lam))


_PLAIN = PROBLEMS["logistic+l1"]._replace(tags="hard")
_ODDS = _lasso("Logistic", [[2], [2], [2]], [1, 1, -1], 0.125)

# Name, what it is about, problem, and what differs from the usual request.
_HARD: list[tuple[str, str, Entry, Json]] = [
    ("huge", "the entries are of order 1e80",
     _lasso("Logistic", [[3e80]] * 3, [1, 1, -1], 0), {"tol": 1e70}),
    ("tiny", "r(x0) is only 2e-10, and the Hessian is below the usual c",
     _lasso("LeastSquares", [[1e-5]], [3e-5], 1e-10), {"tol": 1e-13, "c": 1e-12, "rho": 0}),
    ("column-scales", "the columns differ in scale by 1e4",
     _lasso("LeastSquares", [[100, 0.01], [100, -0.01]], [3, 1], 0.001), {}),
    ("unreachable", "tol is far below the rounding error of r", _ODDS, {"tol": 1e-300}),
    ("unreachable-wide", "the same, with several coordinates", _PLAIN, {"tol": 1e-300}),
    ("rounding-floor", "(6a) asks for less than float64 can give",
     _PLAIN, {"tol": 1e-12, "rho": 1, "eta": 1e-6}),
    ("far-start", "the start is far out, where unit steps fail",
     _PLAIN, {"x0": short_numbers("far", 6, 10), "c": 0.001}),
    ("start-is-optimal", "lam is so large that x0 = 0 is the minimizer",
     _PLAIN._replace(regularizer=spec("L1", lam=5)), {}),
    ("repeats", "whole sample weights, which stand for repeated rows",
     _lasso("LeastSquares", [[2], [1], [5]], [1, 4, 9], 0.5, sample_weight=[2, 3, 0]), {}),
    ("zero-weights", "every weight of the penalty is 0",
     Entry("hard", spec("LeastSquares", A=[[2, 0], [1, 1]], b=[4, 1]),
           spec("L1", lam=7, weights=[0, 0])), {}),
    ("empty-column", "a column of A is zero, and its coordinate starts away from 0",
     _lasso("Logistic", [[0, 2]] * 3, [1, 1, -1], 0.125), {"x0": [-3, 0]}),
    ("poisson-overflow", "exp overflows at the first unit step",
     _lasso("Poisson", [[20]], [900], 2), {"tol": 1e-7}),
    ("integers", "whole numbers whose products overflow 32-bit integers",
     _lasso("LeastSquares", [[70000], [70000]], [210000, 70000], 0), {"tol": 0.01}),
    ("zero-group", "one group and its gradient are zero throughout",
     Entry("hard", spec("LeastSquares", A=[[1, 0, 0, 0], [0, 1, 0, 0]], b=[5, -12]),
           spec("GroupNorm", lam=1.3, groups=[[0, 1], [2, 3]], p=2)), {}),
    ("uncentred", "a column is almost parallel to the intercept's",
     _lasso("Logistic", [[21], [19]], [1, -1], 0.2, intercept=True), {"tol": 1e-9}),
    ("collinear", "two columns are almost equal, so an inner solver needs many iterations",
     _lasso("LeastSquares", [[1, 1], [1, 1.05]], [3, 3.1], 1e-4), {}),
]  # fmt: skip

_REFUSED: list[tuple[str, str, Entry, Json]] = [
    ("nan-in-data", "A holds nan", _lasso("Logistic", [[nan], [2]], [1, -1], 0.1), {}),
    ("infinite-target", "b holds inf", _lasso("LeastSquares", [[1], [2]], [1, inf], 0.1), {}),
    ("negative-lam", "lam is negative", _ODDS._replace(regularizer=spec("L1", lam=-0.1)), {}),
    ("zeta-below-theta", "zeta must exceed theta", _ODDS, {"theta": 0.3, "zeta": 0.2}),
    ("beta-is-one", "the line search could never end", _ODDS, {"beta": 1}),
    ("proportion-above-one", "b holds a count in place of a proportion",
     _lasso("Binomial", [[1], [2]], [0.5, 3], 0.1), {}),
    ("infinite-offset", "the offset holds the logarithm of an exposure of 0",
     _lasso("Poisson", [[1], [2]], [0, 3], 0.1, offset=[-inf, 0]), {}),
    ("asymmetric", "Q misses symmetry by far more than rounding",
     Entry("hard", spec("Quadratic", Q=[[2, 1], [0, 2]], linear=[1, 1]), spec("Zero")),
     {"x0": [0, 0]}),
    ("indefinite", "Q misses definiteness by far more than rounding",
     Entry("hard", spec("Quadratic", Q=[[1, 2], [2, 1]], linear=[1, 1]), spec("Zero")),
     {"x0": [0, 0]}),
]  # fmt: skip


def solve_cases() -> Iterator[Json]:
    """The cases of the operation solve."""
    for (pair, entry), params in zip(PROBLEMS.items(), cycle(_SETTINGS)):
        yield _solved(pair, "an ordinary problem", entry.tags, _request(entry, asdict(params)))
    for name, params in zip(degenerate.NAMES, cycle(_SETTINGS)):
        known = degenerate.build(name)
        if known.scenario is not None:  # the other has a loss of its own
            request = _request(_entry(known.problem), asdict(params) | {"x0": known.x0})
            about, tags = "the solution set is known exactly", f"{known.scenario} degenerate"
            yield _solved(f"degenerate/{name}", about, tags, request, known.project(known.x0))
    for name, about, entry, changes in _HARD:
        yield _solved(name, about, entry.tags, _request(entry, changes))
    yield _without_minimizer()
    for name, about, entry, changes in _REFUSED:
        request = _request(entry, {"x0": [0]} | changes)
        yield case(name, about, entry.tags, request, {"error": True})


def _request(entry: Entry, changes: Json) -> Json:
    parameters = {key: changes.get(key, value) for key, value in asdict(Parameters()).items()}
    x0 = changes["x0"] if "x0" in changes else problem_of(entry.specs).start().x
    tol = changes.get("tol", _TOL)
    return {"op": "solve", **entry.specs, "parameters": parameters, "x0": x0, "tol": tol}


def _entry(problem: Problem) -> Entry:
    """The specification of a problem that has no options."""
    f: Any = problem.loss
    g = problem.regularizer
    data = (
        {"Q": f.Q.data, "linear": f.linear}
        if isinstance(f, Quadratic)
        else {"A": f.A.data, "b": f.b}
    )
    keys = next(like for like in REGULARIZERS.values() if like["name"] == type(g).__name__)
    arguments = {key: getattr(g, key) for key in keys if key != "name"}
    return Entry("", spec(type(f).__name__, **data), spec(type(g).__name__, **arguments))


def _minimizer(request: Json) -> Vector:
    """The best that float64 allows. The tests certify it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return irpn(problem_of(request), tol=1e-300, rho=0, c=1e-14, eta=1e-3).x


def _solved(name: str, about: str, tags: str, request: Json, x: Vector | None = None) -> Json:
    """A case whose tolerances admit every point that meets tol, up to the rounding error of r."""
    x = _minimizer(request) if x is None else x
    problem = problem_of(request)
    point, n, g = problem.at(x), problem.n, request["regularizer"]
    rounding = SAFETY * residual_error(point)
    reach = request["tol"] + rounding

    # By the monotonicity of the subdifferential, ||x - x*|| <= (1 + L) r / sigma where f + g is
    # sigma-strongly convex, and r / sigma if g = 0. The factor 2 is for the change in the Hessian.
    eigenvalues = np.linalg.eigvalsh([point.f.hessian_product(unit) for unit in np.eye(n)])
    L, sigma = eigenvalues[-1], eigenvalues[0] + g.get("l2", 0) * min(g.get("weights", [1]))
    smooth = g in (spec("Zero"), spec("L1", lam=0))
    growth = 2 if smooth else 2 * (1 + L)
    distance = growth * reach / sigma if sigma > SAFETY * n * EPS * L else inf

    # F(x) - F* is at most r times a slope of F, from x to its prox point, plus growth r distance.
    slope = 0 if smooth else norm(point.f.gradient) + _slope(g, x)
    precise = precise_problem(request).at(x)
    fun = precise.f.value + precise.problem.g.change(0 * precise.x, precise.x)
    size = abs(fun) + abs(point.f.value) + abs(x) @ point.f.gradient_size
    fun_tolerance = reach * (slope + growth * min(distance, 1 + norm(x))) + SAFETY * EPS * size

    expect: Json = {"success": True} if request["tol"] > rounding else {}
    expect |= {"residual": within(0, reach), "fun": within(fun, fun_tolerance)}
    if distance < inf:
        expect["x"] = within(x, distance)
    return case(name, about, tags, request, expect, minimizer=x)


def _slope(g: Json, x: Vector) -> float:
    """A Lipschitz constant of g near x, on its domain."""
    strength = g.get("lam", 0) + g.get("l1", 0)
    slope = strength * sqrt(len(x)) + g.get("l2", 0) * (1 + norm(x))
    return slope * max(g.get("weights", [1]))


def _without_minimizer() -> Json:
    """F = log(1 + exp(-2 x)) has the infimum 0, and F <= r for x >= 0."""
    request = _request(_lasso("Logistic", [[2], [-2]], [1, -1], 0), {"tol": 1e-8})
    expect = {"residual": within(0, 1.1e-8), "fun": within(0, 1.1e-8)}
    return case("no-minimizer", "the classes are separable and lam is 0", "hard", request, expect)
