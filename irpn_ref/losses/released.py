"""Two methods that `Loss` had while screening was its job. Nothing here calls them any more."""

from typing import Any

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix


class ReleasedMethods:
    """They need a data loss with a stored matrix."""

    def gradient_bounds(self: Any) -> Vector | None:
        """Bounds on the entries of |gradient| at every x, for sparse data and a bounded h'."""
        if getattr(self, "slope_bound", np.inf) == np.inf or not _stored(self, sparse=True):
            return None
        bounds = self.A.magnitude_sums(self.slope_bound * self.weights).repeat(self.outputs)
        return bounds if self.linear is None else bounds + abs(self.linear)

    def restricted(self: Any, needed: Vector) -> tuple[Any, Indices]:
        """f on the columns that the mask `needed` or an intercept uses, and their coordinates."""
        if not _stored(self, sparse=False):
            raise NotImplementedError(f"{type(self).__name__} cannot drop coordinates")
        K, intercepts = self.outputs, np.arange(self.n - self.intercepts, self.n)
        columns = np.union1d(needed.nonzero()[0] // K, intercepts // K)
        kept = (K * columns[:, None] + np.arange(K)).ravel()
        part = self.on_matrix(self.A.restricted(columns))
        part.linear = None if self.linear is None else self.linear[kept]
        return part, kept


def _stored(loss: Any, sparse: bool) -> bool:
    A = getattr(loss, "A", None)
    return isinstance(A, StoredMatrix) and (A.is_sparse or not sparse)
