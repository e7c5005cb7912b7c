"""celer's conventions, as they stand in the source of its release 0.7."""

from dataclasses import replace

from irpn_ref.losses import LeastSquares
from verification.solution.estimators import scikit_learn
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.fit import Fit, each_class, each_response
from verification.solution.estimators.penalty import Penalty, listed_groups
from verification.solution.estimators.settings import Library, Settings


def _elastic_net(settings: Settings, data: TrainingData) -> list[Fit]:
    return scikit_learn.elastic_net(settings, data, settings.get("weights"))


def _group_lasso(settings: Settings, data: TrainingData) -> list[Fit]:
    if settings.get("positive"):
        raise settings.refusal("positive", "celer takes this parameter, but does not impose it")
    penalty = Penalty.mixed(settings.chosen("alpha"), 1, weights=settings.get("weights"))
    penalty = replace(penalty, groups=listed_groups(settings["groups"], data.n))
    return each_response(LeastSquares, data, penalty, settings["fit_intercept"])


def _logistic(settings: Settings, data: TrainingData) -> list[Fit]:
    if settings["penalty"] != "l1":
        raise settings.refusal("penalty", "only 'l1' is known")
    if settings["fit_intercept"]:
        raise settings.refusal("fit_intercept", "it is not known whether celer would penalise it")
    return each_class(data, Penalty(l1=1 / (settings["C"] * data.m)), fit_intercept=False)


LIBRARY = Library(
    {
        **dict.fromkeys(["Lasso", "LassoCV", "ElasticNet", "ElasticNetCV"], _elastic_net),
        **dict.fromkeys(["MultiTaskLasso", "MultiTaskLassoCV"], scikit_learn.multi_task),
        **dict.fromkeys(["GroupLasso", "GroupLassoCV"], _group_lasso),
        "LogisticRegression": _logistic,
    },
    solver_parameters={
        *("solver", "tol", "max_iter", "max_epochs", "p0", "prune", "warm_start", "precompute"),
        *("verbose", "n_jobs", "cv", "eps", "alphas", "n_alphas"),
    },
)
