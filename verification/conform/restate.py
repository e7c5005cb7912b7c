"""A test vector, restated for a port that works in float32 or keeps its matrix in float32.

The request is rounded as the port would round it, so that port and judge see the same problem.
The expected values are then computed anew in float64, and the tolerances follow the port's eps.
"""

from typing import Any

import numpy as np

from irpn_ref import Parameters, Problem
from irpn_ref.algorithm import backtrack
from irpn_ref.catalogue import problem_of, regularizer_of, unspelled
from irpn_ref.checks import backtracks
from irpn_ref.conditions import descent_condition, model_condition, residual_condition
from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import Scalar
from irpn_ref.rounding import decrease_error, residual_error
from irpn_ref.step import Step, model_at
from verification.audit.allowances import SINGLE_SAFETY
from verification.audit.precision import epsilon_of
from verification.vectors.store import Json

_SMALLEST, _LARGEST = float(np.finfo(np.float32).tiny), float(np.finfo(np.float32).max)
_COARSER = epsilon_of("float32") / epsilon_of("float64")
_NOT_DATA = ("op", "parameters", "tol")
_ROOM = 10  # a restated solve must still lower r by this factor


class Unfit(Exception):
    """A case that cannot be put to a port of this precision. The message says why."""


def restated(case: Json, precision: str) -> Json:
    """The case for a port of this precision. It raises `Unfit` if there is none."""
    request = case["request"]
    if precision == "float64" or "error" in case["expect"]:
        return case
    if precision == "float32":
        request = _with_resolved_move(request) if request["op"] == "decrease" else request
        request = {k: v if k in _NOT_DATA else _rounded(v) for k, v in request.items()}
    elif "loss" in request:
        loss = {k: _rounded(v) if k in ("A", "Q") else v for k, v in request["loss"].items()}
        request = request | {"loss": loss}
    if precision == "mixed" and request == case["request"]:
        return case
    with np.errstate(all="ignore"):
        if request["op"] == "solve":
            return _solve(case, request, precision)
        return case | {"request": request, "expect": _expected(case, request, precision)}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, str | bool) or value == 0:
        return value
    if not _SMALLEST <= abs(value) <= _LARGEST:
        raise Unfit(f"{value:.3g} is beyond the range of float32")
    single = float(np.float32(value))
    return value if single == value else single  # an index stays a whole number


def _with_resolved_move(request: Json) -> Json:
    """A move that float32 would round away, made as many spacings long as it is in float64."""
    x, y = np.array(request["x"]), np.array(request["y"])
    if abs(y - x).max() > epsilon_of("float32") * abs(x).max():
        return request
    return request | {"y": (x + _COARSER * (y - x)).tolist()}


def _expected(case: Json, request: Json, precision: str) -> Json:
    expect, is_single = unspelled(case["expect"]), precision == "float32"
    factor, least = (_COARSER, _SMALLEST) if is_single else (1, 0)  # subnormals may be flushed
    if request["op"] == "decrease":  # its tolerance follows the move, which may have changed
        point = _problem(request, precision).at(request["x"])
        trial = QuadraticModel(point, 0).at(request["y"])
        tolerance = SAFETY * decrease_error(trial) + least
        return {"decrease": {"value": trial.decrease, "tolerance": tolerance}}
    for key, value in _values(request, expect, precision).items():
        stored = expect[key]
        if is_single and _LARGEST < np.max(np.abs(stored["value"])) < np.inf:
            raise Unfit(f"its {key} is beyond the range of float32")
        # Rounding may move a point off a simplex, which a port must not hold against it.
        value = np.where(np.isinf(value) | np.isinf(stored["value"]), stored["value"], value)
        expect[key] = {"value": value, "tolerance": factor * np.array(stored["tolerance"]) + least}
    return expect


def _problem(request: Json, precision: str) -> Problem:
    return problem_of(request, eps=epsilon_of(precision))


def _values(request: Json, expect: Json, precision: str) -> dict[str, Scalar]:
    """The numbers that a reply should hold."""
    if request["op"] == "prox":
        g, v = regularizer_of(request["regularizer"]), np.array(request["v"], dtype=float)
        return {"value": g.value(v), "prox": g.prox(v, request["tau"])}
    point = _problem(request, precision).at(request["x"])
    if request["op"] == "point":
        return {"fun": point.fun, "residual": point.r}
    if request["op"] == "loss":
        product = point.f.hessian_product(np.array(request["v"], dtype=float))
        return {"value": point.f.value, "gradient": point.f.gradient, "hessian_product": product}

    params = Parameters(**request["parameters"])
    x_hat = model_at(point, params).at(request["x_hat"])
    values = {"mu": x_hat.model.mu}
    if "model_residual" not in expect:  # x_hat is outside dom g
        return values
    values |= {"model_residual": x_hat.r, "linear_decrease": x_hat.linear_decrease}
    values |= {"model_decrease": x_hat.model_decrease}
    tests = [residual_condition(x_hat, params), model_condition(x_hat, params)]
    is_same = all(test.met for test in tests) == expect["admissible"]
    if is_same and expect["admissible"]:
        step = Step(0, x_hat, backtrack(x_hat, params)[0])
        values |= {"alpha": step.alpha, "x_next": step.x_next}
        sizes = (params.beta**i for i in range(backtracks(step, params) + 1))
        tests += [descent_condition(x_hat.shortened(alpha), params) for alpha in sizes]
    if not (is_same and all(abs(test.excess) > SINGLE_SAFETY * test.error for test in tests)):
        raise Unfit("rounding to float32 would decide its verdict")
    return values


def _solve(case: Json, request: Json, precision: str) -> Json:
    """Only r is judged: the stored tolerances of F and x are merely what r <= tol implies."""
    expect, problem = unspelled(case["expect"]), _problem(request, precision)
    typical = case["minimizer"] if "minimizer" in case else request["x0"]
    rounding = SAFETY * residual_error(problem.at(typical))
    tol = request["tol"]
    if precision == "float32":
        is_reachable = "success" in expect or "minimizer" not in case
        tol = float(np.float32(max(tol, rounding if is_reachable else _SMALLEST)))
        if request["tol"] < problem.residual(request["x0"]) < _ROOM * rounding:
            raise Unfit("r at its start is hardly above the rounding error of float32")
    kept = {key: value for key, value in expect.items() if key == "success"}
    kept["residual"] = {"value": 0.0, "tolerance": tol + rounding}
    return case | {"request": request | {"tol": tol}, "expect": kept}
