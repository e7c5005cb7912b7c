"""What a g may offer beyond its value and its prox. Each protocol is whole or absent."""

from abc import abstractmethod
from typing import cast

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.provenance import users_methods
from irpn_ref.regularizers.base import Regularizer


class Blocks(Regularizer):
    """A g that is a sum over blocks of coordinates, for the coordinate and working-set solvers."""

    @abstractmethod
    def block_labels(self, n: int) -> Indices | None:
        """Labels 0, 1, ... for the n coordinates, such that g is a sum over equal labels."""

    @abstractmethod
    def restricted(self, indices: Indices) -> Regularizer:
        """The terms of g on x[indices], where `indices` is an increasing union of whole blocks."""


class Dual(Regularizer):
    """A g whose conjugate g* is known, for the duality gap. The domain of g* must hold 0.

    A computed slope v is only near the exact one, so the last two methods speak of all vectors
    within `radius` of v, entry by entry. Only they, `dual_ends_at_zero` and `level_direction` enter
    a proof.
    """

    @abstractmethod
    def conjugate(self, v: Vector) -> Scalar:
        """g*(v), for a v that `dual_projection` returned."""

    @abstractmethod
    def dual_projection(self, v: Vector) -> Vector:
        """The point of dom g* nearest to v. Entries that need not move are returned unchanged."""

    @abstractmethod
    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        """Masks of the coordinates on which no v in dom g* is positive, and none is negative."""

    def level_direction(self, n: int) -> Vector | None:
        """A direction d along which g is constant, so that d' v = 0 throughout dom g*.

        Only a g that has one, beside single coordinates, needs to override this.
        """
        return None

    @abstractmethod
    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        """A factor t <= 1, about the largest, that brings all those vectors into dom g*.

        The caller has seen to what `dual_ends_at_zero` and `level_direction` demand, since no
        factor helps there.
        """

    @abstractmethod
    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        """An upper bound on g(x) + g*(w) - w' x, for all those vectors w that lie in dom g*."""


class Scalable(Regularizer):
    """A g that keeps its form when the coordinates are multiplied by factors, for `rescale`."""

    @abstractmethod
    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        """Factors near `wanted` that `rescaled` can take."""

    @abstractmethod
    def rescaled(self, scales: Vector, unit: float) -> Regularizer:
        """y -> g(scales y) / unit. All factors are powers of two."""


def blocks_of(g: Regularizer, n: int) -> Blocks | None:
    """g, if it splits into blocks."""
    return None if g.block_labels(n) is None else cast(Blocks, g)


def dual_of(g: Regularizer, n: int) -> Dual | None:
    """g, if its conjugate is known. One that was inherited says nothing about a new `value`."""
    replaced = users_methods(g._given)
    if "value" in replaced and "conjugate" not in replaced:
        return None
    if not replaced and isinstance(g._given, Dual):
        return cast(Dual, g)
    return None if g.conjugate(np.zeros(n)) is None else cast(Dual, g)
