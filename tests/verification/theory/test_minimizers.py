"""The solution set of a user's problem, against CVXPY, closed forms and a search."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Problem, read_libsvm
from irpn_ref import regularizers as g
from irpn_ref.losses import CustomLoss, LeastSquares, Logistic, Poisson, Quadratic
from tests.verification.theory.planted import LOSSES, PENALTIES, largest_ratio, planted
from verification.theory import face
from verification.theory.degenerate import build
from verification.theory.floor import solve_to_floor
from verification.theory.minimizers import SolutionSet, solution_set

rng = np.random.default_rng(0)
A, B = rng.normal(size=(20, 8)), rng.normal(size=20)
SLOPES = A.T @ B / 20  # minus the gradient of least squares at 0
REPEATED = np.column_stack([A, A[:, :4], -A[:, :2]])
WITHOUT_BOUND = Problem(
    LeastSquares([[1, 0, 0, -1], [0, 0, 0, 1]], [3, 4]), g.NuclearNorm(1, (2, 2))
)


@pytest.mark.parametrize(("seed", "names"), list(enumerate(product(LOSSES, PENALTIES))))
def test_the_projection_is_cvxpys_and_no_search_exceeds_kappa(seed, names):
    case = planted(seed, *names)
    X = solution_set(case.problem)
    x = case.x + np.random.default_rng(seed).normal(size=len(case.x))
    assert X.project(x) == pytest.approx(expected := case.project(x), abs=1e-5)
    assert X.distance(x) == pytest.approx(np.linalg.norm(x - expected), abs=1e-6)
    assert X.distance(case.x) < 1e-10 and case.problem.residual(X.project(x)) < 1e-12
    assert X.kappa.kind != "estimate" and 0 < largest_ratio(X, starts=2) <= X.kappa * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "dimension", "is_strict"),
    [
        ("segment", 1, True),
        ("dependent-logistic", 2, True),
        ("singular-quadratic", 1, True),
        ("no-strict-complementarity", 1, False),
        ("active-bounds", 1, True),
        ("group-inf", 1, True),
        ("strongly-convex", 0, True),
    ],
)
def test_sets_that_are_known_by_construction(name, dimension, is_strict):
    case = build(name)
    X = solution_set(build(name, 30).problem)
    assert (X.dimension, X.is_unique) == (dimension, dimension == 0)
    assert X.is_strictly_complementary == is_strict
    for x in 3 * np.random.default_rng(1).normal(size=(20, case.problem.n)):
        assert X.project(x) == pytest.approx(case.project(x), abs=1e-13)


def test_signs_can_make_a_minimizer_unique_although_its_columns_are_dependent():
    """Both gradients are -lam at 0, and x1 + x2 = 0 has no other solution with x >= 0."""
    X = solution_set(Problem(LeastSquares([[1, 1]], [1]), g.L1(1)))
    assert X.is_unique and not X.is_strictly_complementary


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_an_exact_kappa_is_the_norm_of_the_inverse_jacobian(scale):
    X = solution_set(Problem(LeastSquares(A * scale, B), g.L1(0.1 * scale)))
    support, H = X.minimizer != 0, A.T @ A * scale**2 / 20
    assert 0 < support.sum() < 8 and X.is_unique and X.is_strictly_complementary
    inverse = np.linalg.inv(np.where(support[:, None], H, np.eye(8)))
    assert X.kappa.kind == "exact" and X.kappa == pytest.approx(np.linalg.norm(inverse, 2))


def test_the_radius_ends_before_kappa_does():
    """For one logistic sample, dist / r grows on the flat side of the minimizer."""
    X = solution_set(problem := Problem(Logistic([[1]], [1]), g.L1(0.2)))
    near, far = (t / problem.residual([np.log(4) + t]) for t in X.kappa.radius * np.array([1, 9]))
    assert 1 / 0.16 < near <= X.kappa < far
    copy = pickle.loads(pickle.dumps(X.kappa))
    assert (copy.value, copy.kind, copy.radius) == (X.kappa, "exact", X.kappa.radius)


def test_kappa_covers_the_corners_of_a_segment():
    """Inside the segment the ratio is 1/2, and at its ends it is the golden ratio."""
    kappa = solution_set(build("segment").problem).kappa
    assert kappa.kind == "bound" and (1 + 5**0.5) / 2 <= kappa <= 2 + 1e-9


def test_too_many_corners_make_it_an_estimate(monkeypatch):
    monkeypatch.setattr("verification.theory.polyhedron._WORK", 10**7)
    X = solution_set(Problem(LeastSquares(A.T, B[:8]), g.NonNegative()))
    assert X.dimension == 12 and X.kappa.kind == "estimate" and "may be too small" in str(X)


@pytest.mark.parametrize("scales", [1e-6, 1e6, np.geomspace(1e-4, 1e4, 14)], ids=np.size)
def test_the_shape_does_not_depend_on_units(scales):
    weights = np.ones(14) * scales
    X = solution_set(
        Problem(Logistic(REPEATED * scales, B > 0, intercept=True), g.L1(0.01, weights))
    )
    assert X.dimension == 6 and X.is_strictly_complementary


def test_a_column_that_is_almost_a_copy_is_no_copy():
    assert solution_set(Problem(LeastSquares(np.c_[A, A * (1 + 1e-9)], B), g.L1(0.01))).is_unique


def test_colon_cancer_alone_and_with_every_column_twice(data_file):
    data, b = read_libsvm(data_file("colon-cancer"), unit_rows=True)
    X = solution_set(Problem(Logistic(data, b), g.L1(5e-4)))
    x, support = X.minimizer, X.minimizer != 0
    assert X.is_unique and X.is_strictly_complementary and support.sum() == 22
    p = 1 / (1 + np.exp(data @ x))
    least = np.linalg.svd(data.toarray()[:, support].T * np.sqrt(p * (1 - p) / 62))[1][-1] ** 2
    assert X.kappa.kind == "exact" and X.kappa == pytest.approx(1 / least, rel=1e-3)
    twice = solution_set(Problem(Logistic(sparse.hstack([data, data]), b), g.L1(5e-4)))
    assert twice.project(np.zeros(4000)) == pytest.approx(np.tile(x / 2, 2), abs=1e-8)
    assert twice.dimension == 22 and twice.kappa == pytest.approx(1 / least, rel=1e-3)


PAIRS = np.arange(8).reshape(4, 2)
LEAST_LAM = [  # at which 0 is the minimizer, so that its gradient lies on the edge of the dual ball
    (lambda lam: g.GroupNorm(lam, PAIRS), np.linalg.norm(SLOPES[PAIRS], axis=1).max()),
    (lambda lam: g.GroupNorm(lam, PAIRS, 1.5), np.linalg.norm(SLOPES[PAIRS], 3, axis=1).max()),
    (lambda lam: g.NuclearNorm(lam, (2, 4)), np.linalg.norm(SLOPES.reshape(2, 4), 2)),
]


@pytest.mark.parametrize("share", [0.3, 0.999, 1, 1.001])
@pytest.mark.parametrize(("penalty", "lam"), LEAST_LAM)
def test_a_curved_g_has_strict_complementarity_and_refuses_the_rest(penalty, lam, share):
    X = solution_set(Problem(LeastSquares(A, B), penalty(share * lam)))
    assert X.is_strictly_complementary == (share != 1)
    for ask in (lambda: X.kappa, lambda: X.is_unique, lambda: X.distance(SLOPES)):
        with pytest.raises(ValueError, match=f"{type(penalty(1)).__name__} is not polyhedral"):
            ask()


@pytest.mark.parametrize(
    ("name", "corner"), [("nuclear", [1, 0, 0, 0]), ("group-2", [0.75, 1, 0, 0])]
)
def test_another_minimizer_may_be_the_strictly_complementary_one(name, corner):
    assert SolutionSet(build(name).problem.at(corner)).is_strictly_complementary


@pytest.mark.parametrize("x0", [None, [1, 2, -1, 0.5]])
def test_a_nuclear_norm_without_strict_complementarity(x0):
    assert not SolutionSet(solve_to_floor(WITHOUT_BOUND, x0)).is_strictly_complementary


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([Logistic(A, A[:, 0] > 0)], "F may have none"),
        ([Logistic(np.c_[A[:, :2], np.eye(20)[0]], B > 0)], "F may have none"),
        ([Poisson([[1]], [0])], "F may have none"),
        ([Quadratic([[0]], [1])], "F may have none"),
        ([Quadratic([[1, 1], [1, 1]], [1, 0])], "F may have none"),
        ([LeastSquares(A.T, B[:8]), g.L1(1e-18)], "no larger than the rounding error"),
        ([CustomLoss(1, lambda x: x @ x, lambda x: 2 * x, lambda x, v: 2 * v)], "CustomLoss"),
        ([LeastSquares(A, B), g.CustomRegularizer(lambda x: 0, lambda v, _: v)], "CustomReg"),
        ([build("quartic").problem.loss], "no curvature"),
    ],
)
def test_refusals(parts, cause):
    with pytest.raises(ValueError, match=cause):
        solution_set(Problem(*parts))


def test_a_large_face_is_refused(monkeypatch):
    monkeypatch.setattr(face, "MOST_COORDINATES", 7)
    with pytest.raises(ValueError, match="8 coordinates are free"):
        solution_set(Problem(LeastSquares(A, B)))
