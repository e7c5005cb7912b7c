import numpy as np
import pytest
from numpy.testing import assert_allclose

from irpn_ref import Problem, Violation, irpn
from irpn_ref.losses import CustomLoss
from irpn_ref.regularizers import L1
from irpn_ref.run.inner_choice import fitting_solvers
from verification.generate import generated_problem

NEED_L1 = {"(12)", "Lemma 2", "Proposition 1", "Corollary 2"}
NEED_L2 = {"(13)", "(14)"}


def as_custom(problem, offset=0, **constants):
    f = problem.loss
    loss = CustomLoss(
        f.n, lambda x: f.value(x) + offset, f.gradient, f.hessian_product, **constants
    )
    return Problem(loss, problem.regularizer)


@pytest.mark.parametrize("loss", ["least-squares", "logistic", "poisson"])
@pytest.mark.parametrize("regularizer", ["l1", "group-2", "simplex"])
def test_it_reaches_the_optimum_of_the_built_in_loss(loss, regularizer):
    built_in = generated_problem(loss, regularizer, 12, 16, seed=1)
    optimum = irpn(built_in, tol=1e-11)
    # The second offset makes f vanish at the minimizer, which hides the size of its terms.
    for offset in (1e9, -built_in.loss.value(optimum.x)):
        result = irpn(as_custom(built_in, offset), tol=1e-11)
        assert result.success
        assert result.gap is None
        assert built_in.objective(result.x) == pytest.approx(optimum.fun, abs=1e-14)


@pytest.mark.parametrize(
    ("constants", "not_run"),
    [({}, NEED_L1 | NEED_L2), ({"L1": 20}, NEED_L2), ({"L2": 50}, NEED_L1)],
)
def test_a_check_without_its_constant_is_not_run(constants, not_run):
    result = irpn(as_custom(generated_problem(m=12, n=16), **constants))
    assert {rule for rule, tally in result.checks.items() if tally.not_run} == not_run
    assert not any(
        result.checks[rule].met + result.checks[rule].within_rounding for rule in not_run
    )


def test_a_false_constant_is_caught():
    with pytest.raises(Violation, match=r"\(13\)"):
        irpn(as_custom(generated_problem("poisson", m=12, n=16), L2=0))


def test_a_domain_and_functions_that_work_in_place():
    """The sum of x - log(x), plus the l1 norm."""

    def gradient(x):
        x **= -1
        return 1 - x

    loss = CustomLoss(2, lambda x: np.sum(x - np.log(x)), gradient, lambda x, v: v / x**2)
    problem = Problem(loss, L1(1))
    for inner in fitting_solvers(problem):
        result = irpn(problem, x0=[30, 1e-3], tol=1e-12, inner=inner)
        assert_allclose(result.x, 0.5, rtol=1e-11)
    assert irpn(problem, x0=[30, 1], inner="cd").history[0].alpha < 1  # x_hat = 0, where f = inf


def test_only_a_checked_run_tests_the_derivatives():
    problem = Problem(CustomLoss(1, lambda x: x @ x, lambda x: 2 * x, lambda x, v: 3 * v))
    with pytest.raises(ValueError, match="hessian_product does not match"):
        irpn(problem, x0=[1])
    assert irpn(problem, x0=[1], check=False).success


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be"),
        ({"gradient": None}, "gradient must be a function"),
        ({"L1": -1}, "L1 must not be negative"),
        ({"value": lambda x: None}, "value must return real numbers, not NoneType"),
        ({"value": lambda x: x}, r"value must return shape \(\)"),
        ({"gradient": lambda x: x + 0j}, "gradient must return real numbers, not complex128"),
        ({"hessian_product": lambda x, v: np.eye(2)}, r"hessian_product must return shape \(2,\)"),
    ],
)
def test_bad_arguments(arguments, message):
    good = {"n": 2, "value": sum, "gradient": np.ones_like, "hessian_product": lambda x, v: 0 * v}
    with pytest.raises(ValueError, match=message):
        irpn(Problem(CustomLoss(**good | arguments)))
