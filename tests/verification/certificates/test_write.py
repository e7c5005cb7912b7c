import json
import math
from copy import deepcopy
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from operator import getitem

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from irpn_ref import Problem, catalogue, irpn, read_libsvm, rescaled
from irpn_ref.losses import CustomLoss, LeastSquares, Logistic, Multinomial, Poisson, Quadratic
from irpn_ref.regularizers import L1, Box, GroupNorm, NonNegative, NuclearNorm, Simplex
from tests.raw.exact import Exact, decimals
from tests.raw.families import raw_case
from tests.verification.certificates import cases
from tests.verification.test_checker import places
from verification import checker
from verification.certificates import Bounds, NoCertificate, search, write_certificate
from verification.certificates.pinning import solve_exactly

PENALTIES = [name for name in cases.PENALTIES if name != "p=1.05"]  # it has a test of its own


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def checked(fields):
    """The bounds, or None if the checker rejects the fields."""
    try:
        return Bounds(
            *map(Decimal, checker.Certificate(json.dumps(fields).encode()).bounds().values())
        )
    except (checker.BadInput, checker.Unproved):
        return None


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", cases.LOSSES)
def test_every_pair(loss, penalty, path):
    problem = cases.problem_of(
        loss, penalty, seed=0, m=3, p=2 if loss in ("responses", "multinomial") else 4
    )
    x = cases.solved(problem)
    bounds = write_certificate(problem, x, path)
    assert bounds == checked(json.loads(path.read_text()))
    assert 0 <= bounds.gap < 1e-9
    assert float(bounds.upper) == pytest.approx(problem.objective(x), rel=1e-13, abs=1e-13)


@pytest.mark.parametrize("seed", [1, 5, 7, 11, 14, 19, 21, 23])
def test_raw_units_from_a_poor_point(seed, path):
    assert 0 <= cases.raw_shortfall(seed, path) < 1e-15


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_search_finds_the_face_without_a_solver(penalty, path, monkeypatch):
    problem = cases.problem_of("responses", penalty, seed=1, p=3)
    least, start = problem.objective(cases.solved(problem)), problem.start().x
    monkeypatch.setattr(
        "verification.certificates.write._polished", lambda p, x: (start, p.g.value(start))
    )
    lower = write_certificate(problem, start, path).lower
    assert float(lower) == pytest.approx(least, rel=1e-11)


@pytest.mark.parametrize("p", [1 + 1e-9, 1.05])
def test_an_exponent_near_one(p, path):
    """The minimizer is nearly (2, 0), where g is 2 and f is (1 + 1/4) / 2."""
    problem = Problem(LeastSquares([[1]], [[3, 0.5]]), GroupNorm(1, [[0, 1]], p))
    bounds = write_certificate(problem, cases.solved(problem), path)
    assert float(bounds.lower) == pytest.approx(2.625, rel=1e-6) and bounds.gap < 1e-12


def test_dummies_beside_an_intercept(path):
    level, b = np.arange(12) % 3, np.arange(12.0) ** 2
    means = np.array([b[level == k].mean() for k in range(3)])
    least = sum(Fraction(t) ** 2 for t in b - means[level]) / 24
    for g in None, NonNegative():
        problem = Problem(LeastSquares(np.eye(3)[level], b, intercept=True), g)
        lower, upper = map(Fraction, write_certificate(problem, [*means, 0], path))
        assert least - Fraction(1, 10**25) < lower <= least <= upper < least + Fraction(1, 10**25)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_units(scale, path):
    """The penalty is either all or nothing beside the column."""
    problem = Problem(LeastSquares(scale * np.c_[[0, 1, 2]], [0, 0, 3], intercept=True), L1(1))
    lower = write_certificate(problem, [0, 1], path).lower
    assert float(lower) == pytest.approx(1 if scale < 1 else 0.25, rel=1e-15)


TREATED = np.c_[[1, 1, 1, 0, 0]]  # the last two samples can be fitted ever better


@pytest.mark.parametrize(
    ("loss", "infimum"),
    [
        (Logistic([[1], [-1]], [1, 0]), 0),
        (Logistic(TREATED, [1, 0, 0, 1, 1], intercept=True), math.log(27 / 4) / 5),
        (Poisson(TREATED, [1, 2, 3, 0, 0], intercept=True), (6 - 6 * math.log(2)) / 5),
        (Multinomial(TREATED, [0, 1, 2, 0, 0], intercept=True), 3 * math.log(3) / 5),
    ],
)
def test_without_a_minimizer_the_bound_is_the_infimum(loss, infimum, path):
    lower = write_certificate(Problem(loss), np.zeros(loss.n), path).lower
    assert float(lower) == pytest.approx(infimum, rel=1e-14)


def test_a_point_that_misses_the_simplex_by_rounding(path):
    x = [0.1, 0.2, 0.7]
    bounds = write_certificate(Problem(Quadratic(np.eye(3), -np.array(x)), Simplex()), x, path)
    assert sum(map(Fraction, x)) != 1 and json.loads(path.read_text())["x"] == x
    assert float(bounds.lower) == pytest.approx(-0.27, rel=1e-15) and 0 <= bounds.gap < 1e-20


def test_the_weights_are_those_that_were_given(path):
    loss = LeastSquares([[1], [np.nan], [1]], [0, np.inf, 3], sample_weight=[1, 0, 2])
    assert write_certificate(Problem(loss), [2], path) == (1, 1)


@pytest.mark.parametrize("shape", [(2, 3), (3, 2)])
def test_a_small_operator_is_written_out(shape, path):
    A, b = np.arange(6.0).reshape(shape) ** 2, np.arange(shape[0])
    pairs = [
        [LeastSquares(kind(A), b, intercept=True), Quadratic(kind(A @ A.T), b)]
        for kind in (np.asarray, aslinearoperator)
    ]
    for stored, operator in zip(*pairs, strict=True):
        problems = (Problem(loss, Box(-1, 1)) for loss in (stored, operator))
        first, second = (write_certificate(p, np.zeros(p.n), path) for p in problems)
        assert first.upper == second.upper and abs(first.lower - second.lower) < 1e-15


def test_more_positive_coefficients_than_can_be_pinned(path, monkeypatch):
    for module in "search", "pinning":
        monkeypatch.setattr(f"verification.certificates.{module}.MAX_PINS", 2)
    rng = np.random.default_rng(0)
    A = rng.normal(size=(30, 12))
    loss = LeastSquares(A, A @ np.ones(12) + 0.1 * rng.normal(size=30), intercept=True)
    x = np.linalg.lstsq(np.c_[A, np.ones(30)], loss.b, rcond=None)[0]
    assert write_certificate(Problem(loss, NonNegative()), x, path).gap < 1e-20


@pytest.mark.parametrize("work", [search._WORK, 0])
def test_the_ways_for_large_problems(work, path, monkeypatch):
    """With a Hessian in float64, and with no Newton step at all."""
    monkeypatch.setattr(search, "_CHEAP", 0)
    monkeypatch.setattr(search, "_WORK", work)
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(20, 3)), rng.normal(size=(20, 2)) + 1e6
    for linear in None, np.full(8, 0.01):
        problem = Problem(
            LeastSquares(A, b, intercept=True, linear=linear), NuclearNorm(0.1, (3, 2))
        )
        assert write_certificate(problem, cases.solved(problem), path).gap < (
            1e-7 if work else 1e-3
        )


def test_colon_cancer(data_file, path):
    A, b = read_libsvm(data_file("colon-cancer"))[:2]
    problem = Problem(Logistic(A, b), L1(5e-4))
    bounds = write_certificate(problem, irpn(problem).x, path)
    assert float(bounds.lower) == pytest.approx(0.013009671640, abs=1e-12) and bounds.gap < 1e-10


class Halved(L1):
    def value(self, x):
        return super().value(x) / 2


def derived_column():
    rng = np.random.default_rng(1)
    a, b = rng.random(40), rng.normal(size=40)
    slope, level = np.polyfit(a, b, 1)
    return Problem(LeastSquares(np.c_[a, a / 3], b, intercept=True)), [slope, 0, level]


def never(v):
    raise AssertionError("the size is known without a product")


def large_operator():
    loss = LeastSquares(aslinearoperator(sparse.eye(2000)), np.ones(2000))
    loss.A.data = LinearOperator((2000, 2000), never, never, dtype=float)
    return loss


ONE = LeastSquares([[1]], [3])
REFUSALS = {
    "own f": (lambda: Problem(CustomLoss(1, lambda x: x @ x, lambda x: 2 * x, never)), "built-in"),
    "subclass": (lambda: Problem(ONE, Halved(1)), "Halved is not a built-in"),
    "rescaled": (lambda: rescaled(Problem(ONE)), "not a plain Problem"),
    "outside": (lambda: Problem(ONE, Box(1e-300, 1)), "outside dom g"),
    "indefinite": (lambda: Problem(Quadratic([[1, 1], [1, 1 - 2**-53]])), "semidefinite"),
    "unbounded": (lambda: Problem(Quadratic([[0]], [2]), L1(1)), "unbounded"),
    "entries": (lambda: Problem(large_operator(), L1(1)), "size limit is 2,000,000"),
    "order": (lambda: Problem(Quadratic(sparse.eye(501))), "size limit is 500"),
    "free": (lambda: Problem(LeastSquares(sparse.eye(301), np.ones(301))), "size limit is 300"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_no_certificate_leaves_the_old_file(name, path):
    make, cause = REFUSALS[name]
    problem = make()
    path.write_text("old")
    with pytest.raises(NoCertificate, match=f"there is no certificate: .*{cause}"):
        write_certificate(problem, np.zeros(problem.n), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_columns_that_are_dependent_only_to_rounding(path):
    with pytest.raises(NoCertificate, match="only under an assumption"):
        write_certificate(*derived_column(), path)
    assert not path.exists()


def test_a_faulty_search_writes_nothing(path, monkeypatch):
    monkeypatch.setattr("verification.certificates.write._spelled", lambda t: "5")
    with pytest.raises(NoCertificate, match="dom g"):
        write_certificate(Problem(ONE, L1(1)), [2], path)
    assert not path.exists()


def test_bad_arguments(path):
    for arguments in (ONE, [2], path), (Problem(ONE), [2, 2], path), (Problem(ONE), [2], "a.gz"):
        with pytest.raises(ValueError) as caught:
            write_certificate(*arguments)
        assert not isinstance(caught.value, NoCertificate)
    with pytest.raises(OSError, match="folder"):
        write_certificate(Problem(ONE), [2], path / "none" / "proof.json")


def test_the_gap_is_rounded_up():
    assert Bounds(Decimal(0), Decimal("0.3")).gap == math.nextafter(0.3, 1)


def test_exact_equations():
    rng = np.random.default_rng(0)
    E = rng.integers(-(2**62), 2**62, (6, 9)).astype(object)
    E[3], E[:, 1] = E[0] - 2 * E[1], 0
    right = E @ np.arange(9).astype(object) + np.array([0, 0, 1, 0, 0, 0])
    q = solve_exactly(E, right)
    assert sorted(q) == [0, 2, 3, 4, 5] and list(E[:, list(q)] @ list(q.values())) == list(right)
    assert solve_exactly(E, right + np.array([1, 0, 0, 0, 0, 0])) is None


def altered(fields, keys, changes):
    """Copies in which one number is changed, with the field that holds it."""
    for *route, key in places(fields):
        old = reduce(getitem, [*route, key], fields)
        is_fraction = route == ["dual"]
        if route and route[0] in keys and (is_fraction or type(old) in (int, float)):
            for change in changes:
                copy, new = deepcopy(fields), change(Fraction(old))
                new = str(new) if is_fraction else int(new) if new == int(new) else float(new)
                reduce(getitem, route, copy)[key] = new
                yield route[0], copy


@pytest.mark.parametrize(
    ("loss", "penalty"),
    [("squares", "box"), ("poisson", "elastic net"), ("quadratic", "l1"), ("squares", "nuclear")],
)
def test_an_altered_proof_is_rejected_or_still_true(loss, penalty, path):
    case = raw_case(11, loss, penalty, "near twins")
    x = cases.solved(case.problem)
    exact = Exact(case, x)
    write_certificate(case.problem, x, path)
    changes = [lambda t: -t, lambda t: t * (1 + Fraction(1, 10**15))]
    accepted = 0
    for _, fields in altered(json.loads(path.read_text()), ["x", "dual", "factors"], changes):
        if bounds := checked(fields):
            assert (
                bounds.lower <= exact.least and exact.value(decimals(fields["x"])) <= bounds.upper
            )
            accepted += 1
    assert accepted


@pytest.mark.parametrize(
    ("loss", "penalty"),
    [
        ("squares", "bounded l1"),
        ("responses", "nuclear"),
        ("logistic", "elastic net"),
        ("binomial", "p=1.5"),
        ("multinomial", "box"),
        ("poisson", "simplex"),
        ("quadratic", "p=inf"),
    ],
)
def test_an_altered_problem_is_rejected_or_gets_bounds_of_its_own(loss, penalty, path):
    problem = cases.problem_of(
        loss,
        penalty,
        seed=2,
        m=2 if loss != "multinomial" else 1,
        p=3 if penalty.startswith("p=") else 2,
    )
    write_certificate(problem, cases.solved(problem), path)
    changes, accepted = [lambda t: t + 1 if t % 1 == 0 else t / 2], 0
    for _, fields in altered(json.loads(path.read_text()), ["loss", "regularizer"], changes):
        if bounds := checked(fields):
            if Q := fields["loss"].get("Q"):  # x'Qx depends on the symmetric part alone
                fields["loss"]["Q"] = ((np.array(Q) + np.array(Q).T) / 2).tolist()
            other, accepted = catalogue.problem_of(fields), accepted + 1
            assert bounds.lower <= other.objective(cases.solved(other)) + 1e-13
            assert bounds.upper >= other.objective(fields["x"]) - 1e-13
    assert accepted
