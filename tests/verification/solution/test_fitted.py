"""check_fit, on fits that the libraries themselves made."""

import inspect
import os
import pickle
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

from tests.verification.solution import fit_cases as cases
from tests.verification.solution.fit_cases import TARGETS, WEIGHTS, Case, X
from verification.solution import check_fit

models = pytest.importorskip("sklearn.linear_model")
y = TARGETS["real"]


def assert_judged(case, estimator=None, **options):
    """The tight fit is accepted, and rejected once its coefficients are 5% off."""
    for module in [case.library, *["pandas"] * ("frame" in case.form)]:
        pytest.importorskip(module)
    estimator = case.fitted() if estimator is None else estimator
    report = check_fit(estimator, **case.arguments(), **options)
    assert report.ok, str(report)
    assert report.proved == ("log link" not in report.notes[0])
    tight = estimator.coef_
    for factor in (0.95, 1.05):
        estimator.coef_ = factor * tight
        assert check_fit(estimator, **case.arguments(), **options).verdict == "not optimal"


@pytest.mark.parametrize("case", cases.SCIKIT_LEARN + cases.CELER + cases.GLUM, ids=str)
def test_each_estimator_and_option(case):
    assert_judged(case)


@pytest.mark.parametrize("case", cases.SGD, ids=str)
def test_stochastic_gradient_descent(case):
    assert_judged(case, rtol=2e-5)


def takes(name, parameter):
    return parameter in inspect.signature(attrgetter(name)(models)).parameters


@pytest.mark.parametrize(
    "case", [c for key, listed in cases.BY_RELEASE.items() if takes(*key) for c in listed], ids=str
)
def test_the_parameters_of_this_release(case):
    assert_judged(case)


@pytest.mark.skipif(not hasattr(models.Lasso, "_validate_data"), reason="needs scikit-learn < 1.7")
@pytest.mark.parametrize("case", cases.CELER_ON_OLD_SCIKIT_LEARN, ids=str)
def test_the_rest_of_celer(case):
    assert_judged(case)


def test_skglm():
    """Fitted in a process without Numba's compiler, which would take a hundred times the solves."""
    pytest.importorskip("skglm")
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    fitted = pickle.loads(subprocess.check_output([sys.executable, cases.__file__], env=env))
    for case, estimator in zip(cases.SKGLM, fitted, strict=True):
        assert_judged(case, estimator)


def test_the_intercepts_that_skglm_drops_are_named():
    skglm = pytest.importorskip("skglm")
    fit = models.LogisticRegression().fit(X, TARGETS["three"])
    estimator = skglm.SparseLogisticRegression(0.03)
    estimator.classes_, estimator.coef_, estimator.intercept_ = fit.classes_, fit.coef_, 0
    assert "sets intercept_ to 0" in check_fit(estimator, X, TARGETS["three"]).notes[1]


def test_the_example_of_the_manual():
    page = (Path(__file__).parents[3] / "docs/fit/libraries.md").read_text("utf-8")
    exec(page.split("```")[1].removeprefix("python"), example := {})
    example["test_my_model"]()


def test_the_report_states_the_problem_and_its_objective():
    fit = models.ElasticNet(0.2, l1_ratio=0.25, positive=True).fit(X, y, sample_weight=WEIGHTS)
    report = check_fit(fit, X, y, WEIGHTS)
    assert report.notes[0] == (
        "sklearn.ElasticNet solves: f = LeastSquares with 60 samples, 6 features, sample weights, "
        "an unpenalised intercept; g = 0.05 ||x||_1 + 0.15 ||x||^2 / 2, x >= 0."
    )
    loss = np.average((fit.predict(X) - y) ** 2, weights=WEIGHTS) / 2
    assert report.fun == pytest.approx(
        loss + 0.05 * fit.coef_.sum() + 0.075 * fit.coef_ @ fit.coef_
    )


def test_a_large_response_does_not_hide_the_error_of_a_small_one():
    Y = TARGETS["several"] * [1e6, 1, 1e6]
    fit = models.LinearRegression().fit(X, Y)
    fit.coef_[1] *= 1.05
    report = check_fit(fit, X, Y)
    assert (report.verdict, report.message[:14]) == ("not optimal", "for response 1")
    assert report.fun == pytest.approx(np.sum((fit.predict(X) - Y) ** 2) / 120)


def test_other_data_than_those_of_the_fit_are_rejected():
    fit = models.Ridge(5).fit(X, y, sample_weight=np.full(60, 2.0))
    assert check_fit(fit, X.tolist(), y.tolist(), sample_weight=2).ok
    assert "0.5 times as strong" in str(check_fit(fit, X, y))


def test_sparse_coefficients():
    case = Case("sklearn.linear_model", "Logit(1, C=0.2, solver='saga')", "three")
    assert check_fit(case.fitted().sparsify(), **case.arguments()).ok


@pytest.mark.parametrize(
    ("library", "name"), [("sklearn.linear_model", "Ridge"), ("glum", "GeneralizedLinearRegressor")]
)
def test_the_columns_of_a_frame_are_matched_by_name(library, name):
    frame = pytest.importorskip("pandas").DataFrame(X, columns=list("abcdef"))
    fit = getattr(pytest.importorskip(library), name)(alpha=0.5).fit(frame, y)
    assert check_fit(fit, frame[list("fedcba")], y).ok
    with pytest.raises(ValueError, match="lacks the column 'a'"):
        check_fit(fit, frame.rename(columns={"a": "z"}), y)
    if name == "Ridge":
        with pytest.raises(ValueError, match="has the column 'y'"):
            check_fit(fit, frame.assign(y=y), y)


def test_a_formula_with_its_response():
    glum, pandas = pytest.importorskip("glum"), pytest.importorskip("pandas")
    frame = pandas.DataFrame(X, columns=list("abcdef")).assign(y=y)
    fit = glum.GeneralizedLinearRegressor(alpha=0.1, formula="y ~ a * b").fit(frame)
    assert check_fit(fit, frame, None).ok
    with pytest.raises(ValueError, match="cannot build its matrix"):
        check_fit(fit, frame[["a", "y"]], None)


REFUSED = [
    ("sklearn.linear_model", "HuberRegressor()", "real", "HuberRegressor"),
    ("sklearn.linear_model", "Lars()", "real", "sklearn.Lars:"),
    ("sklearn.svm", "LinearSVC(max_iter=9)", "two", "LinearSVC"),
    ("sklearn.linear_model", "TweedieRegressor(power=3)", "two", "power=3"),
    ("sklearn.linear_model", "TweedieRegressor(link='log')", "counts", "link='log'"),
    ("sklearn.linear_model", "LassoLars(jitter=0.1)", "real", "jitter=0.1"),
    ("sklearn.linear_model", "Logit(Cs=[1], cv=2, refit=False)", "two", "refit=False"),
    ("sklearn.linear_model", "SGDClassifier()", "two", "loss='hinge'"),
    ("sklearn.linear_model", "SGDRegressor(early_stopping=True)", "real", "early_stopping=True"),
    ("glum", "GeneralizedLinearRegressor(family='inverse.gaussian')", "two", "family='inverse"),
    ("glum", "GeneralizedLinearRegressor(link='log')", "counts", "link='log'"),
    ("glum", "GeneralizedLinearRegressor(alpha=1, P2=np.eye(6) + 1)", "real", "P2"),
    (
        "glum",
        "GeneralizedLinearRegressor(A_ineq=P[None], b_ineq=P[:1], max_iter=2)",
        "real",
        "A_ineq",
    ),
]


@pytest.mark.parametrize(("library", "expression", "targets", "name"), REFUSED)
def test_refusals_name_the_class_or_the_option(library, expression, targets, name):
    pytest.importorskip(library)
    case = Case(library, expression, targets)
    with pytest.raises(ValueError, match=f"cannot state the problem.*{name}"):
        check_fit(case.fitted(), **case.arguments())


def test_the_parts_of_an_estimator_of_skglm_are_refused_by_name():
    skglm = pytest.importorskip("skglm")

    class L1(skglm.penalties.L1):
        pass

    known = {"datafit": skglm.datafits.Quadratic(), "penalty": skglm.penalties.L1(1)}
    known["solver"] = skglm.solvers.AndersonCD()
    for name, part in [
        ("datafit", skglm.datafits.Huber(1)),
        ("penalty", skglm.penalties.MCPenalty(1, 3)),
        ("penalty", L1(1)),
    ]:
        estimator = skglm.GeneralizedLinearEstimator(**known | {name: part})
        estimator.coef_, estimator.intercept_ = np.zeros(6), 0.0
        with pytest.raises(ValueError, match=rf"{name} \({type(part).__name__}\)"):
            check_fit(estimator, X, y)


def test_a_subclass_is_refused_even_under_the_same_name():
    class Lasso(models.Lasso):
        pass

    with pytest.raises(ValueError, match="a subclass may solve another problem than Lasso"):
        check_fit(Lasso().fit(X, y), X, y)


def test_a_parameter_of_a_later_release_is_refused(monkeypatch):
    fit = models.Ridge().fit(X, y)
    parameters = fit.get_params() | {"l1_ratio": 0.5}
    monkeypatch.setattr(fit, "get_params", lambda deep: parameters)
    with pytest.raises(ValueError, match=r"the parameter l1_ratio of sklearn\.Ridge"):
        check_fit(fit, X, y)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"estimator": models.Lasso()}, "sklearn.Lasso is not fitted"),
        ({"estimator": models.Lasso}, "is the class Lasso"),
        ({"estimator": None}, "NoneType"),
        ({"estimator": np.ones(6)}, "ndarray.*check_solution"),
        ({"X": X[:, :5]}, "X has 5 columns"),
        ({"X": X[:, 0]}, "X must be a matrix"),
        ({"X": X * np.nan}, "X must be finite"),
        ({"y": TARGETS["two"][1:]}, "y must have 60 rows"),
        ({"y": None}, "y must have 60 rows"),
        ({"y": TARGETS["two"] + 1}, "not one of the classes"),
        ({"y": np.full(60, 7)}, "lacks the class 2"),
        ({"y": TARGETS["several"]}, "one label for each sample"),
        ({"sample_weight": -WEIGHTS}, "sample_weight must not be negative"),
        ({"sample_weight": WEIGHTS[1:]}, "sample_weight must have 60"),
        ({"sample_weight": 0}, "all zero"),
        ({"offset": y}, "offset was given"),
        ({"rtol": 0}, "rtol must be positive"),
    ],
)
def test_bad_input(changes, cause):
    fit = models.RidgeClassifier().fit(X, TARGETS["two"])
    with pytest.raises(ValueError, match=cause):
        check_fit(**{"estimator": fit, "X": X, "y": TARGETS["two"]} | changes)


@pytest.mark.filterwarnings("ignore")
def test_a_category_without_a_dummy_keeps_its_entry_in_the_penalty():
    glum, pandas = pytest.importorskip("glum"), pytest.importorskip("pandas")
    frame = pandas.DataFrame(X, columns=list("abcdef")).assign(b=pandas.Categorical(["k"] * 60))
    factors = {"P1": np.arange(1.0, 7), "P2": np.arange(6.0)}
    fit = glum.GeneralizedLinearRegressor(alpha=0.1, l1_ratio=0.5, drop_first=True, **factors)
    assert check_fit(fit.set_params(gradient_tol=1e-10).fit(frame, y), frame, y).ok


def test_a_path_that_was_cut_short_is_not_blamed_on_the_strength():
    report = check_fit(models.LassoLars(0.001, max_iter=4).fit(X, y), X, y)
    assert "ran out of steps" in report.notes[-1] and "as strong" not in str(report)


@pytest.mark.parametrize(("power", "targets"), [(1.5, "counts"), (2, "costs")])
def test_the_objective_is_half_the_deviance(power, targets):
    from sklearn.metrics import mean_tweedie_deviance

    b = TARGETS[targets]
    fit = models.TweedieRegressor(power=power, alpha=0, tol=1e-10).fit(X, b)
    report = check_fit(fit, X, b, require_proof=True)
    assert report.fun == pytest.approx(mean_tweedie_deviance(b, fit.predict(X), power=power) / 2)
    assert report.verdict == "undecided" and "deviance" in report.assumptions[0]
    with pytest.raises(ValueError, match="y must be"):
        check_fit(fit, X, b - 1e4)


def test_an_assumption_for_one_response_is_one_for_the_fit():
    Y = np.c_[y, X @ np.arange(6.0)]
    fit = models.LinearRegression().fit(X, Y)
    report = check_fit(fit, X, Y)
    assert report.ok and not report.proved and "not proved" in report.message
    assert report.assumptions[0].startswith("For response 1: F* was taken for zero")
    assert check_fit(fit, X, Y, require_proof=True).verdict == "undecided"


@pytest.mark.parametrize(
    ("name", "options", "data"),
    [
        ("GraphicalLasso", {"alpha": 0.1}, X),
        ("GraphicalLasso", {"alpha": 0.2, "assume_centered": True, "mode": "lars"}, X),
        ("GraphicalLasso", {"alpha": 0.05, "covariance": "precomputed"}, np.corrcoef(X.T)),
        ("GraphicalLassoCV", {"alphas": [0.2, 0.1], "cv": 2}, X),
    ],
)
def test_the_graphical_lasso(name, options, data):
    from sklearn import covariance

    fit = getattr(covariance, name)(tol=1e-10, enet_tol=1e-12, **options)
    with pytest.raises(ValueError, match="not fitted"):
        check_fit(fit, data)
    report = check_fit(fit.fit(data), data)
    assert report.ok and report.proved, str(report)
    assert np.count_nonzero(fit.precision_) > 6  # or the penalty would go untested
    for factor in (1.05, -1):
        fit.precision_ *= factor
        assert check_fit(fit, data).verdict == "not optimal"
