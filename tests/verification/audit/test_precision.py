"""Runs in float32 and in mixed precision: what rounding excuses, and what it does not."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem
from irpn_ref.losses import LeastSquares, Logistic, Quadratic
from irpn_ref.regularizers import L1
from tests.ports import parts
from tests.ports.bridge import problem_of
from tests.ports.correct import Port
from tests.ports.seeded import correlated_problem
from verification import audit_trace
from verification.audit.precision import in_precision

HEADER = {"format": "irpn-trace/1", "c": 1, "rho": 1, "eta": 0.5, "theta": 0.25, "zeta": 0.4}
HEADER |= {"beta": 0.25, "tol": 1e-8}


def flat_port(**settings):
    """As with the paper's unit rows, x is large and the gradient small: eps ||x|| is 5e-5."""
    arguments = correlated_problem(1)
    arguments |= {"A": arguments["A"] / 300, "g": parts.Separable(5e-5), "c": 1e-9, "tol": 1e-8}
    return Port(**arguments | {"dtype": np.float32, "subtracts": False} | settings)


def audited(port, folder, precision="float32"):
    problem = problem_of(port)
    return audit_trace(problem, port.run().write(folder / "run"), precision=precision)


def test_the_floor_of_the_guide_reaches_a_tol_far_below_the_spacing_of_x(tmp_path):
    report = audited(port := flat_port(), tmp_path)
    assert report.residual <= 1e-8 < 1e-3 * port.eps * np.linalg.norm(port.x)
    assert str(report).startswith("PASSED")
    assert report.high_floor_count == 0


def test_a_stop_at_a_few_spacings_of_x_is_early(tmp_path):
    report = audited(port := flat_port(subtracts=True), tmp_path)
    assert report.residual < 5 * port.eps * np.linalg.norm(port.x)
    assert report.ended_early


class HighFloor(Port):
    """It reaches tol, but a single sweep satisfies its floor."""

    def least_residual(self, y):
        return 4 * self.eps * np.linalg.norm(y)

    def last_r(self):
        return 0


def test_a_run_that_a_high_floor_makes_crawl_is_no_plain_pass(tmp_path):
    settings = {k: v for k, v in vars(flat_port()).items() if k not in ("steps", "evidence")}
    settings.pop("status", None)
    report = audited(HighFloor(**settings), tmp_path)
    tested = report.steps - report.rounding_limited_count
    assert (report.ok, report.inconclusive, report.as_dict()["inconclusive"]) == (True,) * 3
    assert report.steps > 2 * len(flat_port().run().steps)
    assert str(report).startswith(f"INCONCLUSIVE: {tested} of {report.steps} steps really tested")
    assert "floor is too high" in str(report)


def test_a_residual_that_the_textbook_formula_rounds_to_zero_is_excused(tmp_path):
    problem = Problem(LeastSquares([[1e-3]], [1.028]))  # the gradient at 1024 is -4e-6
    x, gradient = np.float32(1024), np.float32(problem.loss.gradient([1024.0])[0])
    assert x - (x - gradient) == 0
    (tmp_path / "run").write_text(f'{json.dumps(HEADER)}\n{{"x": [1024]}}')
    assert audit_trace(problem, tmp_path / "run", precision="float32").inconclusive
    assert audit_trace(problem, tmp_path / "run").ended_early


def test_a_large_coordinate_does_not_excuse_a_zero_one(tmp_path):
    problem = Problem(LeastSquares(np.eye(2) * 1e-3, [1.024, 0.008]))
    (tmp_path / "run").write_text(f'{json.dumps(HEADER)}\n{{"x": [1024, 0]}}')
    (diagnosis,) = audit_trace(problem, tmp_path / "run", precision="float32").diagnoses
    assert (diagnosis.rule, diagnosis.coordinates) == ("early stop", (1,))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_equal_terms_that_all_round_one_way_raise_no_alarm(tmp_path, dtype):
    def audit(A, mu):
        step = {"x": [0], "x_hat": [0], "alpha": 1, "mu": float(mu)}
        (tmp_path / "run").write_text("\n".join(map(json.dumps, [HEADER, step, {"x": [0]}])))
        problem = Problem(Logistic(A[:, None], np.ones(m)))
        report = audit_trace(problem, tmp_path / "run", precision=dtype.__name__, diagnose=False)
        return "mu" in report.checks

    m = 70_000
    plain_sum = np.full(m, 0.5 / m, dtype).cumsum()[-1]
    assert abs(plain_sum - 0.5) > 1000 * np.finfo(dtype).eps
    assert audit(np.ones(m), plain_sum)
    assert not audit(np.ones(m), 0.5 * (1 + 2 * m * np.finfo(dtype).eps))
    assert not audit(np.linspace(0, 2, m), 0.5 + 8 * (plain_sum - 0.5))  # no ties, the same mean


def test_mixed_is_judged_as_strictly_as_float64(tmp_path):
    exact = Port(**correlated_problem(0), rho=1, tol=1e-13)
    mixed = replace(exact, A=exact.A.astype(np.float32)).run()
    problem, path = problem_of(exact), mixed.write(tmp_path / "run")
    assert audit_trace(problem, path, precision="mixed").residual <= 1e-13
    assert audit_trace(problem, path, precision="mixed").ok
    assert "--precision mixed" in audit_trace(problem, path).diagnoses[0].cause

    mixed.steps[1] = (*mixed.steps[1][:3], mixed.steps[1][3] * (1 + 1e-11))
    assert not audit_trace(problem, mixed.write(path), precision="mixed").ok
    assert "--precision float64" in audited(exact, tmp_path, "mixed").diagnoses[0].cause


def test_mixed_rounds_a_copy_of_any_stored_matrix():
    third, x = float(np.float32(1 / 3)), [1.0]
    for loss, rounded in [
        (LeastSquares(sparse.csr_array([[1 / 3], [0]]), [0, 0]), third**2 / 2),
        (Quadratic([[1 / 3]]), third),
    ]:
        before = loss.gradient(x)[0]
        assert in_precision(Problem(loss), "mixed").loss.gradient(x)[0] == rounded != before
        assert loss.gradient(x)[0] == before


@pytest.mark.parametrize("A", [aslinearoperator(np.eye(1)), [[1e39]]], ids=["operator", "huge"])
def test_a_matrix_that_float32_cannot_hold(A):
    with pytest.raises(ValueError, match="precision must not be mixed"):
        audit_trace(Problem(LeastSquares(A, [1]), L1(1)), "run", precision="mixed")
