"""The judge passes what is right, in float64 and with any solution, and nothing else."""

import json

import numpy as np
import pytest

from irpn_ref import Parameters, irpn
from irpn_ref.algorithm import backtrack
from irpn_ref.catalogue import problem_of, regularizer_of
from irpn_ref.conditions import model_condition, residual_condition
from irpn_ref.model import QuadraticModel
from irpn_ref.step import model_at
from verification.conform.judge import MAX_TRACE, faults_in
from verification.vectors import load_vectors

pytestmark = pytest.mark.filterwarnings("ignore::irpn_ref.AccuracyWarning")

CASES = {case["id"]: case for case in load_vectors()}


def _solve(problem, request):
    steps = []
    result = irpn(
        problem, request["x0"], request["tol"], **request["parameters"], callback=steps.append
    )
    trace = [{"x": s.x, "x_hat": s.x_hat, "alpha": s.alpha, "mu": s.mu} for s in steps]
    x = steps[-1].x_next if steps else result.x
    return {"x": x, "success": result.success, "trace": trace}


def _step(problem, request):
    params = Parameters(**request["parameters"])
    x_hat = model_at(problem.at(request["x"]), params).at(request["x_hat"])
    met = residual_condition(x_hat, params).met and model_condition(x_hat, params).met
    admissible = met and problem.g.value(x_hat.y) < np.inf
    reply = {"mu": x_hat.model.mu, "model_residual": x_hat.r, "admissible": bool(admissible)}
    reply |= {"linear_decrease": x_hat.linear_decrease, "model_decrease": x_hat.model_decrease}
    if admissible:
        alpha, taken = backtrack(x_hat, params)
        reply |= {"alpha": alpha, "x_next": taken.y}
    return reply


def _answer(request):
    op = request["op"]
    if op == "prox":
        g, v = regularizer_of(request["regularizer"]), np.array(request["v"], dtype=float)
        return {"value": g.value(v), "prox": g.prox(v, request["tau"])}
    problem = problem_of(request)
    if op in ("solve", "step"):
        return (_solve if op == "solve" else _step)(problem, request)
    point = problem.at(request["x"])
    if op == "loss":
        product = problem.loss.hessian_product(point.x, request["v"])
        return {"value": point.f.value, "gradient": point.f.gradient, "hessian_product": product}
    if op == "point":
        return {"fun": point.fun, "residual": point.r}
    return {"decrease": QuadraticModel(point, 0).at(request["y"]).decrease}


def reference(name):
    """The reply of irpn_ref in float64, as it would arrive."""
    try:
        reply = _answer(CASES[name]["request"])
    except ValueError as error:
        reply = {"error": str(error)}
    return json.loads(json.dumps(reply, default=np.ndarray.tolist), parse_int=float)


@pytest.mark.parametrize("name", CASES)
def test_the_reference_passes(name):
    assert faults_in(reference(name), CASES[name]) == []


@pytest.mark.parametrize("op", ["loss", "prox", "point", "decrease", "step"])
def test_tolerances_leave_no_room_for_an_error_in_the_ninth_digit(op):
    for name, case in CASES.items():
        # In the other cases a value may be tiny beside its terms.
        if name.startswith(op) and "/near" not in name and "hard" not in case["tags"]:
            reply = reference(name)
            for key, expected in case["expect"].items():
                if key != "admissible" and np.any(reply[key]) and expected["value"] != "inf":
                    wrong = (np.array(reply[key]) * (1 + 1e-9)).tolist()
                    assert faults_in(reply | {key: wrong}, case), (name, key)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "minimizer" in case])
def test_every_point_that_meets_tol_passes(name):
    case, rng = CASES[name], np.random.default_rng(0)
    problem, x = problem_of(case["request"]), np.array(case["minimizer"])
    hessian = np.array([problem.loss.hessian_product(x, unit) for unit in np.eye(len(x))])
    flattest, reach = np.linalg.eigh(hessian)[1][:, 0], case["expect"]["residual"]["tolerance"] / 2
    for d in (flattest, rng.standard_normal(len(x)), np.sign(x)):
        moved = (problem.start(x + d * abs(x).max() / 4**i).x for i in range(40))
        y = next(y for y in moved if problem.residual(y) <= reach)
        assert faults_in({"x": y.tolist(), "success": True}, case) == []


@pytest.mark.parametrize(
    ("x", "fault"),
    [
        ([1.0, 0.0], None),
        ([0.25, 0.75], None),
        ([0.25, 0.750001], "residual is"),
        ([1.5, -0.5], "fun is 2.5"),
        ([1e308, 1e308], "not finite"),
        (["nan", 0.0], "not finite"),
        ([1.0], "a list of 2 numbers"),
        ([True, False], "a list of 2 numbers"),
        ([[1.0], [0.0]], "a list of 2 numbers"),
        (["1", "0"], "a list of 2 numbers"),
    ],
)
def test_a_solution_is_judged_by_its_own_F_and_r(x, fault):
    claims = {"success": True, "fun": 1.5, "residual": 0.0}
    faults = faults_in({"x": x, **claims}, CASES["solve/degenerate/segment"])
    assert faults == [] if fault is None else fault in "; ".join(faults)


def _second_step(**changes):
    return lambda reply: reply["trace"][1].update(changes)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda reply: reply.update(success=False), "success is false"),
        (lambda reply: reply.update(success=1.0), "true or false"),
        (lambda reply: reply.update(error="singular"), "refused: singular"),
        (lambda reply: reply["trace"].pop(0), "does not start at x0"),
        (lambda reply: reply["trace"].clear(), "does not start at x0"),
        (lambda reply: reply["trace"].pop(2), "audit: update violated at step 1"),
        (_second_step(mu=0.5), "audit: mu violated at step 1"),
        (_second_step(alpha=float("nan")), "audit: trace: line 3"),
        (_second_step(x_hat=[1.0]), 'trace: line 3: "x_hat" has 1 entries'),
        (lambda reply: reply.update(trace="run.jsonl"), "a list of objects"),
        (lambda reply: reply.update(trace=[{}] * (MAX_TRACE + 1)), "more than"),
    ],
)
def test_a_right_x_does_not_excuse_the_rest(spoil, fault):
    reply = reference("solve/logistic+l1")
    spoil(reply)
    assert fault in "; ".join(faults_in(reply, CASES["solve/logistic+l1"]))


def test_a_port_that_gives_up_must_still_have_reached_the_floor():
    case, reply = CASES["solve/unreachable"], reference("solve/unreachable")
    early = {"x": reply["trace"][1]["x"], "trace": reply["trace"][:1], "success": False}
    assert faults_in(early, case)[0].startswith("residual is")
    assert faults_in(early | {"success": True}, case)[0].startswith("audit: early stop")


def test_an_invalid_request_must_be_refused():
    assert faults_in({"x": [0.0], "success": False}, CASES["solve/nan-in-data"])
