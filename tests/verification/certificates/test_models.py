"""Certificates for LogDet, LinearPoisson and FusedLasso."""

import json
from decimal import Decimal

import mpmath
import numpy as np
import pytest

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, LinearPoisson, LogDet
from irpn_ref.regularizers import L1, FusedLasso, NonNegative
from tests.irpn_ref.certificate.test_model_gaps import fused_lasso, linear_poisson, log_det
from verification import checker
from verification.certificates import NoCertificate, write_certificate
from verification.generate import generated_problem


def bounds(loss, regularizer, x, dual):
    fields = {"format": checker.FORMAT, "loss": loss, "regularizer": regularizer}
    found = checker.Certificate(json.dumps(fields | {"x": x, "dual": dual}).encode()).bounds()
    return Decimal(found["lower"]), Decimal(found["upper"])


ZERO = {"name": "Zero"}
GAUSSIAN = {"name": "LogDet", "S": [[2, 1], [1, 2]]}
COUNTS = {"name": "LinearPoisson", "A": [[1], [1]], "b": [4, 0]}
SIGNAL = {"name": "LeastSquares", "A": [[1, 0], [0, 1]], "b": [0, 4]}
FUSED = {"name": "FusedLasso", "l1": 0, "tv": 0.5}
LN2, LN3 = Decimal(2).ln(), Decimal(3).ln()


@pytest.mark.parametrize(
    ("loss", "g", "x", "dual", "lower", "upper"),
    [
        (GAUSSIAN, ZERO, [1, 3, -3, 2], [0, 0, 0, 0], 2 + LN3, 6 - LN2),
        (COUNTS, ZERO, [2], [-1, 1], 2 - 2 * LN2, 2 - 2 * LN2),
        (SIGNAL, FUSED, [1, 3], [1, -1], Decimal("1.5"), Decimal("1.5")),
    ],
)
def test_bounds_by_hand(loss, g, x, dual, lower, upper):
    found = bounds(loss, g, x, dual)
    assert found[0] <= found[1] and max(abs(found[0] - lower), abs(found[1] - upper)) < 1e-26


@pytest.mark.parametrize(
    ("loss", "g", "x", "dual", "cause"),
    [
        (GAUSSIAN, ZERO, [-1, 0, 0, -1], [0, 0, 0, 0], "X is not shown"),
        (GAUSSIAN, ZERO, [1, 2, 0, 1], [0, 0, 0, 0], "X is not shown"),
        (GAUSSIAN, {"name": "L1", "lam": 9}, [1, 0, 0, 1], [-5, 0, 0, -5], "dual point is not sho"),
        (GAUSSIAN, {"name": "L1", "lam": 9}, [1, 0, 0, 1], [0, -1, 0, 0], "not symmetric"),
        (GAUSSIAN | {"S": [[2, 1], [0, 2]]}, ZERO, [1, 0, 0, 1], [0] * 4, "S must be symmetric"),
        (COUNTS, ZERO, [0], [-1, 1], "outside dom f"),
        (COUNTS, ZERO, [2], [0, 0], "a slope lies outside"),
        (COUNTS, {"name": "L1", "lam": 9}, [2], [1, 1], "a slope lies outside"),
        (SIGNAL, FUSED, [1, 3], [1 + 2**-52, -1 - 2**-52], "outside dom g"),
        (SIGNAL, FUSED, [1, 3], [0.5, -0.5 - 2**-53], "outside dom g"),
    ],
)
def test_each_requirement_is_enforced(loss, g, x, dual, cause):
    with pytest.raises((checker.Unproved, checker.BadInput), match=cause):
        bounds(loss, g, x, dual)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", [log_det, linear_poisson, fused_lasso])
def test_raw_units(model, seed, tmp_path):
    problem, F = model(seed)
    x = irpn(problem, rescale=True, tol=1e-10).x
    lower, upper = write_certificate(problem, x, tmp_path / "proof.json")
    with mpmath.workdps(60):
        assert mpmath.mpf(str(lower)) <= F(x) <= mpmath.mpf(str(upper))
    assert upper - lower < Decimal("1e-12") * abs(upper)


@pytest.mark.parametrize(
    ("loss", "g"),
    [
        ("log-det", "total-variation"),
        ("log-det", "box"),
        ("linear-poisson", "fused-lasso"),
        ("multinomial", "total-variation"),
        ("quadratic", "fused-lasso"),
    ],
)
def test_other_pairs(loss, g, tmp_path):
    problem = generated_problem(loss, g, 12, 4)
    assert write_certificate(problem, irpn(problem).x, tmp_path / "proof.json").gap < 1e-10


@pytest.mark.parametrize("l1", [0, 0.05])
def test_the_search_finds_the_runs_without_a_solver(l1, tmp_path, monkeypatch):
    b = np.array([0.1, -0.1, 3, 3.2, 2.9, -2, -2.1, 0, 5])
    problem = Problem(LeastSquares(np.eye(9), b), FusedLasso(l1, 0.06))
    monkeypatch.setattr("verification.certificates.write._polished", lambda p, x: (x, p.g.value(x)))
    for start in np.zeros(9), np.cos(np.arange(9)):
        lower = write_certificate(problem, start, tmp_path / "proof.json").lower
        assert float(lower) == pytest.approx(problem.objective(problem.g.prox(b, 9)), rel=1e-13)


def test_refusals(tmp_path):
    with pytest.raises(NoCertificate, match="outside dom f"):
        write_certificate(Problem(LinearPoisson([[1]], [1]), NonNegative()), [0], tmp_path / "p")
    with pytest.raises(NoCertificate, match="unbounded"):
        write_certificate(Problem(LogDet([[-1]]), L1(0.5)), [1], tmp_path / "p")


def test_long_fractions_are_refused_where_there_are_many_coefficients():
    wide = {"name": "LeastSquares", "A": [[1] * 5000], "b": [1]}
    with pytest.raises(checker.BadInput, match="over the size limit"):
        bounds(wide, {"name": "ElasticNet", "l1": 1, "l2": 1}, [0] * 5000, ["1/" + "7" * 19000])
