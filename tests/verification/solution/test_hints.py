"""Each mistake is made on purpose, by solving the other problem, and must get its own hint."""

import re

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Problem, irpn
from irpn_ref.losses import LeastSquares, LogDet, Logistic, Multinomial, Poisson
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm, NonNegative, NuclearNorm
from irpn_ref.regularizers.separable import Separable
from verification import check_solution
from verification.solution.hints import likely_mistakes
from verification.solution.variations import multiplied

rng = np.random.default_rng(1)
A = (rng.normal(size=(50, 5)) + 0.5) * [1, 3, 0.4, 2, 1] * (rng.uniform(size=(50, 5)) < 0.8)
Z = A @ rng.normal(size=(5, 3)) / 2 + rng.logistic(size=(50, 3)) + [1.5, 0, -1]
TARGETS = {
    LeastSquares: Z[:, 0],
    Logistic: Z[:, 0] > 0,
    Poisson: np.round(np.exp(Z[:, 0] / 4)),
    Multinomial: Z.argmax(axis=1),
}
LOSSES = pytest.mark.parametrize("loss", TARGETS)
G = L1(0.02)


def problem(loss=Logistic, g=G, A=A, intercept=True, **options):
    return Problem(loss(A, TARGETS[loss], intercept=intercept, **options), g)


def solution(*arguments, **options):
    return irpn(problem(*arguments, **options), tol=1e-10).x


def hint(problem, x):
    report = check_solution(problem, x)
    assert not report.ok
    hints = [note for note in report.notes if note.startswith("Likely mistake")]
    assert len(hints) <= 1
    return "".join(hints)


def test_swapped_labels_need_labels():
    assert "labels are swapped" in hint(problem(), -solution())
    assert "sign is reversed" in hint(problem(LeastSquares), -solution(LeastSquares))
    assert hint(problem(), -1.2 * solution()) == ""


@pytest.mark.parametrize(
    "make",
    [
        lambda t: L1(0.01 * t, [1, 0, 2, 1, 1], upper=0.3),
        lambda t: ElasticNet(0, 0.05 * t),
        lambda t: ElasticNet(0.01 * t, 0.05 * t),
        lambda t: GroupNorm(0.01 * t, [[0, 1], [2, 3, 4]]),
    ],
)
@pytest.mark.parametrize("t", [0.25, 2, 7 / 3])
def test_following_the_printed_factor_makes_x_optimal(make, t):
    x = solution(g=make(t))
    printed = float(re.search(r"penalty (\S+) times", hint(problem(g=make(1)), x))[1])
    assert printed == pytest.approx(t, rel=2e-3)
    assert check_solution(problem(g=make(printed)), x).ok


def test_other_penalties():
    assert "sum over the samples" in hint(problem(), solution(g=L1(0.02 / 50)))
    assert "without the penalty" in hint(problem(), solution(g=None))
    assert "l1 = 0 and l2 = 0.03" in hint(problem(), solution(g=ElasticNet(0, 0.03)))
    x = solution(g=ElasticNet(0.01, 0.06))
    assert "l1 = 0.01 and l2 = 0.06" in hint(problem(g=ElasticNet(0.01, 0.03)), x)


@LOSSES
def test_intercepts(loss):
    x, K = solution(loss), problem(loss).loss.intercepts
    assert "comes first" in hint(problem(loss), np.roll(x, K))
    assert "--intercept" in hint(problem(loss, intercept=False), x[:-K])
    text = hint(problem(loss), np.append(x[:-K], np.zeros(K)))
    printed = [float(word) for word in re.search(r"missing.*ends in (.*)\.", text)[1].split(",")]
    assert check_solution(problem(loss), np.append(x[:-K], printed)).ok
    x = np.append(solution(loss, intercept=False), np.zeros(K))
    assert "fitted without an intercept" in hint(problem(loss), x)


@pytest.mark.parametrize("loss", [Logistic, Multinomial])
def test_a_missing_intercept_that_leaves_the_loss_saturated(loss):
    x, raw = solution(loss), problem(loss, A=A + 40)
    x[-raw.loss.intercepts :] = 0
    assert "the intercept is missing" in hint(raw, x)


def test_a_point_outside_the_domain_gets_its_hint():
    shifted = Problem(LeastSquares(A, Z[:, 0] - 9, intercept=True), NonNegative())
    assert "comes first" in hint(shifted, np.roll(irpn(shifted).x, 1))


@pytest.mark.parametrize("g", [L1(0.02), ElasticNet(0, 0.05)])
@pytest.mark.parametrize("s", [1, 2.5])
def test_a_penalised_intercept(g, s):
    x = solution(g=g, A=np.c_[A, np.full(50, s)], intercept=False)
    assert f"intercept is {s} times" in hint(problem(g=g), x * [1, 1, 1, 1, 1, s])


@LOSSES
def test_a_wrong_length_is_explained(loss):
    x, K = solution(loss), problem(loss).loss.intercepts
    for intercept, given, cause in [
        (True, x[:-K], "the intercept is missing"),
        (True, solution(loss, intercept=False), "fitted without an intercept"),
        (True, 2 * x[:-K], "belongs at the end$"),
        (False, x, r"optimal with an intercept, its end"),
        (False, np.roll(x, K), "which comes first"),
        (False, x[:2], "but has 2$"),
    ]:
        with pytest.raises(ValueError, match=f"^x must have .*{cause}"):
            check_solution(problem(loss, intercept=intercept), given)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("loss", [LeastSquares, Multinomial])
def test_scaled_data(loss, storage):
    raw, mean, spread = problem(loss, A=storage(A)), A.mean(axis=0), A.std(axis=0)
    for scaled, words in [
        (A / np.linalg.norm(A, axis=1, keepdims=True), "--unit-rows"),
        (A - mean, "for centred columns"),
        (A / spread, "deviation, but not centred"),
        ((A - mean) / spread, "centred, and divided by the standard deviation."),
        ((A - mean) / A.std(axis=0, ddof=1), "with m - 1"),
    ]:
        assert words in hint(raw, solution(loss, A=scaled))


def test_glmnet_standardises_with_the_weights_and_scales_back():
    w = np.linspace(1, 9, 50)
    spread = np.sqrt(np.cov(A.T, aweights=w, ddof=0).diagonal())
    text = hint(problem(sample_weight=w), solution(g=L1(0.02, spread), sample_weight=w))
    assert "as glmnet does" in text and "weighted standard deviation" in text


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("s", [1.0, A.std(axis=0)])
def test_glmnet_divides_l2_by_the_spread_of_y(intercept, s):
    y = TARGETS[LeastSquares]
    spread = y.std() if intercept else np.sqrt(np.mean(y**2))
    x = solution(LeastSquares, Separable(0.1 * s, 0.2 * s**2 / spread), intercept=intercept)
    text = hint(problem(LeastSquares, ElasticNet(0.1, 0.2), intercept=intercept), x)
    assert "glmnet" in text and ("--standardise" in text) == bool(np.ndim(s))
    assert float(re.search(r"l2 = (\S+)", text)[1]) == pytest.approx(0.2 / spread)


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("g", [G, ElasticNet(0, 0.05)])
def test_an_unfinished_fit_is_not_given_a_factor(columns, g):
    """With so few coefficients, some strength makes nearly any point optimal."""
    small = problem(g=g, A=A[:, :columns], intercept=False)
    reports = [check_solution(small, irpn(small, max_iter=k, check=False).x) for k in (1, 2)]
    assert not reports[0].ok and "as strong" not in str(reports[0]) + str(reports[1])
    x = solution(g=multiplied(g, 1 / 50), A=A[:, :columns], intercept=False)
    assert "sum over the samples" in hint(small, x)


def test_a_point_that_runs_off_is_not_given_a_ridge():
    u, v = np.array([[1.0, 2], [2, -1]]) / np.sqrt(5)
    singular = Problem(LogDet(np.outer(u, u)))
    assert hint(singular, (np.outer(u, u) + 1e6 * np.outer(v, v)).ravel()) == ""


def test_transposed_matrices():
    X = solution(Multinomial).reshape(6, 3)
    for x in np.append(X[:5].T, X[5]), X.T.ravel():
        assert "transposed; x" in hint(problem(Multinomial), x)
    assert "and the intercept comes first" in hint(problem(Multinomial), np.roll(X, 1, 0).T.ravel())
    low_rank = Problem(LeastSquares(np.eye(6), np.arange(6.0)), NuclearNorm(0.1, (2, 3)))
    assert "transposed" in hint(low_rank, irpn(low_rank).x.reshape(2, 3).T.ravel())
    square = [Problem(LeastSquares(B, Z[:5, 0]), G) for B in (A[:5], A[:5].T)]
    assert "transpose of the data" in hint(square[0], irpn(square[1], tol=1e-10).x)


@LOSSES
@pytest.mark.parametrize("g", [G, ElasticNet(0.01, 0.1), None])
def test_a_point_that_is_merely_off_gets_no_hint(loss, g):
    x = solution(loss, g)
    for off in 1.05 * x, x + 0.01 * np.cos(np.arange(len(x))), 0 * x:
        assert hint(problem(loss, g), off) == ""


def test_zeros_are_not_blamed_on_the_scale_of_the_data():
    scaled = problem(g=L1(0.2), A=A / np.linalg.norm(A, axis=1, keepdims=True), intercept=False)
    assert check_solution(scaled, np.zeros(5)).ok
    assert hint(problem(g=L1(0.2), intercept=False), np.zeros(5)) == ""


def test_no_hint_without_the_test_and_few_tests():
    tested = []
    x = solution(A=(A - A.mean(axis=0)) / A.std(axis=0))
    assert likely_mistakes(problem(), x, lambda *claim: tested.append(claim)) == []
    assert 1 <= len(tested) <= 5
