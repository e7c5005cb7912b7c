"""The rates rest on the shipped inner solvers, on the line search and on (6b).

The runs that need the last two have the runtime assertions off, so that the rate itself fails.
"""

from dataclasses import asdict, replace
from itertools import pairwise

import pytest

from irpn_ref import Parameters, algorithm, irpn
from irpn_ref.conditions import residual_condition
from irpn_ref.run import inner_choice
from irpn_ref.run.inner_choice import fitting_solvers
from verification.port_order import design
from verification.theory.degenerate import build
from verification.theory.inexact import uphill_first
from verification.theory.newton import semismooth_newton
from verification.theory.order_report import TOLERANCE
from verification.theory.rates import SHIPPED, digits_for, follow, measure, rate_of

pytestmark = pytest.mark.rates

DEPTH = 100
PAIRS = [
    (name, solver)
    for name in ("segment", "dependent-logistic", "strongly-convex", "group-2", "nuclear")
    for solver in SHIPPED
    if solver in fitting_solvers(build(name).problem)
]
FAR_STARTS = {"singular-logistic": (-3, -4), "dependent-logistic": (-4, 1, -6, 2, 3)}


def test_every_shipped_solver_is_measured():
    assert {solver for _, solver in PAIRS} | {"auto", "working-set"} == set(inner_choice.NAMES)


def assert_solver_has_the_order(name, solver, rho):
    order = measure(name, rho, solver).to_set
    assert order is not None and order.order == pytest.approx(1 + rho, abs=TOLERANCE)


@pytest.mark.parametrize("rho", [0, 0.5, 1])
@pytest.mark.parametrize(("name", "solver"), PAIRS)
def test_a_shipped_solver_gives_the_order(name, solver, rho):
    assert_solver_has_the_order(name, solver, rho)


def assert_working_set_has_the_order(loss, rho):
    def first_step(task):
        options = {"inner": "working-set", "max_iter": 1, **asdict(task.parameters)}
        return irpn(task.problem, task.x0, 1e-15, **options).x

    problem = design(loss)
    order = problem.measure(problem.parameters(rho), first_step).order
    assert order is not None and order.order == pytest.approx(1 + rho, abs=TOLERANCE)


@pytest.mark.parametrize("rho", [0.25, 0.5, 1])
@pytest.mark.parametrize("loss", ["Logistic", "LeastSquares"])
def test_the_working_set_solver_gives_the_order_in_float64(loss, rho):
    assert_working_set_has_the_order(loss, rho)


def run_from_afar(name, rho):
    """Where the loss is flat and the shift small, a unit step overshoots to the other side."""
    case = replace(build(name, digits_for(DEPTH)), x0=FAR_STARTS[name])
    steps = follow(
        case, Parameters(rho, c=0.01), semismooth_newton, DEPTH, check=False, max_iter=60
    )
    return steps, rate_of(case, steps, rho, "newton")


@pytest.mark.parametrize("rho", [0.25, 0.5, 1])
@pytest.mark.parametrize("name", FAR_STARTS)
def test_a_start_that_needs_the_line_search(assert_theorem_1, name, rho):
    steps, rate = run_from_afar(name, rho)
    assert_theorem_1(rate)
    assert steps[0].start.problem.objective(steps[0].x_hat) > steps[0].start.fun
    assert all(later.start.fun < earlier.start.fun for earlier, later in pairwise(steps))


def run_past_uphill_candidates(name, rho):
    case, params = build(name, digits_for(DEPTH)), Parameters(rho, c=1)
    steps = follow(case, params, uphill_first(params), DEPTH, check=False, max_iter=60)
    return steps, rate_of(case, steps, rho, "uphill first")


@pytest.mark.parametrize("rho", [0.25, 0.5, 0.75])
@pytest.mark.parametrize("name", ["dependent-squares", "dependent-logistic", "active-bounds"])
def test_candidates_that_only_6b_refuses(assert_theorem_1, name, rho):
    steps, rate = run_past_uphill_candidates(name, rho)
    assert_theorem_1(rate, sharp=True)
    assert [step.inner_iterations for step in steps[-3:]] == [2, 2, 2]


def test_without_the_line_search_the_rate_is_lost(monkeypatch, assert_theorem_1):
    monkeypatch.setattr(algorithm, "backtrack", lambda x_hat, params: (1, x_hat))
    with pytest.raises(AssertionError, match="too few points"):
        assert_theorem_1(run_from_afar("singular-logistic", 0.5)[1])


def test_without_6b_the_rate_is_lost(monkeypatch, assert_theorem_1):
    monkeypatch.setattr(algorithm, "model_condition", residual_condition)
    with pytest.raises((AssertionError, ArithmeticError)):
        assert_theorem_1(run_past_uphill_candidates("dependent-squares", 0.5)[1])


@pytest.mark.parametrize("solver", [*SHIPPED, "working-set"])
def test_with_a_broken_solver_the_rate_is_lost(monkeypatch, solver):
    def one_gradient_step(model, rng=None, poll=None):
        yield model.g.prox(model.x - model.point.f.gradient / 10, 0.1)

    for name in ("coordinate_descent", "block_descent", "accelerated_gradient"):
        monkeypatch.setattr(inner_choice, name, one_gradient_step)
    monkeypatch.setattr(inner_choice, "WorkingSet", lambda *_, **__: one_gradient_step)
    with pytest.raises((AssertionError, ArithmeticError)):
        if solver in SHIPPED:
            assert_solver_has_the_order("segment", solver, 0.5)
        else:
            assert_working_set_has_the_order("LeastSquares", 0.5)
