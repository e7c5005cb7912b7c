from itertools import islice

import pytest

from irpn_ref import Parameters
from irpn_ref.algorithm import irpn_steps
from irpn_ref.inner.coordinate_descent import coordinate_descent
from verification.port_order import design
from verification.theory.order_report import OrderReport


def every_20th_sweep(model):
    sweeps = coordinate_descent(model)
    while batch := list(islice(sweeps, 20)):
        yield batch[-1]


@pytest.mark.parametrize(
    ("mu", "verdict"),
    [(lambda r: r / 2, "ok"), (lambda r: 1e-6 * r, "NOT MEASURED"), (lambda r: 0.5, "FAILED")],
    ids=["correct", "correct, with its own c", "constant mu"],
)
def test_steps_that_are_better_than_they_need_be_are_no_fault(monkeypatch, mu, verdict):
    def first_step(task):
        return next(irpn_steps(task.problem.at(task.x0), task.parameters, every_20th_sweep)).x_next

    lasso = design("LeastSquares")
    monkeypatch.setattr(Parameters, "mu", lambda self, r: mu(r))
    found = lasso.measure(Parameters(rho=1, c=0.5), first_step)
    assert OrderReport("dist(x, X)", [found]).verdict.startswith(verdict)
    assert ("TOO LOW" in str(found)) == (verdict == "FAILED")
