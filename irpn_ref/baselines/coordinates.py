"""f and its partial derivatives, kept up to date while x changes one entry at a time."""

from abc import ABC, abstractmethod
from typing import cast

import numpy as np

from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.problem import Point


class RunningLoss(ABC):
    """f at a moving point x. `remainder` and `move` act on the coordinate last selected."""

    x: Vector

    @abstractmethod
    def gradient(self, which: slice | Indices) -> Vector:
        """Several entries of the gradient."""

    @abstractmethod
    def select(self, j: int) -> Scalar:
        """Turn to coordinate j, and give entry j of the gradient."""

    @abstractmethod
    def curvature(self) -> Scalar:
        """The diagonal entry of the Hessian."""

    @abstractmethod
    def remainder(self, s: Scalar) -> Scalar:
        """f(x + s e_j) - f(x) - s gradient_j."""

    @abstractmethod
    def move(self, t: Scalar) -> None:
        """Set x_j to t."""


def running_loss(point: Point) -> RunningLoss:
    """The cheapest form that f allows, starting at `point`."""
    f = point.f
    if isinstance(f, SampleExpansion) and f.hessian_factors() is not None:
        return _ByColumns(f)
    return _ByExpansions(point)


class _ByColumns(RunningLoss):
    """For a data loss, a move changes z = Ax only where column j has entries."""

    def __init__(self, f: SampleExpansion):
        self.loss, self.A = f.loss, cast(StoredMatrix, f.loss.A)
        self.x, self.z = f.x.copy(), f.z.copy()
        self.slopes = f.loss.weighted(f.terms.slopes)
        self.curvatures = f.loss.weighted(f.terms.curvatures)
        self._ignores_samples = not f.loss.weights.all()

    def _plus_linear(self, slope: Vector, which: int | slice | Indices) -> Vector:
        return slope if self.loss.linear is None else slope + self.loss.linear[which]

    def gradient(self, which: slice | Indices) -> Vector:
        return self._plus_linear(self.A.columns_times(which, self.slopes), which)

    def select(self, j: int) -> Scalar:
        self._j, (self._rows, self._column) = j, self.A.column(j)
        if self._ignores_samples:  # their z stays 0, as in `SampleLoss.image`
            self._column = self._column * (self.loss.weights[self._rows] > 0)
        return self._plus_linear(self._column.dot(self.slopes[self._rows]), j)

    def curvature(self) -> Scalar:
        return self._column.dot(self._column * self.curvatures[self._rows])

    def remainder(self, s: Scalar) -> Scalar:
        remainders = self.loss.some_remainders(self.z[self._rows], self._column * s, self._rows)
        return self.loss.weights[self._rows].dot(remainders)

    def move(self, t: Scalar) -> None:
        rows = self._rows
        self.z[rows] += self._column * (t - self.x[self._j])
        self.x[self._j] = t
        terms, weights = self.loss.terms(self.z[rows], rows), self.loss.weights[rows]
        self.slopes[rows] = weights * terms.slopes
        self.curvatures[rows] = weights * terms.curvatures


class _ByExpansions(RunningLoss):
    """For any f: evaluate it afresh after each move."""

    def __init__(self, point: Point):
        self.loss, self.f, self.x = point.problem.loss, point.f, point.x.copy()

    def _along_axis(self, s: Scalar) -> Vector:
        d = 0 * self.x
        d[self._j] += s
        return d

    def gradient(self, which: slice | Indices) -> Vector:
        return self.f.gradient[which]

    def select(self, j: int) -> Scalar:
        self._j = j
        return self.f.gradient[j]

    def curvature(self) -> Scalar:
        return np.maximum(self.f.along(self._along_axis(1)).curvature, 0)

    def remainder(self, s: Scalar) -> Scalar:
        return self.f.along(self._along_axis(s)).remainder

    def move(self, t: Scalar) -> None:
        self.x[self._j] = t
        self.f = self.loss.at(self.x.copy())
