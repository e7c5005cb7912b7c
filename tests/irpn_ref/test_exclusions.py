"""An infinite penalty weight excludes its feature, and a sample weight of 0 its row."""

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Problem, irpn
from irpn_ref.losses import Binomial, LeastSquares, Logistic, Multinomial, Poisson
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm
from verification import check_solution

rng = np.random.default_rng(0)
A = rng.normal(size=(30, 4))
B = (A.sum(axis=1) + 2 * rng.normal(size=30) > 0) * 1.0
INF = np.inf


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize(
    ("g", "smaller"),
    [
        (L1(0.01, [1, 2, INF, INF]), L1(0.01, [1, 2])),
        (L1(0, [1, 2, INF, INF]), L1(0)),
        (ElasticNet(0.01, 0.1, [1, 0, INF, INF], lower=0), ElasticNet(0.01, 0.1, [1, 0], lower=0)),
        *(
            (GroupNorm(0.01, [[0, 1], [2, 3]], p, [1, INF]), GroupNorm(0.01, [[0, 1]], p))
            for p in (1, 1.5, 2, INF)
        ),
    ],
)
def test_an_infinite_weight_is_a_dropped_column(g, smaller, rescale):
    problem = Problem(Logistic(A, B, intercept=True), g)
    x = irpn(problem, np.ones(5), rescale=rescale).x
    without = irpn(Problem(Logistic(A[:, :2], B, intercept=True), smaller)).x
    assert x[[0, 1, 4]] == pytest.approx(without, abs=1e-6) and not x[2:4].any()
    assert check_solution(problem, x).ok
    assert "outside dom g" in check_solution(problem, x + 0.1).message


def test_bounds_that_forbid_the_zero_are_refused():
    with pytest.raises(ValueError, match="bounds forbid"):
        L1(1, [1, INF], lower=1)


@pytest.mark.parametrize("junk", [np.nan, -INF, -7.5, 1e308])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array, np.ndarray.tolist])
@pytest.mark.parametrize("loss", [LeastSquares, Logistic, Binomial, Poisson])
def test_a_weightless_row_may_hold_anything(loss, storage, junk):
    data = storage(np.r_[[[junk] * 4], A]), np.r_[junk, B], np.r_[0, np.ones(30)]
    problem = Problem(loss(*data, intercept=True, offset=np.r_[junk, np.zeros(30)]), L1(0.01))
    x = irpn(problem).x
    assert x == pytest.approx(irpn(Problem(loss(A, B, intercept=True), L1(0.01))).x, abs=1e-6)
    assert check_solution(problem, x).ok


def test_a_row_that_counts_may_not():
    with pytest.raises(ValueError, match="b must be finite"):
        Multinomial(A, np.r_[np.nan, np.nan, B[2:]], np.r_[0, np.ones(29)])
