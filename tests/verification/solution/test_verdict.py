"""What the verdict's tolerance is relative to."""

import numpy as np
import pytest

from irpn_ref import Problem, irpn
from irpn_ref.certificate import data
from irpn_ref.losses import Binomial, LeastSquares, Logistic, Poisson, Quadratic
from irpn_ref.regularizers import L1
from irpn_ref.run.polish import Polish
from verification import check_solution

COUNTS = [[1], [1]], [999_000, 1_001_000]
LEVEL = np.log(1e6)


@pytest.mark.parametrize(
    ("problem", "best", "wrong"),
    [
        (Problem(Poisson(*COUNTS)), [LEVEL], [LEVEL + 1e-5]),
        (Problem(Poisson(*COUNTS, linear=[1])), [np.log(1e6 - 1)], [LEVEL + 1e-5]),
        (Problem(Binomial([[1], [1]], [0.4999, 0.5001])), [0], [1e-5]),
        (
            Problem(
                LeastSquares([[1], [-1], [0]], [6.4e6 + 1, 6.4e6 - 1, 6.4e6 + 0.03], intercept=True)
            ),
            [1, 6.4e6 + 0.01],
            [0.999, 6.4e6 + 0.01],
        ),
        (
            Problem(LeastSquares([[1, 0], [0, 1]], [1e6, 0]), L1(1, lower=[1e6, -1])),
            [1e6, 0],
            [1e6, 1e-3],
        ),
        (Problem(Quadratic([[2]], [-2]), L1(0, lower=2)), [2], [2 + 1e-6]),  # F* = 4 - 4
    ],
)
def test_no_constant_and_no_cancellation_sets_the_scale(problem, best, wrong):
    assert "proved" in check_solution(problem, best).message
    assert check_solution(problem, wrong).verdict == "not optimal"


def test_a_tiny_optimum_is_not_taken_for_zero():
    problem = Problem(LeastSquares([[1], [1], [2]], [1 - 1e-10, 1 + 1e-10, 2]))
    assert check_solution(problem, [1]).ok
    assert check_solution(problem, [1 + 1e-9]).verdict == "not optimal"


def test_an_exact_fit_is_judged_beside_the_intercept_alone():
    problem = Problem(LeastSquares([[1], [-1]], [6.4e6 + 1, 6.4e6 - 1], intercept=True))
    assert check_solution(problem, [1 + 1e-7, 6.4e6]).ok
    assert check_solution(problem, [1 + 1e-4, 6.4e6]).verdict == "not optimal"


def test_separable_classes_have_the_infimum_zero():
    problem = Problem(Logistic([[1], [-1]], [1, -1]))
    assert check_solution(problem, [40]).ok
    assert check_solution(problem, [10]).verdict == "not optimal"


def test_a_huge_intercept_does_not_excuse_a_broken_bound():
    loss = LeastSquares([[1], [-1]], [6.4e6 - 0.5, 6.4e6 + 0.5], intercept=True)
    problem = Problem(loss, L1(0, lower=0))
    assert check_solution(problem, [-1e-9, 6.4e6]).ok
    assert "outside dom g" in check_solution(problem, [-0.5, 6.4e6]).message


def test_a_point_without_exact_zeros_is_polished_on_few_columns(monkeypatch):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(40, 600))
    problem = Problem(LeastSquares(A, A[:, :3].sum(axis=1)), L1(0.1))
    blurred = irpn(problem).x + 1e-5 * rng.normal(size=600)
    assert np.count_nonzero(Polish(problem.at(blurred)).start.x) <= 40
    pinned, columns = [0], data.columns
    monkeypatch.setattr(data, "columns", lambda A, J: pinned.append(len(J)) or columns(A, J))
    for x in blurred, 0 * blurred:
        assert check_solution(problem, x).verdict == "not optimal"
    assert max(pinned) <= 60
