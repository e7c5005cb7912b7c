"""Problems without the error bound are reported as such, and slow linear runs are not."""

import numpy as np
import pytest

from irpn_ref import Problem
from irpn_ref.losses import LeastSquares
from irpn_ref.regularizers import NuclearNorm
from verification.theory.degenerate import build
from verification.theory.margins import check_theory
from verification.theory.order_report import Measurement
from verification.theory.problem_order import measure_orders

pytestmark = pytest.mark.rates

# The only minimizer has rank 1, and both singular values of its gradient equal lam.
NUCLEAR = Problem(LeastSquares([[1, 0, 0, -1], [0, 0, 0, 1]], [3, 4]), NuclearNorm(1, (2, 2)))


@pytest.mark.parametrize("problem", [NUCLEAR, build("quartic").problem], ids=["nuclear", "quartic"])
def test_the_order_report_names_the_cause(problem):
    report = measure_orders(problem, [0, 1])
    assert not any(found.ok for found in report.measurements)
    assert "factor tends to 1" in report.verdict and "error bound (5) fails" in report.verdict
    assert report.as_dict()["error_bound_fails"]


def test_theorem_1_is_not_said_to_apply():
    report = check_theory(NUCLEAR, tol=1e-4)
    assert report.coverage.verdict == "unknown" and "which no minimizer has" in str(report)


@pytest.mark.parametrize("c", [1e-6, 1, 1e4])
def test_a_linear_run_passes_with_its_factor_however_slow(c):
    """On the segment the curvature is 2, so an exact step shrinks r by c / (c + 2)."""
    report = measure_orders(build("segment").problem, [0, 0.5], c=c, eta=0.5)
    factor = report.as_dict()["factor"]
    assert report.ok and report.growth is None and "factor" in str(report)
    assert factor / (1 - factor) == pytest.approx(c / 2, rel=1e-3)
    assert report.measurements[1].order.order == pytest.approx(1.5, abs=0.01)


def test_the_factor_alone_shows_a_sublinear_rate():
    k = np.arange(13.0, 21)  # the steps of a run that are fitted
    assert Measurement.of_run(0, 0.99**k).ok and not Measurement.of_run(0, k**-1.5).ok
    starts = np.geomspace(1e-2, 1e-6, 40)
    for after, ok in [(0.99 * starts, True), (starts - starts**2, False), (starts, False)]:
        assert Measurement.of_pairs(0, list(zip(starts, after, strict=True)), "").ok == ok
