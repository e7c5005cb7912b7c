"""Is another library's fit optimal?"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.certificate.assumptions import users_code
from verification.solution.estimators import read_fits
from verification.solution.estimators.covariance import CovarianceFit
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.fit import Fit
from verification.solution.estimators.provenance import as_refitted, overwriting_note
from verification.solution.estimators.settings import Settings
from verification.solution.estimators.wrappers import Inner, unwrapped
from verification.solution.hints import with_cause
from verification.solution.precision import float32_note
from verification.solution.verdict import SolutionReport, check_solution

_WORST_FIRST = ("not optimal", "undecided", "optimal")
_ON_TRUST = (
    "The deviance and its derivatives were taken to be computed accurately. Their rounding errors "
    "are estimated, whereas those of a built-in loss are bounded."
)


class _Part(NamedTuple):
    """One of the problems of an estimator, with its verdict."""

    name: str
    fit: Fit | CovarianceFit
    report: SolutionReport
    remarks: list[str]


def check_fit(
    estimator: Any,
    X: Any,
    y: Any = None,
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
        For scikit-learn's graphical lasso the point is `precision_`, and y is not needed.
        It may stand at the end of a pipeline, or within a search or another wrapper.
    X, y, sample_weight, offset
        What its ``fit`` was given. X may be an array, a sparse matrix, a DataFrame or an
        Arrow table.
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
        With the name of the class or the parameter, if the problem cannot be stated, or
        if the data that the estimator saw cannot be rebuilt.
    """
    outer = Inner(TrainingData(estimator, X, y, sample_weight, offset))
    parts = [part for inner in unwrapped(outer) for part in _checked(inner, options)]
    part = min(parts, key=lambda p: (_WORST_FIRST.index(p.report.verdict), p.report.proved))
    report, solver = part.report, Settings(part.fit.data.estimator)
    statement = f"{solver} solves: {part.fit}."
    if len(parts) > 1:
        statement = f"{solver} solves {len(parts)} problems. That of {part.name}: {part.fit}."
        message = f"for {part.name}, {report.message}" + ", and likewise for the others" * report.ok
        report = replace(
            report,
            message=message,
            assumptions=_assumptions(parts),
            **_sums([part.report for part in parts]),
        )
    return replace(report, notes=(statement, *filter(None, part.remarks), *report.notes))


def _checked(inner: Inner, options: dict[str, Any]) -> list[_Part]:
    """The problems of one estimator. A rejection stands only if the data are those that it saw."""
    parts = _parts(inner, options)
    if not _is_rejected(parts):
        return parts
    if refitted := as_refitted(inner):
        X, step = refitted
        with suppress(ValueError):  # the new output may have other columns
            parts = _parts(replace(inner, data=replace(inner.data, X=X)), options)
        if _is_rejected(parts):
            raise ValueError(
                f"check_fit cannot rebuild what {Settings(inner.data.estimator)} was fitted to: "
                f"{step} gives other numbers in fit_transform than in transform, and the fit is "
                "optimal for neither those of transform nor those of a new fit_transform. Fix the "
                "step's random_state, or keep the output of fit_transform and check the last step"
            )
        remark = f"X is that of a new fit_transform of {step}, which differs from its transform."
    else:
        remark = overwriting_note(inner) or ""
    return [part._replace(remarks=[*part.remarks, remark]) for part in parts]


def _is_rejected(parts: list[_Part]) -> bool:
    return any(part.report.verdict == "not optimal" for part in parts)


def _parts(inner: Inner, options: dict[str, Any]) -> list[_Part]:
    parts, fits = [], read_fits(inner.data)
    route = f"It is {', in '.join(reversed(inner.route))}." * bool(inner.route)
    is_float32 = getattr(inner.data.point, "dtype", None) == np.float32
    for fit in fits:
        problem, x = fit.problem_and_point()
        report = check_solution(problem, x, **options)
        own_code = users_code(problem.loss, problem.g)  # which is ours, and not the user's
        assumptions = [_ON_TRUST if text in own_code else text for text in report.assumptions]
        report = replace(report, assumptions=tuple(assumptions))
        if report.verdict == "not optimal":
            cause = fit.known_cause or (float32_note(problem, x, report.gap) if is_float32 else "")
            report = replace(report, notes=with_cause(report.notes, cause)) if cause else report
        name = ", ".join(filter(None, [inner.part, fit.part * (len(fits) > 1)]))
        parts.append(_Part(name, fit, report, [route, fit.remark]))
    return parts


def _assumptions(parts: list[_Part]) -> tuple[str, ...]:
    """Those of all the problems. One that only some of them make says for which."""
    makers: dict[str, list[str]] = {}
    for part in parts:
        for text in part.report.assumptions:
            makers.setdefault(text, []).append(part.name)
    return tuple(
        text if len(names) == len(parts) else f"For {' and '.join(names)}: {text}"
        for text, names in makers.items()
    )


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
