import numpy as np
import pytest
from scipy.optimize import minimize

from irpn_ref import irpn
from verification.theory import errata
from verification.theory.guarantees import Constants, Guarantee, theorem_parameters
from verification.theory.ledger import ratio
from verification.theory.monitor import TheoryChecks
from verification.theory.search import worst_steps


@pytest.mark.parametrize("name", errata.ERRATA)
def test_the_printed_statement_fails_and_the_correction_holds(name):
    printed, corrected = errata.ERRATA[name]()
    assert not all(check.holds for check in printed)
    assert corrected and all(check.holds for check in corrected)


def test_lemma_1_fails_however_close():
    assert not any(check.holds for check in errata.lemma_1().printed)


@pytest.mark.parametrize("v", [(1, 2), (-1, 3), (-4, -5), (2, 0), (-1, 0)])
def test_the_prox_behind_lemma_1(v):
    g, v = errata._Perspective(), np.array(v, dtype=float)

    def objective(u):
        return 0.7 * g.value(u) + (u - v) @ (u - v) / 2

    assert objective(g.prox(v, 0.7)) <= minimize(objective, [1, 1], method="Nelder-Mead").fun


def test_lemma_2_asks_for_more_than_a_unit_step():
    assert errata.lemma_2().printed[0].bound == pytest.approx(0.25 * 0.75 * 100 / 0.6)


def test_the_zigzag_satisfies_the_printed_conditions_and_keeps_growing():
    params, (L1, _, kappa) = errata.ZIGZAG_PARAMETERS, Constants.of(errata.ill_conditioned())
    assert (L1, kappa) == pytest.approx((1, 1e4))
    assert params.c <= kappa / 4 and params.eta <= 1 / (2 * (1 + 3) ** 2)
    growth = [ratio(check) for check in errata.proposition_3().printed]
    assert len(growth) >= 8 and growth[::2] == pytest.approx([30] * len(growth[::2]))
    promise = Guarantee(params, L1, 0, kappa)
    assert promise.distance_factor > 2800 and promise.residual_factor < 0.12


def test_the_search_finds_growth_only_under_the_printed_conditions():
    case = errata.ill_conditioned()

    def largest_growth(params):
        theory, growth = TheoryChecks(case, params), []
        for check in worst_steps(theory, 60):
            if check.rule == "(5)":
                distance = check.observed
            elif check.rule == "(18)":
                growth.append(check.observed / distance)
        return max(growth)

    assert largest_growth(errata.ZIGZAG_PARAMETERS) > 2
    assert largest_growth(theorem_parameters(0, Constants.of(case))) <= 0.75


def test_exact_steps_contract_for_a_c_far_above_1_over_kappa():
    case, steps = errata.ill_conditioned(), []
    irpn(case.problem, [1, 1], rho=0, c=1, eta=1e-9, max_iter=9, callback=steps.append)
    assert all(case.distance(s.x_next) <= case.distance(s.x) / (1 + 0.99e-4) for s in steps)


def test_a_start_outside_the_domain_makes_7_undefined():
    assert np.isnan(errata.start_outside_the_domain().printed[0].observed)
