"""scikit-learn's graphical lasso, whose point is a precision matrix and not a linear model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from irpn_ref.losses import LogDet
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import real_array
from irpn_ref.problem import Problem
from irpn_ref.regularizers import L1
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.settings import Settings


@dataclass(frozen=True)
class CovarianceFit:
    """<S, X> - log det X plus alpha times the sum of |X_ij| off the diagonal, like a `Fit`."""

    data: TrainingData
    S: Vector
    origin: str
    alpha: float
    part: ClassVar[str] = ""
    remark: ClassVar[str] = ""
    known_cause: ClassVar[str] = ""

    def problem_and_point(self) -> tuple[Problem, Vector]:
        """The problem, and x."""
        g = L1(self.alpha, weights=1 - np.eye(len(self.S)).ravel())
        x = real_array("precision_", self.data.estimator.precision_).ravel()
        return Problem(LogDet(self.S), g), x

    def __str__(self) -> str:
        return (
            f"f = LogDet of {len(self.S):,} variables, where S is {self.origin}; "
            f"g = {self.alpha:.6g} ||x||_1 off the diagonal"
        )


def graphical_lasso(settings: Settings, data: TrainingData) -> list[CovarianceFit]:
    """The one problem of `GraphicalLasso` or `GraphicalLassoCV`."""
    X = data.A.toarray() if sparse.issparse(data.A) else data.A
    is_centred = settings["assume_centered"]
    if settings.get("covariance") == "precomputed":
        S, origin = X, "the given covariance"
    else:
        X = X if is_centred else X - X.mean(axis=0)
        S = X.T @ X / data.m
        origin = f"the {'uncentred ' * bool(is_centred)}covariance of {data.m:,} samples"
    return [CovarianceFit(data, S, origin, float(settings.chosen("alpha")))]
