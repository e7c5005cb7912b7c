"""Level 3: whole problems with their optima, and requests that a port must refuse."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import cycle
from math import inf
from typing import Any

import numpy as np

from irpn_ref import AccuracyWarning, Parameters, irpn
from irpn_ref.catalogue import Json, problem_of, problem_to_json, unspelled
from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.rounding import residual_error
from verification.families import REGULARIZERS
from verification.families.examples import short_numbers, spec, with_l1
from verification.vectors.builder.case import EPS, case, precise_problem, within
from verification.vectors.builder.examples import PAIRS, hard_cases, specs

_TOL = 1e-10  # far above the rounding error of r, and deep in the superlinear phase
_SETTINGS = [
    Parameters(),
    Parameters(rho=1),
    Parameters(rho=0),
    Parameters(rho=0.75, c=0.1, eta=0.1, theta=0.1, zeta=0.3, beta=0.5),
]

_PLAIN = next(specs(pair) for pair in PAIRS if pair.name == "logistic+l1")
_ODDS = with_l1("Logistic", [[2], [2], [2]], [1, 1, -1], 0.125)

# What is hard for the method, whatever its f and g: the name, what it is about, and the request.
_HARD: list[tuple[str, str, Json]] = [
    ("huge", "the entries are of order 1e80",
     with_l1("Logistic", [[3e80]] * 3, [1, 1, -1], 0) | {"tol": 1e70}),
    ("tiny", "r(x0) is only 2e-10, and the Hessian is below the usual c",
     with_l1("LeastSquares", [[1e-5]], [3e-5], 1e-10) | {"tol": 1e-13, "c": 1e-12, "rho": 0}),
    ("column-scales", "the columns differ in scale by 1e4",
     with_l1("LeastSquares", [[100, 0.01], [100, -0.01]], [3, 1], 0.001)),
    ("unreachable", "tol is far below the rounding error of r", _ODDS | {"tol": 1e-300}),
    ("unreachable-wide", "the same, with several coordinates", _PLAIN | {"tol": 1e-300}),
    ("rounding-floor", "(6a) asks for less than float64 can give",
     _PLAIN | {"tol": 1e-12, "rho": 1, "eta": 1e-6}),
    ("far-start", "the start is far out, where unit steps fail",
     _PLAIN | {"x0": short_numbers("far", 6, 10), "c": 0.001}),
    ("start-is-optimal", "lam is so large that x0 = 0 is the minimizer",
     _PLAIN | {"regularizer": spec("L1", lam=5)}),
    ("repeats", "whole sample weights, which stand for repeated rows",
     with_l1("LeastSquares", [[2], [1], [5]], [1, 4, 9], 0.5, sample_weight=[2, 3, 0])),
    ("empty-column", "a column of A is zero, and its coordinate starts away from 0",
     with_l1("Logistic", [[0, 2]] * 3, [1, 1, -1], 0.125) | {"x0": [-3, 0]}),
    ("integers", "whole numbers whose products overflow 32-bit integers",
     with_l1("LeastSquares", [[70000], [70000]], [210000, 70000], 0) | {"tol": 0.01}),
    ("uncentred", "a column is almost parallel to the intercept's",
     with_l1("Logistic", [[21], [19]], [1, -1], 0.2, intercept=True) | {"tol": 1e-9}),
    ("collinear", "two columns are almost equal, so an inner solver needs many iterations",
     with_l1("LeastSquares", [[1, 1], [1, 1.05]], [3, 3.1], 1e-4)),
]  # fmt: skip
_REFUSED: list[tuple[str, str, Json]] = [
    ("zeta-below-theta", "zeta must exceed theta", _ODDS | {"theta": 0.3, "zeta": 0.2}),
    ("beta-is-one", "the line search could never end", _ODDS | {"beta": 1}),
]


def solve_cases(degenerate: Iterable[Any] = ()) -> Iterator[Json]:
    """The cases of the operation solve. `degenerate` is as for `rebuild`."""
    for pair in PAIRS:
        request = _request(specs(pair) | asdict(_SETTINGS[pair.setting]))
        yield _solved(pair.name, "an ordinary problem", pair.scenario, request)
    for known, params in zip(degenerate, cycle(_SETTINGS)):
        if known.scenario is not None:  # the other has a loss of its own
            problem = unspelled(problem_to_json(known.problem))
            request = _request(problem | asdict(params) | {"x0": known.x0})
            about, tags = "the solution set is known exactly", f"{known.scenario} degenerate"
            yield _solved(f"degenerate/{known.name}", about, tags, request, known.project(known.x0))
    for name, about, given in [*_HARD, *(hard[1:] for hard in hard_cases("solve"))]:
        yield _solved(name, about, "hard", _request(given))
    yield _without_minimizer()
    for name, about, given in [*_REFUSED, *(hard[1:] for hard in hard_cases("refuse"))]:
        yield case(name, about, "hard", _request({"x0": [0]} | given), {"error": True})


def _request(given: Json) -> Json:
    problem = {key: given[key] for key in ("loss", "regularizer")}
    parameters = {key: given.get(key, value) for key, value in asdict(Parameters()).items()}
    x0 = given["x0"] if "x0" in given else problem_of(problem).start().x
    tol = given.get("tol", _TOL)
    return {"op": "solve", **problem, "parameters": parameters, "x0": x0, "tol": tol}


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
    family = REGULARIZERS[g["name"]]
    rounding = SAFETY * residual_error(point)
    reach = request["tol"] + rounding

    # By the monotonicity of the subdifferential, ||x - x*|| <= (1 + L) r / sigma where f + g is
    # sigma-strongly convex, and r / sigma if g = 0. The factor 2 is for the change in the Hessian.
    eigenvalues = np.linalg.eigvalsh([point.f.hessian_product(unit) for unit in np.eye(n)])
    L, sigma = eigenvalues[-1], eigenvalues[0] + family.convexity(g)
    smooth = g in (spec("Zero"), spec("L1", lam=0))
    growth = 2 if smooth else 2 * (1 + L)
    distance = growth * reach / sigma if sigma > SAFETY * n * EPS * L else inf

    # F(x) - F* is at most r times a slope of F, from x to its prox point, plus growth r distance.
    slope = 0 if smooth else norm(point.f.gradient) + family.slope(g, x)
    precise = precise_problem(request).at(x)
    fun = precise.f.value + precise.problem.g.change(0 * precise.x, precise.x)
    size = abs(fun) + abs(point.f.value) + abs(x) @ point.f.gradient_size
    fun_tolerance = reach * (slope + growth * min(distance, 1 + norm(x))) + SAFETY * EPS * size

    expect: Json = {"success": True} if request["tol"] > rounding else {}
    expect |= {"residual": within(0, reach), "fun": within(fun, fun_tolerance)}
    if distance < inf:
        expect["x"] = within(x, distance)
    return case(name, about, tags, request, expect, minimizer=x)


def _without_minimizer() -> Json:
    """F = log(1 + exp(-2 x)) has the infimum 0, and F <= r for x >= 0."""
    request = _request(with_l1("Logistic", [[2], [-2]], [1, -1], 0) | {"tol": 1e-8})
    expect = {"residual": within(0, 1.1e-8), "fun": within(0, 1.1e-8)}
    return case("no-minimizer", "the classes are separable and lam is 0", "hard", request, expect)
