"""The benchmark compares like with like. Nothing here depends on how fast anything is."""

import sys
import time

import numpy as np
import pytest
from scipy import sparse

from irpn_ref.losses import LeastSquares, Logistic, Multinomial, Poisson
from verification.benchmark.cases import Case, model_case
from verification.benchmark.measure import loosest_tolerance, peak_bytes, program_peak_bytes, within
from verification.benchmark.solvers import PEERS, ours
from verification.generate import generated_data


@pytest.mark.parametrize("threshold", [2e-11, 2e-8, 2e-6])
def test_the_search_finds_the_loosest_tolerance_from_either_side(threshold):
    assert loosest_tolerance(lambda tol: tol < threshold, 1e-8) == pytest.approx(threshold / 2)


def test_the_search_says_when_no_tolerance_suffices():
    assert loosest_tolerance(lambda tol: False, 1e-8) is None


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_gives_its_answer_or_is_stopped():
    assert (within(60, lambda: True), within(60, lambda: False)) == (True, False)
    with pytest.raises(TimeoutError):
        within(0.01, lambda: time.sleep(60))


def test_peak_memory_sees_a_freed_array():
    peak = peak_bytes(lambda: np.ones(10**7).sum())
    if peak is None:
        pytest.skip("peak memory is measured on Linux only")
    assert peak == pytest.approx(8e7, rel=0.1)


def test_a_program_has_a_peak_of_its_own():
    if sys.platform != "linux":
        pytest.skip("peak memory is measured on Linux only")
    idle, filled = (program_peak_bytes(sys.executable, "-c", f"b'1' * {n}") for n in (0, 10**8))
    assert idle < 3e7
    assert filled - idle == pytest.approx(1e8, rel=0.1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("peer", "module"), [("LIBLINEAR", "liblinear"), ("celer", "celer")])
def test_the_peers_are_given_our_labels(peer, module, sign):
    pytest.importorskip(module)
    A, b = generated_data("logistic", 30, 40)
    case = Case("small", np.asfortranarray(A), sign * (2.0 * b - 1), (0.02,))
    assert case.residual(PEERS[peer][0](case)(1e-9)) < 1e-7


@pytest.mark.parametrize(
    ("peer", "module", "loss", "penalty", "lams"),
    [
        ("adelie", "adelie", LeastSquares, "l1", (0.1, 0.05)),
        ("adelie", "adelie", Logistic, "groups", (0.05,)),
        ("adelie", "adelie", Poisson, "l1", (0.05,)),
        ("celer", "celer", LeastSquares, "groups", (0.1, 0.05)),
        ("scikit-learn", "sklearn", LeastSquares, "l1", (0.1, 0.05)),
        ("saga", "sklearn", Multinomial, "l1", (0.05,)),
        ("glum", "glum", Poisson, "l1", (0.05,)),
        ("nnls", "scipy", LeastSquares, "non-negative", (0.0,)),
        ("soft-impute", "numpy", LeastSquares, "nuclear", (0.05,)),
    ],
)
def test_the_peers_are_given_our_problem(peer, module, loss, penalty, lams):
    pytest.importorskip(module)
    rng = np.random.default_rng(0)
    A, b = np.asfortranarray(rng.standard_normal((50, 20))), rng.integers(3, size=50).astype(float)
    if penalty == "nuclear":
        A = sparse.csc_array(np.eye(100)[::2])
    case = Case("small", A, np.sign(b - 0.5) if loss is Logistic else b, lams, loss, penalty)
    assert case.residual([np.zeros(loss(A, case.b).n)] * len(lams)) > 1e-2
    assert case.residual(PEERS[peer][0](case)(1e-10)) < 1e-7
    assert case.residual(ours(case)(1e-8)) <= 1e-8


@pytest.mark.parametrize(
    ("peer", "module", "loss", "penalty"),
    [
        ("Gram", "sklearn", LeastSquares, "l1"),
        ("newton-cg", "sklearn", Multinomial, "ridge"),
        ("newton-cholesky", "sklearn", Logistic, "ridge"),
        ("adelie", "adelie", Logistic, "l1"),
        ("glum", "glum", Poisson, "elastic-net"),
        ("scikit-learn", "sklearn", LeastSquares, "rows"),
    ],
)
def test_the_peers_are_given_our_intercept_and_ridge(peer, module, loss, penalty):
    pytest.importorskip(module)
    rng = np.random.default_rng(0)
    A = np.asfortranarray(rng.standard_normal((50, 20)) + 1)
    b = rng.integers(3, size=(50, 3) if penalty == "rows" else 50).astype(float)
    b = np.sign(b - 0.5) if loss is Logistic else b
    case = Case("small", A, b, (0.05,), loss, penalty, intercept=True)
    assert case.residual([np.zeros(case.f().n)]) > 1e-2
    assert case.residual(PEERS[peer][0](case)(1e-10)) < 1e-7


def test_with_an_intercept_the_least_such_strength_is_that_of_the_centred_labels():
    case = model_case("logistic-path")
    assert case.lams[0] == pytest.approx(abs(case.A.T @ (case.b - case.b.mean())).max() / 400)


def test_strengths_are_fractions_of_the_least_that_leaves_x_at_zero():
    case = model_case("group-lasso")
    largest = np.linalg.norm((case.A.T @ case.b).reshape(-1, 10), axis=1).max() / len(case.b)
    assert case.lams == pytest.approx([0.05 * largest])
