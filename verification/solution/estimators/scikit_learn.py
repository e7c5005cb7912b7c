"""scikit-learn's conventions, as they stand in the source of its releases 1.5 to 1.10.

With S the sum of the sample weights, each times the weight of its class, the factor of the penalty
beside the mean loss is: alpha for the lasso family and the GLMs, alpha / S for the ridge family,
1 / (C S) or alpha / S for logistic regression, and alpha m / S for stochastic gradient descent.
"""

import re
import sys
from dataclasses import replace

import numpy as np

from irpn_ref.losses import LeastSquares, Logistic, Multinomial
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector
from verification.solution.estimators.covariance import graphical_lasso
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.fit import (
    Fit,
    all_responses,
    each_output,
    each_response,
    one_against_rest,
)
from verification.solution.estimators.penalty import Penalty, rows_as_groups
from verification.solution.estimators.settings import Library, Settings
from verification.solution.estimators.tweedie import POWERS, log_link_loss

_SGD_LOSSES: dict[str, type[SampleLoss]] = {"squared_error": LeastSquares, "log_loss": Logistic}


def _release() -> tuple[int, ...]:
    """The first two numbers of the version of scikit-learn, which the estimator has imported."""
    return tuple(map(int, re.findall(r"\d+", sys.modules["sklearn"].__version__)[:2]))


def elastic_net(settings: Settings, data: TrainingData, weights: Vector | None = None) -> list[Fit]:
    """The lasso and the elastic net. `weights` multiply both terms of the penalty."""
    alpha, l1_ratio = settings.chosen("alpha"), settings.chosen("l1_ratio", 1.0)
    penalty = Penalty.mixed(alpha, l1_ratio, settings["positive"], weights)
    return each_response(LeastSquares, data, penalty, settings["fit_intercept"])


def multi_task(settings: Settings, data: TrainingData) -> list[Fit]:
    """The same, with the norm of each feature's coefficients in place of |x_j|."""
    penalty = Penalty.mixed(settings.chosen("alpha"), settings.chosen("l1_ratio", 1.0))
    groups = rows_as_groups(data.n, data.responses().shape[1])
    return all_responses(data, replace(penalty, groups=groups), settings["fit_intercept"])


def _lasso_lars(settings: Settings, data: TrainingData) -> list[Fit]:
    if settings.get("jitter") is not None:
        raise settings.refusal("jitter", "it adds noise to y")
    fits = elastic_net(settings, data)
    # A path that is cut short ends at the exact solution for a larger alpha.
    if settings.kind == "LassoLars" and np.max(settings.source.n_iter_) >= settings["max_iter"]:
        cause = "The solver ran out of steps (max_iter) before its path had reached alpha."
        return [replace(fit, known_cause=cause) for fit in fits]
    return fits


def _ridge(settings: Settings, data: TrainingData) -> list[Fit]:
    B = data.responses()
    parts = [f"response {k}" for k in range(B.shape[1])]
    return _ridge_fits(settings, data, B, parts, data.weights)


def _ridge_classifier(settings: Settings, data: TrainingData) -> list[Fit]:
    if np.shape(data.y)[1:] == (len(data.classes),):  # several labels, each 0 or 1
        if settings["class_weight"]:
            raise settings.refusal("class_weight", "y has several labels for each sample")
        parts = [f"label {k}" for k in data.classes]
        return _ridge_fits(settings, data, 2 * data.responses() - 1, parts, data.weights)
    weights = data.weights * _class_weights(settings, data)[data.class_codes()]
    return _ridge_fits(settings, data, *one_against_rest(data), weights)


def _ridge_fits(
    settings: Settings, data: TrainingData, B: Vector, parts: list[str], weights: Vector
) -> list[Fit]:
    alphas = _for_each(settings, "alpha", settings.chosen("alpha", 0.0), len(parts))
    positive = settings.get("positive", False)
    terms = [(weights, Penalty.mixed(alpha / weights.sum(), 0, positive)) for alpha in alphas]
    return each_output(LeastSquares, data, B, parts, terms, settings["fit_intercept"])


def _for_each(settings: Settings, name: str, values: Vector, count: int) -> Vector:
    """A parameter that is one number, or has one for each output."""
    if np.size(values) not in (1, count):
        raise ValueError(f"{settings} has {np.size(values)} values of {name} for {count} outputs")
    return np.broadcast_to(np.ravel(values).astype(float), count)


def _class_weights(settings: Settings, data: TrainingData, weighted: bool = False) -> Vector:
    """The weight of each class. "balanced" counts the samples, by their weights if `weighted`."""
    given = settings["class_weight"] or {}
    if given == "balanced":
        counts = np.bincount(data.class_codes(), data.weights if weighted else None)
        return counts.mean() / counts
    if not isinstance(given, dict):
        raise settings.refusal("class_weight", "a dict, 'balanced' and None are known")
    by_text = {str(label): weight for label, weight in given.items()}  # 1 also names the class "1"
    return np.array([given.get(label, by_text.get(str(label), 1.0)) for label in data.classes])


def _glm(settings: Settings, data: TrainingData) -> list[Fit]:
    power = settings.get("power", 2 if settings.kind == "GammaRegressor" else 1)
    if not (power == 0 or 1 <= power <= 2):
        raise settings.refusal("power", POWERS)
    loss, link = (log_link_loss(power), "log") if power else (LeastSquares, "identity")
    if settings.get("link", "auto") not in ("auto", link):
        raise settings.refusal(
            "link", f"with power={power:g}, only the link {link!r} has a loss here"
        )
    penalty = Penalty.mixed(settings["alpha"], settings.get("l1_ratio", 0.0))
    return each_response(loss, data, penalty, settings["fit_intercept"])


def _logistic(settings: Settings, data: TrainingData) -> list[Fit]:
    if not settings.get("refit", True):
        raise settings.refusal("refit", "coef_ is then a mean over the folds, and solves nothing")
    codes, count = data.class_codes(), len(data.classes)
    weights = data.weights * _class_weights(settings, data, _release() >= (1, 7))[codes]
    penalties = [
        Penalty.mixed(strength / weights.sum(), l1_ratio)
        for strength, l1_ratio in _logistic_strengths(settings, count if count > 2 else 1)
    ]
    bias, remark = _liblinear_bias(settings)
    fit_intercept = settings["fit_intercept"]
    if _is_multinomial(settings, count):
        W, intercepts = data.coefficients(count if count > 2 else 1)
        if count == 2:  # the coefficients of the first class are left out
            W, intercepts = np.hstack([-W, W]), np.append(-intercepts, intercepts)
        return [Fit(Multinomial, data, codes, weights, penalties[0], W, intercepts, fit_intercept)]
    if count > 2 and settings["class_weight"]:
        raise settings.refusal("class_weight", "in a one-vs-rest fit its meaning varies by solver")
    B, parts = one_against_rest(data)
    terms = [(weights, penalty) for penalty in penalties]
    return each_output(Logistic, data, B, parts, terms, fit_intercept, bias=bias, remark=remark)


def _logistic_strengths(settings: Settings, outputs: int) -> list[tuple[float, float]]:
    """For each output, the factor of the penalty beside the summed loss, and its l1 ratio."""
    if "alpha" in settings.names or "alphas" in settings.names:  # from 1.10; a given C overrides
        C, alpha = settings.get("C"), settings.chosen("alpha")
        strengths = alpha if C is None else 1 / C
    else:
        strengths = 1 / np.asarray(settings.chosen("C"), dtype=float)
    penalty = settings.get("penalty", "elasticnet")  # where it is absent, l1_ratio decides
    ratios = settings.chosen("l1_ratio")
    if penalty == "elasticnet":
        ratios = [ratio or 0.0 for ratio in np.ravel(ratios)]
    elif penalty in ("l1", "l2"):
        ratios = float(penalty == "l1")
    elif penalty is None:
        strengths = ratios = 0.0
    else:
        raise settings.refusal("penalty", "'l1', 'l2', 'elasticnet' and None are known")
    strengths = _for_each(settings, "C", strengths, outputs)
    return list(zip(strengths, _for_each(settings, "l1_ratio", ratios, outputs), strict=True))


def _liblinear_bias(settings: Settings) -> tuple[float | None, str]:
    """The constant column whose coefficient LIBLINEAR penalises, and a remark on it."""
    scaling, solver = settings.get("intercept_scaling", 1.0), settings.chosen("solver")
    free = ("lbfgs", "newton-cg", "newton-cholesky", "newton-cd", "newton-cd-gram", "sag", "saga")
    if solver in free:
        return None, ""
    if solver != "liblinear":
        raise settings.refusal("solver", "it is not known whether it penalises the intercept")
    if settings.kind == "LogisticRegressionCV" and scaling != 1:
        return 1.0, f"Its final fit ignores intercept_scaling={scaling:g}."
    return scaling, ""


def _is_multinomial(settings: Settings, classes: int) -> bool:
    choice = settings.get("multi_class", "auto")  # up to 1.7
    if choice != "auto":
        return choice == "multinomial"
    only_binary = ["liblinear", *["newton-cholesky"] * (_release() < (1, 6))]
    return classes > 2 and settings["solver"] not in only_binary


def _sgd(settings: Settings, data: TrainingData) -> list[Fit]:
    ratios = {"l1": 1.0, "l2": 0.0, "elasticnet": settings["l1_ratio"], None: 0.0}
    if settings["loss"] not in _SGD_LOSSES:
        raise settings.refusal("loss", "only 'squared_error' and 'log_loss' have a loss here")
    if settings["penalty"] not in ratios:
        raise settings.refusal("penalty", "'l1', 'l2', 'elasticnet' and None are known")
    if settings["early_stopping"]:
        raise settings.refusal("early_stopping", "it holds back a random part of the samples")
    if settings["learning_rate"] not in ("constant", "optimal", "invscaling", "adaptive"):
        raise settings.refusal("learning_rate", "its steps do not follow the gradient")
    loss, fit_intercept = _SGD_LOSSES[settings["loss"]], settings["fit_intercept"]
    strength = settings["alpha"] * data.m * (settings["penalty"] is not None)

    def penalty(weights: Vector) -> Penalty:
        return Penalty.mixed(strength / weights.sum(), ratios[settings["penalty"]])

    if settings.kind == "SGDRegressor":
        return each_response(loss, data, penalty(data.weights), fit_intercept)
    B, parts = one_against_rest(data)
    own = _class_weights(settings, data)[data.class_codes()]
    # Against the rest, only the class that is scored has its weight.
    weights = [data.weights * np.where((b > 0) | (len(parts) == 1), own, 1.0) for b in B.T]
    return each_output(loss, data, B, parts, [(w, penalty(w)) for w in weights], fit_intercept)


LIBRARY = Library(
    {
        **dict.fromkeys(["Lasso", "LassoCV", "ElasticNet", "ElasticNetCV"], elastic_net),
        **dict.fromkeys(["MultiTaskLasso", "MultiTaskLassoCV"], multi_task),
        **dict.fromkeys(["MultiTaskElasticNet", "MultiTaskElasticNetCV"], multi_task),
        **dict.fromkeys(["LassoLars", "LassoLarsCV", "LassoLarsIC"], _lasso_lars),
        **dict.fromkeys(["LinearRegression", "Ridge", "RidgeCV"], _ridge),
        **dict.fromkeys(["RidgeClassifier", "RidgeClassifierCV"], _ridge_classifier),
        **dict.fromkeys(["PoissonRegressor", "GammaRegressor", "TweedieRegressor"], _glm),
        **dict.fromkeys(["LogisticRegression", "LogisticRegressionCV"], _logistic),
        **dict.fromkeys(["SGDRegressor", "SGDClassifier"], _sgd),
        **dict.fromkeys(["GraphicalLasso", "GraphicalLassoCV"], graphical_lasso),
    },
    solver_parameters={
        *("solver", "dual", "tol", "max_iter", "warm_start", "selection", "precompute", "copy_X"),
        *("verbose", "n_jobs", "random_state", "fit_path", "mode", "enet_tol", "n_refinements"),
        # The choice of a strength, which then stands in an attribute.
        *("cv", "scoring", "eps", "alphas", "n_alphas", "max_n_alphas", "Cs", "l1_ratios"),
        *("criterion", "noise_variance", "gcv_mode", "alpha_per_target"),
        *("store_cv_results", "store_cv_values", "use_legacy_attributes"),
        # Stochastic gradient descent; epsilon belongs to losses that are refused.
        *("eta0", "power_t", "shuffle", "average", "n_iter_no_change", "validation_fraction"),
        "epsilon",
    },
)
