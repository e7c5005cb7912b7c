"""No correct run is accused."""

from dataclasses import asdict

import numpy as np
import pytest

from irpn_ref import Parameters, irpn
from irpn_ref.run.inner_choice import fitting_solvers
from irpn_ref.trace import write_trace
from tests.ports import parts
from tests.ports.bridge import problem_of
from tests.ports.correct import Port
from tests.ports.seeded import correlated_problem, draw_port
from verification import assert_admissible, audit_trace
from verification.generate import LOSSES, REGULARIZERS, generated_problem


def audit_of_seed(seed, path):
    port = draw_port(seed)
    problem = problem_of(port)
    return port, audit_trace(problem, port.run().write(path), precision=port.dtype.__name__)


def gave_up_early(port, report):
    """In float32, a floor of some eps ||x|| on r lies far above what a port can reach."""
    has_high_floor = port.dtype is np.float32 and port.subtracts
    return has_high_floor and port.status == "stalled" and report.ended_early


@pytest.mark.parametrize("first", range(1000, 2000, 250))
def test_a_thousand_seeded_runs(tmp_path, first):
    seeds = range(first, first + 250)
    ports, reports = zip(*(audit_of_seed(seed, tmp_path / "run") for seed in seeds), strict=True)
    runs = zip(seeds, ports, reports, strict=True)
    assert {seed: str(r) for seed, port, r in runs if not (r.ok or gave_up_early(port, r))} == {}
    # The runs reach the places where a false alarm would come from.
    assert sum(report.residual <= 1e-12 for report in reports) > 100
    assert sum(report.rounding_limited_count for report in reports) > 50
    assert sum(alpha < 1 for port in ports for _, _, alpha, _ in port.steps) > 20
    assert sum(port.dtype is np.float32 for port in ports) > 20


@pytest.mark.parametrize("seed", [9284, 9485])
def test_float32_iterates_whose_sum_falls_short_of_the_simplex(tmp_path, seed):
    port, report = audit_of_seed(seed, tmp_path / "run")
    assert isinstance(port.g, parts.Simplex)
    assert report.ok, str(report)


@pytest.mark.parametrize("regularizer", REGULARIZERS)
@pytest.mark.parametrize("loss", LOSSES)
def test_the_reference_solver(tmp_path, loss, regularizer):
    problem = generated_problem(loss, regularizer, m=30, n=8)
    for inner, rho in zip(fitting_solvers(problem), [1, 0.5, 0, 0.5, 1], strict=False):
        with write_trace(tmp_path / "run", asdict(Parameters(rho)) | {"tol": 1e-12}) as trace:
            steps = []
            result = irpn(
                problem, None, 1e-12, rho, inner=inner, callback=steps.append, check=False
            )
            for step in steps:
                trace.step(step.x, step.x_hat, step.alpha, step.mu)
            trace.finish(result.x)
        report = assert_admissible(problem, tmp_path / "run")
        assert (report.steps, report.residual <= 1e-12) == (result.nit, True)


def test_iterates_that_round_to_outside_the_box(tmp_path):
    outside = 0
    for seed in range(20):
        box = parts.Separable(lower=-3, upper=0.1)
        settings = correlated_problem(seed) | {"g": box, "x0": np.linspace(-1, -0.3, 6)}
        port = Port(**settings, rho=0, tol=1e-13, keeps_direction=True).run()
        outside += any(x.max() > 0.1 for x, *_ in port.steps)
        assert_admissible(problem_of(port), port.write(tmp_path / "run"))
    assert outside > 3


def test_no_step_from_an_optimal_start(tmp_path):
    port = Port(**correlated_problem(0) | {"g": parts.Separable(10)}).run()
    report = assert_admissible(problem_of(port), port.write(tmp_path / "run"))
    assert (report.steps, report.residual) == (0, 0)


def test_float32_passes_only_with_its_own_allowance(tmp_path):
    port = Port(**correlated_problem(0), dtype=np.float32, tol=1e-6)
    problem, path = problem_of(port), port.run().write(tmp_path / "run")
    assert audit_trace(problem, path, precision="float32").ok
    assert "--precision float32" in audit_trace(problem, path).violations[0].hint


def test_the_report_shows_rounding_and_checks_not_run(tmp_path):
    port = Port(**correlated_problem(0), rho=1, tol=1e-300, writes_mu=False).run()
    report = assert_admissible(problem_of(port), port.write(tmp_path / "run"))
    assert report.rounding_limited_steps[-1] == report.steps - 1
    assert 0 not in report.rounding_limited_steps
    assert report.checks["(6a)"].within_rounding > 0
    assert report.checks["mu"].not_run == report.steps
    for remark in ["Limited by rounding", "only rounding excuses", f"Not run at {report.steps}"]:
        assert remark in str(report)


def test_a_run_in_rescaled_variables(tmp_path):
    settings = correlated_problem(0)
    problem = problem_of(Port(**settings | {"A": settings["A"] * np.logspace(0, 5, 6)}))

    def audit(**header):
        with write_trace(tmp_path / "run", asdict(Parameters()) | {"tol": 1e-8} | header) as trace:
            steps = []
            irpn(problem, tol=1e-8, rescale=True, callback=steps.append)
            for step in steps:
                trace.step(step.x, step.x_hat, step.alpha, step.mu)
            trace.finish(steps[-1].x_next)
        return audit_trace(problem, tmp_path / "run", diagnose=False)

    assert (report := audit(rescaled=1)).ok
    assert "--rescale" in str(report)
    assert not audit().ok
