import mpmath
import numpy as np
import pytest

from irpn_ref import irpn
from irpn_ref.numerics.arithmetic import norm
from verification.theory.degenerate import ALL_NAMES, build
from verification.theory.error_bound import sample_kappa
from verification.theory.guarantees import Constants

WITH_BOUND = [name for name in ALL_NAMES if name != "quartic"]


def scattered(case, count):
    return 2 * np.random.default_rng(1).standard_normal((count, case.problem.n))


@pytest.mark.parametrize("digits", [None, 60])
@pytest.mark.parametrize("name", ALL_NAMES)
def test_projections_are_solutions(name, digits):
    case = build(name, digits)
    assert case.problem.eps < 10.0 ** -(digits or 15)
    for x in scattered(case, 5):
        point = case.problem.start(case.project(x))
        assert point.r <= 100 * case.problem.eps
        assert abs(point.fun - case.fun) <= 100 * case.problem.eps


@pytest.mark.parametrize("name", WITH_BOUND)
def test_no_solution_is_left_out(name):
    case = build(name)
    for x0 in 2 * scattered(case, 4):
        assert case.distance(irpn(case.problem, x0, tol=1e-9, c=0.1).x) < 1e-7


@pytest.mark.parametrize("name", ALL_NAMES)
def test_projection_makes_an_obtuse_angle_with_the_set(name):
    case = build(name)
    points = scattered(case, 40)
    nearest = np.array([case.project(x) for x in points])
    for x, p in zip(points, nearest, strict=True):
        assert ((nearest - p) @ (x - p)).max() < 1e-13
    if name not in ("strongly-convex", "quartic"):
        assert norm(nearest - nearest[0]) > 0.1


@pytest.mark.parametrize(
    ("name", "attained"),
    [
        ("segment", 0.99),
        ("singular-quadratic", 0.99),
        ("singular-logistic", 0.99),
        ("sharp-face", 0.99),
        ("strongly-convex", 0.4),
    ],
)
def test_sampling_approaches_a_derived_kappa_from_below(name, attained):
    case = build(name)
    sampled = sample_kappa(case.problem, case.project)
    assert case.kappa.derived and not sampled.derived
    assert attained * case.kappa.value <= sampled.value <= case.kappa.value * (1 + 1e-9)


def test_the_quartic_has_no_error_bound():
    case = build("quartic")
    assert case.kappa is None
    assert case.distance([1e-4]) / case.problem.residual([1e-4]) == pytest.approx(1e8)


def test_the_global_context_is_left_alone():
    before = mpmath.mp.dps
    low, high = build("segment", 30), build("segment", 300)
    assert mpmath.mp.dps == before
    assert high.problem.eps < 1e-299 < low.problem.eps


@pytest.mark.parametrize(("arguments", "cause"), [(["line"], "name"), (["segment", 3], "digits")])
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        build(*arguments)


@pytest.mark.parametrize("name", [name for name in WITH_BOUND if not build(name).derived_kappa])
def test_a_sampled_kappa_is_within_its_margin_of_another_sample(name):
    case = build(name)
    other = sample_kappa(case.problem, case.project, seed=1)
    assert not case.kappa.derived
    assert other.value <= Constants.of(case).kappa


def test_the_sample_finds_the_narrow_valley_of_the_logistic_problem():
    # Inside the triangle, R is the Hessian on the four active columns times x - x*.
    case = build("dependent-logistic")
    x = case.project([0.05, 0.05, 0.8, 0.05, 0])
    hessian = [case.problem.loss.hessian_product(x, unit)[:4] for unit in np.eye(5)[:4]]
    assert case.kappa.value >= 1 / np.linalg.eigvalsh(hessian)[2]
