"""One problem that an estimator solves, with the point that it found."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from irpn_ref.losses import LeastSquares, Logistic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.penalty import Penalty
from verification.solution.variations import with_constant_column

LossBuilder: TypeAlias = Callable[..., SampleLoss]


@dataclass(frozen=True)
class Fit:
    """A weighted mean loss plus a penalty, and the estimator's coefficients for them.

    Attributes
    ----------
    coefficients, intercepts : ndarray
        With a row for each feature, and with an entry for each output.
    fit_intercept : bool
        Whether the problem has intercepts.
    bias : float or None
        As in LIBLINEAR: the intercept is this number times a coefficient, which is penalised.
    part : str
        Which class or response this is, if the estimator solves a problem for each.
    remark : str
        Where the library departs from what its parameters suggest.
    known_cause : str
        Why the fit may not be optimal, if the estimator itself shows it.
    """

    loss: LossBuilder
    data: TrainingData
    b: Vector
    weights: Vector
    penalty: Penalty
    coefficients: Vector
    intercepts: Vector
    fit_intercept: bool
    bias: float | None = None
    part: str = ""
    remark: str = ""
    known_cause: str = ""

    def problem_and_point(self) -> tuple[Problem, Vector]:
        """The problem, and x."""
        A, x, is_free = self.data.A, self.coefficients.ravel(), bool(self.fit_intercept)
        if not is_free and np.any(self.intercepts):
            raise ValueError("intercept_ is not 0, although the estimator fits no intercept")
        if is_free and self.bias is not None:
            A, is_free = with_constant_column(A, self.bias), False
            x = np.append(x, self.intercepts / self.bias)
        loss = self.loss(
            A, self.b, sample_weight=self.weights, intercept=is_free, offset=self.data.offsets
        )
        problem = Problem(loss, self.penalty.regularizer(len(x)))
        return problem, np.append(x, self.intercepts) if is_free else x

    def __str__(self) -> str:
        if not self.fit_intercept:
            intercept = "no intercept"
        elif self.bias is None:
            intercept = "an unpenalised intercept"
        else:
            intercept = f"an intercept as the penalised coefficient of a column of {self.bias:g}s"
        outputs = len(self.intercepts)
        features = [
            f"{self.data.m:,} samples",
            f"{self.data.n:,} features",
            *[f"{outputs} outputs"] * (outputs > 1),
            *["sample weights"] * bool(np.ptp(self.weights)),
            *["offsets"] * (self.data.offset is not None),
            intercept,
        ]
        name = getattr(self.loss, "__name__", self.loss)
        return f"f = {name} with {', '.join(features)}; g = {self.penalty}"


def each_response(
    loss: LossBuilder, data: TrainingData, penalty: Penalty, fit_intercept: bool
) -> list[Fit]:
    """The regressions of the columns of y, each by itself."""
    B = data.responses()
    parts = [f"response {k}" for k in range(B.shape[1])]
    return each_output(loss, data, B, parts, [(data.weights, penalty)] * len(parts), fit_intercept)


def each_class(data: TrainingData, penalty: Penalty, fit_intercept: bool) -> list[Fit]:
    """The logistic regression of the larger label, or of each class against the rest."""
    B, parts = one_against_rest(data)
    terms = [(data.weights, penalty)] * len(parts)
    return each_output(Logistic, data, B, parts, terms, fit_intercept)


def one_against_rest(data: TrainingData) -> tuple[Vector, list[str]]:
    """Labels -1 and +1 with a column for each class, and its name. Two classes need one column."""
    codes, classes = data.class_codes(), data.classes
    if len(classes) < 2:
        raise ValueError(f"the estimator was fitted to the one class {classes[0]!r}")
    scored = np.arange(len(classes))[len(classes) == 2 :]
    B = np.where(codes[:, None] == scored, 1.0, -1.0)
    return B, [f"class {classes[k]!r}" for k in scored]


def each_output(
    loss: LossBuilder,
    data: TrainingData,
    B: Vector,
    parts: list[str],
    terms: list[tuple[Vector, Penalty]],
    fit_intercept: bool,
    **details: Any,
) -> list[Fit]:
    """A fit for each column of B. `terms` holds its sample weights and its penalty."""
    W, intercepts = data.coefficients(B.shape[1])
    return [
        Fit(
            loss,
            data,
            B[:, k],
            *terms[k],
            W[:, k],
            intercepts[[k]],
            fit_intercept,
            part=part,
            **details,
        )
        for k, part in enumerate(parts)
    ]


def all_responses(
    data: TrainingData, penalty: Penalty, fit_intercept: bool, by_feature: bool = False
) -> list[Fit]:
    """The one least-squares problem of all columns of y, which the penalty couples."""
    B = data.responses()
    W, intercepts = data.coefficients(B.shape[1], by_feature)
    return [Fit(LeastSquares, data, B, data.weights, penalty, W, intercepts, fit_intercept)]
