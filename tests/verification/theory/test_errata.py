from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.optimize import minimize

from irpn_ref import Parameters, irpn
from irpn_ref.algorithm import irpn_steps
from irpn_ref.result import Stop
from verification.theory import errata, wedge
from verification.theory.degenerate import build
from verification.theory.guarantees import Constants, Guarantee, theorem_parameters
from verification.theory.ledger import ratio
from verification.theory.monitor import TheoryChecks
from verification.theory.search import aimed_step, worst_steps


@pytest.mark.parametrize("name", errata.ERRATA)
def test_the_printed_statement_fails_and_the_correction_holds(name):
    printed, corrected = example = errata.ERRATA[name]()
    assert example.hypotheses and all(check.holds for check in example.hypotheses)
    assert not all(check.holds for check in printed)
    assert corrected and all(check.holds for check in corrected)


@pytest.mark.parametrize("name", errata.REMARKS)
def test_a_remark_shows_a_trap_and_is_no_erratum(name):
    misread, corrected = errata.REMARKS[name]()
    assert not all(check.holds for check in misread) and all(check.holds for check in corrected)
    assert name not in errata.ERRATA


def test_an_example_outside_the_hypotheses_is_noticed(monkeypatch):
    monkeypatch.setattr(errata, "ZIGZAG_PARAMETERS", replace(errata.ZIGZAG_PARAMETERS, eta=0.05))
    failed = [check for check in errata.proposition_3().hypotheses if not check.holds]
    assert [(check.rule, check.quantity) for check in failed] == [("Proposition 3(i)", "eta")]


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


def test_a_start_outside_the_domain_has_no_residual():
    distance, residual = errata.start_outside_the_domain().printed
    assert distance.observed == 1.5 and np.isnan(residual.observed)


def test_the_constants_of_section_5_miss_both_cases():
    eta, c = errata.section_5().printed
    assert (eta.observed, eta.bound) == (0.5, 1 / 8)
    assert c.observed == 1e-6 and not c.holds


def test_the_steps_on_the_wedge_are_proved_for_every_k():
    assert wedge.is_proved()


@pytest.mark.parametrize(
    "change", [{"eta": 1 / 64}, {"c": 12_000}, {"c": 1}], ids=["(6a)", "(6b)", "small c"]
)
def test_the_proof_fails_where_the_steps_are_not_admissible(change):
    params = replace(wedge.PARAMETERS, **change)
    assert not wedge.is_proved(params)
    with pytest.raises(Stop):
        case = wedge.wedge(60)
        next(irpn_steps(case.problem.at(case.x0), params, wedge.hop))


@pytest.mark.parametrize("k", [0, 10**9 + 1])
def test_the_shipped_loop_takes_the_steps_that_the_polynomials_describe(k):
    case, steps, j = wedge.wedge(120, k), [], k + wedge.FIRST_J
    constants = asdict(wedge.PARAMETERS)
    irpn(
        case.problem,
        case.x0,
        1e-99,
        inner=wedge.hop,
        max_iter=3,
        callback=steps.append,
        **constants,
    )
    assert [(step.alpha, step.limited_by_rounding) for step in steps] == [(1, False)] * 3
    assert abs(steps[-1].x_next[0] * (j + 3) ** 2 - 1) < 1e-100
    x_hat, params = steps[0].proposal, wedge.PARAMETERS
    computed = {
        "(6a)": (steps[0].r * params.eta) ** 2 - x_hat.r**2,
        "(6b)": x_hat.model_decrease - x_hat.linear_decrease * params.zeta,
        "(7)": x_hat.decrease - x_hat.linear_decrease * params.theta,
    }
    for rule, value in computed.items():
        coefficients = wedge.margins()[rule].coef
        exact = sum(a * k**i for i, a in enumerate(coefficients)) / (j * (j + 1)) ** 6
        assert abs(value * exact.denominator / exact.numerator - 1) < 1e-60
    limits = x_hat.r / steps[0].r, x_hat.model_decrease / x_hat.linear_decrease
    assert np.array(limits, float) == pytest.approx([0.02, 2 / 3], rel=0.15 if k == 0 else 1e-3)


@pytest.mark.parametrize("v", [(1, 2), (-3, 0.2), (5, 0.01), (0.001, -0.5), (-0.004, 0.1)])
def test_the_prox_of_the_wedge(v):
    g, v = wedge.Wedge(), np.array([*v, 1.0])
    u = g.prox(v, 0.7)
    for y in u + np.random.default_rng(0).normal(size=(50, 3)) * np.geomspace(1e-3, 9, 50)[:, None]:
        assert 0.7 * (g.value(y) - g.value(u)) >= (v - u) @ (y - u) - 1e-13


def test_no_linear_rate_is_slow_enough_for_the_wedge():
    example = errata.theorem_1(factor=1e30, rate=1 - 1e-15)
    assert not any(check.holds for check in example.printed)
    assert all(check.holds for check in example.hypotheses)


@pytest.mark.parametrize("c", [1e-3, 0.75])
@pytest.mark.parametrize("name", ["segment", "active-bounds", "group-2", "strongly-convex"])
def test_the_envelope_falls_in_steps_on_the_edge_of_6(name, c):
    case, rng = build(name), np.random.default_rng(0)
    L1 = case.lipschitz.L1
    params = Parameters(0, c, eta=1 / (2 * (L1 + 2) ** 2))
    for x, aim in rng.normal(size=(10, 2, case.problem.n)):
        step = aimed_step(case.problem.start(case.project(x) + x / 10), aim, params)
        assert step.alpha == 1 and errata.envelope_descent(step, params, L1).holds


def test_the_hops_on_the_wedge_are_too_slow_for_the_repair():
    case = wedge.wedge(80)
    step = next(irpn_steps(case.problem.at(case.x0), wedge.PARAMETERS, wedge.hop))
    assert not errata.envelope_descent(step, replace(wedge.PARAMETERS, c=0.75), L1=1).holds
