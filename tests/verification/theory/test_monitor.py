from dataclasses import asdict, replace

import numpy as np
import pytest

from irpn_ref import AccuracyWarning, Parameters, Step, Violation, irpn
from irpn_ref.step import model_at
from verification.theory import geometry, lemmas
from verification.theory.degenerate import build
from verification.theory.geometry import Geometry
from verification.theory.guarantees import Constants, case_of, theorem_parameters
from verification.theory.inexact import laziest
from verification.theory.monitor import TheoryChecks
from verification.theory.newton import model_minimizer
from verification.theory.rates import RHOS
from verification.theory.search import all_checks


def watched_run(case, params, constants=None):
    checks = TheoryChecks(case, params, constants)
    options = {"inner": laziest(params), "extra_checks": checks, **asdict(params)}
    return irpn(case.problem, case.x0, 1e-20, **options)


def failing(checks):
    return {check.rule for check in checks if not check.holds}


@pytest.mark.parametrize("rho", RHOS)
def test_the_checks_attach_to_a_run(rho):
    case = build("singular-logistic", 60)
    result = watched_run(case, theorem_parameters(rho, Constants.of(case)))
    part = case_of(rho)
    assert result.success
    for rule in ("Lemma 3", "(5)", "(15)", "(20)", f"Proposition 3{part}", f"Theorem 1{part}"):
        assert result.checks[rule].met > 0


def test_a_false_constant_stops_the_run():
    case = build("singular-logistic", 60)
    with pytest.raises(Violation, match=r"\(5\) violated at step"):
        watched_run(case, Parameters(c=1), Constants.of(case)._replace(kappa=0.99))


def test_without_the_error_bound_it_is_reported_as_not_run():
    with pytest.warns(AccuracyWarning):  # r = 1e-20 still leaves x near 1e-7
        tally = watched_run(build("quartic", 60), Parameters()).checks["(5)"]
    assert tally.met == 0 and tally.not_run > 0


@pytest.mark.parametrize(
    ("constant", "rules"),
    [("L1", {"Assumption 1(a)", "Fact 1"}), ("L2", {"Assumption 1(b)"})],
)
def test_lipschitz_constants_are_attained(constant, rules):
    case, params = build("singular-logistic"), Parameters()
    constants, z = Constants.of(case), 0 if constant == "L1" else np.log(2 + 3**0.5)
    smaller = constants._replace(**{constant: 0.999 * getattr(constants, constant)})
    step = Step.from_vectors(case.problem.at([0, z / 2]), [0.0015, z / 2 + 0.002], 1, params)
    assert not rules & failing(TheoryChecks(case, params)(step))
    assert rules <= failing(TheoryChecks(case, params, smaller)(step))


def near_step(rho, offset=0.0, alpha=1):
    """The exact step from 1e-9 off the solutions, with x_hat moved by `offset`."""
    case = build("singular-logistic", 60)
    theory = TheoryChecks(case, theorem_parameters(rho, Constants.of(case)))
    start = case.problem.at(case.project(case.x0) + 1e-9)
    x_hat = model_minimizer(model_at(start, theory.params)).y + offset
    return Step.from_vectors(start, x_hat, alpha, theory.params), theory


@pytest.mark.parametrize("rho", [0, 0.5, 1])
def test_a_step_far_off_breaks_every_bound_on_x_hat(rho):
    part = case_of(rho)
    assert not failing(all_checks(*near_step(rho)))
    expected = {"Lemma 5", "(15) implies (14)", "(16)", "Proposition 2", f"Proposition 3{part}"}
    expected |= {"Theorem 1(i) by residuals"} if rho == 0 else set()
    assert expected | {f"Theorem 1{part}"} <= failing(all_checks(*near_step(rho, 1e-6)))


def test_standing_still_breaks_18():
    step, theory = near_step(0.5)
    assert "(18)" in failing(theory(Step.from_vectors(step.start, step.x, 1, theory.params)))


@pytest.mark.parametrize(("rho", "rule"), [(0.5, "Lemma 6(i)"), (1, "Lemma 6(ii)")])
def test_a_short_step_breaks_lemma_6(rho, rule):
    assert {rule, "(14) for alpha < 1", "(15)"} <= failing(all_checks(*near_step(rho, alpha=0.25)))


def test_sliding_along_the_solutions_breaks_20():
    first, theory = near_step(0.5)
    assert not failing(theory(first))
    slid = theory.case.project(first.x_next + np.array([4e-6, -3e-6]))
    assert "(20)" in failing(theory(Step.from_vectors(first.end, slid, 1, theory.params, k=1)))
    assert not failing(theory(first))  # a new run forgets the old one


def test_a_wrong_minimizer_breaks_the_bounds_on_x_tilde(monkeypatch):
    step, theory = near_step(0.5)
    wrong = step.model.at(step.x_hat + 1e-6)
    monkeypatch.setattr(geometry, "model_minimizer", lambda model: wrong)
    expected = {
        "Corollary 1",
        "Corollary 1, auxiliary",
        "(8)",
        "Lemma 1",
        "Lemma 3",
        "Lemma 4",
        "Lemma 4 sharpened",
    }
    assert expected <= failing(theory(step))


def test_a_prox_that_expands_breaks_17_and_corollary_2(monkeypatch):
    step, theory = near_step(0.5)
    monkeypatch.setattr(step.model.g, "residual", lambda x, gradient: gradient * 9)
    fresh = Step.from_vectors(step.start, step.x_hat, 1, theory.params)
    checks = lemmas.checks_of_step(Geometry(theory.case, fresh), theory.params, 2, 2)
    assert {"(17)", "Corollary 2"} <= failing(checks)


def test_a_wrong_solution_set_breaks_fact_2():
    step, theory = near_step(0.5)
    wrong = replace(theory.case, projection=lambda x: theory.case.project(x) + 1e-40)
    assert failing(lemmas.fixed_points(Geometry(wrong, step))) == {"Fact 2"}
