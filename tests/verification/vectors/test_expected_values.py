"""Every expected value is confirmed by something other than irpn_ref."""

from math import log

import numpy as np
import pytest

from irpn_ref.catalogue import problem_of
from tests import vector_witness as witness
from verification.cvxpy_models import solve_with_cvxpy
from verification.vectors import load_vectors

CASES = {case["id"]: case for case in load_vectors()}
OPTIMA = [name for name, case in CASES.items() if "minimizer" in case]

# Each solves its optimality condition on paper. With odds of 2 : 1, a = 2 and lam = 1/8, the
# probability p of the label +1 has 2 (p - 2/3) + 1/8 = 0.
ODDS = log(29 / 19) / 2
CLOSED_FORMS = {
    "solve/huge": [log(2) / 3e80],
    "solve/tiny": [2],
    "solve/column-scales": [0.02 - 1e-7, 90],
    "solve/unreachable": [ODDS],
    "solve/start-is-optimal": [0] * 6,
    "solve/repeats": [27 / 22],
    "solve/zero-weights": [2, -1],
    "solve/empty-column": [0, ODDS],
    "solve/poisson-overflow": [log(899.9) / 20],
    "solve/integers": [2],
    "solve/zero-group": [4, -9.6, 0, 0],
    "solve/uncentred": [log(4), -20 * log(4)],
    "solve/collinear": [0.9958, 2.004],
}


def agrees(value, expected):
    """The error of an expected value must use up next to none of its tolerance."""
    values, wanted = np.ravel(value), np.ravel(witness.real(expected["value"]))
    tolerances = np.broadcast_to(expected["tolerance"], len(wanted))
    triples = zip(values, wanted, tolerances, strict=True)
    return all(a == b or abs(a - b) <= tolerance / 16 for a, b, tolerance in triples)


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("solve/")])
def test_values_and_steps_in_high_precision(name):
    reply = witness.answer(CASES[name]["request"])
    for key, expected in CASES[name]["expect"].items():
        assert reply[key] == expected if key == "admissible" else agrees(reply[key], expected), key


@pytest.mark.parametrize(
    "loss",
    [
        "logistic",
        "squares",
        "poisson",
        "multinomial",
        "quadratic",
        "binomial-offset",
        "responses-offset",
        "quadratic-skew",
    ],
)
def test_the_witness_has_the_derivatives_of_its_values(loss):
    request = CASES[f"loss/{loss}"]["request"]
    f, x, v = request["loss"], witness.real(request["x"]), witness.real(request["v"])
    h = witness.real(1e-25)
    _, gradient, hessian = witness.smooth(f, x)
    ahead, behind = witness.smooth(f, x + v * h), witness.smooth(f, x - v * h)
    assert abs((ahead[0] - behind[0]) / (2 * h) - gradient @ v) < 1e-40
    assert witness.length((ahead[1] - behind[1]) / (2 * h) - hessian(v)) < 1e-40


@pytest.mark.parametrize("name", OPTIMA)
def test_optima_meet_the_optimality_condition_in_high_precision(name):
    expect, x = CASES[name]["expect"], witness.real(CASES[name]["minimizer"])
    objective = witness.Objective(CASES[name]["request"])
    assert agrees(objective.r(x), expect["residual"])
    assert agrees(objective.F(x), expect["fun"])
    assert "x" not in expect or agrees(x, expect["x"])


@pytest.mark.parametrize("name", [name for name in OPTIMA if name not in CLOSED_FORMS])
def test_optima_agree_with_cvxpy(name):
    _, value = solve_with_cvxpy(problem_of(CASES[name]["request"]))
    assert value == pytest.approx(CASES[name]["expect"]["fun"]["value"], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_hard_optima_agree_with_closed_forms(name):
    np.testing.assert_allclose(CASES[name]["minimizer"], CLOSED_FORMS[name], rtol=1e-11)


def test_without_a_minimizer_a_small_residual_means_a_small_value():
    case = CASES["solve/no-minimizer"]
    objective = witness.Objective(case["request"])
    for x in witness.real([[0], [1], [9], [40]]):
        assert case["expect"]["fun"]["value"] == 0 < objective.F(x) <= objective.r(x)
    assert objective.F(witness.real([40])) < 1e-34


def test_no_whole_problem_is_left_unconfirmed():
    solves = {name for name in CASES if name.startswith("solve/")}
    refused = {name for name in solves if "error" in CASES[name]["expect"]}
    assert solves - refused - set(OPTIMA) == {"solve/no-minimizer"}


@pytest.mark.parametrize("name", [name for name in CASES if "degenerate" in CASES[name]["tags"]])
def test_a_solution_that_is_not_unique_is_not_prescribed(name):
    assert ("x" in CASES[name]["expect"]) == name.endswith("strongly-convex")
