"""The paper's counts, and optima that another solver certified."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pytest

from irpn_ref import Parameters, Problem, irpn, read_libsvm
from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.regularizers import L1
from irpn_ref.trace import write_trace
from verification import assert_admissible

read = cache(read_libsvm)


@pytest.fixture
def colon(data_file):
    return Problem(Logistic(*read(data_file("colon-cancer"), unit_rows=True)), L1(5e-4))


@pytest.mark.parametrize(("rho", "counts"), [(0, [6, 14, 24]), (0.5, [4, 5, 6]), (1, [4, 5, 6])])
def test_outer_counts_of_table_2a(colon, rho, counts, recwarn):
    results = [irpn(colon, tol=tol, rho=rho, inner="cd") for tol in (1e-4, 1e-6, 1e-8)]
    assert [result.nit for result in results] == counts
    assert len(recwarn) == sum(result.fun > 1.001 * 0.244586922182 for result in results)
    assert results[-1].fun == pytest.approx(0.244586922182, abs=1e-9)


@pytest.mark.parametrize(("inner", "rho"), [("cd", 0), ("cd", 0.5), ("auto", 0), ("auto", 1)])
def test_the_far_start_of_table_2b(colon, inner, rho):
    x0 = 10 * np.random.default_rng(0).standard_normal(colon.n)
    assert irpn(colon, x0, rho=rho, inner=inner).fun == pytest.approx(0.244586922182, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "unit_rows", "loss", "lam", "optimum"),
    [
        ("colon-cancer", True, Logistic, 5e-4, 0.244586922182),
        ("colon-cancer", True, Logistic, 5e-5, 0.044254010561),
        ("colon-cancer", False, Logistic, 5e-4, 0.013009671640),
        ("reuters.svm.xz", True, Logistic, 5e-4, 0.361627213019),
        ("reuters.svm.xz", True, Logistic, 5e-5, 0.209690923745),
        ("newsgroups.svm.xz", True, Logistic, 5e-4, 0.579236412672),
        ("newsgroups.svm.xz", True, Logistic, 5e-5, 0.309129994917),
        ("heart_scale", False, Logistic, 5e-4, 0.356266548557),
        ("german.numer", False, Logistic, 5e-4, 0.476111745497),
        ("housing_scale", False, LeastSquares, 0.1, 18.144484513942),
    ],
)
def test_certified_optima(data_file, name, unit_rows, loss, lam, optimum):
    A, b = read(data_file(name), unit_rows=unit_rows)
    for inner in ["auto"] if name.endswith(".xz") else ["auto", "cd"]:
        result = irpn(Problem(loss(A, b), L1(lam)), inner=inner)
        assert result.success
        assert result.fun == pytest.approx(optimum, abs=1e-9)
        assert result.fun - result.gap <= optimum + 1e-12


@pytest.mark.parametrize("name", ["colon-cancer", "reuters.svm.xz"])
def test_traces_of_the_working_set_solver_pass_the_audit(data_file, tmp_path, name):
    problem = Problem(Logistic(*read(data_file(name), unit_rows=True)), L1(5e-5))
    with write_trace(tmp_path / "run.jsonl", asdict(Parameters()) | {"tol": 1e-12}) as trace:
        result = irpn(
            problem, tol=1e-12, callback=lambda s: trace.step(s.x, s.x_hat, s.alpha, s.mu)
        )
        trace.finish(result.x)
    assert assert_admissible(problem, tmp_path / "run.jsonl").steps == result.nit
