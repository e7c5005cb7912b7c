"""A user's own `Degenerate` goes wherever a built-in one does."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from irpn_ref import Parameters, Problem, Violation, irpn
from irpn_ref.losses import LeastSquares, Poisson, Quadratic
from irpn_ref.regularizers import ElasticNet, Simplex
from verification.theory.degenerate import Degenerate, build
from verification.theory.guarantees import Constants
from verification.theory.monitor import TheoryChecks
from verification.theory.precision import converter
from verification.theory.rates import measure
from verification.theory.report import try_statements
from verification.theory.solution_sets import onto_hull


def on_the_simplex(digits):
    """x3 = 1/2 fits, and x1 and x2 share the rest."""
    real = converter(digits)
    problem = Problem(LeastSquares(real([[0, 0, 1]]), [0.5]), Simplex())
    ends = real([[0.5, 0, 0.5], [0, 0.5, 0.5]])
    return Degenerate("mine", "S2", problem, (1, 0, 0), lambda x: onto_hull(ends, x))


@pytest.mark.parametrize("digits", [None, 40])
@pytest.mark.parametrize("name", ["mine", "dependent-squares"])
def test_kappa_is_that_of_the_problem_whatever_its_name(name, digits):
    problem = Problem(LeastSquares(converter(digits)([[0.125]]), [0]))  # r = |x| / 64
    case = Degenerate(name, "S1", problem, (1,), lambda x: [0])
    assert case.kappa.value == pytest.approx(64) and not case.kappa.derived


def test_a_changed_copy_does_not_inherit_a_sampled_kappa():
    built_in = build("dependent-squares")
    assert built_in.kappa.value < 10
    loss = built_in.problem.loss
    flatter = Problem(LeastSquares(loss.A.data / 10, loss.b / 10), ElasticNet(0.005, 0))
    assert replace(built_in, problem=flatter).kappa.value > 100


@pytest.mark.parametrize("digits", [None, 44])
def test_the_statements_hold_on_it(digits):
    rows = try_statements([on_the_simplex(digits)], trials=4).rows
    assert not [row.statement for row in rows.values() if row.failures]
    assert rows["(5)"].problems == rows["Lemma 1"].problems == ["mine"]


def test_a_wrong_solution_set_is_noticed():
    wrong = replace(on_the_simplex(None), projection=lambda x: np.array([0.3, 0.3, 0.4]))
    assert try_statements([replace(wrong, derived_kappa=2)], trials=0).rows["Fact 2"].failures


def test_a_sampled_kappa_finds_the_flattest_of_many_directions():
    rng = np.random.default_rng(3)
    A = rng.normal(size=(30, 30))
    case = Degenerate("wide", "S1", Problem(Quadratic(A.T @ A / 30)), (1,) * 30, lambda x: 0 * x)
    assert case.kappa.value == pytest.approx(30 / np.linalg.svd(A)[1][-1] ** 2)


def test_a_sampled_kappa_raises_no_violation_and_a_claimed_one_does():
    case, params = build("dependent-squares"), Parameters(rho=0, c=1)
    sampled = Constants.of(case).times((1, 1, 0.02))

    def run(constants):
        checks = TheoryChecks(case, params, constants)
        return irpn(case.problem, case.x0, 1e-4, extra_checks=checks, **asdict(params))

    assert run(sampled).checks["(5)"].not_run > 0
    with pytest.raises(Violation, match=r"\(5\)"):
        run(sampled._replace(kappa=float(sampled.kappa)))


def test_its_order_is_measured():
    assert measure(on_the_simplex(160), 0.5).to_set.order == pytest.approx(1.5, abs=0.01)


def test_a_loss_without_global_constants_is_refused():
    case = Degenerate("counts", "S2", Problem(Poisson([[1]], [1])), (1,), lambda x: 0 * x)
    with pytest.raises(ValueError, match="counts has no L1 and L2 on all of dom g"):
        Constants.of(case)
