"""Theorem 1 with steps that are as inexact as (6a) allows."""

import pytest

from irpn_ref import Parameters
from verification.theory.degenerate import NAMES, build
from verification.theory.rates import RHOS, measure

pytestmark = pytest.mark.rates


@pytest.mark.parametrize("rho", RHOS)
@pytest.mark.parametrize("name", [name for name in NAMES if build(name).scenario])
def test_the_order_is_1_plus_rho_and_no_higher(assert_theorem_1, name, rho):
    assert_theorem_1(measure(name, rho, "laziest"), sharp=True)


@pytest.mark.parametrize("rho", RHOS)
def test_no_superlinear_order_without_the_error_bound(assert_at_most_linear, rho):
    assert_at_most_linear(measure("quartic", rho, "laziest"))


@pytest.mark.parametrize("rho", RHOS[1:])
@pytest.mark.parametrize("name", ["segment", "active-bounds"])
def test_6a_without_its_exponent_fails(monkeypatch, assert_at_most_linear, name, rho):
    monkeypatch.setattr(Parameters, "accuracy", lambda self, r: self.eta * r)
    assert_at_most_linear(measure(name, rho, "laziest"), "the order is too low")
