"""Arguments, limits and runtime assertions of the baselines."""

from dataclasses import replace

import numpy as np
import pytest

from irpn_ref import (
    Interrupted,
    Problem,
    Status,
    Violation,
    cgd,
    fista,
    irpn_authors,
    newglmnet,
    sparsa,
)
from irpn_ref.baselines import coordinates
from irpn_ref.baselines import newglmnet as newglmnet_module
from irpn_ref.baselines import sparsa as sparsa_module
from irpn_ref.losses import CustomLoss, Logistic
from irpn_ref.regularizers import L1
from verification.generate import generated_problem

RULES = {
    fista: "FISTA descent",
    sparsa: "SpaRSA descent",
    cgd: "CGD descent",
    newglmnet: "(7)",
    irpn_authors: "(7)",
}
each_method = pytest.mark.parametrize("method", RULES)


@pytest.fixture
def problem():
    return generated_problem(m=12, n=16)


@each_method
def test_every_step_is_checked_unless_checks_are_off(problem, method):
    checked, unchecked = method(problem, tol=1e-5), method(problem, tol=1e-5, check=False)
    tally = checked.checks[RULES[method]]
    assert tally.met + tally.within_rounding == checked.nit > 0
    assert unchecked.checks == {}
    assert np.array_equal(checked.x, unchecked.x)


def test_fista_reports_a_lipschitz_constant_that_is_too_small():
    f = CustomLoss(1, lambda x: x @ x, lambda x: 2 * x, lambda x, v: 2 * v, L1=1.999999)
    with pytest.raises(Violation, match="FISTA descent violated at step 0"):
        fista(Problem(f), x0=[1])


def test_sparsa_reports_a_step_that_is_too_long(problem, monkeypatch):
    search = sparsa_module._search

    def overshoot(*arguments):
        step = search(*arguments)
        return replace(step, taken=step.taken.shortened(100))

    monkeypatch.setattr(sparsa_module, "_search", overshoot)
    with pytest.raises(Violation, match="SpaRSA descent violated at step 0"):
        sparsa(problem)


def test_cgd_reports_a_line_search_that_is_blind_to_curvature(monkeypatch):
    monkeypatch.setattr(coordinates._ByColumns, "remainder", lambda self, s: 0.0)
    with pytest.raises(Violation, match="CGD descent violated at step 0"):
        cgd(Problem(Logistic([[1], [-1]], [1, -1]), L1(0.1)), x0=[-8])


def test_newglmnet_reports_a_missing_line_search(monkeypatch):
    monkeypatch.setattr(newglmnet_module, "backtrack", lambda x_hat, params: (1.0, x_hat))
    with pytest.raises(Violation, match=r"\(7\) violated at step 0"):
        newglmnet(Problem(Logistic([[1], [-1]], [1, -1]), L1(0.1)), x0=[-8])


@each_method
def test_limits_end_a_run_with_their_status(problem, method):
    short = method(problem, max_iter=2)
    assert (short.status, short.nit, short.success) == (Status.ITERATION_LIMIT, 2, False)
    assert method(problem, max_time=1e-9).status == Status.TIME_LIMIT


def test_newglmnet_reports_its_inner_limit(problem):
    assert newglmnet(problem, max_inner=1).status == Status.INNER_LIMIT


@each_method
def test_ctrl_c_keeps_the_best_point(problem, method):
    def interrupt(step):
        if step.k == 2:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        method(problem, callback=interrupt)
    assert caught.value.result.fun < problem.start().fun


@each_method
def test_a_warm_start_is_no_stall(problem, method):
    assert method(problem, sparsa(problem, tol=1e-9).x, tol=1e-11).success


def test_cgd_follows_its_seed(problem):
    first, again, other = (cgd(problem, max_iter=2, seed=seed).x for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@each_method
@pytest.mark.parametrize(
    "bad", [{"problem": None}, {"x0": [1]}, {"tol": 0}, {"max_iter": -1}, {"max_time": np.nan}]
)
def test_a_bad_argument_is_named(problem, method, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        method(**{"problem": problem, **bad})


@pytest.mark.parametrize(
    ("method", "bad"),
    [
        (sparsa, {"variant": "sweep-first"}),
        (fista, {"variant": "sweep-first"}),
        (irpn_authors, {"rho": 2}),
        (irpn_authors, {"max_inner": 0}),
        (cgd, {"variant": None}),
        (cgd, {"seed": -1}),
        (newglmnet, {"variant": "authors"}),
        (newglmnet, {"max_inner": 0}),
    ],
)
def test_a_bad_option_is_named(problem, method, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        method(problem, **bad)


@pytest.mark.parametrize("method", [cgd, newglmnet, irpn_authors])
def test_coordinate_methods_refuse_a_g_that_is_not_separable(method):
    with pytest.raises(ValueError, match=r"separable.*GroupNorm"):
        method(generated_problem(regularizer="group-2", m=12, n=16))
