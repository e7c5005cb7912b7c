"""Blocks of a data loss with several outputs, where a coordinate is a column of A and an output."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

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
from irpn_ref.tuned.gram import by_rows, entries_of, gram, gram_cost, operand, product_cost
from irpn_ref.tuned.gram_block import GramBlock

_PRODUCTS = 20  # a round seldom takes fewer, so a Gram matrix of this cost is formed at once
#: Times the entries of A, for a copy of a column for each of its outputs. In single precision that
#: is twice the memory of A.
_MOST_SPREAD = 3


class _Grid:
    """The places of the coordinates W in a matrix with a row for each of the `columns` of A."""

    def __init__(self, W: Indices, outputs: int):
        self.W, self.outputs = W, outputs
        columns, self.output = np.divmod(W, outputs)
        first = np.append(True, columns[1:] != columns[:-1])
        self.columns, self.column = columns[first], first.cumsum() - 1
        self._is_full = len(W) == len(self.columns) * outputs
        self._places = self.column * outputs + self.output

    def spread(self, v: Vector) -> Vector:
        if self._is_full:
            return v.reshape(-1, self.outputs)
        V = np.zeros(len(self.columns) * self.outputs, v.dtype)
        V[self._places] = v
        return V.reshape(-1, self.outputs)

    def collect(self, V: Vector) -> Vector:
        return V.ravel() if self._is_full else V.take(self._places)

    def has_intercepts(self, f: SampleExpansion, A: StoredMatrix) -> bool:
        whole = len(self.W) >= self.outputs and self.column[-self.outputs] == self.column[-1]
        return bool(whole and ends_in_intercept(A, f.loss.intercepts, self.columns))


class RepeatedBlock(LossBlock):
    """For outputs that do not interact and have the same curvatures, as in least squares.

    One Gram matrix of the columns then serves them all.
    """

    def __init__(
        self,
        f: SampleExpansion,
        A: StoredMatrix,
        W: Indices,
        previous: LossBlock | None,
        poll: Poll,
    ):
        last = previous if isinstance(previous, RepeatedBlock) else None
        self.grid: _Grid = last.grid if last and last.grid.W is W else _Grid(W, f.loss.outputs)
        D, columns = f.loss.weighted(f.terms.curvatures[:, 0]), self.grid.columns
        self.one: GramBlock = GramBlock(f, A, D, columns, last.one if last else None, False, poll)
        self.f, self.A = f, A
        k, outputs = len(columns), f.loss.outputs
        by_columns, by_matrix = (
            self.one.product_cost * (1 + outputs / 4),
            k * k * (1 + outputs / 10),
        )
        pays = self.one.matrix_cost <= _PRODUCTS * (by_columns - by_matrix)
        self._gram = self.one.matrix() if pays else None
        self.product_cost = 20_000 + (by_matrix if pays else by_columns)
        self.matrix_cost = self.one.matrix_cost * (not pays) + 10 * len(W) ** 2

    def times(self, v: Vector) -> Vector:
        V = self.grid.spread(v)
        return self.grid.collect(self.one.times(V) if self._gram is None else self._gram @ V)

    def diagonal(self) -> Vector:
        diagonal = self.one.diagonal() if self._gram is None else self._gram.diagonal()
        return diagonal.take(self.grid.column)

    def intercepts(self) -> Intercepts | None:
        if not self.grid.has_intercepts(self.f, self.A):
            return None
        couplings = self.times((self.grid.column == self.grid.column[-1]) * 1.0)
        return Intercepts(self.grid.outputs, self.grid.output, couplings)

    def matrix(self) -> Vector:
        column, output = self.grid.column, self.grid.output
        return self.one.matrix().take(column, 0).take(column, 1) * (output[:, None] == output)


class CoupledBlock(LossBlock):
    """For outputs that interact, as the classes of the multinomial loss do.

    If products may be `rough`, they are taken in single precision.
    """

    def __init__(
        self,
        f: SampleExpansion,
        A: StoredMatrix,
        W: Indices,
        previous: LossBlock | None,
        rough: bool,
        poll: Poll,
    ):
        self.f, self.A, self._poll = f, A, poll
        m, outputs, k = A.shape[0], f.loss.outputs, len(W)
        last = previous if isinstance(previous, CoupledBlock) and previous.A is A else None
        self.grid: _Grid = last.grid if last and last.grid.W is W else _Grid(W, outputs)
        columns = self.grid.columns
        rough = rough and hasattr(f, "p") and suits_single_precision(A, columns, outputs)
        self._single: bool = rough
        # An entry of B serves all outputs at once. If few of them are wanted, it is cheaper to
        # give each coordinate its own column, with the rows of its own output.
        entries, spread = entries_of(A, columns), np.inf
        together = product_cost(entries, A.is_sparse, rough) * (1 + outputs / (8 if rough else 4))
        if A.is_sparse and k < len(columns) * outputs:
            spread = A.column_counts[columns].take(self.grid.column).sum()
        apart = (
            product_cost(int(spread), True) if rough and spread <= _MOST_SPREAD * A.size else np.inf
        )
        self._apart = apart < together
        self.product_cost = min(together, apart) + (3 if rough else 25) * m * outputs
        self.matrix_cost = 2 * gram_cost(m, k, m * k, False) + outputs * (self.product_cost + m * k)
        self._B: StoredMatrix | None = None
        if last:
            self._B = last._B if last.grid is self.grid and last._single == rough else None
            last._B = None  # so that only one copy of columns is held

    def _operand(self) -> StoredMatrix:
        if self._B is None and not self._apart:
            self._B = by_rows(operand(self.A, self.grid.columns, self._single))
        elif self._B is None:
            B = self.A.columns(self.grid.columns).astype(np.float32)[:, self.grid.column]
            m = self.A.shape[0]
            height = m * self.grid.outputs
            kind = np.result_type(B.indices, np.min_scalar_type(-height))
            rows = (m * self.grid.output).astype(kind).repeat(np.diff(B.indptr))
            rows += B.indices
            self._B = StoredMatrix(sparse.csc_array((B.data, rows, B.indptr), (height, B.shape[1])))
        return self._B

    def _image(self, v: Vector) -> Vector:
        B = self._operand()
        if self._apart:
            return B.times(v).reshape(self.grid.outputs, -1).T
        return B.times(self.grid.spread(v))

    def _sums(self, U: Vector, product: Callable[[Vector], Vector]) -> Vector:
        sums = product(U.T.ravel()) if self._apart else self.grid.collect(product(U))
        return sums.astype(np.float64, copy=False)

    def _fitted(self, U: Vector) -> tuple[Vector, Scalar]:
        """U in the precision and the order of the products, and the unit in which it is given."""
        U, unit = in_single_precision(U) if self._single else (U, 1.0)
        return np.asarray(U, order="F" if self._apart or not self.A.is_sparse else "C"), unit

    @cached_property
    def _softmax(self) -> tuple[Vector, Vector, Scalar]:
        p: Any = getattr(self.f, "p")  # noqa: B009
        weighted, unit = self._fitted(self.f.loss.weighted(p))
        return (
            np.array(p, np.float32, order="F" if weighted.flags.f_contiguous else "C"),
            weighted,
            unit,
        )

    def times(self, v: Vector) -> Vector:
        back = self._operand().transpose_times
        if not self._single:
            return self._sums(self.f.loss.weighted(self.f.bend(self._image(v))), back)
        (v, size), (p, weighted, unit) = in_single_precision(v), self._softmax
        U = np.asarray(self._image(v), order="F" if p.flags.f_contiguous else "C")
        U -= np.einsum("ij,ij->i", p, U)[:, None]
        U *= weighted
        return self._sums(U, back) * (size * unit)

    def model_error(self, d: Vector) -> Vector:
        f, (d, size) = self.f, in_single_precision(d) if self._single else (d, 1.0)
        U = np.array(self._image(d), np.float64, order="C") * size
        error = f.loss.weighted(f.loss.terms(f.z + U).slopes - f.terms.slopes - f.bend(U))
        error, unit = self._fitted(error)
        return self._sums(error, self._operand().transpose_times) * unit

    @cached_property
    def _curvatures(self) -> tuple[Vector, Scalar]:
        return self._fitted(self.f.loss.weighted(self.f.terms.curvatures))

    def diagonal(self) -> Vector:
        D, unit = self._curvatures
        return self._sums(D, self._operand().gram_diagonal) * unit

    def intercepts(self) -> Intercepts | None:
        if not self.grid.has_intercepts(self.f, self.A):
            return None
        D, unit = self._curvatures
        column = self._image((self.grid.column == self.grid.column[-1]).astype(D.dtype))
        couplings = self._sums(D * column, self._operand().transpose_times) * unit
        return Intercepts(self.grid.outputs, self.grid.output, couplings)

    def matrix(self) -> Vector:
        f, grid, matrix = self.f, self.grid, np.empty((len(self.grid.W),) * 2)
        outputs = np.unique(grid.output)
        members = [(grid.output == output).nonzero()[0] for output in outputs]
        parts = [self.A.columns(grid.columns[grid.column[J]]) for J in members]
        for i, output in enumerate(outputs):
            unit = np.zeros(f.z.shape)
            unit[:, output] = 1
            couplings = np.asfortranarray(f.loss.weighted(f.bend(unit)))
            for j in range(i + 1):
                piece = gram(StoredMatrix(parts[j]), couplings[:, outputs[j]], parts[i], self._poll)
                matrix[members[j][:, None], members[i]] = piece
                matrix[members[i][:, None], members[j]] = piece.T
        return matrix
