"""skglm's conventions, as they stand in the source of its release 0.5.

Every loss is a mean, and alpha is the factor of the penalty beside it.
"""

from dataclasses import replace

import numpy as np

from irpn_ref.losses import LeastSquares, Logistic, Poisson
from verification.solution.estimators import scikit_learn
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.fit import (
    Fit,
    LossBuilder,
    all_responses,
    each_class,
    each_response,
)
from verification.solution.estimators.penalty import Penalty, listed_groups, rows_as_groups
from verification.solution.estimators.settings import Library, Settings
from verification.solution.estimators.tweedie import Tweedie

_DATAFITS: dict[str, LossBuilder] = {
    **dict.fromkeys(["Quadratic", "QuadraticGroup", "QuadraticMultiTask"], LeastSquares),
    "WeightedQuadratic": LeastSquares,
    **dict.fromkeys(["Logistic", "LogisticGroup"], Logistic),
    **dict.fromkeys(["Poisson", "PoissonGroup"], Poisson),
    "Gamma": Tweedie(2),
}
_PENALTIES = [
    *("L1", "WeightedL1", "L1_plus_L2", "L2_1", "WeightedGroupL2"),
    *("PositiveConstraint", "IndicatorBox"),
]
_SOLVERS = ["AndersonCD", "ProxNewton", "FISTA", "GroupBCD", "GroupProxNewton", "MultiTaskBCD"]


def _elastic_net(settings: Settings, data: TrainingData) -> list[Fit]:
    return scikit_learn.elastic_net(settings, data, settings.get("weights"))


def _group_lasso(settings: Settings, data: TrainingData) -> list[Fit]:
    penalty = Penalty.mixed(settings["alpha"], 1, settings["positive"], settings["weights"])
    penalty = replace(penalty, groups=listed_groups(settings["groups"], data.n))
    return each_response(LeastSquares, data, penalty, settings["fit_intercept"])


def _sparse_logistic(settings: Settings, data: TrainingData) -> list[Fit]:
    penalty = Penalty.mixed(settings["alpha"], settings["l1_ratio"])
    return _each_class(data, penalty, settings["fit_intercept"])


def _each_class(data: TrainingData, penalty: Penalty, fit_intercept: bool) -> list[Fit]:
    fits = each_class(data, penalty, fit_intercept)
    if fit_intercept and len(fits) > 1 and np.ndim(data.estimator.intercept_) == 0:
        remark = "With more than two classes, skglm fits intercepts and then sets intercept_ to 0."
        return [replace(fit, remark=remark) for fit in fits]
    return fits


def _generalized(settings: Settings, data: TrainingData) -> list[Fit]:
    datafit = _part(settings, "datafit", list(_DATAFITS))
    term, solver = _part(settings, "penalty", _PENALTIES), _part(settings, "solver", _SOLVERS)
    penalty, fit_intercept = _penalty(term, data), solver["fit_intercept"]
    if datafit.kind == "WeightedQuadratic":
        data = replace(data, sample_weight=datafit["sample_weights"])
    term.refuse_unread()
    datafit.refuse_unread(["grp_ptr", "grp_indices"])  # which only order the solver's work
    solver.refuse_unread(LIBRARY.solver_parameters)
    if datafit.kind == "QuadraticMultiTask":
        return all_responses(data, penalty, fit_intercept, by_feature=True)
    if _DATAFITS[datafit.kind] is Logistic:
        return _each_class(data, penalty, fit_intercept)
    return each_response(_DATAFITS[datafit.kind], data, penalty, fit_intercept)


def _generalized_cv(settings: Settings, data: TrainingData) -> list[Fit]:
    for name in ("datafit", "penalty", "solver", "l1_ratio"):
        settings.get(name)  # the final fit has its own, with the strengths that were chosen
    return _generalized(Settings(settings.source.best_estimator_), data)


def _part(settings: Settings, name: str, known: list[str]) -> Settings:
    part = Settings(settings[name])
    if part.package != "skglm" or part.kind not in known:
        raise settings.refusal(name, f"it knows skglm's own {', '.join(known)}")
    return part


def _penalty(term: Settings, data: TrainingData) -> Penalty:
    if term.kind == "PositiveConstraint":
        return Penalty(lower=0.0)
    if term.kind == "IndicatorBox":
        return Penalty(lower=0.0, upper=term["alpha"])
    l1_ratio = term.get("l1_ratio", 1.0)
    penalty = Penalty.mixed(term["alpha"], l1_ratio, term.get("positive"), term.get("weights"))
    if term.kind == "L2_1":
        return replace(penalty, groups=rows_as_groups(data.n, data.responses().shape[1]))
    if term.kind == "WeightedGroupL2":
        return replace(penalty, groups=np.split(term["grp_indices"], term["grp_ptr"][1:-1]))
    return penalty


LIBRARY = Library(
    {
        **dict.fromkeys(["Lasso", "WeightedLasso", "ElasticNet"], _elastic_net),
        "MultiTaskLasso": scikit_learn.multi_task,
        "GroupLasso": _group_lasso,
        "SparseLogisticRegression": _sparse_logistic,
        "GeneralizedLinearEstimator": _generalized,
        "GeneralizedLinearEstimatorCV": _generalized_cv,
    },
    solver_parameters={
        *("tol", "max_iter", "max_epochs", "max_pn_iter", "p0", "ws_strategy", "opt_strategy"),
        *("use_acc", "warm_start", "copy_X", "verbose", "n_jobs", "random_state"),
        *("cv", "eps", "alphas", "n_alphas"),
    },
)
