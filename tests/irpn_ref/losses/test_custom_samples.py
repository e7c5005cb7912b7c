from dataclasses import asdict

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from irpn_ref import Parameters, Problem, irpn
from irpn_ref.losses import CustomSampleLoss, LeastSquares, Logistic, Poisson, SampleLoss, Terms
from irpn_ref.regularizers import L1, NonNegative
from irpn_ref.trace import write_trace
from tests.irpn_ref.losses.own_losses import OWN
from verification import audit_trace, check_solution
from verification.theory.precision import in_precision

BUILT_IN = {"logistic": Logistic, "squares": LeastSquares, "poisson": Poisson}


def data(name, m=60, n=5, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n))
    return A, OWN[name].targets(rng, A[:, 0] - A[:, 1] / 2)


def own(name, A=None, b=None, **options):
    A, b = data(name) if A is None else (A, b)
    return CustomSampleLoss(A, b, *OWN[name].functions, **options)


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("name", BUILT_IN)
def test_it_is_the_built_in_loss_with_every_option(name, rescale):
    (A, b), rng = data(name), np.random.default_rng(1)
    A = sparse.csr_array(A * (abs(A) > 0.3))
    options = dict(
        sample_weight=rng.integers(3, size=60),
        intercept=True,
        offset=rng.normal(size=60) / 4,
        linear=rng.normal(size=6) / 100,
    )
    expected = irpn(Problem(BUILT_IN[name](A, b, **options), L1(0.05)), tol=1e-11)
    result = irpn(Problem(own(name, A, b, **options), L1(0.05)), tol=1e-11, rescale=rescale)
    assert result.success and result.gap < 1e-8
    assert_allclose(result.x, expected.x, atol=1e-9)


@pytest.mark.parametrize("name", OWN)
def test_the_bound_from_h_alone_is_above_the_conjugate_and_close_to_it(name):
    h, rng, m = OWN[name], np.random.default_rng(2), 120
    z = rng.normal(size=m) * 10 ** rng.uniform(-3, 0.7, m)
    b = h.targets(rng, z)
    if name == "squares":
        z, b = (part + 1e9 * (np.arange(m) % 2) for part in (z, b))
    y = z + rng.normal(size=m) * 10 ** rng.uniform(-9, 1, m)
    z, y = (abs(z), abs(y)) if name == "inverse link" else (z, y)
    s = h.slope(y, b) * rng.choice([1 - 1e-13, 0.999, 0.5, 0, 1.5], m)
    z_radius, radius = 1e-15 * abs(z), 1e-15 * abs(s)
    with np.errstate(all="ignore"):
        bounds = own(name, np.ones((m, 1)), b).divergences(z, z_radius, s, radius)
    with mpmath.workdps(60):
        for bound, *numbers in zip(bounds, z, z_radius, s, radius, b, strict=True):
            at, dz, slope, ds, target = map(mpmath.mpf, numbers)
            exact = max(
                h.exact(u, target) + h.conjugate(w, target) - u * w
                for u in (at - dz, at + dz)
                for w in (slope - ds, slope + ds)
            )
            size = 1 + abs(h.exact(at, target)) + at**2
            assert exact <= bound + 1e-50
            assert bound <= 1.01 * exact + 1e-13 * size or bound > 1e10 < exact


@pytest.mark.parametrize("name", OWN)
def test_remainders_keep_their_digits_on_short_steps(name):
    h, rng = OWN[name], np.random.default_rng(3)
    z, u = rng.uniform(0.5, 3, 80), rng.uniform(-0.4, 2, 80) * 10.0 ** -rng.integers(10, size=80)
    b, u = h.targets(rng, z - 1), (z + u) - z
    remainders = own(name, np.ones((80, 1)), b).remainders(z, u)
    with mpmath.workdps(60):
        for found, *numbers in zip(remainders, z, u, b, strict=True):
            at, step, target = map(mpmath.mpf, numbers)
            slope = mpmath.diff(h.exact, (at, target), (1, 0))
            exact = h.exact(at + step, target) - h.exact(at, target) - slope * step
            assert abs(found - exact) <= 1e-4 * exact + 1e-14 * abs(step)


@pytest.mark.parametrize("name", OWN)
def test_check_tells_the_optimum_from_a_point_nearby_on_raw_units(name):
    A, b = data(name)
    A = A * [1e4, 1e-3, 1, 1, 30] + [0, 0, 2000, 0, 0]
    problem = Problem(own(name, A, b, intercept=True), L1(1e-4))
    result = irpn(problem, rescale=True, tol=1e-10)
    assert result.success and check_solution(problem, result.x).ok
    nearby = result.x + np.eye(6)[3] * 0.01
    report = check_solution(problem, nearby)
    assert report.verdict == "not optimal"
    excess = problem.objective(nearby) - result.fun
    assert report.gap_at_least <= excess * (1 + 1e-6) <= report.gap * (1 + 2e-6)


def test_derivatives_are_asked_for_only_where_h_is_finite_and_counts():
    value, slope, curvature = OWN["inverse link"].functions

    def guarded(function):
        def call(z, b):
            assert (z > 0).all() and (b > 0).all()
            return function(z, b)

        return call

    A, b = data("inverse link")
    b[:5], weights = -1, np.arange(60) >= 5
    loss = CustomSampleLoss(A, b, value, guarded(slope), guarded(curvature), weights, True)
    result = irpn(Problem(loss, L1(0.01)), x0=[0, 0, 0, 0, 0, 50])
    assert result.success and result.gap < 1e-7
    assert min(entry.alpha for entry in result.history) < 1


@pytest.mark.parametrize("g", [L1(0.01), NonNegative()])
def test_a_start_is_found_where_zero_lies_outside_the_domain(g):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(200, 4)) * [1, 100, 1, 0.01]
    A = A[A @ [1, 0.001, 0, 50] > 0.2]
    loss = own("inverse link", A, rng.gamma(2, size=len(A)))
    x = loss.default_start(g.project)
    assert (A @ x > 0).all() and g.value(x) < np.inf


def test_a_point_outside_the_domain_is_explained():
    loss = own("inverse link", np.array([[1.0], [-2.0]]), [1.0, 3.0])
    assert loss.domain_fault(np.ones(1)).startswith("sample 1 has z = -2 and b = 3")


@pytest.mark.parametrize("factor", [-1, 0.5, 1.001])
@pytest.mark.parametrize(("wrong", "message"), [(1, "slope does not"), (2, "curvature does not")])
@pytest.mark.parametrize("name", OWN)
def test_a_wrong_derivative_is_named(name, wrong, message, factor):
    functions = list(OWN[name].functions)
    functions[wrong] = lambda z, b: factor * OWN[name].functions[wrong](z, b)
    loss = CustomSampleLoss(*data(name), *functions, intercept=True)
    with pytest.raises(ValueError, match="not convex" if (wrong, factor) == (2, -1) else message):
        irpn(Problem(loss), x0=np.eye(6)[5])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("name", ["squares", "poisson", "gamma", "inverse link", "huber"])
def test_right_derivatives_pass_in_any_units(name, scale):
    A, b = data(name)
    for level in (1e-7, 0.3, 25):
        own(name, A, b * scale, intercept=True).verify(np.eye(6)[5] * level)


def test_an_h_that_is_not_convex_is_refused_although_it_is_convex_at_the_start():
    cauchy = (
        lambda z, b: np.log1p((z - b) ** 2),
        lambda z, b: 2 * (z - b) / (1 + (z - b) ** 2),
        lambda z, b: 2 * (1 - (z - b) ** 2) / (1 + (z - b) ** 2) ** 2,
    )
    with pytest.raises(ValueError, match="h is not convex: its curvature is -"):
        irpn(Problem(CustomSampleLoss(np.eye(2), [0.1, 0.2], *cauchy)))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "value must be a function"),
        (lambda z, b: np.sum((z - b) ** 2), "an entry for each"),
        (lambda z, b: None, "real numbers"),
        (lambda z, b: z - np.inf, "-inf"),
    ],
)
def test_bad_functions(value, message):
    with pytest.raises(ValueError, match=message):
        CustomSampleLoss(np.eye(2), [1, 2], value, *OWN["squares"].functions[1:]).value([0, 0])


def test_bounds_on_the_derivatives_turn_on_the_checks_that_need_them():
    without = irpn(Problem(own("logistic"), L1(0.05)))
    assert without.checks["Lemma 2"].not_run == without.nit == without.checks["(9)"].met
    bounds = dict(max_curvature=0.25, max_third_derivative=0.1)
    result = irpn(Problem(own("logistic", **bounds), L1(0.05)), rescale=True)
    assert result.success and not any(tally.not_run for tally in result.checks.values())
    for name in bounds:
        with pytest.raises(ValueError, match=f"{name} is 0.05, but"):
            irpn(Problem(own("logistic", **{name: 0.05})))


def test_functions_that_take_mpmath_numbers_run_in_high_precision():
    exp = np.frompyfunc(mpmath.exp, 1, 1)
    A, b = data("poisson", m=8, n=2)
    functions = lambda z, b: exp(z) - b * z, lambda z, b: exp(z) - b, lambda z, b: exp(z)
    result = irpn(in_precision(Problem(CustomSampleLoss(A, b, *functions), L1(0.1)), 50), tol=1e-40)
    expected = irpn(in_precision(Problem(Poisson(A, b), L1(0.1)), 50), tol=1e-40)
    assert result.success and max(abs(result.x - expected.x)) < 1e-38
    with pytest.raises(ValueError, match="its value takes no mpmath numbers"):
        irpn(in_precision(Problem(own("poisson", A, b)), 50))


@pytest.mark.parametrize("base", [SampleLoss, Poisson])
def test_a_subclass_with_its_own_terms_has_a_gap(base):
    class Gamma(base):
        def terms(self, z, rows=None):
            return Terms(*(function(z, self.b) for function in OWN["gamma"].functions))

        def derivative_bounds(self, x, y):
            return np.inf, np.inf

    problem = Problem(Gamma(*data("gamma"), intercept=True), L1(0.05))
    result = irpn(problem, tol=1e-10)
    assert result.gap < 1e-9
    move = problem.start().f.along(d := np.full(6, 0.1))
    u = problem.loss.image(d)
    assert move.remainder == pytest.approx(np.mean(problem.loss.b * (np.expm1(-u) + u)), rel=1e-12)
    assert 0 < problem.objective(result.x * 1.1) - result.fun <= problem.gap(result.x * 1.1) < 1


@pytest.mark.parametrize("name", ["gamma", "huber", "inverse link"])
def test_the_audit_accepts_a_run_and_refuses_a_wrong_step_size(name, tmp_path):
    problem, steps = Problem(own(name, intercept=True), L1(0.05)), []
    result = irpn(problem, callback=steps.append)
    for factor in (1, 0.25):
        with write_trace(tmp_path / "run", asdict(Parameters()) | {"tol": 1e-8}) as trace:
            for step in steps:
                trace.step(step.x, step.x_hat, step.alpha * factor, step.mu)
            trace.finish(result.x)
        assert audit_trace(problem, tmp_path / "run").ok == (factor == 1)
