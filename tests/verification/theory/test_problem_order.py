import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Parameters, Problem, losses
from irpn_ref import regularizers as g
from irpn_ref.losses import LeastSquares, Logistic, Quadratic
from verification.theory import problem_order
from verification.theory.margins import check_theory
from verification.theory.order import FiniteTermination, TooFewPoints
from verification.theory.precision import in_precision
from verification.theory.problem_order import measure_order

rng = np.random.default_rng(0)
A = rng.normal(size=(9, 4))
A[:, 1] = A[:, 0]
CLASSES, NUMBERS = np.arange(9), rng.normal(size=(9, 2))
OPTIONS = dict(sample_weight=CLASSES % 4, intercept=True, offset=NUMBERS[:, 0] / 4)
PAIRS = [[0, 2], [1, 3]]
SEGMENT = Problem(LeastSquares([[1, 1]], [2]), g.L1(1))

PROBLEMS = {
    "weights and bounds": (Logistic(A, CLASSES % 2, **OPTIONS), g.L1(0.01, [1, 1, 0, 2], lower=-1)),
    "sparse counts": (losses.Poisson(sparse.csr_array(A), CLASSES % 3, **OPTIONS), g.Box(-1, 1)),
    "shares": (losses.Binomial(A, CLASSES / 8), g.ElasticNet(0.01, 0.1, [1, 1, 2, 0], lower=0)),
    "classes": (losses.Multinomial(A[:, 2:], CLASSES % 3), g.NuclearNorm(0.02, (2, 3))),
    "responses": (LeastSquares(A[:, 1:3], NUMBERS, intercept=True), g.GroupNorm(0.01, PAIRS)),
    "linear term": (LeastSquares(aslinearoperator(A), CLASSES / 9, linear=A[0] / 9), g.Simplex(2)),
    "rounded Q": (Quadratic(A[:2].T @ A[:2], A[0]), g.GroupNorm(0.1, PAIRS, np.inf)),
    "tiny columns": (LeastSquares(A * [1e-6, 1e-6, 1, 1e3], NUMBERS[:, 0]), g.Zero()),
    "rounded kernel": (
        LeastSquares(np.c_[A, A @ [0.1, 0, 0.3, 0]], A.sum(axis=1) + NUMBERS[:, 0]),
        g.NonNegative(),
    ),
    "own g": (
        Logistic(A, CLASSES % 2),
        g.CustomRegularizer(lambda x: x @ x / 2, lambda v, tau: v / (1 + tau)),
    ),
}


@pytest.mark.parametrize("rho", [0, 0.25, 0.5, 0.75, 1])
def test_the_example_of_section_2_3(rho):
    order = measure_order(SEGMENT, rho)
    assert order.order == pytest.approx(1 + rho, abs=0.01) and order.uncertainty < 0.02


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_loss_and_regularizer_has_its_order_and_its_margins(name):
    problem = Problem(*PROBLEMS[name])
    assert measure_order(problem, 0.75).order == pytest.approx(1.75, abs=0.02)
    report = check_theory(problem, tol=1e-11)
    # On tiny columns r has a rounding error of 1e-11, so no point can judge the last steps.
    at_floor = ["no minimizer of F was found that is clearly better than x"]
    assert report.ok and list(report.not_run) == at_floor * (name == "tiny columns")
    assert "Lemma 3" in [row.statement for row in report.rows]
    assert {"Lemma 3", "Lemma 5", "(8)", "(17)"} <= {row.statement for row in report.rows}


@pytest.mark.parametrize("name", PROBLEMS)
def test_high_precision_keeps_every_option(name):
    problem = Problem(*PROBLEMS[name])
    x, precise = problem.start(np.cos(np.arange(problem.n)) / 2), in_precision(problem, 50)
    assert precise.eps < 1e-49
    gradient = precise.loss.gradient(x.x)
    assert gradient.astype(float) == pytest.approx(x.f.gradient, rel=1e-11)
    h = precise.loss.vector("h", np.cos(np.arange(problem.n)) * 1e-25)
    change = precise.loss.value(x.x + h) - precise.loss.value(x.x - h)
    assert abs(change / (2 * h @ gradient) - 1) < 1e-20


@pytest.mark.parametrize("inner", ["cd", "cd-random", "bcgd", "apg"])
def test_a_shipped_inner_solver(inner):
    problem = Problem(LeastSquares([[1, 1, 0], [0, 0, 1], [1, 1, 1]], [2, 1, 2]), g.L1(0.1))
    assert measure_order(problem, 0.5, inner).order == pytest.approx(1.5, abs=0.1)


def test_a_constant_mu_reads_1(monkeypatch):
    monkeypatch.setattr(Parameters, "mu", lambda self, r: self.c * r**0)
    monkeypatch.setattr(problem_order, "step_checks", lambda step, params: [])
    assert measure_order(SEGMENT, 0.5).order == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("regularizer", [g.L1(9), g.Box(0, 0), g.Box(-1, 0.25)])
def test_a_finite_end_is_named(regularizer):
    with pytest.raises(FiniteTermination, match="ends finitely"):
        measure_order(Problem(SEGMENT.loss, regularizer), 0.5)


def test_separable_classes_give_no_order():
    with pytest.raises(TooFewPoints, match="may have no minimizer"):
        measure_order(Problem(Logistic([[1], [-1]], [1, -1])), 0.5)


def test_an_inner_solver_that_gives_up_leaves_too_few_points():
    with pytest.raises(TooFewPoints, match=r"too few points for an order \(1 of 5\)"):
        measure_order(SEGMENT, 0.5, lambda model: [model.x])


def in_float64(v, tau):
    return np.asarray(v, float)


@pytest.mark.parametrize(
    ("problem", "arguments", "cause"),
    [
        (
            Problem(LeastSquares(sparse.eye(10**5, format="csr"), np.ones(10**5))),
            [1],
            "100,000 var",
        ),
        (Problem(LeastSquares(np.ones((10**5, 2)), np.ones(10**5))), [1], "keep 2,083 at most"),
        (Problem(losses.CustomLoss(1, sum, abs, np.multiply)), [1], "CustomLoss"),
        (Problem(SEGMENT.loss, g.CustomRegularizer(lambda x: 0, in_float64)), [1], "float64"),
        (Problem(SEGMENT.loss, g.CustomRegularizer(sum, lambda v, _: np.cbrt(v))), [1], "Custom"),
        (SEGMENT, [1.5], "rho"),
        (SEGMENT, [1, "working-set"], "float64"),
        (SEGMENT, [1, "lbfgs"], "inner"),
        (SEGMENT.loss, [1], "Problem"),
    ],
)
def test_refusals(problem, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        measure_order(problem, *arguments)
