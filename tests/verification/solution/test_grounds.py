"""Each way to a yes says what it rests on, and running out of means is never one."""

import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import AccuracyWarning, Problem, irpn
from irpn_ref.losses import CustomLoss, CustomSampleLoss, LeastSquares, Logistic, Poisson, Quadratic
from irpn_ref.regularizers import L1, Box, CustomRegularizer, GroupNorm, NonNegative
from irpn_ref.run import assessment
from irpn_ref.scaling import storage
from verification import assert_optimal, check_solution

LINE = Problem(LeastSquares([[1]], [3]), L1(1))  # least at 2


def assumed(report):
    return " ".join(report.assumptions)


def squares(A, b):
    return CustomLoss(
        A.shape[1],
        lambda x: np.mean((A @ x - b) ** 2) / 2,
        lambda x: A.T @ (A @ x - b) / len(b),
        lambda x, v: A.T @ (A @ v) / len(b),
    )


def test_a_built_in_pair_is_proved_either_way():
    for x, ok in (([2], True), ([1], False)):
        report = check_solution(LINE, x, require_proof=True)
        assert (report.ok, report.as_dict()["proved"], report.assumptions) == (ok, True, ())


@pytest.mark.parametrize("n", [4, 60])
@pytest.mark.parametrize(("spread", "unit"), [(0, 1), (8, 1e-9), (8, 1e9)])
def test_a_users_f_is_judged_alike_in_all_units(n, spread, unit):
    rng = np.random.default_rng(0)
    Z, b, units = rng.normal(size=(90, n)), rng.normal(size=90), np.logspace(-spread, spread, n)
    x = np.linalg.lstsq(Z, b, rcond=None)[0] * unit / units
    problem = Problem(squares(Z * units, b * unit))
    report = check_solution(problem, x)
    assert (report.ok, report.proved, report.gap) == (True, False, None)
    assert str(report).startswith("OPTIMAL: not proved") and "CustomLoss" in assumed(report)
    with pytest.raises(AssertionError, match="UNDECIDED: a proof was required"):
        assert_optimal(problem, x, require_proof=True)
    x[0] += 0.01 * unit / units[0]  # on the smallest column
    assert check_solution(problem, x).verdict == "not optimal"


@pytest.mark.parametrize("own", ["f", "g"])
@pytest.mark.parametrize("span", [1e2, 1e5])
def test_a_trend_in_unix_time_is_not_overlooked(span, own):
    u = np.linspace(-1, 1, 50)
    A, b = np.c_[1.7e9 + span * u, np.ones(50)], 5 + u + np.cos(np.arange(50)) / 10
    free = CustomRegularizer(lambda x: 0.0, lambda v, tau: v)
    problem = Problem(squares(A, b)) if own == "f" else Problem(LeastSquares(A, b), free)
    assert not check_solution(problem, [0, b.mean()]).ok
    slope, level = np.polyfit(A[:, 0] - 1.7e9, b, 1)
    assert check_solution(problem, [slope, level - 1.7e9 * slope], rtol=1e-6).ok


def test_a_users_optimum_is_not_taken_for_zero_because_the_origin_is_far():
    f = CustomLoss(
        1, lambda x: np.cosh(x[0] - 40), lambda x: np.sinh(x - 40), lambda x, v: np.cosh(x - 40) * v
    )
    assert [check_solution(Problem(f), [t]).ok for t in (40, 40.01, 52)] == [True, False, False]


@pytest.mark.parametrize("p", [2, 4])
def test_but_it_is_where_it_is_zero(p):
    f = CustomLoss(
        2,
        lambda x: np.sum((x - 0.3) ** p),
        lambda x: p * (x - 0.3) ** (p - 1),
        lambda x, v: p * (p - 1) * (x - 0.3) ** (p - 2) * v,
    )
    assert "taken for zero" in assumed(assert_optimal(Problem(f), [0.3 + 1e-9, 0.3]))
    assert not check_solution(Problem(f), [0.4, 0.3]).ok


@pytest.mark.parametrize("others", [0, 510])
def test_nor_is_a_parabola_in_unix_time(others):
    rng, u = np.random.default_rng(0), np.linspace(-1, 1, 1500)
    Z, b = np.c_[u**0, u, rng.normal(size=(1500, others))], 10 * u**2 + rng.normal(size=1500) / 10
    w, t = np.linalg.lstsq(Z, b, rcond=None)[0], 1.7e9 + 1800 * u
    x = np.r_[w[0] - 1.7e9 * w[1] / 1800, w[1] / 1800, w[2:], 0]
    assert not check_solution(Problem(squares(np.c_[u**0, t, Z[:, 2:], t * t], b)), x).ok


def test_nor_is_a_duration_of_a_few_ticks_under_a_users_g():
    ticks, start = np.arange(40) % 3, 1.7e15 + 1e7 * np.arange(40) ** 2
    loss = LeastSquares(np.c_[start, start + ticks], ticks + np.cos(start) / 100, intercept=True)
    slope, level = np.polyfit(start - 1.7e15, loss.b, 1)
    free = CustomRegularizer(lambda x: 0.0, lambda v, tau: v)
    assert not check_solution(Problem(loss, free), [slope, 0, level - 1.7e15 * slope]).ok


def test_a_group_of_dummies_and_an_income_under_a_users_f():
    rng = np.random.default_rng(0)
    A = np.c_[np.eye(3)[np.arange(40) % 3], 1e5 * rng.lognormal(size=40)]
    b, g = A @ [1, -1, 0, 1e-5] + rng.normal(size=40), GroupNorm(0.01, [range(4)])
    x = irpn(Problem(LeastSquares(A, b), g)).x
    assert check_solution(Problem(LeastSquares(A, b), g), x, require_proof=True).ok
    assert check_solution(Problem(squares(A, b), g), x).ok


def test_a_minimizer_far_along_a_flat_direction_gets_a_warning():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 30))
    A, b = np.c_[a, a + 1e-10 * b], b + rng.normal(size=30)
    with pytest.warns(AccuracyWarning):
        irpn(Problem(squares(A, b)))


def test_a_slope_that_hides_in_the_rounding_of_a_fill_value():
    rng = np.random.default_rng(0)
    A = np.r_[rng.normal(size=(30, 2)), [[999_999_999] * 2]]
    problem = Problem(squares(A, np.r_[A[:-1] @ [1, -1] + rng.normal(size=30) / 10, 0]))
    assert not check_solution(problem, [0.5, -0.5]).ok


def test_derivatives_are_not_asked_for_outside_the_domain():
    def inside(function):
        def guarded(x, *v):
            assert (x > 0).all()
            return function(x, *v)

        return guarded

    f = CustomLoss(
        2,
        lambda x: np.sum(2 * x - np.log(x)) if (x > 0).all() else np.inf,
        inside(lambda x: 2 - 1 / x),
        inside(lambda x, v: v / x**2),
    )
    problem = Problem(f, L1(1))
    assert irpn(problem, [5, 9]).x == pytest.approx([1 / 3, 1 / 3])
    verdicts = [check_solution(problem, [t, 1 / 3]).ok for t in (1 / 3, 7, -1)]
    assert verdicts == [True, False, False]


@pytest.mark.parametrize(
    ("loss", "x"), [(LeastSquares([[1, 1]], [0.3]), [0.1, 0.2]), (Poisson([[1], [2]], [1, 1]), [0])]
)
def test_an_optimum_of_zero_is_an_assumption(loss, x):
    report = check_solution(Problem(loss), x)
    assert report.ok and "F* was taken for zero" in assumed(report)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize(
    ("Q", "is_proved"),
    [([[1, 2], [2, 5]], True), ([[1, -1], [-1, 1]], True), ([[1, 2], [2, 4 - 1e-15]], False)],
)
def test_a_singular_q_is_an_assumption_unless_its_diagonal_dominates(Q, is_proved, storage):
    problem = Problem(Quadratic(storage(np.array(Q, dtype=float)), [-9, -9]), Box(0, 1))
    report = check_solution(problem, [1, 1])
    assert (report.ok, report.proved, "semidefinite" in assumed(report)) == (
        True,
        is_proved,
        not is_proved,
    )


@pytest.mark.parametrize("storage", [sparse.csr_array, aslinearoperator])
def test_a_large_indefinite_q_is_refused(storage):
    Q = sparse.diags_array([0.6, 1, 0.6], offsets=[-1, 0, 1], shape=(3000, 3000))
    with pytest.raises(ValueError, match="semidefinite"):
        Quadratic(storage(Q))


def test_a_q_that_is_semidefinite_only_beside_its_norm_is_undecided():
    report = check_solution(Problem(Quadratic(np.diag([1e16, -1])), Box(-1, 1)), [0, 0])
    assert report.verdict == "undecided" and "largest eigenvalue" in report.message


def test_a_large_band_matrix_is_proved_with_its_bounds():
    n = 9000
    Q = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    x = 1.0 * (np.arange(n) % 4 > 0)
    problem = Problem(Quadratic(Q, (x == 0) - Q @ x), NonNegative())
    assert check_solution(problem, x, require_proof=True).ok
    assert problem.gap(x + 0.01) >= problem.objective(x + 0.01) - problem.objective(x)


def test_an_operator_that_is_not_stored_is_an_assumption(monkeypatch):
    problem = Problem(LeastSquares(aslinearoperator(np.eye(2)), [3, 3]), L1(1))
    assert check_solution(problem, [1, 1]).proved
    monkeypatch.setattr(storage, "MOST_COLUMNS", 1)
    assert "LinearOperator" in assumed(assert_optimal(problem, [1, 1]))


def test_other_precisions_are_judged_in_float64():
    with mpmath.workdps(40):
        problem = Problem(Logistic(np.array([[mpmath.mpf(1)], [-1]]), [1, -1]), L1(0.125))
        assert "rounded to float64" in assumed(assert_optimal(problem, [mpmath.log(7)]))
        assert not check_solution(problem, [2]).ok
        assert "not bounded" in irpn(problem).message


@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (Problem(Logistic([[1], [-1]], [1, -1])), [0]),
        (Problem(Poisson([[1, 0], [0, 1]], [0, 2])), [-40, np.log(2)]),
        (Problem(Quadratic(np.ones((2, 2)), [1, -1])), [0, 1]),
        (Problem(LeastSquares([[1, 1]], [1], linear=[2, -2]), L1(1)), [0, 0]),
    ],
)
def test_check_says_that_there_is_no_minimizer(problem, x):
    assert "no minimizer" in str(check_solution(problem, x))


def test_and_only_then():
    assert "no minimizer" not in str(check_solution(Problem(Logistic([[1], [1]], [1, -1])), [800]))


def test_a_squared_hinge_attains_its_infimum():
    loss = CustomSampleLoss(
        [[1], [-1]],
        [1, -1],
        lambda z, b: np.maximum(1 - b * z, 0) ** 2,
        lambda z, b: -2 * b * np.maximum(1 - b * z, 0),
        lambda z, b: 2.0 * (b * z < 1),
    )
    assert "no minimizer" not in str(assert_optimal(Problem(loss), [2]))
    assert irpn(Problem(loss), [2]).success


def test_a_failure_while_bounding_loses_no_solve(monkeypatch):
    def fail(*_):
        raise MemoryError("out of room")

    monkeypatch.setattr(assessment, "first_certificate", fail)
    with pytest.warns(AccuracyWarning, match="MemoryError: out of room"):
        result = irpn(LINE)
    assert (result.success, result.gap, result.x) == (True, None, pytest.approx([2]))


def test_a_deadline_while_bounding_is_no_silent_success(monkeypatch):
    monkeypatch.setattr(assessment, "_GRACE", -1.0)
    with pytest.warns(AccuracyWarning, match="time ran out before"):
        assert irpn(LINE, [2], max_time=1e-9).gap is None
