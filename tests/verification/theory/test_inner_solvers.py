import numpy as np
import pytest

from irpn_ref import Parameters, irpn
from irpn_ref.conditions import model_condition, residual_condition
from irpn_ref.numerics.arithmetic import norm
from irpn_ref.regularizers import (
    L1,
    CustomRegularizer,
    ElasticNet,
    GroupNorm,
    NuclearNorm,
    Simplex,
    Zero,
)
from irpn_ref.regularizers.free_tail import FreeTail
from irpn_ref.step import model_at
from verification.theory import newton
from verification.theory.degenerate import NAMES, build
from verification.theory.dense import matrix_of
from verification.theory.inexact import EDGE, edge_of_admissible, laziest
from verification.theory.newton import model_minimizer, semismooth_newton
from verification.theory.precision import converter
from verification.theory.prox_derivative import prox_derivative

real = converter(50)
GROUPS = [[0, 2, 3], [1]]


@pytest.mark.parametrize(
    "g",
    [
        Zero(),
        L1(1, lower=-0.5, upper=1),
        ElasticNet(1, 2),
        *(GroupNorm(1, GROUPS, p) for p in (1, 1.5, 2, np.inf)),
        GroupNorm(1, [[0, 2], [1]], 2, weights=[0.5, 0]),
        *(NuclearNorm(1, shape) for shape in [(2, 2), (1, 4), (4, 1)]),
        Simplex(2),
        FreeTail(GroupNorm(1, [[0, 1, 2]]), 3, 1),
        CustomRegularizer(lambda x: x @ x, lambda v, tau: v / (1 + 2 * tau)),
    ],
)
def test_prox_derivative_matches_differences(g):
    tau, h = real(0.75), real(1e-20)
    for v in real(np.random.default_rng(0).standard_normal((5, 4))):
        u = g.prox(v, tau)
        differences = matrix_of(lambda e, v=v, u=u: (g.prox(v + e * h, tau) - u) / h, v)
        assert abs(prox_derivative(g, v, u, tau) - differences).max() < 1e-15


def test_minimizer_in_closed_form():
    # With mu = 1/2 and both entries positive, y1 + y2 - 1 + (y - x) / 2 = 0.
    model = model_at(build("segment", 200).problem.at([1, 0.5]), Parameters(rho=0, c=0.5))
    assert norm(model_minimizer(model).y * 10 - [8, 3]) < 1e-195


@pytest.mark.parametrize("name", NAMES)
def test_newton_copes_with_a_nearly_singular_model(name):
    case = build(name, 40)
    for x in 3 * np.random.default_rng(0).standard_normal((2, case.problem.n)):
        model = model_at(case.problem.start(x), Parameters(rho=0, c=1e-9))
        assert model_minimizer(model).r < 1e-28


def test_newton_never_stops_in_silence(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    case = build("group-2")
    with pytest.raises(ArithmeticError, match="Newton"):
        model_minimizer(model_at(case.problem.at(case.x0), Parameters()))


def test_newton_is_an_inner_solver_in_float64():
    case = build("nuclear")
    assert case.distance(irpn(case.problem, case.x0, 1e-10, inner=semismooth_newton).x) < 1e-9


@pytest.mark.parametrize("name", ["segment", "dependent-logistic", "group-inf", "nuclear"])
def test_the_laziest_solver_uses_up_6a(name):
    case, params, steps = build(name, 40), Parameters(c=1), []
    irpn(case.problem, case.x0, 1e-12, c=1, inner=laziest(params), callback=steps.append)
    for step in steps:
        assert EDGE - 0.01 <= step.proposal.r / params.accuracy(step.r) <= 1


def test_the_edge_of_6b():
    # Along the kernel of the Hessian, r_k = mu |t| stays tiny while mu t^2 uses up (6b).
    case, params = build("singular-quadratic"), Parameters(rho=0, c=1e-4)
    exact = model_minimizer(model_at(case.problem.at(case.x0), params))
    x_hat = edge_of_admissible(exact, np.ones(3), params)
    assert residual_condition(x_hat, params).met and model_condition(x_hat, params).met
    beyond = exact.model.at(exact.y + (x_hat.y - exact.y) / EDGE)
    assert residual_condition(beyond, params).met and not model_condition(beyond, params).met


def test_a_ray_that_leaves_the_domain_at_once_gives_the_minimizer():
    case, params = build("sharp-face"), Parameters(rho=0, c=0.1)
    exact = model_minimizer(model_at(case.problem.at([0.5, 0.25]), params))
    nearly = exact.model.at(exact.y + np.array([0, 1e-15]))  # r_k is tiny, but not 0
    assert list(edge_of_admissible(nearly, np.array([1.0, 0]), params).y) == list(nearly.y)
