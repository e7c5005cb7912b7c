"""Inputs of the kinds that make solvers hang, return NaN or claim success at a wrong point.

Each has a closed-form answer. One-dimensional l1 problems are also posed with the group and the
nuclear norm, which equal the l1 norm there. A leaked floating-point warning fails a test.
"""

import warnings

import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from irpn_ref import AccuracyWarning, Problem, Status, irpn
from irpn_ref.losses import LeastSquares, Logistic, Multinomial, Poisson, Quadratic
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm, NonNegative, NuclearNorm, Simplex
from irpn_ref.run.inner_choice import fitting_solvers

LOG_9 = np.log(9)
PAIR, SIGNS = np.array([[1.0], [-1.0]]), [1, -1]
ABSOLUTE_VALUES = {
    "l1": L1,
    "elastic net": lambda lam: ElasticNet(lam, 0),
    "group 2": lambda lam: GroupNorm(lam, [[0]]),
    "group 1.5": lambda lam: GroupNorm(lam, [[0]], 1.5),
    "group inf": lambda lam: GroupNorm(lam, [[0]], np.inf),
    "nuclear": lambda lam: NuclearNorm(lam, (1, 1)),
}


@pytest.fixture(params=ABSOLUTE_VALUES)
def penalty(request):
    return ABSOLUTE_VALUES[request.param]


def solved_by_all(problem, expected, **options):
    for inner in fitting_solvers(problem):
        result = irpn(problem, tol=1e-10, inner=inner, **options)
        assert result.success, inner
        np.testing.assert_allclose(result.x, expected, rtol=1e-7, err_msg=inner)


def solved_or_says_so(problem, expected):
    for inner in fitting_solvers(problem):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            result = irpn(problem, tol=1e-10, inner=inner, max_iter=100)
        assert np.isfinite([*result.x, result.fun, result.residual]).all()
        assert caught or not result.success or result.x == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("s", [1e-200, 1e-100, 1e-12, 1e12, 1e100, 1e200])
def test_extreme_entries(penalty, s):
    solved_or_says_so(Problem(Logistic(s * PAIR, SIGNS), penalty(s / 10)), [LOG_9 / s])
    solved_or_says_so(Problem(LeastSquares([[s]], [1]), penalty(s / 10)), [0.9 / s])
    solved_or_says_so(Problem(Poisson([[s]], [10]), penalty(s)), [LOG_9 / s])


def test_huge_entries_are_solved():
    solved_by_all(Problem(Logistic(1e100 * PAIR, SIGNS), L1(1e99)), [LOG_9 * 1e-100])


@pytest.mark.parametrize("f", [LeastSquares([[1e-6]], [1e-6]), Quadratic([[1e-12]], [-1e-12])])
def test_a_small_residual_far_from_the_minimizer_warns(penalty, f):
    with pytest.warns(AccuracyWarning, match="duality gap"):
        irpn(Problem(f, penalty(1e-13)), tol=1e-10)


def test_a_residual_that_is_small_only_because_x_is_warns():
    with pytest.warns(AccuracyWarning, match="duality gap"):
        irpn(Problem(Logistic(1e100 * PAIR, SIGNS), L1(1e99)), [2.3e-100])


def test_an_unreachable_tolerance_ends_soon_at_the_minimizer(penalty):
    problem = Problem(Logistic(PAIR, SIGNS), penalty(0.1))
    for inner in fitting_solvers(problem):
        result = irpn(problem, tol=1e-300, inner=inner)
        assert result.status == (Status.STALLED if result.residual else Status.CONVERGED)
        assert result.nit < 30
        assert result.x == pytest.approx([LOG_9], rel=1e-14)


def test_weights_are_repeats(penalty):
    f = LeastSquares([[1], [2]], [1, 3], sample_weight=[3, 1])
    solved_by_all(Problem(f, penalty(0.25)), [8 / 7])


def test_a_sample_of_weight_zero_may_overflow(penalty):
    f = Poisson([[1], [1e6]], [10, 0], sample_weight=[1, 0])
    solved_by_all(Problem(f, penalty(1)), [LOG_9])


@pytest.mark.parametrize("g", [L1(1, [0, 0]), GroupNorm(1, [[0], [1]], weights=[0, 0])])
def test_zero_penalty_weights(g):
    solved_by_all(Problem(LeastSquares([[1, 0], [0, 2]], [1, 2]), g), [1, 1])


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize("g", [L1(0.1), GroupNorm(0.1, [[0], [1]])])
def test_an_empty_column_started_away_from_zero(storage, g):
    problem = Problem(Logistic(storage([[1, 0], [-1, 0]]), SIGNS), g)
    solved_by_all(problem, [LOG_9, 0], x0=[0, 5])


@pytest.mark.parametrize("loss", [LeastSquares, Logistic, Poisson])
def test_a_matrix_without_entries(penalty, loss):
    solved_by_all(Problem(loss(sparse.csr_array((2, 1)), [1, 0]), penalty(1)), [0], x0=[5])


def test_a_trial_that_overflows(penalty):
    solved_by_all(Problem(Poisson([[100]], [1000]), penalty(1)), [np.log(999.99) / 100])


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, sparse.coo_array])
def test_small_integers_whose_products_overflow(penalty, storage):
    A, b = np.full((2, 1), 100, dtype=np.int8), np.full(2, 100, dtype=np.int8)
    solved_by_all(Problem(LeastSquares(storage(A), b), penalty(100)), [0.99])


def test_repeated_sparse_entries_add_up_beyond_their_type():
    A = sparse.coo_array((np.full(2, 100, dtype=np.int8), ([0, 0], [0, 0])))
    solved_by_all(Problem(LeastSquares(A, [400])), [2])


def test_an_all_zero_group():
    f = LeastSquares(np.eye(4), [3, 4, 0, 0])
    solved_by_all(Problem(f, GroupNorm(0.25, [[0, 1], [2, 3]])), [2.4, 3.2, 0, 0])


@pytest.mark.parametrize("centre", [100, 1000])
@pytest.mark.parametrize(
    ("loss", "b", "lam", "slope", "level"),
    [
        (Logistic, SIGNS, 0.1, LOG_9, 0),
        (LeastSquares, [3, 1], 0.25, 0.75, 2),
        (Poisson, [10, 0], 1, np.log(3), np.log(3)),
    ],
)
def test_a_feature_almost_parallel_to_the_intercept(penalty, centre, loss, b, lam, slope, level):
    tol = 1e-13 * centre**2  # the rounding floor of r grows with the Hessian
    result = irpn(Problem(loss(centre + PAIR, b, intercept=True), penalty(lam)), tol=tol)
    least_eigenvalue = 0.08 / centre**2  # h'' is at least 0.09 at each minimizer
    assert result.success
    assert np.linalg.norm(result.x - [slope, level - centre * slope]) <= tol / least_eigenvalue


@pytest.mark.parametrize("rho", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("f", "g"),
    [
        (Logistic(PAIR, SIGNS), L1(0)),
        (Logistic(PAIR, SIGNS), NonNegative()),
        (Logistic([[1], [1], [0], [0]], [1, 1, 1, 0]), L1(0)),  # here inf F > 0
        (Logistic(PAIR, [1, 1], intercept=True), L1(1)),
        (Multinomial(np.eye(3), [0, 1, 2]), L1(0)),
        (Poisson([[1]], [0]), GroupNorm(0, [[0]])),
    ],
)
def test_a_problem_without_a_minimizer_says_so(f, g, rho):
    with pytest.warns(AccuracyWarning) as caught:
        irpn(Problem(f, g), rho=rho)
    assert any("no minimizer" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("x0", [22, 30, 1e3])
def test_so_does_one_that_starts_far_along_its_ray(x0):
    with pytest.warns(AccuracyWarning, match="no minimizer"):
        irpn(Problem(Logistic(PAIR, SIGNS), L1(0)), [x0], tol=1e-10)


@pytest.mark.parametrize("loss", [LeastSquares, Logistic, Poisson, Multinomial])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_non_finite_data_is_refused(loss, bad):
    for name, A, b, options in [
        ("A", [[1], [bad]], [1, 0], {}),
        ("A", sparse.csr_array([[1], [bad]]), [1, 0], {}),
        ("b", PAIR, [1, bad], {}),
        ("sample_weight", PAIR, [1, 0], {"sample_weight": [1, bad]}),
    ]:
        with pytest.raises(ValueError, match=f"^{name} must be finite"):
            loss(A, b, **options)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (LeastSquares([[1e-6]], [1e-6]), L1(9e-13)),
        (Poisson([[1e-12]], [1.5]), L1(1e-13)),
        (Logistic(1e-12 * PAIR, SIGNS), L1(4e-13)),
        (LeastSquares(1e-6 * np.eye(2), [2.9e-6, 2.1e-6]), Simplex()),
        (LeastSquares(1e-12 * PAIR, [6, 4], intercept=True), L1(9e-13)),
    ],
)
def test_tiny_entries_warn_also_where_x_explains_little_of_F(f, g):
    with pytest.warns(AccuracyWarning, match="duality gap"):
        irpn(Problem(f, g), tol=1e-10)


def test_a_gap_that_is_only_loose_is_refined_and_raises_no_doubt():
    problem = Problem(LeastSquares([[1], [1]], [0, 2]), L1(1e-9))  # least at 1 - 1e-9
    x = [1 - 6e-9]
    assert problem.gap(x) > 0.1
    assert irpn(problem, x).gap < 1e-12


@pytest.mark.filterwarnings("ignore::irpn_ref.AccuracyWarning")  # tol is loose for this scale
def test_a_run_in_which_F_still_falls_has_not_stalled():
    problem = Problem(Logistic(1e5 + PAIR, SIGNS, intercept=True), L1(0.1))
    np.testing.assert_allclose(irpn(problem).x, [LOG_9, -1e5 * LOG_9], rtol=1e-2)


@pytest.mark.parametrize("tight", [False, True])
def test_a_clustered_spectrum_is_bounded_with_few_products(tight):
    n, products = 5000, []
    blur = sparse.diags([0.25, 0.5, 0.25], [-1, 0, 1], shape=(n, n)).tocsr()

    def counted(v):
        products.append(1)
        return blur @ v

    f = LeastSquares(LinearOperator((n, n), counted, counted), np.ones(n))
    exact = np.cos(np.pi / (2 * n + 2)) ** 4 / n
    assert exact <= f.lipschitz(np.ones(n), np.ones(n), tight).L1 <= (1.06 if tight else 2) * exact
    assert len(products) < 2000


def test_an_exact_fit_to_uncentred_columns_has_a_small_gap():
    A = np.random.default_rng(0).normal(size=(30, 5)) + 1e4
    assert irpn(Problem(LeastSquares(A, A @ [1, -2, 0, 2, -1])), tol=1e-6).gap < 1e-9


def test_labels_may_be_strings():
    solved_by_all(Problem(Logistic(PAIR, ["yes", "no"]), L1(0.1)), [LOG_9])
    f = Multinomial(np.eye(3), np.array(["c", "a", "b"], dtype=object))
    assert f.classes.tolist() == ["a", "b", "c"]
    assert f.value(np.arange(9) ** 2) == Multinomial(np.eye(3), [2, 0, 1]).value(np.arange(9) ** 2)
    with pytest.raises(ValueError, match="only the label 'yes'"):
        Logistic(PAIR, ["yes", "yes"])


def test_an_operator_in_single_precision_is_refused():
    single = LinearOperator((1, 1), *[lambda v: v.astype(np.float32)] * 2)
    with pytest.raises(ValueError, match="A must compute in float64"):
        LeastSquares(single, [1])


@pytest.mark.parametrize(
    ("f", "g", "sign"),
    [
        (
            LeastSquares(1e-9 * PAIR, [1e4 + 1, 1e4 - 1], intercept=True),
            L1(1e-10),
            "at least 0.404 above",
        ),
        (LeastSquares([[1, 0], [0, 1e-6]], [1, 1e-6]), L1(0.05, [1, 2e-12]), "Newton step"),
        (
            LeastSquares(1e-6 * PAIR, [1 + 1e-6, 1 - 1e-6], intercept=True),
            GroupNorm(1e-13, [[0]]),
            "at least 4.04e-13 above",
        ),
    ],
)
def test_one_tiny_column_among_ordinary_ones_warns(f, g, sign):
    with pytest.warns(AccuracyWarning, match=f"{sign}.*rescale=True"):
        irpn(Problem(f, g))


@pytest.mark.parametrize("lam", [1e-6, 1e-13])
@pytest.mark.parametrize("offset", [-1e-5, -1e-3, 1e-3])
def test_the_gap_is_a_bound_also_where_F_is_tiny(lam, offset):
    x = np.log(1 / lam - 1) + offset
    with mpmath.workdps(60):
        values = [mpmath.log1p(mpmath.exp(-t)) + lam * mpmath.mpf(t) for t in (x, x - offset)]
        excess = float(values[0] - values[1])  # at most F(x) - F*
    assert Problem(Logistic(PAIR, SIGNS), L1(lam)).gap([x]) >= excess
    assert Problem(Multinomial(PAIR, SIGNS), L1(lam)).gap([0, x]) >= excess
