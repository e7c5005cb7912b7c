"""Is another library's fit optimal?"""

import math
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from verification.solution.estimators import read_fits
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.settings import Settings
from verification.solution.verdict import SolutionReport, check_solution

_WORST_FIRST = ("not optimal", "undecided", "optimal")


def check_fit(
    estimator: Any,
    X: Any,
    y: Any,
    sample_weight: ArrayLike | None = None,
    *,
    offset: ArrayLike | None = None,
    **options: Any,
) -> SolutionReport:
    """Decide whether a fitted linear model of scikit-learn, skglm, celer or glum is optimal.

    Parameters
    ----------
    estimator : object
        Its parameters say which problem it solves, and `coef_` and `intercept_` are the point.
    X, y, sample_weight, offset
        What its ``fit`` was given. X may be an array, a sparse matrix or a DataFrame.
    **options
        As for `check_solution`.

    Returns
    -------
    SolutionReport
        Its first note states the problem. If the estimator solves one problem for each class or
        response, each must be optimal, and F and its bounds are sums over them.

    Raises
    ------
    ValueError
        With the name of the class or the parameter, if the problem cannot be stated.
    """
    fits = read_fits(estimator, TrainingData(estimator, X, y, sample_weight, offset))
    reports = [check_solution(*fit.problem_and_point(), **options) for fit in fits]
    fit, report = min(
        zip(fits, reports, strict=True), key=lambda f: _WORST_FIRST.index(f[1].verdict)
    )
    statement = f"{Settings(estimator)} solves: {fit}."
    if len(fits) > 1:
        statement = f"{Settings(estimator)} solves {len(fits)} problems. That of {fit.part}: {fit}."
        message = f"for {fit.part}, {report.message}" + ", and likewise for the others" * report.ok
        report = replace(report, message=message, **_sums(reports))
    return replace(report, notes=(statement, *filter(None, [fit.remark]), *report.notes))


def _sums(reports: list[SolutionReport]) -> dict[str, Any]:
    """The figures of the sum of the problems. A bound is rounded outwards, so that it stays one."""

    def total(name: str, direction: int = 0) -> float | None:
        terms = [getattr(report, name) for report in reports]
        if None in terms:
            return None
        nearest = math.fsum(terms)
        if direction and direction * math.fsum([*terms, -nearest]) > 0:
            return math.nextafter(nearest, direction * math.inf)
        return nearest

    residuals = [report.residual for report in reports if report.residual is not None]
    return {
        "fun": total("fun"),
        "residual": math.hypot(*residuals) if len(residuals) == len(reports) else None,
        "gap_at_least": total("gap_at_least", -1),
        "gap": total("gap", +1),
        "duality_gap": total("duality_gap", +1),
        "bound": total("bound"),
    }
