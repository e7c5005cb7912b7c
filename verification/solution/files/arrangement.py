"""From a matrix of coefficients, in whatever order, to x."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irpn_ref.catalogue import Kind, find_entry
from irpn_ref.files.grid import Names
from irpn_ref.files.source import NAMES_LISTED, quoted
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from irpn_ref.regularizers import NuclearNorm
from verification.solution.files.names import Columns, output_order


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

    def point(
        self, values: Vector, row_names: Names = None, column_names: Names = None
    ) -> tuple[Vector, list[str]]:
        """x, and notes on how it was found. Only a vector's length or an intercept may be amiss."""
        is_vector = sum(side > 1 for side in values.shape) <= 1
        if is_vector and not (self._is_known(row_names) or self._is_known(column_names)):
            return self._intercept_last(values.ravel()), []
        if self.outputs == 1 and not is_vector:
            return self._square(values, row_names, column_names) or self._low_rank(values)
        is_turned = self._has_features_in_columns(values.shape, row_names, column_names)
        if is_turned:
            values, row_names, column_names = values.T, column_names, row_names
        notes = [f"the matrix has a {'column' if is_turned else 'row'} for each feature"]
        values, output_notes = self._in_order_of_outputs(values, column_names)
        notes = notes * (not is_vector) + output_notes
        if row_names is None:
            return self._intercept_last(values.ravel()), notes
        # glmnet lists a second intercept, of 0, for the column of ones in a model matrix.
        kept = [
            k
            for k, name in enumerate(row_names)
            if not self.columns.is_intercept(name) or row_names.index(name) == k or values[k].any()
        ]
        values, row_names = values[kept], [row_names[k] for k in kept]
        rows, intercept, note = self.columns.order(row_names, bool(self.problem.loss.intercepts))
        # glmnet also lists an intercept of 0 where it has fitted none.
        if intercept is not None and (self.problem.loss.intercepts or values[intercept].any()):
            rows = [*rows, intercept]
        x = values[rows].ravel()
        is_placed = intercept is not None or self.columns.recognised(row_names)
        return x if is_placed else self._intercept_last(x), [*notes, note]

    def _is_known(self, names: Names) -> bool:
        """Whether the names along a vector may say something about the order of its entries."""
        if self.outputs == 1:
            return bool(names)
        return bool(self.columns.recognised(names) or output_order(names, self.output_names))

    def _intercept_last(self, x: Vector) -> Vector:
        moves = self.intercept_first and len(x) == self.problem.n
        return np.roll(x, -self.outputs) if moves else x

    def _has_features_in_columns(self, shape: tuple[int, ...], rows: Names, columns: Names) -> bool:
        """Of the two ways to read the matrix, the one that its shape and its names support."""
        K = self.outputs
        if K == 1:
            return shape[1] > 1
        counts = (K, K - 1) if hasattr(self.problem.loss, "classes") else (K,)

        def evidence(length: int, count: int, features: Names, outputs: Names) -> tuple[int, ...]:
            named = self.columns.recognised(features)
            if count not in counts or not (named or length - self.features in (0, 1)):
                return ()
            return named, bool(output_order(outputs, self.output_names)), count

        as_is = evidence(shape[0], shape[1], rows, columns) if len(shape) == 2 else ()
        turned = evidence(shape[1], shape[0], columns, rows) if len(shape) == 2 else ()
        if not (as_is or turned):
            raise ValueError(
                f"its shape is {shape}, but the problem needs {self.problem.n // K:,} rows of "
                f"{K:,} coefficients, or the transpose"
            )
        return turned > as_is

    def _in_order_of_outputs(self, values: Vector, names: Names) -> tuple[Vector, list[str]]:
        """The matrix with a column for each output. A reference class has none, and gets zeros."""
        K, count = self.outputs, values.shape[1]
        order = output_order(names, self.output_names) if K > 1 else None
        # pandas numbers unnamed columns from 0, and so statsmodels the classes after the first.
        is_counted = names == [str(k) for k in range(count)]
        is_partly_named = any(output_order([name], self.output_names) for name in names or ())
        if K > 1 and order is None and is_partly_named and not is_counted:
            listed = ", ".join(map(quoted, (names or [])[:NAMES_LISTED]))
            raise ValueError(f"{listed} do not each name a different class or response of the data")
        if count < K and (order is None or is_counted):
            order, notes = list(range(1, K)), []
        elif order is None:
            return values, []
        else:
            notes = ["outputs matched by name"]
        whole = np.zeros((len(values), K))
        whole[:, order] = values
        for k in set(range(K)) - set(order):
            name = quoted(str(self.output_names[k])) if len(self.output_names) else "the first"
            notes.append(f"{name} is taken as the reference class, with coefficients of 0")
            notes.append("such a fit solves our problem only if it has no penalty")
        return whole, notes

    def _square(self, values: Vector, *names: Names) -> tuple[Vector, list[str]] | None:
        """x, if it is a matrix with a row and a column for each variable, as for `LogDet`."""
        entry, size = find_entry(self.problem.loss), len(values)
        is_square = values.shape == (size, size) and values.size == self.problem.n
        if not (is_square and entry and entry.names(Kind.SQUARE)):
            return None
        orders = [
            self.columns.order(k, False)[0] for k in names if k and self.columns.recognised(k)
        ]
        if not orders:
            return values.ravel(), []
        return values[np.ix_(orders[0], orders[-1])].ravel(), ["variables matched by name"]

    def _low_rank(self, values: Vector) -> tuple[Vector, list[str]]:
        g = self.problem.regularizer
        if isinstance(g, NuclearNorm) and values.shape == g.shape:
            return values.ravel(), []
        if isinstance(g, NuclearNorm) and values.T.shape == g.shape:
            return values.T.ravel(), ["the matrix was transposed to fit --shape"]
        raise ValueError(
            f"a vector is needed, but it has shape {values.shape}; of a path, write one column"
        )
