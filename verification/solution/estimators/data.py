"""The arguments of an estimator's ``fit``, converted as the estimator converts them."""

import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.validation import real_array, real_vector, weight_vector
from verification.solution.estimators.settings import Settings


def column_names(X: Any) -> list[Any] | None:
    """The names in a table of pandas, polars or Arrow, whose `columns` are the data."""
    names = getattr(X, "column_names", None) if _is_arrow(X) else getattr(X, "columns", None)
    return None if names is None else list(names)


def selected(X: Any, names: list[Any]) -> Any:
    """These columns of such a table."""
    return X.select(names) if _is_arrow(X) else X[names]


def _is_arrow(X: Any) -> bool:
    return Settings(X).package == "pyarrow"


@dataclass(frozen=True)
class TrainingData:
    """An estimator, and X, y, sample_weight and offset as the user gave them."""

    estimator: Any
    X: Any
    y: Any
    sample_weight: Any = None
    offset: Any = None

    def refuse_unused(self, settings: Settings) -> None:
        """Refuses what cannot have gone into the fit."""
        taken = inspect.signature(self.estimator.fit).parameters
        for name in ("sample_weight", "offset"):
            if getattr(self, name) is not None and name not in taken:
                raise ValueError(f"{name} was given, but the fit of {settings} takes none")

    @property
    def point(self) -> Any:
        """What the estimator has found, as it stores it; None if it is not fitted."""
        return getattr(self.estimator, "coef_", getattr(self.estimator, "precision_", None))

    @cached_property
    def A(self) -> Any:
        """X as a dense or sparse matrix, with its columns in the order of the coefficients."""
        X = self._in_fitted_order(self.X)
        X = sparse.csr_array(X) if sparse.issparse(X) else np.asanyarray(X)
        if X.ndim != 2 or X.shape[0] == 0:
            raise ValueError(f"X must be a matrix with a row for each sample, not {X.shape}")
        X = self._finite("X", X)
        fitted = getattr(self.estimator, "n_features_in_", None)
        if fitted not in (None, X.shape[1]):
            raise ValueError(
                f"X has {X.shape[1]} columns, but the estimator was fitted to {fitted}"
            )
        return X

    def _finite(self, name: str, values: Any) -> Any:
        """The values as real numbers. A row of weight 0 may hold anything, and gets zeros."""
        unused = np.asarray(1 if self.sample_weight is None else self.sample_weight) == 0
        if unused.any() and unused.shape == np.shape(values)[:1]:
            if sparse.issparse(values):
                values = values.copy()
                values.data[np.repeat(unused, np.diff(values.indptr))] = 0
            else:
                values = np.where(unused, 0, np.asarray(values).T).T
        real = real_array(name, values.data if sparse.issparse(values) else values, copy=False)
        return values if sparse.issparse(values) else real

    def _in_fitted_order(self, X: Any) -> Any:
        fitted, names = getattr(self.estimator, "feature_names_in_", None), column_names(X)
        if fitted is None or names is None or names == list(fitted):
            return X
        given, known = set(names), set(fitted)
        if missing := [name for name in fitted if name not in given]:
            raise ValueError(f"X lacks the column {quoted(str(missing[0]))} of the fit")
        if extra := [name for name in names if name not in known]:
            raise ValueError(f"X has the column {quoted(str(extra[0]))}, which the fit did not")
        return selected(X, list(fitted))

    @property
    def m(self) -> int:
        """The number of samples."""
        return self.A.shape[0]

    @property
    def n(self) -> int:
        """The number of features."""
        return self.A.shape[1]

    @cached_property
    def weights(self) -> Vector:
        """The weight of each sample, 1 by default."""
        weights = 1.0 if self.sample_weight is None else self.sample_weight
        weights = weight_vector("sample_weight", self._for_each_sample(weights), self.m)
        if not weights.any():
            raise ValueError("sample_weight must not be all zero")
        return weights

    @property
    def offsets(self) -> Vector | None:
        """The term added to each z."""
        if self.offset is None:
            return None
        return real_vector(
            "offset", self._finite("offset", self._for_each_sample(self.offset)), self.m
        )

    def _for_each_sample(self, values: Any) -> Any:
        return np.full(self.m, values) if np.ndim(values) == 0 else values

    def _columns_of_y(self) -> Vector:
        y = np.asarray(self.y.toarray() if sparse.issparse(self.y) else self.y)
        if y.ndim not in (1, 2) or len(y) != self.m:
            raise ValueError(f"y must have {self.m} rows, like X, but has shape {y.shape}")
        return y.reshape(self.m, -1)

    def responses(self) -> Vector:
        """y as numbers, with a column for each response."""
        return self._finite("y", self._columns_of_y())

    def class_codes(self) -> Indices:
        """For each sample, the position of its label among the estimator's classes."""
        y, classes = self._columns_of_y(), self.classes
        if y.shape[1] != 1:
            raise ValueError(f"y must hold one label for each sample, but has shape {y.shape}")
        positions = {label: k for k, label in enumerate(classes)}
        pairs = zip(y[:, 0].tolist(), self.weights, strict=True)
        labels = [label if weight or label in positions else classes[0] for label, weight in pairs]
        if strangers := [label for label in labels if label not in positions]:
            raise ValueError(
                f"y holds {strangers[0]!r}, which is not one of the classes of the fit"
            )
        if absent := sorted(positions.keys() - set(labels)):
            raise ValueError(f"y lacks the class {absent[0]!r} of the fit")
        return np.array([positions[label] for label in labels])

    @property
    def classes(self) -> list[Any]:
        """The labels, in the order of the coefficients."""
        fitted = getattr(self.estimator, "best_estimator_", self.estimator)  # skglm's search
        return np.asarray(fitted.classes_).tolist()

    def coefficients(self, outputs: int, by_feature: bool = False) -> tuple[Vector, Vector]:
        """A matrix with a row for each feature and a column for each output, and the intercepts.

        The libraries keep a row for each output, unless `by_feature`.
        """
        coef = self.estimator.coef_
        coef = real_array("coef_", coef.toarray() if sparse.issparse(coef) else coef)
        matrix = coef.reshape(-1, 1) if coef.ndim < 2 else coef if by_feature else coef.T
        intercepts = real_array("intercept_", self.estimator.intercept_).ravel()
        if matrix.shape != (self.n, outputs) or len(intercepts) not in (1, outputs):
            raise ValueError(
                f"coef_ of shape {coef.shape} and intercept_ of length {len(intercepts)} do not "
                f"belong to these data (columns of X: {self.n}; outputs: {outputs})"
            )
        return matrix, np.broadcast_to(intercepts, outputs)
