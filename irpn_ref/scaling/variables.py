"""The basis that defines the variables of a rescaled problem, rounding included.

A trace of a rescaled run holds points in those variables, and the audit builds them anew. On nearly
dependent columns another order of summation gives variables that differ by far more than the audit
allows. So the order here is part of the trace format, and must not change.
"""

from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.numerics.accurate import dense
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.basis import Basis

_FEWEST_ROWS = 1000  # that are summed at a time


class DefiningBasis(Basis):
    """It takes all inner products of a pass from one Gram matrix, and T as one dense matrix."""

    def expand(self, d: Vector) -> Vector:
        return super().expand(np.eye(len(self.kept))) @ d

    def matrix(self) -> Any:
        """B, for a sparse M."""
        B = sparse.hstack([self.M.columns(self.kept), sparse.csc_array(self._B)], format="csc")
        order = np.arange(len(self.kept))
        order[self._replaced] = len(order) + np.arange(len(self._replaced))
        return B[:, order]

    def _inner_products_of_columns(self, pending: Indices) -> tuple[Any, Vector]:
        return self._split(self._gram_beside(self.M.data, pending))

    def _inner_products(self, T: Vector, B: Vector) -> tuple[Any, Vector]:
        return self._split(self._gram_beside(B, np.arange(B.shape[1])))

    def _split(self, G: Vector) -> tuple[Vector, Vector]:
        old = len(self.kept)
        self.scales = np.sqrt(G.diagonal()[:old])
        return G[:old, old:], G[old:, old:]

    def _gram_beside(self, E: Any, columns: Indices) -> Vector:
        """Of B and some columns of E."""
        root = np.sqrt(self._metric.weights)[:, None]
        if self.M.is_sparse:
            both = sparse.hstack([self.matrix(), sparse.csc_array(E[:, columns])], format="csc")
            both = sparse.csc_array(both.multiply(root))
            return dense(both.T @ both)
        size = len(self.kept) + len(columns)
        total, height = np.zeros((size, size)), max(size, _FEWEST_ROWS)
        for first in range(0, len(root), height):
            rows = slice(first, first + height)
            both = np.hstack([self.M.data[rows][:, self.kept], E[rows][:, columns]])
            both[:, self._replaced] = self._B[rows]
            both *= root[rows]
            total += both.T @ both
            self._poll()
        return total
