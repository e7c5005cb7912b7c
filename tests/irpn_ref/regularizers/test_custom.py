import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares
from irpn_ref.regularizers import CustomRegularizer


def test_functions_that_work_in_place_do_no_harm():
    buffer = np.empty(2)

    def prox(v, tau):
        v /= 1 + 2 * tau
        buffer[:] = v
        return buffer

    g = CustomRegularizer(lambda x: np.square(x, out=x).sum(), prox)
    v = np.array([3.0, 6.0])
    first, second = g.prox(v), g.prox(v, 0.5)
    assert g.value(v) == 45
    assert_array_equal([v, first, second], [[3, 6], [1, 2], [1.5, 3]])


@pytest.mark.parametrize("value", [None, np.nan, -np.inf, [1, 2], "1", 1j])
def test_bad_value(value):
    with pytest.raises(ValueError, match=r"regularizer's value\(x\) must"):
        CustomRegularizer(lambda x: value, lambda v, tau: v).value(np.ones(2))


@pytest.mark.parametrize("u", [None, 1.0, [1], [1, np.nan], [1, np.inf], np.eye(2)])
def test_bad_prox(u):
    with pytest.raises(ValueError, match=r"regularizer's prox\(v, tau\) must"):
        CustomRegularizer(np.sum, lambda v, tau: u).prox(np.ones(2))


def test_a_ball_is_solved_from_outside():
    ball = CustomRegularizer(
        lambda x: 0 if x @ x <= 1 + 1e-14 else np.inf,
        lambda v, tau: v / max(1, np.linalg.norm(v)),
    )
    problem = Problem(LeastSquares(np.eye(2), [3, 4]), ball)
    result = irpn(problem, x0=[-5, 0], tol=1e-12)
    assert result.success
    assert result.gap is None
    assert_allclose(result.x, [0.6, 0.8], rtol=1e-11)
    with pytest.raises(ValueError, match=r"use .*'apg'"):
        irpn(problem, inner="cd")


def test_a_value_that_rejects_its_own_prox_is_named():
    plane = CustomRegularizer(lambda x: 0 if x.sum() == 0 else np.inf, lambda v, tau: v - v.mean())
    outside = np.array([0.1, 0.2, 0.4])
    with pytest.raises(ValueError, match="allow for rounding"):
        plane.project(outside)
    with pytest.raises(ValueError, match="allow for rounding"):
        plane.change(np.zeros(3), plane.prox(outside))


def test_an_overflow_is_not_blamed_on_the_user():
    assert CustomRegularizer(np.sum, lambda v, tau: v).prox(np.array([np.inf])) == np.inf


def test_arguments_must_be_functions():
    with pytest.raises(ValueError, match="prox must be a function"):
        CustomRegularizer(np.sum, None)
