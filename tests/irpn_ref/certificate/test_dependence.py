"""Columns that are dependent exactly, up to rounding, or only in appearance."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Problem, irpn
from irpn_ref.certificate import correction
from irpn_ref.losses import LeastSquares, Logistic, Multinomial
from irpn_ref.numerics import dependence
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.regularizers import L1, Box, GroupNorm
from verification import check_solution

exact = np.frompyfunc(Fraction, 1, 1)
DERIVED = {
    "shifted": lambda a: a[:, 0] + 3,
    "Fahrenheit": lambda a: a[:, 0] * 9 / 5 + 32,
    "the last share": lambda a: 1 - a.sum(axis=1),
}


def with_last_column(formula, seed, loss=LeastSquares, storage=np.asarray):
    """The problem, and the fit that leaves that column out."""
    rng = np.random.default_rng(seed)
    a = rng.dirichlet(np.ones(4), size=200)[:, :3]
    b = a @ [1, -2, 3] + rng.normal(size=200)
    b = b if loss is LeastSquares else b > 0.5
    x = irpn(Problem(loss(a, b, intercept=True)), tol=1e-11).x
    return Problem(loss(storage(np.c_[a, formula(a)]), b, intercept=True)), np.insert(x, 3, 0)


@pytest.mark.parametrize("loss", [LeastSquares, Logistic])
@pytest.mark.parametrize("name", DERIVED)
def test_a_derived_column_is_named_and_never_proved(name, loss):
    for seed, storage in enumerate([np.asarray, sparse.csr_array, np.asarray]):
        problem, x = with_last_column(DERIVED[name], seed, loss, storage)
        report = check_solution(problem, x)
        assert (report.ok, report.proved, "not proved" in str(report)) == (True, False, True)
        (sentence,) = report.assumptions
        assert all(word in sentence.lower() for word in ("column 0", "column 3", "intercept"))
        assert check_solution(problem, x, require_proof=True).verdict == "undecided"
        result = irpn(problem, rescale=True)
        assert result.fun == pytest.approx(problem.objective(x), rel=1e-9)
        assert abs(result.x).max() < 1e3 and len(result.assumptions) == 1


@pytest.mark.parametrize("m", [40, 2000])
def test_a_derived_column_is_still_found_after_standardising(m):
    rng = np.random.default_rng(0)
    fever, b = (37 + rng.normal(size=m) / 2).round(1), rng.normal(size=m)
    A = np.c_[fever, fever * 1.8 + 32]
    problem = Problem(LeastSquares((A - A.mean(axis=0)) / A.std(axis=0), b, intercept=True))
    assert check_solution(problem, [np.polyfit(fever, b, 1)[0] * fever.std(), 0, b.mean()]).ok
    assert abs(irpn(problem, rescale=True).x).max() < 1


@pytest.mark.parametrize(
    "formula", [lambda a: a[:, 1], lambda a: -a[:, 1] / 8, lambda a: 0 * a[:, 1] + 86_400]
)
def test_an_exact_dependence_is_proved(formula):
    assert check_solution(*with_last_column(formula, 0), require_proof=True).proved


def test_also_within_wide_bounds():
    problem, x = with_last_column(lambda a: a[:, 1], 0)
    assert check_solution(Problem(problem.loss, Box(-1e12, 1e12)), x, require_proof=True).ok


def test_so_is_that_of_dummies_and_of_classes():
    rng = np.random.default_rng(0)
    problem = Problem(
        Multinomial(np.eye(3)[np.arange(90) % 3], rng.integers(3, size=90), intercept=True)
    )
    result = irpn(problem)
    assert result.assumptions == () and check_solution(problem, result.x, require_proof=True).ok


def test_one_last_bit_is_enough_to_spoil_the_proof():
    M = np.c_[np.arange(1.0, 6), 3 * np.arange(1.0, 6)] / 8
    assert dependence.vanishes(StoredMatrix(M), np.array([[3.0], [-1]]))
    M[0, 0] = np.nextafter(M[0, 0], 1)
    assert not dependence.vanishes(StoredMatrix(M), np.array([[3.0], [-1]]))


@pytest.mark.parametrize("m", [6, 15, 200])
def test_a_remainder_that_explains_the_residual_is_a_feature(m):
    """The target is a duration of a few ticks, between two times near 1.7e15."""
    rng = np.random.default_rng(m)
    start, ticks = (1.7e15 + 1e9 * rng.random(m)).round(), np.arange(m) % 3
    b = ticks + 0.01 * rng.normal(size=m)
    problem = Problem(LeastSquares(np.c_[start, start + ticks], b, intercept=True))
    slope, level = np.polyfit(start - start[0], b, 1)
    x = [slope, 0, level - slope * start[0]]
    misfit = exact(start) * Fraction(slope) + Fraction(x[2]) - exact(b)
    excess = float(misfit @ misfit) / (2 * m) - np.mean((b - ticks) ** 2) / 2  # over (-1, 1, 0)
    report = check_solution(problem, x)
    assert (report.verdict, report.assumptions) == ("not optimal", ())
    assert min(report.gap, problem.gap(x)) >= excess > 0.1


def test_a_fit_that_uses_the_rounding_is_judged_without_the_assumption():
    problem, x = with_last_column(DERIVED["shifted"], 0)
    assert check_solution(problem, x + 1e13 * np.array([-1, 0, 0, 1, -3])).assumptions == ()


@pytest.mark.parametrize("g", [L1(1e-3), GroupNorm(1e-3, [[0, 1, 2, 3]], np.inf)])
def test_no_penalised_column_is_taken_as_dependent(g):
    problem = Problem(with_last_column(DERIVED["shifted"], 0)[0].loss, g)
    assert check_solution(problem, irpn(problem).x, require_proof=True).ok


@pytest.mark.parametrize(("spread", "most"), [(0, 0), (1, 25)])
def test_chance_seldom_passes_for_a_signal(spread, most):
    """With the spread 1, a few rows hold most of both vectors, and Student's test errs in 15%."""
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(sigma=spread, size=(500, 60))
    pairs = zip(*(rng.normal(size=(2, 500, 60)) * sizes), strict=True)
    fits = ((e[:, None], dependence.ColumnFit(np.zeros(1), r)) for e, r in pairs)
    assert sum(dependence.matter(e, fit, 60)[0] for e, fit in fits) <= most


def panel(units, periods=3):
    rng = np.random.default_rng(0)
    unit, period = np.divmod(np.arange(units * periods), periods)
    dummies = [sparse.csc_array((np.ones(len(k)), (np.arange(len(k)), k))) for k in (unit, period)]
    Y = 1e-7 * rng.normal(size=(units, periods))
    x = np.r_[Y.mean(axis=1), Y.mean(axis=0), -Y.mean()]
    return Problem(LeastSquares(sparse.hstack(dummies), Y.ravel(), intercept=True)), x


def test_thousands_of_fixed_effects_are_proved():
    problem, x = panel(5000)
    assert check_solution(problem, x, require_proof=True).ok
    x[0] += 1e-8  # F rises by 1e-16 / (2 * 5000)
    report = check_solution(problem, x)
    assert report.gap_at_least <= 1e-20 <= report.gap and report.verdict == "not optimal"


def test_beyond_the_limit_nothing_is_accepted(monkeypatch):
    monkeypatch.setattr(correction, "MOST_COLUMNS", 2)
    problem, x = panel(300)
    report = check_solution(problem, x)
    assert report.verdict == "undecided" and "4 overlapping columns" in report.message
    with pytest.warns(UserWarning, match="Nothing confirms.*overlapping columns"):
        irpn(problem, x)
