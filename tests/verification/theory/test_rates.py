import numpy as np
import pytest

from irpn_ref import Parameters
from verification.theory.degenerate import NAMES, build
from verification.theory.rates import CEILING, RHOS, SOLVERS, measure

pytestmark = pytest.mark.rates

TOLERANCE = 0.05
WITH_BOUND = [name for name in NAMES if build(name).scenario]
SUPERLINEAR = [rho for rho in RHOS if rho > 0]
FINITE = ("sharp-face", "newton")
RUNS = [(name, solver) for name in WITH_BOUND for solver in SOLVERS if (name, solver) != FINITE]


def assert_theorem_1(rate):
    assert not rate.finite, "finite termination is no evidence of an order"
    for order in (rate.to_set, rate.to_limit):
        assert order is not None, "too few points"
        assert order.order - order.uncertainty >= 1 + rate.rho - TOLERANCE, "the order is too low"
    if rate.rho == 0:  # theorem_parameters makes the factor of Proposition 3(i) at most 3/4
        tail = np.array([d for d in rate.distances if d <= CEILING])
        assert max(tail[1:] / tail[:-1]) <= 0.75
        assert rate.to_limit.factor <= 0.75


def test_every_scenario_is_measured():
    assert {build(name).scenario for name, _ in RUNS} == {"S1", "S2", "S3", "S4"}


@pytest.mark.parametrize("rho", RHOS)
@pytest.mark.parametrize(("name", "solver"), RUNS)
def test_the_order_is_1_plus_rho_and_no_higher(name, solver, rho):
    rate = measure(name, rho, solver)
    assert_theorem_1(rate)
    for order in (rate.to_set, rate.to_limit):
        assert order.order + order.uncertainty <= 1 + rho + TOLERANCE


@pytest.mark.parametrize("rho", RHOS)
def test_finite_termination_gets_no_order(rho):
    rate = measure(FINITE[0], rho, FINITE[1])
    assert rate.finite and rate.distances[-1] == 0
    assert rate.to_set is None and rate.to_limit is None


@pytest.mark.parametrize("rho", RHOS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_no_superlinear_order_without_the_error_bound(solver, rho):
    rate = measure("quartic", rho, solver)
    assert not rate.finite
    assert rate.to_set.order + rate.to_set.uncertainty <= 1 + TOLERANCE
    with pytest.raises(AssertionError):
        assert_theorem_1(rate)


@pytest.mark.parametrize("rho", SUPERLINEAR)
@pytest.mark.parametrize("name", ["segment", "active-bounds"])
@pytest.mark.parametrize(
    ("method", "mutant", "solver"),
    [
        pytest.param("mu", lambda self, r: self.c * r**0, "newton", id="mu constant"),
        pytest.param("accuracy", lambda self, r: self.eta * r, "laziest", id="(6a) linear"),
    ],
)
def test_a_mutant_of_algorithm_1_fails(monkeypatch, method, mutant, solver, name, rho):
    monkeypatch.setattr(Parameters, method, mutant)
    rate = measure(name, rho, solver)
    with pytest.raises(AssertionError, match="the order is too low"):
        assert_theorem_1(rate)
    assert rate.to_set.order == pytest.approx(1, abs=TOLERANCE)


@pytest.mark.parametrize(("arguments", "cause"), [((0.5, "cd"), "solver"), ((2, "newton"), "rho")])
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        measure("segment", *arguments)
