"""The Hessian times a displacement d, kept up to date while d changes a few entries at a time."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import cast

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.losses.samples import SampleMove
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.matrix import StoredMatrix

_CACHED_COLUMNS = 2**15  # of A; more than move in a sweep of the largest data sets
_CACHED_ENTRIES = 2**22  # of a Hessian without factors: 32 MB


class RunningProduct(ABC):
    """Entries of (Hessian of f) d on demand. The shift mu is left to the caller."""

    @abstractmethod
    def reset(self, trial: Trial) -> None:
        """Start again from the d of `trial`, so that rounding errors do not pile up."""

    @abstractmethod
    def entry(self, j: int) -> Scalar:
        """Entry j of the product."""

    @abstractmethod
    def entries(self, which: slice | Indices) -> Vector:
        """Several entries of the product."""

    @abstractmethod
    def diagonal(self, j: int) -> Scalar:
        """Entry j of the Hessian's diagonal."""

    @abstractmethod
    def add(self, j: int, delta: Scalar) -> None:
        """Add delta to d_j."""


def running_product(f: Expansion) -> RunningProduct:
    """The cheapest form that f allows."""
    factors = f.hessian_factors()
    return _ByProducts(f) if factors is None else _ByFactors(*factors)


class _ByFactors(RunningProduct):
    """For A' D A it is enough to keep u = D A d."""

    def __init__(self, A: StoredMatrix, D: Vector):
        self.A, self.D = A, D

        @lru_cache(_CACHED_COLUMNS)
        def column(j: int) -> tuple[Indices | slice, Vector, Vector, Scalar]:
            rows, entries = A.column(j)
            weighted = entries * D[rows]
            return rows, entries, weighted, entries.dot(weighted)

        self._column = column

    def reset(self, trial: Trial) -> None:
        self.u = self.D * cast(SampleMove, trial.move).u

    def entry(self, j: int) -> Scalar:
        rows, entries, _, _ = self._column(j)
        return entries.dot(self.u[rows])

    def entries(self, which: slice | Indices) -> Vector:
        return self.A.columns_times(which, self.u)

    def diagonal(self, j: int) -> Scalar:
        return self._column(j)[3]

    def add(self, j: int, delta: Scalar) -> None:
        rows, _, weighted, _ = self._column(j)
        self.u[rows] += weighted * delta


class _ByProducts(RunningProduct):
    """For any f: keep the whole product, and fetch a column of the Hessian when it is needed."""

    def __init__(self, f: Expansion):
        self.f = f
        self._columns: dict[int, Vector] = {}

    def reset(self, trial: Trial) -> None:
        self.product = trial.move.hessian_product.copy()

    def _column(self, j: int) -> Vector:
        if j not in self._columns:
            if self._columns and len(self._columns) * len(self.f.x) >= _CACHED_ENTRIES:
                self._columns.popitem()
            unit = np.zeros_like(self.f.x)
            unit[j] = 1
            self._columns[j] = self.f.hessian_product(unit)
        return self._columns[j]

    def entry(self, j: int) -> Scalar:
        return self.product[j]

    def entries(self, which: slice | Indices) -> Vector:
        return self.product[which]

    def diagonal(self, j: int) -> Scalar:
        return self._column(j)[j]

    def add(self, j: int, delta: Scalar) -> None:
        self.product += self._column(j) * delta
