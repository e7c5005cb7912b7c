import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Problem, irpn, read_libsvm
from irpn_ref.losses import LeastSquares, Logistic, Poisson
from irpn_ref.regularizers import L1, Box, CustomRegularizer
from verification import assert_optimal, check_solution, read_liblinear_model
from verification.generate import LOSSES, REGULARIZERS, generated_problem

# F = (x - 2)^2 / 2 + |x|, so that F* = 1.5 and F(x) - F* = (x - 1)^2 / 2 for x >= 0.
LINE = Problem(LeastSquares([[1]], [2]), L1(1))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("error", "verdict"), [(1e-4, "optimal"), (1e-3, "not optimal")])
def test_the_verdict_does_not_depend_on_scale(scale, unit, error, verdict):
    problem = Problem(LeastSquares([[scale / unit]], [2 * scale]), L1(scale**2 / unit))
    report = check_solution(problem, [(1 + error) * unit])
    assert report.verdict == verdict
    assert report.gap_at_least <= (scale * error) ** 2 / 2 <= report.gap


def test_a_tiny_residual_does_not_hide_a_large_gap():
    report = check_solution(Problem(LeastSquares([[1e-6]], [1e-6]), L1(1e-13)), [0])
    assert (report.verdict, report.residual < 1e-12) == ("not optimal", True)
    assert report.gap == pytest.approx(0.9**2 / 2 * 1e-12, rel=2e-3, abs=0)


def test_a_large_offset_in_the_targets_does_not_hide_it_either():
    problem = Problem(LeastSquares([[1], [-1]], [1e5 + 2, 1e5 - 2], intercept=True), L1(1))
    assert check_solution(problem, [1.1, 1e5]).verdict == "not optimal"


def test_the_printed_bounds_are_rounded_outwards():
    lines = str(check_solution(LINE, [1.111])).splitlines()  # the gap is 0.0061605
    assert [line.split()[-1] for line in lines[4:6]] == ["0.00616", "0.006161"]


def test_an_optimum_of_zero():
    problem = Problem(LeastSquares([[1, 1]], [2]))
    assert check_solution(problem, [1, 1 + 1e-8]).ok
    assert check_solution(problem, [1, 1 + 1e-3]).verdict == "not optimal"


@pytest.mark.parametrize("regularizer", REGULARIZERS)
@pytest.mark.parametrize("loss", LOSSES)
def test_the_bracket_holds_the_gap(loss, regularizer):
    problem = generated_problem(loss, regularizer, m=30, n=8)
    best = irpn(problem, tol=1e-11)
    assert_optimal(problem, best.x)
    x = problem.start(best.x + 0.1 * np.random.default_rng(0).standard_normal(problem.n)).x
    report, true_gap = check_solution(problem, x), problem.objective(x) - best.fun
    assert report.verdict == "not optimal"
    assert report.gap_at_least - 1e-13 <= true_gap <= report.gap <= 1.002 * true_gap


def test_without_polishing_a_loose_bound_decides_nothing():
    report = check_solution(LINE, [1 - 1e-4], polish=False, rtol=1e-12)
    assert (report.verdict, report.ok, report.gap_at_least) == ("undecided", False, 0)
    assert report.gap == report.duality_gap >= 0.5e-8


def test_tol_is_a_further_demand():
    assert check_solution(LINE, [1 + 1e-5], tol=1e-4).ok
    assert "tol" in check_solution(LINE, [1 + 1e-5], tol=1e-6).message
    assert not check_solution(LINE, [1.1], tol=1).ok


def test_without_a_dual_the_verdict_says_so():
    problem = Problem(LINE.loss, CustomRegularizer(LINE.g.value, LINE.g.prox))
    report = check_solution(problem, [1 + 1e-6])
    assert (report.ok, report.gap, "no dual point" in report.message) == (True, None, True)
    assert check_solution(problem, [1.1]).gap_at_least == pytest.approx(0.005, rel=1e-3)
    assert check_solution(problem, [1e20]).verdict == "not optimal"


def test_the_domain():
    problem = Problem(LINE.loss, Box(0, 1))
    assert "moved" in assert_optimal(problem, [1 + 1e-12]).notes[0]
    assert check_solution(problem, [1.5]).message == "x lies 0.5 outside dom g"


@pytest.mark.parametrize("x", [700, 800, 1e20, -1e20, 1e308, -1e308])
@pytest.mark.parametrize("loss", [Logistic, LeastSquares, Poisson])
def test_wild_points_are_rejected(loss, x):
    report = check_solution(Problem(loss([[1], [2]], [1, 0]), L1(0.1)), [x])
    assert not report
    assert json.loads(json.dumps(report.as_dict(), allow_nan=False))["ok"] is False


def test_likely_mistakes():
    problem, x = Problem(Logistic([[1], [-1]], [1, -1]), L1(0.1)), math.log(9)
    assert check_solution(problem, [x]).notes == ()
    assert "labels are swapped" in check_solution(problem, [-x]).notes[0]
    with pytest.raises(AssertionError, match=r"(?s)NOT OPTIMAL.*penalty 2 times as strong"):
        assert_optimal(problem, [math.log(4)])


@pytest.mark.parametrize(
    ("arguments", "name"),
    [({"x": [1, 2]}, "x"), ({"x": [np.nan]}, "x"), ({"rtol": 0}, "rtol"), ({"tol": -1}, "tol")],
)
def test_bad_arguments(arguments, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        check_solution(LINE, **{"x": [1]} | arguments)


TOLERANCES = (1e-8, 1e-4, 1e-2)


def by_liblinear(A, b, lam, folder):
    liblinear = pytest.importorskip("liblinear.liblinearutil")
    for tol in TOLERANCES:
        options = f"-s 6 -c {1 / (len(b) * lam)} -e {tol} -q"
        liblinear.save_model(str(folder / "m"), liblinear.train(b, sparse.csr_matrix(A), options))
        yield read_liblinear_model(folder / "m").weights


def by_scikit_learn(A, b, lam, folder):
    regression = pytest.importorskip("sklearn.linear_model").LogisticRegression
    l1 = {"penalty": "l1"} if regression().get_params().get("penalty") == "l2" else {"l1_ratio": 1}
    options = {"solver": "liblinear", "fit_intercept": False, "random_state": 0}
    for tol in TOLERANCES:
        yield regression(C=1 / (len(b) * lam), tol=tol, **l1, **options).fit(A, b).coef_[0]


def by_skglm(A, b, lam, folder):
    """In a process without Numba's compiler, which would take a hundred times the solve."""
    pytest.importorskip("skglm")
    np.savez(folder / "data.npz", X=A, y=b)
    code = f"""
import numpy, skglm
for tol in {TOLERANCES}:
    model = skglm.SparseLogisticRegression(alpha={lam}, tol=tol, fit_intercept=False, max_iter=100)
    print(model.fit(**numpy.load("data.npz")).coef_[0].tolist())
"""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=env)
    return [np.array(json.loads(line)) for line in output.splitlines()]


@pytest.mark.parametrize("peer", [by_liblinear, by_scikit_learn, by_skglm])
def test_peers_on_colon_cancer(data_file, tmp_path, peer):
    A, b = read_libsvm(data_file("colon-cancer"), unit_rows=True)
    A, lam, optimum = sparse.csr_array(A).toarray(), 5e-4, 0.244586922182
    problem = Problem(Logistic(A, b), L1(lam))
    tight, loose, looser = peer(A, b, lam, tmp_path)
    assert_optimal(problem, tight)
    for x in loose, looser:
        true_gap = np.logaddexp(0, -b * (A @ x)).mean() + lam * abs(x).sum() - optimum
        report = check_solution(problem, x)
        assert report.verdict == "not optimal"
        assert true_gap - 1e-12 <= report.gap <= 1.002 * true_gap
