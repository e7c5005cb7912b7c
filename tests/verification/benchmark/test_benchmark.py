"""The benchmark compares like with like. Nothing here depends on how fast anything is."""

import time

import numpy as np
import pytest

from irpn_ref import Problem
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1
from verification.benchmark.cases import Case
from verification.benchmark.measure import loosest_tolerance, peak_bytes, within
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


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("peer", "module"), [("LIBLINEAR", "liblinear"), ("celer", "celer")])
def test_the_peers_are_given_our_problem(peer, module, sign):
    pytest.importorskip(module)
    A, b = generated_data("logistic", 30, 40)
    case = Case("small", np.asfortranarray(A), sign * (2.0 * b - 1), 0.02)
    F = Problem(Logistic(case.A, case.b), L1(case.lam)).objective
    assert F(PEERS[peer][0](case)(1e-9)) == pytest.approx(F(ours(case)(1e-10)), abs=1e-10)
