import pytest
from hypothesis import given
from hypothesis import strategies as st

from irpn_ref import Parameters
from verification.theory.guarantees import (
    Constants,
    Guarantee,
    envelope_eta,
    envelope_factor,
    theorem_parameters,
)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@st.composite
def constants(draw):
    L1, L2 = draw(powers(-3, 3)), draw(st.one_of(st.just(0.0), powers(-3, 3)))
    return Constants(L1, L2, draw(powers(0, 6)) / (L1 + 2))  # Proposition 1 bounds kappa below


@given(constants(), powers(-6, 3), powers(-6, -0.1))
def test_distance_factor_is_the_last_left_side_of_section_4_2(constants, c, eta):
    L1, _, kappa = constants
    step = eta * (L1 + abs(1 - c)) * (L1 + 2) / c + eta * (L1 + 2) + 2
    promise = Guarantee(Parameters(0, c, eta), *constants)
    assert promise.distance_factor == pytest.approx(kappa * eta * (L1 + 2) + c * kappa * step)
    assert (promise.region() is not None) == (promise.distance_factor < 1)


@given(constants())
def test_the_corrected_conditions_of_proposition_3i_suffice(constants):
    promise = Guarantee(theorem_parameters(0, constants), *constants)
    assert promise.distance_factor <= 0.75 + 1e-12
    assert promise.region().C <= 0.875 + 1e-12


@given(constants())
def test_the_printed_eta_suffices_for_theorem_1i(constants):
    L1, _, kappa = constants
    params = Parameters(0, c=min(1, 1 / (4 * kappa)), eta=1 / (2 * (L1 + 2) ** 2))
    assert Guarantee(params, *constants).residual_factor <= 0.75 + 1e-12


@given(powers(-6, 3), st.floats(1e-9, 0.75))
def test_the_printed_eta_and_c_up_to_three_quarters_need_no_kappa(L1, c):
    assert envelope_factor(Parameters(0, c, eta=1 / (2 * (L1 + 2) ** 2)), L1) < 0.91
    assert envelope_factor(Parameters(0, c, envelope_eta(c, L1)), L1) == pytest.approx(1)


@given(constants())
def test_parameters_for_rho_1_satisfy_both_forms_of_lemma_6(constants):
    promise = Guarantee(theorem_parameters(1, constants), *constants)
    assert promise.lemma_6_as_printed and promise.lemma_6_as_proved
    assert promise.region() is not None


def test_nothing_is_promised_for_rho_1_and_a_small_c():
    promise = Guarantee(Parameters(rho=1), L1=1, L2=1, kappa=1)
    assert promise.unit_step_residual == 0 and promise.region() is None
