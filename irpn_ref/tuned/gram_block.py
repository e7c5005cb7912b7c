"""The block of a Hessian A' D A."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import Poll
from irpn_ref.tuned.block import (
    Intercepts,
    LossBlock,
    ends_in_intercept,
    in_single_precision,
    suits_single_precision,
)
from irpn_ref.tuned.gram import entries_of, gram, gram_cost, operand, product_cost, rough_gram
from irpn_ref.tuned.sketch import sketch_plan, sketched_gram

_FEWEST_ROUGH = 150  # columns; half the Gram matrix of fewer costs less than two products
_STALE = 0.25  # a relative change of the weights that is about as large as a sketch's own error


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
    """B' D B, where B holds the columns W of A. It belongs to the data loss `f`, if there is one.

    It takes over what it can from the block before it: the columns if W is the same, the entries
    of the matrix if D is the same, as it always is for least squares, and the sketch if D is close.

    Products with a large dense B wait for memory. If they may be `rough`, B is held in single
    precision, which halves their time. The matrix is always exact.
    """

    def __init__(
        self,
        f: SampleExpansion | None,
        A: StoredMatrix,
        D: Vector,
        W: Indices,
        previous: LossBlock | None,
        rough: bool,
        poll: Poll,
    ):
        self.f, self.A, self.D, self.W, self._poll = f, A, D, W, poll
        m, k = len(D), len(W)
        self._single = rough and suits_single_precision(A, W) and 0 < D.max() < np.inf
        self._operands: dict[bool, StoredMatrix] = {}  # B, by whether it is in single precision
        self._exact: _Known | None = None
        self._sketch: _Known | None = None
        if isinstance(previous, GramBlock) and previous.A is A:
            self._sketch, self.continues = previous._sketch, bool((previous.D == D).all())
            self._exact = previous._exact if self.continues else None
            if previous.W is W:
                self._operands = previous._operands
            # The memory of what is not taken over is needed for its successor.
            previous._operands, previous._exact = {}, None
        self._entries = entries_of(A, W)
        self.product_cost = product_cost(self._entries, A.is_sparse, self._single)
        self.matrix_cost = gram_cost(m, k, self._entries, A.is_sparse)
        if self._exact is not None:
            # New rows are computed whole, while a new matrix is only a triangle, and if it is
            # sparse has a faster method.
            new = 0 if self._exact.W is W else len(self._exact.places(W)[1])
            share = (4 if A.is_sparse else 2) * new / k
            self.matrix_cost *= min(share, 1)
            self._exact = self._exact if share < 1 else None

    def _operand(self, single: bool) -> StoredMatrix:
        if single not in self._operands:
            self._operands = {single: operand(self.A, self.W, single)}
        return self._operands[single]

    @cached_property
    def _weights(self) -> tuple[Vector, Scalar]:
        """D in the precision of the products, and the unit in which it is given."""
        return in_single_precision(self.D) if self._single else (self.D, 1.0)

    def times(self, v: Vector) -> Vector:
        if not self._single:
            return self.exact_times(v)
        B, (D, unit) = self._operand(True), self._weights
        v, size = in_single_precision(v)
        return B.transpose_times(D * B.times(v)).astype(np.float64) * (unit * size)

    def diagonal(self) -> Vector:
        if self.D.min() == self.D.max() and not (
            self.A.is_sparse and len(self.W) < self.A.shape[1]
        ):
            return self.A.column_squares[self.W] * self.D[0]
        D, unit = self._weights
        return self._operand(self._single).gram_diagonal(D).astype(np.float64) * unit

    def intercepts(self) -> Intercepts | None:
        if not (self.f and ends_in_intercept(self.A, self.f.loss.intercepts, self.W)):
            return None
        B, (D, unit) = self._operand(self._single), self._weights
        column = B.times(np.eye(1, len(self.W), len(self.W) - 1, dtype=D.dtype)[0])
        return Intercepts(1, None, B.transpose_times(D * column).astype(np.float64) * unit)

    def model_error(self, d: Vector) -> Vector | None:
        if (f := self.f) is None:
            return None
        single = next(iter(self._operands), False)
        B, (d, size) = self._operand(single), in_single_precision(d) if single else (d, 1.0)
        u = B.times(d).astype(np.float64, copy=False) * size
        error = f.loss.weighted(f.loss.terms(f.z + u).slopes - f.terms.slopes) - self.D * u
        error, size = in_single_precision(error) if single else (error, 1.0)
        return B.transpose_times(error).astype(np.float64, copy=False) * size

    def matrix(self) -> Vector:
        known = self._exact
        if known is None:
            matrix = gram(self._operand(False), self.D, None, self._poll)
        elif known.W is self.W:
            matrix = known.matrix
        else:
            places, new = known.places(self.W)
            matrix = known.part(places)
            if len(new):
                B = self._operand(False)
                columns = gram(B, self.D, B.columns(new), self._poll)
                matrix[:, new], matrix[new] = columns, columns.T
        self._exact = _Known(self.W, self.D, matrix)
        return matrix

    def rough_matrix(self) -> Vector | None:
        if not self._single or self.continues or len(self.W) < _FEWEST_ROUGH:
            return None
        return rough_gram(self._operand(False), self.D, self._poll)

    def exact_times(self, v: Vector) -> Vector:
        B = self._operand(False)
        return B.transpose_times((self.D * B.times(v).T).T)

    @cached_property
    def _plan(self) -> tuple[int, float]:
        return sketch_plan(len(self.D), len(self.W), self._entries, self.A.is_sparse)

    @property
    def sketch_cost(self) -> float:  # type: ignore[override]
        return self._plan[1]

    def sketch(self) -> Vector | None:
        if (known := self._sketch) and abs(known.D - self.D).sum() <= _STALE * known.D.sum():
            places, new = known.places(self.W)
            if len(new) == 0:
                return known.part(places)
        if (rows := self._plan[0]) == 0:
            return None
        sketch = sketched_gram(self._operand(self._single), self.D, rows, self._poll)
        self._sketch = _Known(self.W, self.D, sketch)
        return sketch
