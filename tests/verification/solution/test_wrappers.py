"""check_fit, on fits inside other estimators, and on data that have changed since the fit."""

import copy

import numpy as np
import pytest

from tests.verification.solution.fit_cases import TARGETS, WEIGHTS, X
from verification import check_fit

pytest.importorskip("sklearn")
from sklearn import compose, multiclass, multioutput, preprocessing
from sklearn import linear_model as models
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

y = TARGETS["real"]
CATEGORIES = np.random.default_rng(0).integers(0, 6, (60, 2))


def scaled(*steps):
    return make_pipeline(preprocessing.StandardScaler(), *steps)


def lasso(**options):
    return models.Lasso(0.05, tol=1e-12, **options)


def logistic():
    return models.LogisticRegression(C=0.1, solver="newton-cholesky", tol=1e-10)


def transformed_target(regressor):
    return compose.TransformedTargetRegressor(regressor, func=np.arcsinh, inverse_func=np.sinh)


WRAPPED = {  # the estimator, its targets, and the way to a model inside
    "pipeline": (scaled("passthrough", preprocessing.PolynomialFeatures(), lasso()), y, "[-1]"),
    "nested": (make_pipeline(scaled(), scaled(logistic())), TARGETS["words"], "[-1][-1]"),
    "search": (
        GridSearchCV(scaled(lasso()), {"lasso__alpha": [0.03, 0.3]}, cv=2),
        y,
        ".best_estimator_[-1]",
    ),
    "search inside": (
        scaled(RandomizedSearchCV(models.Ridge(), {"alpha": [9]}, n_iter=1, cv=2)),
        y,
        "[-1].best_estimator_",
    ),
    "target": (transformed_target(scaled(lasso())), y, ".regressor_[-1]"),
    "one against the rest": (
        multiclass.OneVsRestClassifier(scaled(logistic())),
        TARGETS["three"],
        ".estimators_[2][-1]",
    ),
    "two classes": (multiclass.OneVsRestClassifier(logistic()), TARGETS["two"], ".estimators_[0]"),
    "responses": (multioutput.MultiOutputRegressor(lasso()), TARGETS["several"], ".estimators_[1]"),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_the_model_inside_is_judged(name):
    estimator, targets, way = WRAPPED[name]
    with pytest.raises(ValueError, match="not fitted"):
        check_fit(estimator, X, targets)
    fit = copy.deepcopy(estimator).fit(X, targets)
    report = check_fit(fit, X, targets)
    assert report.ok and type(fit).__name__ in report.notes[1]
    eval(f"fit{way}").coef_ *= 1.05
    assert check_fit(fit, X, targets).verdict == "not optimal"


def test_sample_weights_reach_the_last_step():
    fit = scaled(lasso()).fit(X, y, lasso__sample_weight=WEIGHTS)
    assert check_fit(fit, X, y, WEIGHTS).ok and not check_fit(fit, X, y).ok


def test_wrappers_that_are_refused():
    class Resampling(Pipeline):
        pass

    with pytest.raises(ValueError, match="a subclass may fit otherwise"):
        check_fit(Resampling([("lasso", lasso())]).fit(X, y), X, y)
    with pytest.raises(ValueError, match="refit=False"):
        check_fit(GridSearchCV(lasso(), {}, refit=False, cv=2).fit(X, y), X, y)
    with pytest.raises(ValueError, match=r"'standardscaler'.*cannot transform"):
        check_fit(scaled(lasso()).fit(X, y), X[:, 1:], y)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_step_whose_fit_transform_is_not_its_transform():
    def fitted(seed):
        encoder = preprocessing.TargetEncoder(random_state=seed)
        columns = compose.make_column_transformer((encoder, [0]), remainder="passthrough")
        return make_pipeline(columns, scaled(models.Ridge())).fit(CATEGORIES, y)

    report = check_fit(fitted(0), CATEGORIES, y)
    assert report.ok and "a new fit_transform" in str(report)
    with pytest.raises(ValueError, match="'columntransformer' gives other numbers"):
        check_fit(fitted(None), CATEGORIES, y)


@pytest.mark.parametrize(
    ("estimator", "weights", "option"),
    [
        (lasso(copy_X=False), None, "copy_X"),
        (lasso(copy_X=False, fit_intercept=False), WEIGHTS, "copy_X"),
        (make_pipeline(preprocessing.StandardScaler(copy=False), lasso()), None, "copy"),
    ],
)
def test_data_that_the_fit_has_overwritten(estimator, weights, option):
    given, kept = np.asfortranarray(X), X.copy()
    fit = estimator.fit(given, y, **({} if weights is None else {"sample_weight": weights}))
    assert check_fit(fit, kept, y, weights).ok and np.array_equal(kept, X)
    with pytest.raises(ValueError, match=f"{option}=False.*overwritten X"):
        check_fit(fit, given, y, weights)


def test_a_wrong_fit_is_still_rejected_with_copy_x():
    fit = lasso(copy_X=False).fit(X.copy(), y)
    fit.coef_ *= 1.05
    assert check_fit(fit, X, y).verdict == "not optimal"


def test_the_columns_of_an_arrow_table_are_matched_by_name():
    table = pytest.importorskip("pyarrow").table(dict(zip("abcdefy", [*X.T, y], strict=True)))
    fit = lasso().fit(table.drop_columns("y"), y)
    assert check_fit(fit, table.select(list("fedcba")), table["y"]).ok
    with pytest.raises(ValueError, match="has the column 'y'"):
        check_fit(fit, table, y)


@pytest.mark.parametrize(("estimator", "targets"), [(lasso(), y), (logistic(), TARGETS["two"])])
def test_a_row_of_weight_0_may_hold_anything(estimator, targets):
    fit = estimator.fit(X, targets, sample_weight=WEIGHTS)
    holed = np.where(WEIGHTS > 0, X.T, np.nan).T, np.where(WEIGHTS > 0, targets, np.nan)
    assert check_fit(fit, *holed, WEIGHTS).ok
    with pytest.raises(ValueError, match="X must be finite"):
        check_fit(fit, *holed, WEIGHTS + 1)


def test_float32_is_blamed_only_for_what_it_can_cause():
    single, exact = (X + 100).astype("f4"), (X @ np.arange(6) + 1e-3 * y).astype("f4")
    fit = models.LinearRegression().fit(single, exact)
    report = check_fit(fit, single, exact)
    assert not report.ok and "float32" in report.notes[-1] and "mistake" not in str(report)
    fit.coef_ *= np.float32(1.001)
    assert "float32" not in str(check_fit(fit, single, exact))
