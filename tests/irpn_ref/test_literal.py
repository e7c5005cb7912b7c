"""The file that a porter translates, held to the paper, to the general solver and to the audit."""

import json
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest
from scipy.sparse import coo_array, csr_matrix

from irpn_ref import Parameters, Problem, irpn, literal, read_libsvm
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1
from verification import assert_admissible

LAM = 0.02


def data(seed=0, m=30, n=8):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.7)
    A[:, 1], A[:, 2] = A[:, 0], 0
    return A, np.where(A[:, 0] + rng.normal(size=m) > 0, 1, -1), 10 * rng.normal(size=n)


def audit(path, A, b, lam, answer, tol, **constants):
    x, steps = answer
    header = {"format": "irpn-trace/1", "tol": tol, **asdict(Parameters(**constants))}
    path.write_text("\n".join(map(json.dumps, [header, *steps, {"x": x.tolist()}])))
    return assert_admissible(Problem(Logistic(A, b), L1(lam)), path)


@pytest.mark.parametrize(("rho", "counts"), [(0, [6, 14, 24]), (0.5, [4, 5, 6]), (1, [4, 5, 6])])
def test_outer_counts_of_table_2a(data_file, rho, counts):
    A, b = read_libsvm(data_file("colon-cancer"), unit_rows=True)
    x, steps = literal.solve(A, b, 5e-4, rho=rho)
    problem = Problem(Logistic(A, b), L1(5e-4))
    residuals = np.array([problem.residual(y) for y in [*(step["x"] for step in steps), x]])
    assert [np.argmax(residuals <= tol) for tol in (1e-4, 1e-6, 1e-8)] == counts
    assert problem.objective(x) == pytest.approx(0.244586922182, abs=1e-9)


@pytest.mark.parametrize("rho", [0, 0.5, 1])
def test_the_iterates_are_those_of_the_general_solver(tmp_path, rho):
    A, b, x0 = data()
    constants = {"rho": rho, "c": 1e-3, "eta": 0.3, "theta": 0.3, "zeta": 0.45, "beta": 0.5}
    expected = []
    irpn(Problem(Logistic(A, b), L1(LAM)), x0, inner="cd", callback=expected.append, **constants)
    answer = literal.solve(A, b, LAM, x0, **constants)
    assert min(step.alpha for step in expected) < 1
    for line, step in zip(answer[1], expected, strict=True):
        assert line["alpha"] == step.alpha
        np.testing.assert_allclose(line["x_hat"], step.x_hat, rtol=1e-9, atol=1e-11)
    assert audit(tmp_path / "run", A, b, LAM, answer, 1e-8, **constants).steps == len(expected)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_a_tol_below_rounding_ends_at_the_floor_with_a_warning(tmp_path, scale):
    A, b, _ = data(1)
    A = A[:, 1:]  # with a repeated column, coordinate descent needs 1 / mu sweeps at rho = 1
    with pytest.warns(UserWarning, match="within rounding error"):
        answer = literal.solve(A * scale, b, LAM * scale, tol=1e-30, rho=1)
    report = audit(tmp_path / "run", A * scale, b, LAM * scale, answer, 1e-30, rho=1)
    assert report.residual < 1e-14 * scale


def test_a_closed_form_from_any_storage_and_labels():
    """With one sample, 1 / (1 + exp(x)) = lam at the minimizer."""
    repeated = coo_array(([0.5, 0.5], ([0, 0], [0, 0])))
    for A in [[1]], ((1,),), csr_matrix([[1]]), repeated:
        assert literal.solve(A, [1], 0.2, tol=1e-14)[0] == pytest.approx(np.log(4))
    A, b, _ = data()
    assert literal.solve(A, (b + 3) / 2, LAM)[1] == literal.solve(A, b, LAM)[1]
    assert literal.solve(0 * A, b, LAM)[1] == []


@pytest.mark.parametrize("limit", ["max_iter", "max_sweeps"])
def test_running_out_is_never_an_answer(limit):
    with pytest.warns(UserWarning, match=f"gave up .* {limit}"):
        assert literal.solve(*data()[:2], LAM, rho=1, **{limit: 1}) is None


def off_a_kink(at, mu, accuracy, zeta, limit, solve=literal.inner_solve):
    """Late in a run, leaving the kink of the empty column costs little in r_k and much in q_k."""
    y = solve(at, mu, accuracy / 10, zeta, limit)
    y[2] = accuracy / 2 if accuracy < 1e-5 else 0
    return y


@pytest.mark.parametrize(
    ("part", "fault", "options", "rule"),
    [
        ("inner_solve", lambda at, mu, *_: next(literal.coordinate_descent(at, mu)), {}, "(6a)"),
        ("inner_solve", off_a_kink, {"rho": 0}, "(6b)"),
        ("line_search", lambda *_: 1.0, {"x0": data()[2]}, "(7)"),
        ("line_search", lambda *_: 1e-9, {}, "Lemma 2"),
    ],
)
def test_each_assertion_fires(monkeypatch, part, fault, options, rule):
    monkeypatch.setattr(literal, part, fault)
    with pytest.raises(AssertionError) as raised:
        literal.solve(*data()[:2], LAM, **options)
    assert str(raised.value) == rule


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"b": [1, -1]}, "an entry for each row"),
        ({"x0": [0]}, "x0 for each column"),
        ({"b": np.arange(30)}, "two labels"),
        ({"lam": -1}, "negative"),
        ({"x0": [np.nan] * 8}, "finite"),
        ({"zeta": 0.2}, "theta < zeta"),
        ({"rho": 2}, "rho <= 1"),
    ],
)
def test_bad_input(change, cause):
    A, b, _ = data()
    with pytest.raises(ValueError, match=cause):
        literal.solve(**{"A": A, "b": b, "lam": LAM} | change)


def test_the_file_stands_alone():
    program = (
        "import runpy, sys; sys.modules['irpn_ref'] = None;"
        f"assert runpy.run_path({literal.__file__!r})['solve']([[1]], [1], 0.2)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
