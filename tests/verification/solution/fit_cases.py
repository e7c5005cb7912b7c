"""Each supported estimator and option, fitted tightly by its own library to small data.

A case is a Python expression that makes the estimator, the name of its targets, and flags for the
form of the data. The expression is also the name of the test.
"""

import inspect
import pickle
import sys
import warnings
from importlib import import_module
from typing import NamedTuple

import numpy as np
from scipy import sparse

_rng = np.random.default_rng(0)
X = (_rng.normal(size=(60, 6)) + 0.3) * [1, 2, 0.5, 1, 1.5, 1] * (_rng.uniform(size=(60, 6)) < 0.8)
_Z = X @ np.array([[1, -0.5, 0, 0.7, 0, -0.4], [0, 0.5, 1, -1, 0, 0], [-1, 0, 0, 0.5, 0.3, 0]]).T
_noisy = _Z + _rng.logistic(size=_Z.shape) + [0.8, 0, -0.5]
TARGETS = {
    "real": _noisy[:, 0],
    "column": _noisy[:, :1],
    "several": _noisy,
    "counts": _rng.poisson(np.exp(0.5 + 0.3 * _Z[:, 0])).astype(float),
    "costs": 1e3 * np.exp(0.3 * _noisy[:, 0]),
    "shares": _rng.binomial(5, 1 / (1 + np.exp(-_Z[:, 0]))) / 5,
    "two": np.where(_noisy[:, 0] > 0, 7, 2),
    "words": np.where(_noisy[:, 0] > 0, "no", "yes"),
    "labels": 1 * (_noisy > 0),
    "three": _noisy.argmax(axis=1),
}
WEIGHTS = _rng.uniform(0.5, 4, 60) * (np.arange(60) != 3)
NAMES = {  # for the expressions
    "np": np,
    "P": np.array([1, 2, 0.5, 1, 3, 0.25]),
    "G": [[0, 3], [1, 4, 5], [2]],
    "WEIGHTS": WEIGHTS,
    "members": np.array([0, 3, 1, 4, 5, 2], np.int32),
    "starts": np.array([0, 2, 5, 6], np.int32),
}
_TIGHT = {"tol": 1e-11, "gradient_tol": 1e-10, "max_iter": 100_000, "random_state": 0}


class Case(NamedTuple):
    library: str
    expression: str
    targets: str
    form: str = ""

    def __str__(self):
        return " ".join(self).strip()

    def arguments(self):
        """Those of fit, which are also those of check_fit."""
        data = {"X": X, "y": TARGETS[self.targets]}
        if "sparse" in self.form:
            data["X"] = sparse.csc_matrix(X)
        if "float32" in self.form:
            data["X"] = X.astype(np.float32)
        if "frame" in self.form:
            pandas = import_module("pandas")
            data["X"] = pandas.DataFrame(X, columns=list("abcdef"), index=np.arange(60)[::-1])
            if "categories" in self.form:
                data["X"]["c"] = pandas.Categorical(np.array(list("uvw"))[TARGETS["three"]])
            data["y"] = (pandas.Series if data["y"].ndim == 1 else pandas.DataFrame)(data["y"])
        if "weighted" in self.form:
            data["sample_weight"] = WEIGHTS
        if "offset" in self.form:
            data["offset"] = np.linspace(-0.5, 1, 60)
        return data

    def fitted(self):
        names = NAMES | vars(import_module(self.library)) | {"Logit": logit}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about deprecated parameters, mostly
            estimator = eval(self.expression, names)
            for name, value in _TIGHT.items():
                if name in estimator.get_params(deep=False) and f"{name}=" not in self.expression:
                    setattr(estimator, name, value)
            data = self.arguments()
            return estimator.fit(data.pop("X"), data.pop("y"), **data)


def logit(l1_ratio=0, Cs=None, **options):
    """scikit-learn's logistic regression, as each of its releases spells the penalty."""
    models = import_module("sklearn.linear_model")
    kind = models.LogisticRegression if Cs is None else models.LogisticRegressionCV
    options |= {"l1_ratio": l1_ratio} if Cs is None else {"l1_ratios": [l1_ratio], "Cs": Cs}
    penalty = inspect.signature(kind).parameters.get("penalty")
    if penalty and penalty.default == "l2":
        options["penalty"] = {0: "l2", 1: "l1"}.get(l1_ratio, "elasticnet")
    return kind(**options)


def _cases(library, text):
    rows = (line.split("|") for line in text.strip().splitlines())
    return [Case(library, *(cell.strip() for cell in row)) for row in rows]


SCIKIT_LEARN = _cases(
    "sklearn.linear_model",
    """
    LinearRegression() | real | weighted
    LinearRegression(positive=True, fit_intercept=False) | several
    Lasso(0.1) | real | frame
    Lasso(0.1) | column
    Lasso(0.1, tol=1e-7) | real | float32
    Lasso(0.1, positive=True, fit_intercept=False) | real | sparse weighted
    ElasticNet(0.2, l1_ratio=0.3, positive=True) | real | weighted
    ElasticNet(0.2, selection="random", precompute=True) | several | frame
    LassoCV(alphas=[0.3, 0.1], cv=2) | real | weighted
    ElasticNetCV(alphas=[0.3, 0.1], l1_ratio=[0.2, 0.9], cv=2, positive=True) | real
    LassoLars(0.1, fit_path=False) | real
    LassoLarsCV(cv=2) | real
    LassoLarsIC("bic") | real
    MultiTaskLasso(0.3) | several
    MultiTaskLasso(0.3) | column
    MultiTaskElasticNet(0.5, l1_ratio=0.6) | several
    MultiTaskLassoCV(alphas=[0.5, 0.3], cv=2, fit_intercept=False) | several
    MultiTaskElasticNetCV(alphas=[0.5, 0.3], l1_ratio=[0.4, 0.8], cv=2) | several
    Ridge(20) | real | weighted
    Ridge(20, positive=True) | real
    Ridge(np.array([5, 20, 80]), solver="svd") | several | weighted
    Ridge(20, solver="lsqr") | real | sparse
    RidgeCV([5, 50], alpha_per_target=True) | several | weighted
    RidgeCV([5, 50], cv=2) | real | weighted
    RidgeClassifier(20, class_weight="balanced") | words | weighted
    RidgeClassifier(20, class_weight={0: 3}) | three
    RidgeClassifier(20) | labels | weighted
    RidgeClassifierCV([5, 50], class_weight="balanced") | three | weighted
    RidgeClassifierCV([5, 50], class_weight={7: 2}, cv=2) | two
    PoissonRegressor(alpha=0.3) | counts | weighted
    TweedieRegressor(power=0, alpha=0.3, fit_intercept=False) | real
    TweedieRegressor(power=1, link="log", alpha=0.3) | counts | sparse
    GammaRegressor(alpha=0.1) | costs | weighted
    TweedieRegressor(power=1.5, alpha=0.3) | counts | sparse
    TweedieRegressor(power=2, link="log", alpha=0, solver="newton-cholesky") | costs
    LogisticRegression() | words | frame
    Logit(C=np.inf) | two
    Logit(C=0.1, class_weight="balanced") | two | weighted
    Logit(C=0.1, class_weight={"no": 3}, solver="newton-cholesky") | words | sparse
    Logit(C=0.1, class_weight="balanced", solver="newton-cg") | three | weighted
    Logit(C=0.1, fit_intercept=False, intercept_scaling=5) | three
    Logit(0.4, C=0.2, solver="saga") | two | weighted
    Logit(1, C=0.5, solver="saga") | three
    Logit(1, C=0.5, solver="liblinear", tol=1e-8) | two
    Logit(1, C=0.5, solver="liblinear", intercept_scaling=5, tol=1e-8) | words | sparse weighted
    Logit(C=0.1, solver="liblinear", intercept_scaling=2, class_weight="balanced") | two | weighted
    Logit(C=0.1, solver="liblinear", dual=True, fit_intercept=False) | two
    Logit(Cs=[0.03, 0.1], cv=2, class_weight="balanced") | three | weighted
    Logit(0.5, Cs=[0.1, 0.3], cv=2, solver="saga") | two
    Logit(Cs=[0.03, 0.1], cv=2, solver="liblinear", intercept_scaling=5) | words
    """,
)

# A stochastic gradient comes only so close, so these are judged with a wider rtol.
_SGD = "tol=None, max_iter=20_000, learning_rate='invscaling', eta0=0.05, power_t=0.5"
SGD = _cases(
    "sklearn.linear_model",
    f"""
    SGDRegressor(alpha=0.5, {_SGD}) | real | weighted
    SGDRegressor(penalty=None, alpha=0.5, {_SGD}) | real
    SGDRegressor(penalty="l1", alpha=0.05, {_SGD}) | real
    SGDClassifier("log_loss", alpha=0.1, class_weight="balanced", {_SGD}) | two | weighted
    SGDClassifier("log_loss", alpha=0.1, class_weight={{1: 3}}, {_SGD}) | three
    SGDClassifier("squared_error", penalty="elasticnet", alpha=0.1, {_SGD}) | words
    """,
)

# Only the releases that have the parameter can run these.
BY_RELEASE = {
    ("LogisticRegression", "alpha"): "LogisticRegression(alpha=5, l1_ratio=0.3) | three | weighted",
    (
        "LogisticRegressionCV",
        "alphas",
    ): "LogisticRegressionCV(alphas=[3, 9], cv=2) | two | weighted",
    ("PoissonRegressor", "l1_ratio"): "PoissonRegressor(alpha=0.2, l1_ratio=0.5) | counts",
    ("LogisticRegression", "penalty"): """
        LogisticRegression(penalty=None, C=0.01) | two
        LogisticRegression(penalty="l1", solver="saga", l1_ratio=0.5) | two
        LogisticRegressionCV(penalty="l1", solver="saga", Cs=[0.3, 1], cv=2) | three
    """,
    ("LogisticRegression", "multi_class"): """
        LogisticRegression(C=0.1, multi_class="multinomial") | two
        LogisticRegression(C=0.1, multi_class="ovr") | three | weighted
        LogisticRegression(C=0.1, solver="liblinear") | three
        LogisticRegression(C=0.1, solver="newton-cholesky") | three
        LogisticRegressionCV(Cs=[0.01, 0.1, 1], cv=2, multi_class="ovr") | three
    """,
    ("MultiTaskLasso.fit", "sample_weight"): "MultiTaskElasticNet(0.3) | several | weighted",
}
BY_RELEASE = {key: _cases("sklearn.linear_model", text) for key, text in BY_RELEASE.items()}

CELER = _cases(
    "celer",
    """
    Lasso(0.1) | real | sparse
    Lasso(0.1, weights=P, positive=True) | real | weighted
    Lasso(0.1, weights=np.where(P == 2, np.inf, P), fit_intercept=False) | real
    ElasticNet(0.2, l1_ratio=0.4, weights=P) | real | frame
    GroupLasso(2, 0.2) | real
    GroupLasso([1, 2, 3], 0.2, weights=np.array([1, np.inf, 0.5])) | real
    GroupLasso(G, 0.2, weights=P[:3]) | real
    LogisticRegression(0.3) | words
    LogisticRegression(0.3, solver="celer") | three
    """,
)

# celer 0.7 cannot fit these beside scikit-learn 1.7 or later.
CELER_ON_OLD_SCIKIT_LEARN = _cases(
    "celer",
    """
    LassoCV(alphas=[0.3, 0.1], cv=2, positive=True) | real
    ElasticNetCV([0.3, 0.8], alphas=[0.3, 0.1], cv=2) | real
    GroupLassoCV(G, alphas=[0.3, 0.1], cv=2) | real
    MultiTaskLasso(0.3) | several
    MultiTaskLassoCV(alphas=[0.5, 0.3], cv=2) | several
    """,
)

_GLM = "GeneralizedLinearRegressor"
GLUM = _cases(
    "glum",
    f"""
    {_GLM}() | real
    {_GLM}(alpha=0.2, l1_ratio=0.5, P1=P, P2=P[::-1]) | real | weighted offset
    {_GLM}(alpha=0.2, P2=np.diag(P), fit_intercept=False) | real | sparse
    {_GLM}(alpha=0.2, l1_ratio=0.5, scale_predictors=True) | real | weighted frame
    {_GLM}(alpha=0.1, lower_bounds=np.full(6, -0.1), upper_bounds=P / 2) | real
    {_GLM}(alpha=0.1, l1_ratio=1, family="poisson") | counts | weighted offset
    {_GLM}(alpha=0.1, family="tweedie (1)", solver="irls-cd") | counts
    {_GLM}(alpha=0.1, family=TweedieDistribution(0), link="identity") | real
    {_GLM}(alpha=0.05, l1_ratio=0.5, family="gamma") | costs | weighted offset
    {_GLM}(alpha=0.1, l1_ratio=1, family="tweedie (1.2)") | counts | offset
    {_GLM}(alpha=0.03, l1_ratio=0.7, family="binomial") | shares | weighted
    {_GLM}(alpha=[0.5, 0.1], alpha_search=True, l1_ratio=1) | real
    {_GLM}(alpha_search=True, n_alphas=3, min_alpha_ratio=0.1, l1_ratio=1) | real
    {_GLM}(alpha=0.1, l1_ratio=0.5, P1=P, P2=P) | real | frame categories
    {_GLM}(alpha=0.1, drop_first=True, family="poisson") | counts | frame categories
    {_GLM}(alpha=0.1, formula="a + b:d + c") | real | frame categories
    {_GLM}CV(alphas=[0.3, 0.1], l1_ratio=[0.3, 1], cv=2, scale_predictors=True) | real | weighted
    """,
)

_GLE, _GROUPS = "GeneralizedLinearEstimator", "starts, members"
SKGLM = _cases(
    "skglm",
    f"""
    Lasso(0.1, positive=True) | real | sparse
    WeightedLasso(0.1, P * (P != 3), fit_intercept=False) | real
    ElasticNet(0.2, 0.3) | real | frame
    GroupLasso(2, 0.2) | real
    GroupLasso(G, 0.2, P[:3], positive=True) | real
    MultiTaskLasso(0.3) | several
    SparseLogisticRegression(0.03, 0.6) | words
    SparseLogisticRegression(0.03, fit_intercept=False) | three
    {_GLE}(datafits.Poisson(), penalties.L1(0.1), solvers.ProxNewton(tol=1e-9)) | counts
    {_GLE}(datafits.Gamma(), penalties.L1(0.05), solvers.ProxNewton(tol=1e-9)) | costs
    {_GLE}(datafits.Logistic(), penalties.WeightedL1(0.02, P), solvers.AndersonCD(tol=1e-9)) | two
    {_GLE}(datafits.WeightedQuadratic(WEIGHTS), penalties.L1_plus_L2(0.2, 0.5), solvers.AndersonCD(tol=1e-9)) | real
    {_GLE}(None, penalties.PositiveConstraint(), solvers.AndersonCD(tol=1e-9)) | real
    {_GLE}(None, penalties.IndicatorBox(0.5), solvers.AndersonCD(tol=1e-9)) | real
    {_GLE}(None, penalties.L1(0.1), solvers.FISTA(9999, 1e-9)) | real
    {_GLE}(datafits.QuadraticMultiTask(), penalties.L2_1(0.3), solvers.MultiTaskBCD(tol=1e-9)) | several
    {_GLE}(datafits.LogisticGroup({_GROUPS}), penalties.WeightedGroupL2(0.03, P[:3], {_GROUPS}), solvers.GroupBCD(tol=1e-9, fit_intercept=True)) | two
    {_GLE}CV(datafits.Quadratic(), penalties.L1_plus_L2(9, 1), solvers.AndersonCD(tol=1e-9), [0.3, 0.1], [0.4], 2) | real
    {_GLE}CV(datafits.Logistic(), penalties.L1(9), solvers.AndersonCD(tol=1e-9), [0.1, 0.05], cv=2) | two
    """,  # noqa: E501
)

if __name__ == "__main__":  # so that skglm can run in a process without Numba's compiler
    import_module("skglm.penalties.separable").bool_ = bool  # NumPy does not know Numba's type
    sys.stdout.buffer.write(pickle.dumps([case.fitted() for case in SKGLM]))
