import pytest

from irpn_ref import Parameters, Problem, read_libsvm
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1
from verification.theory.degenerate import build
from verification.theory.distance_order import measure_distance_orders
from verification.theory.rates import RHOS

pytestmark = pytest.mark.rates


def orders(report):
    return [found.order.order for found in report.measurements]


def test_the_order_of_the_distance_on_colon_cancer(data_file):
    problem = Problem(Logistic(*read_libsvm(data_file("colon-cancer"), unit_rows=True)), L1(5e-4))
    report = measure_distance_orders(problem, RHOS)
    assert report.ok and orders(report) == pytest.approx([1 + rho for rho in RHOS], abs=0.01)


@pytest.mark.parametrize("c", [None, 1])
@pytest.mark.parametrize("name", ["dependent-logistic", "no-strict-complementarity"])
def test_degenerate_problems(name, c):
    report = measure_distance_orders(build(name).problem, [0, 1], c=c)
    assert orders(report) == pytest.approx([1, 2], abs=0.03)


def test_a_constant_mu_fails(monkeypatch):
    monkeypatch.setattr(Parameters, "mu", lambda self, r: 0.01)
    report = measure_distance_orders(build("segment").problem, [0.5])
    assert not report.ok and orders(report) == pytest.approx([1], abs=0.01)


def test_a_step_that_lands_on_x_has_no_order():
    report = measure_distance_orders(build("sharp-face").problem, [0.5])
    assert not report.ok and "lands on X" in report.verdict
