"""Theorem 1 with exact steps, where the shift alone sets the rate."""

import pytest

from irpn_ref import Parameters
from verification.theory.degenerate import ALL_NAMES, build
from verification.theory.rates import RHOS, measure

pytestmark = pytest.mark.rates

FINITE = "sharp-face"
MEASURED = [name for name in ALL_NAMES if build(name).scenario and name != FINITE]


def test_every_scenario_is_measured():
    assert {build(name).scenario for name in MEASURED} == {"S1", "S2", "S3", "S4"}


@pytest.mark.parametrize("rho", RHOS)
@pytest.mark.parametrize("name", MEASURED)
def test_the_order_is_1_plus_rho_and_no_higher(assert_theorem_1, name, rho):
    assert_theorem_1(measure(name, rho), sharp=True)


@pytest.mark.parametrize("rho", RHOS)
def test_finite_termination_gets_no_order(rho):
    rate = measure(FINITE, rho)
    assert rate.finite and rate.distances[-1] == 0
    assert rate.to_set is None and rate.to_limit is None


@pytest.mark.parametrize("rho", RHOS)
def test_no_superlinear_order_without_the_error_bound(assert_at_most_linear, rho):
    assert_at_most_linear(measure("quartic", rho))


@pytest.mark.parametrize("rho", RHOS[1:])
@pytest.mark.parametrize("name", ["segment", "active-bounds"])
def test_a_constant_mu_fails(monkeypatch, assert_at_most_linear, name, rho):
    monkeypatch.setattr(Parameters, "mu", lambda self, r: self.c * r**0)
    assert_at_most_linear(measure(name, rho), "the order is too low")


@pytest.mark.parametrize(
    ("arguments", "cause"), [((0.5, "working-set"), "solver"), ((2, "newton"), "rho")]
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        measure("segment", *arguments)
