"""glum's conventions, as they stand in the source of its release 3.4.

Half the weighted mean deviance, which differs from our losses by a constant, stands beside
alpha l1_ratio sum of P1_j |x_j| + alpha (1 - l1_ratio) x' P2 x / 2.
"""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.files.source import quoted
from irpn_ref.losses import Binomial, LeastSquares
from irpn_ref.numerics.validation import real_array
from verification.solution.estimators.data import TrainingData, column_names, selected
from verification.solution.estimators.fit import Fit, LossBuilder, each_response
from verification.solution.estimators.penalty import Penalty
from verification.solution.estimators.settings import Library, Settings
from verification.solution.estimators.tweedie import log_link_loss

# The families that are Tweedie's for a fixed power.
_POWERS = {"glum.NormalDistribution": 0, "glum.PoissonDistribution": 1, "glum.GammaDistribution": 2}
_LEAST_DEVIATION = 1e-7  # glum leaves a column unscaled below this


def _regressor(settings: Settings, data: TrainingData) -> list[Fit]:
    for name in ("A_ineq", "b_ineq", "monotonic_constraints"):
        if settings.get(name) is not None:
            raise settings.refusal(name, "of constraints, only bounds have a regularizer here")
    loss = _loss(settings)
    data, repeats = _expanded(settings, data)
    P1, P2 = _factors(settings, "P1", repeats), _factors(settings, "P2", repeats)
    if settings["scale_predictors"]:
        deviations = settings.source.col_stds_
        deviations = np.where(deviations < _LEAST_DEVIATION, 1.0, deviations)
        P1, P2 = P1 * deviations, P2 * deviations**2
    alpha, l1_ratio = _alpha(settings), float(settings.chosen("l1_ratio"))
    lower, upper = settings["lower_bounds"], settings["upper_bounds"]
    penalty = Penalty(
        P1 * (alpha * l1_ratio) if alpha * l1_ratio else 0.0,
        alpha * (1 - l1_ratio) * P2,
        -np.inf if lower is None else np.asarray(lower),
        np.inf if upper is None else np.asarray(upper),
    )
    return each_response(loss, data, penalty, settings["fit_intercept"])


def _loss(settings: Settings) -> LossBuilder:
    settings.get("family"), settings.get("link")  # the fit has turned names into objects
    family, link = settings.source.family_instance, settings.source.link_instance
    name = str(Settings(family))
    loss: LossBuilder
    power = family.power if name == "glum.TweedieDistribution" else _POWERS.get(name)
    if name == "glum.BinomialDistribution":
        loss, canonical = Binomial, "glum.LogitLink"
    elif power == 0:
        loss, canonical = LeastSquares, "glum.IdentityLink"
    elif power is not None and 1 <= power <= 2:
        loss, canonical = log_link_loss(power), "glum.LogLink"
    else:
        known = "normal, binomial, poisson, gamma, and tweedie with a power between these two"
        raise settings.refusal("family", f"only {known} have a loss here")
    if str(Settings(link)) != canonical:
        raise settings.refusal("link", f"this family has a loss here only with {canonical}")
    return loss


def _alpha(settings: Settings) -> float:
    alpha = settings.chosen("alpha")
    if settings.get("alpha_search"):  # coef_ is the end of the path, whose alphas are not public
        return float(settings.source._alphas[-1])
    return float(alpha or 0)


def _expanded(settings: Settings, data: TrainingData) -> tuple[TrainingData, list[int]]:
    """The data after categories and formulas became columns, and how many each of X's gave."""
    estimator, X, y = settings.source, data.X, data.y
    terms = {str(term): len(list(columns)) for term, columns in groupby(estimator.term_names_)}
    has_formula = settings["formula"] is not None
    has_categories = bool(getattr(estimator, "categorical_levels_", None))
    names = column_names(X)
    if names is not None and not has_formula and "_col_0" not in terms:  # as in an array
        # A category of one level has no term under drop_first, but has its entry in P1 and P2.
        fitted = getattr(estimator, "feature_dtypes_", None) or names
        categories = getattr(estimator, "categorical_levels_", None) or ()
        if lone := [str(name) for name in categories if str(name) not in terms]:
            terms = {str(k): terms.get(str(k), 0) for k in fitted if str(k) in [*terms, *lone]}
        by_text = {str(name): name for name in names}
        if missing := [term for term in terms if term not in by_text]:
            raise ValueError(f"X lacks the column {quoted(missing[0])} of the fit")
        X = selected(X, [by_text[term] for term in terms])  # glum also leaves out a column of words
    if names is not None and (has_formula or has_categories):
        try:  # glum has no public method that returns the matrix
            if y is None and hasattr(estimator, "y_model_spec_"):
                y = estimator.y_model_spec_.get_model_matrix(X).toarray()
            X = estimator._convert_from_df(X)
        except Exception as error:
            raise ValueError(f"{settings} cannot build its matrix from X: {error}") from error
    if Settings(X := getattr(X, "__wrapped__", X)).package == "tabmat":  # a formula wraps it
        X = _from_tabmat(X)
    return replace(data, X=X, y=y), [] if has_formula else list(terms.values())


def _from_tabmat(X: Any) -> Any:
    """One of glum's own matrices as a sparse one, since a category may have many levels."""
    if hasattr(X, "matrices"):
        joined = sparse.hstack([_from_tabmat(part) for part in X.matrices], format="csc")
        return joined[:, np.argsort(np.concatenate(X.indices))]
    return sparse.csc_array(X.tocsr() if hasattr(X, "tocsr") else X.toarray())


def _factors(settings: Settings, name: str, repeats: list[int]) -> Any:
    """The entries of P1, or the diagonal of P2."""
    P = settings[name]
    if P is None or (isinstance(P, str) and P == "identity"):
        return 1.0
    if np.ndim(P) == 2:
        matrix = sparse.csr_array(P)
        if sparse.triu(matrix + matrix.T, 1).count_nonzero():
            raise settings.refusal(name, "only a diagonal matrix has a regularizer here")
        return matrix.diagonal().astype(float)
    P = real_array(name, P, infinite=name == "P1").ravel()
    return P.repeat(repeats) if len(P) == len(repeats) else P


LIBRARY = Library(
    dict.fromkeys(["GeneralizedLinearRegressor", "GeneralizedLinearRegressorCV"], _regressor),
    solver_parameters={
        *("solver", "max_iter", "max_inner_iter", "gradient_tol", "step_size_tol", "selection"),
        *("hessian_approx", "warm_start", "start_params", "random_state", "verbose", "n_jobs"),
        *("copy_X", "check_input", "force_all_finite", "robust", "expected_information"),
        *("cv", "alphas", "n_alphas", "min_alpha", "min_alpha_ratio"),
        # How a table becomes a matrix, which glum itself does for us.
        *("drop_first", "interaction_separator", "categorical_format"),
        *("cat_missing_method", "cat_missing_name"),
    },
)
