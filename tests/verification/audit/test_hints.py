"""The hypotheses that no faulty port exercises."""

import numpy as np
import pytest

from tests.ports.bridge import problem_of
from tests.ports.correct import Port
from tests.ports.seeded import correlated_problem
from verification import audit_trace


def measured_by(size):
    return lambda p, x, gradient: size(x - p.prox(x - gradient))


@pytest.mark.parametrize(
    ("method", "mistake", "hint", "settings"),
    [
        ("shift", lambda p: p.c, "without the factor r^rho", {}),
        ("shift", lambda p: p.r**p.rho, "without the factor c", {}),
        ("shift", lambda p: (p.c * p.r) ** p.rho, "(c * r)^rho", {}),
        ("shift", lambda p: p.mu if p.steps else Port.shift(p), "first step", {}),
        ("shift", lambda p: (p.mu if p.steps else 1) * Port.shift(p), "c included", {}),
        ("shift", lambda p: 7 * Port.shift(p), "mu is not c * r^rho", {}),
        ("residual", measured_by(lambda R: abs(R).max()), "largest entry", {}),
        ("residual", measured_by(lambda R: np.mean(R * R) ** 0.5), "root mean square", {}),
        ("hessian", lambda p: 2 * Port.hessian(p), "Hessian is twice", {"eta": 0.1}),
        ("hessian", lambda p: Port.hessian(p) / 2, "Hessian is half", {"eta": 0.1}),
        ("hessian", lambda p: Port.hessian(p) / p.m, "1/m twice", {}),
        ("hessian", lambda p: p.A.T @ p.A / (4 * p.m), "its bound, 1/4", {"eta": 0.1}),
        ("gradient_of_f", lambda p: 2 * Port.gradient_of_f(p), "f is doubled", {"max_steps": 1}),
        ("inexact_minimizer", lambda p: p.x, "x_hat equals x", {}),
        ("advance", lambda p, x_hat, alpha: p.x, "not updated", {}),
        ("advance", lambda p, y, a: p.along(y, a * a), "applied twice", {"x0": np.full(6, 3.0)}),
    ],
)  # fmt: skip
def test_the_mistake_is_named(tmp_path, method, mistake, hint, settings):
    faulty = type("Faulty", (Port,), {method: mistake})
    port = faulty(**correlated_problem(0) | {"max_steps": 5} | settings).run()
    assert hint in audit_trace(problem_of(port), port.write(tmp_path / "run")).violations[0].hint


@pytest.mark.parametrize(("factor", "hint"), [(60, "multiplied by m"), (1 / 60, "divided by m")])
def test_a_threshold_off_by_the_number_of_samples(tmp_path, factor, hint):
    arguments = correlated_problem(0)
    arguments["g"].l1 = 1e-3
    problem = problem_of(Port(**arguments))
    arguments["g"].l1 *= factor
    assert (
        hint
        in audit_trace(problem, Port(**arguments).run().write(tmp_path / "run")).violations[0].hint
    )
