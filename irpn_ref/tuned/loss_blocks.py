"""The block of f's second derivative on a set W of coordinates, in the form that f allows.

Each form gives its products, its diagonal and its dense matrix, and says what they cost. The costs
are nanoseconds, fitted to timings on one core. They steer the choice of method, and no result
rests on them.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.losses.base import Expansion
from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.matrix import StoredMatrix, square_sums
from irpn_ref.tuned.gram import gram, gram_cost, product_cost, sketched_gram

_STALE = 0.25  # a relative change of the weights that is about as large as a sketch's own error
_FEWEST_SINGLE = 2**17  # entries; fewer stay in the nearest cache in double precision too
_SINGLE_RANGE = 1e20  # of squared lengths; it leaves 18 of the 38 decades for sums and weights


class LossBlock(ABC):
    """The rows and columns W of the Hessian of f."""

    product_cost: float
    matrix_cost: float
    exact_diagonal = True

    #: Whether this is a block of the same matrix as the one before it.
    continues = False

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


class _Known(NamedTuple):
    """B' D B or a sketch of it, from an earlier set W or earlier weights D."""

    W: Indices
    D: Vector
    matrix: Vector

    def places(self, W: Indices) -> tuple[Indices, Indices]:
        """Where each of W stands in the matrix, and the positions in W of those that do not."""
        places = np.minimum(self.W.searchsorted(W), len(self.W) - 1)
        return places, (self.W[places] != W).nonzero()[0]

    def part(self, places: Indices) -> Vector:
        return self.matrix.take(places, 0).take(places, 1)


class GramBlock(LossBlock):
    """B' D B, where B holds the columns W of A.

    It takes over what it can from the block before it: the columns if W is the same, the entries
    of the matrix if D is the same, as it always is for least squares, and the sketch if D is close.

    Products with a large dense B wait for memory. If they may be `rough`, B is held in single
    precision, which halves their time. The matrix is always exact.
    """

    def __init__(
        self, A: StoredMatrix, D: Vector, W: Indices, previous: LossBlock | None, rough: bool
    ):
        self.A, self.D, self.W = A, D, W
        m, k = len(D), len(W)
        self._single = rough and _suits_single_precision(A, W) and 0 < D.max() < np.inf
        self._operand: Any = None  # B, in the precision of the products
        self._exact: _Known | None = None
        self._sketch: _Known | None = None
        if isinstance(previous, GramBlock) and previous.A is A:
            self._sketch, self.continues = previous._sketch, bool((previous.D == D).all())
            self._exact = previous._exact if self.continues else None
            if previous.W is W and previous._single == self._single:
                self._operand = previous._operand
            previous._operand = None  # so that only one copy of columns is held
        if A.is_sparse:
            starts = A.by_columns.indptr
            entries = int(np.sum(starts[W + 1] - starts[W]))
        else:
            entries = m * k
        self.product_cost = product_cost(entries, A.is_sparse, self._single)
        self.matrix_cost = gram_cost(m, k, entries, A.is_sparse)
        if self._exact is not None:
            # New rows are computed whole, while a new matrix is only a triangle.
            share = 2 * len(self._exact.places(W)[1]) / k
            self.matrix_cost *= min(share, 1)
            self._exact = self._exact if share < 1 else None

    def _columns(self) -> Any:
        if self._operand is not None and not self._single:
            return self._operand
        if len(self.W) < self.A.shape[1]:
            return self.A.columns(self.W)
        return self.A.by_columns if self.A.is_sparse else self.A.data

    def _factors(self) -> tuple[Any, Vector, Scalar]:
        """B and D in the precision of the products, and the unit in which D is given."""
        if self._operand is None:
            self._operand = self._columns().astype(np.float32) if self._single else self._columns()
        return self._operand, *self._weights

    @cached_property
    def _weights(self) -> tuple[Vector, Scalar]:
        return _in_single_precision(self.D) if self._single else (self.D, 1.0)

    def times(self, v: Vector) -> Vector:
        B, D, unit = self._factors()
        if not self._single:
            return B.T @ (D * (B @ v))
        v, size = _in_single_precision(v)
        return (B.T @ (D * (B @ v))).astype(np.float64) * (unit * size)

    def diagonal(self) -> Vector:
        if not self.A.is_sparse and self.D.min() == self.D.max():
            return self.A.column_squares[self.W] * self.D[0]
        B, D, unit = self._factors()
        return square_sums(B, D).astype(np.float64) * unit

    def matrix(self) -> Vector:
        known = self._exact
        if known is None:
            matrix = gram(self._columns(), self.D)
        elif known.W is self.W:
            matrix = known.matrix
        else:
            places, new = known.places(self.W)
            matrix = known.part(places)
            if len(new):
                B = self._columns()
                columns = gram(B, self.D, B[:, new])
                matrix[:, new], matrix[new] = columns, columns.T
        self._exact = _Known(self.W, self.D, matrix)
        return matrix

    def sketch(self) -> Vector | None:
        if (known := self._sketch) and abs(known.D - self.D).sum() <= _STALE * known.D.sum():
            places, new = known.places(self.W)
            if len(new) == 0:
                return known.part(places)
        sketch = sketched_gram(self._factors()[0], self.D, self.product_cost)
        self._sketch = None if sketch is None else _Known(self.W, self.D, sketch)
        return sketch


def _suits_single_precision(A: StoredMatrix, W: Indices) -> bool:
    if A.is_sparse or A.shape[0] * len(W) < _FEWEST_SINGLE:
        return False
    squares = A.column_squares[W]
    return bool(1 / _SINGLE_RANGE < squares.min() <= squares.max() < _SINGLE_RANGE)


def _in_single_precision(v: Vector) -> tuple[Vector, Scalar]:
    """v over its largest magnitude, and that."""
    size = abs(v).max() or 1.0
    return (v / size).astype(np.float32), size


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
        self.product_cost += 25 * m * outputs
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


def loss_block(
    f: Expansion, W: Indices, previous: LossBlock | None = None, rough: bool = False
) -> LossBlock:
    """The cheapest form that f allows. W is increasing. `rough` products need only six digits."""
    if (factors := f.hessian_factors()) is not None:
        return GramBlock(*factors, W, previous, rough)
    if isinstance(f, SampleExpansion) and isinstance(f.loss.A, StoredMatrix) and f.z.ndim == 2:
        return CoupledBlock(f, f.loss.A, W)
    return ProductBlock(f, W)
