"""From a matrix of coefficients, in whatever order, to x."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from irpn_ref.regularizers import NuclearNorm
from verification.solution.files.names import Columns, output_order
from verification.solution.files.table import Names


@dataclass(frozen=True)
class Arrangement:
    """x as a matrix: a row for each feature, then one of intercepts, and a column for each output.

    Attributes
    ----------
    columns : Columns
        The names of the features.
    output_names : sequence
        The classes or the names of the responses, if there are several.
    intercept_first : bool
        Whether an intercept without a name stands before the coefficients in the file.
    """

    problem: Problem
    columns: Columns
    output_names: Sequence[str | float] = ()
    intercept_first: bool = False

    @property
    def outputs(self) -> int:
        """The number of columns."""
        return getattr(self.problem.loss, "outputs", 1)

    @property
    def features(self) -> int:
        """The number of rows before the intercepts."""
        return (self.problem.n - self.problem.loss.intercepts) // self.outputs

    @property
    def is_matrix(self) -> bool:
        """Whether x stands for a matrix."""
        return self.outputs > 1 or isinstance(self.problem.regularizer, NuclearNorm)

    def point(
        self, values: Vector, row_names: Names = None, column_names: Names = None
    ) -> tuple[Vector, list[str]]:
        """x, and notes on how it was found. Only a vector's length or an intercept may be amiss."""
        is_vector = sum(side > 1 for side in values.shape) <= 1
        if is_vector and not (self.outputs == 1 and (row_names or column_names)):
            return self._intercept_last(values.ravel()), []
        if self.outputs == 1 and not is_vector:
            return self._low_rank(values)
        notes = []
        if self._has_features_in_columns(values, row_names, column_names):
            values, row_names, column_names = values.T, column_names, row_names
            notes += ["the matrix has a column for each feature"] * (not is_vector)
        elif not is_vector:
            notes.append("the matrix has a row for each feature")
        if order := output_order(column_names, self.output_names):
            values = values[:, order]
            notes.append("outputs matched by name")
        if row_names is None:
            return self._intercept_last(values.ravel()), notes
        rows, intercept, note = self.columns.order(row_names, bool(self.problem.loss.intercepts))
        if intercept is None:
            x = values[rows].ravel()
            return x if self.columns.recognised(row_names) else self._intercept_last(x), [
                *notes,
                note,
            ]
        if self.problem.loss.intercepts or values[intercept].any():  # glmnet lists one that is 0
            rows = [*rows, intercept]
        return values[rows].ravel(), [*notes, note]

    def _intercept_last(self, x: Vector) -> Vector:
        moves = self.intercept_first and len(x) == self.problem.n
        return np.roll(x, -self.outputs) if moves else x

    def _has_features_in_columns(self, values: Vector, rows: Names, columns: Names) -> bool:
        K, shape = self.outputs, values.shape
        if K == 1:
            return shape[1] > 1
        lengths = (self.features, self.features + 1)
        as_is = len(shape) == 2 and shape[1] == K and shape[0] in lengths
        turned = len(shape) == 2 and shape[0] == K and shape[1] in lengths
        if not (as_is or turned):
            raise ValueError(
                f"its shape is {shape}, but the problem needs {self.problem.n // K:,} rows of "
                f"{K:,} coefficients, or the transpose"
            )
        if as_is and turned:
            evidence = [
                (
                    self.columns.recognised(names),
                    output_order(others, self.output_names) is not None,
                )
                for names, others in ((rows, columns), (columns, rows))
            ]
            return evidence[1] > evidence[0]
        return turned

    def _low_rank(self, values: Vector) -> tuple[Vector, list[str]]:
        g = self.problem.regularizer
        if isinstance(g, NuclearNorm) and values.shape == g.shape:
            return values.ravel(), []
        if isinstance(g, NuclearNorm) and values.T.shape == g.shape:
            return values.T.ravel(), ["the matrix was transposed to fit --shape"]
        raise ValueError(
            f"a vector is needed, but it has shape {values.shape}; of a path, write one column"
        )
