"""The block of f's second derivative on a set W of coordinates, in the form that f allows.

Each form gives its products, its diagonal and its dense matrix, and says what they cost. The costs
are nanoseconds, fitted to timings on one core. They steer the choice of method, and no result
rests on them.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.losses.base import Expansion
from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix, square_sums
from irpn_ref.tuned.gram import gram, gram_cost, product_cost, sketched_gram


class LossBlock(ABC):
    """The rows and columns W of the Hessian of f."""

    product_cost: float
    matrix_cost: float
    exact_diagonal = True

    @abstractmethod
    def times(self, v: Vector) -> Vector:
        """The product with v."""

    @abstractmethod
    def diagonal(self) -> Vector:
        """The diagonal, or an estimate of it unless `exact_diagonal`."""

    @abstractmethod
    def matrix(self) -> Vector:
        """The dense matrix, which the caller must not change."""

    def sketch(self) -> Vector | None:
        """A cheap approximation of the matrix, if there is one."""
        return None


class GramBlock(LossBlock):
    """B' D B, where B holds the columns W of A.

    It takes over what it can from the block before it: the columns if W is the same, and the
    entries of the matrix if D is the same, as it always is for least squares.
    """

    def __init__(self, A: StoredMatrix, D: Vector, W: Indices, previous: LossBlock | None = None):
        self.A, self.D, self.W = A, D, W
        self._known: tuple[Indices, Vector] | None = None  # a set, and the matrix on it
        self.continues = False
        if isinstance(previous, GramBlock) and previous.A is A:
            if previous.W is W and "B" in vars(previous):
                self.B = previous.B
            if np.array_equal(previous.D, D):
                self._known, self.continues = previous._known, True
        m, k = len(D), len(W)
        if A.is_sparse:
            starts = A.by_columns.indptr
            entries = int(np.sum(starts[W + 1] - starts[W]))
        else:
            entries = m * k
        self.product_cost = product_cost(entries, A.is_sparse)
        self.matrix_cost = gram_cost(m, k, entries, A.is_sparse)
        if self._known is not None:
            known = self._known[0]
            self._places = known.searchsorted(W).clip(max=len(known) - 1)
            self._new = (known[self._places] != W).nonzero()[0]
            if 2 * len(self._new) < k:  # their rows cost twice as much as those of a triangle
                self.matrix_cost *= 2 * len(self._new) / k
            else:
                self._known = None

    @cached_property
    def B(self) -> Any:
        if len(self.W) < self.A.shape[1]:
            return self.A.columns(self.W)
        return self.A.by_columns if self.A.is_sparse else self.A.data

    @cached_property
    def _transpose(self) -> Any:
        return self.B.T

    def times(self, v: Vector) -> Vector:
        return self._transpose @ (self.D * (self.B @ v))

    def diagonal(self) -> Vector:
        if self.D.min() == self.D.max() and not self.A.is_sparse:
            return np.einsum("ij,ij->j", self.B, self.B) * self.D[0]
        return square_sums(self.B, self.D)

    def matrix(self) -> Vector:
        if self._known is None:
            matrix = gram(self.B, self.D)
        elif self._known[0] is self.W:
            matrix = self._known[1]
        else:
            matrix, new = self._known[1].take(self._places, 0).take(self._places, 1), self._new
            if len(new):
                columns = gram(self.B, self.D, self.B[:, new])
                matrix[:, new], matrix[new] = columns, columns.T
        self._known = self.W, matrix
        return matrix

    def sketch(self) -> Vector | None:
        return sketched_gram(self.B, self.D, self.product_cost)


class CoupledBlock(LossBlock):
    """For a data loss with several outputs, where a coordinate is a column of A and an output."""

    def __init__(self, f: SampleExpansion, A: StoredMatrix, W: Indices):
        self.f = f
        columns, self.output = np.divmod(W, f.loss.outputs)
        columns, self.column = np.unique(columns, return_inverse=True)
        self.B = A.columns(columns)
        m, outputs, k = A.shape[0], f.loss.outputs, len(W)
        # An entry of B serves all outputs at once, and h'' takes a few passes over z.
        self.product_cost = product_cost(self.B.size, A.is_sparse) * (1 + outputs / 4)
        self.product_cost += 10 * m * outputs
        self.matrix_cost = 2 * gram_cost(m, k, m * k, False) + outputs * (self.product_cost + m * k)

    def times(self, v: Vector) -> Vector:
        V = np.zeros((self.B.shape[1], self.f.loss.outputs))
        V[self.column, self.output] = v
        return (self.B.T @ self.f.loss.weighted(self.f.bend(self.B @ V)))[self.column, self.output]

    def diagonal(self) -> Vector:
        sums = square_sums(self.B, self.f.loss.weighted(self.f.terms.curvatures))
        return sums[self.column, self.output]

    def matrix(self) -> Vector:
        f, matrix = self.f, np.empty((len(self.column), len(self.column)))
        B = self.B if sparse.issparse(self.B) else np.asfortranarray(self.B)
        outputs = np.unique(self.output)
        members = [(self.output == output).nonzero()[0] for output in outputs]
        parts = [B[:, self.column[J]] for J in members]
        for i, output in enumerate(outputs):
            unit = np.zeros(f.z.shape)
            unit[:, output] = 1
            couplings = np.asfortranarray(f.loss.weighted(f.bend(unit)))
            for j in range(i + 1):
                piece = gram(parts[j], couplings[:, outputs[j]], parts[i])
                matrix[members[j][:, None], members[i]] = piece
                matrix[members[i][:, None], members[j]] = piece.T
        return matrix


class ProductBlock(LossBlock):
    """For an f that offers only products with its whole Hessian."""

    exact_diagonal = False

    def __init__(self, f: Expansion, W: Indices):
        self.f, self.W = f, W
        self.product_cost = 50_000 + 10 * len(f.x)  # a guess on the low side
        self.matrix_cost = len(W) * self.product_cost

    def times(self, v: Vector) -> Vector:
        whole = np.zeros(len(self.f.x))
        whole[self.W] = v
        return self.f.hessian_product(whole)[self.W]

    def diagonal(self) -> Vector:
        return self.f.column_scales[self.W] ** 2

    def matrix(self) -> Vector:
        return np.array([self.times(unit) for unit in np.eye(len(self.W))])


def loss_block(f: Expansion, W: Indices, previous: LossBlock | None = None) -> LossBlock:
    """The cheapest form that f allows. W is increasing."""
    if (factors := f.hessian_factors()) is not None:
        return GramBlock(*factors, W, previous)
    if isinstance(f, SampleExpansion) and isinstance(f.loss.A, StoredMatrix) and f.z.ndim == 2:
        return CoupledBlock(f, f.loss.A, W)
    return ProductBlock(f, W)
