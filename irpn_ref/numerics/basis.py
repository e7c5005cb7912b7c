"""A well-conditioned basis B = M T for the columns of a matrix M, however ill-conditioned M is.

A Cholesky factorization with pivoting accepts the columns that stand well apart. Each of the others
is replaced by what its projection on those leaves over, computed from M with an accurate product,
and tried again. A column of which only rounding is left is set aside as dependent.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.numerics import dependence
from irpn_ref.numerics.accurate import (
    EPS,
    Enclosure,
    accurate_product,
    accurate_rows,
    column_lengths,
    column_sums,
    dense,
)
from irpn_ref.numerics.arithmetic import Indices, Vector, norm
from irpn_ref.numerics.factor import GramFactor
from irpn_ref.numerics.matrix import StoredMatrix, square_sums
from irpn_ref.numerics.means import MOST_ENTRIES, Poll, carry_on

_PASSES = 8  # each resolves at least a factor of 100 in the condition, and most far more
_SUSPECT = 1e-6  # of its terms; the error of T, at most eps / pivot^2, cannot hide a dependence
_PLAIN_ERROR = 1e-10  # of a replaced column; if a plain product is that good, it will do
_NOISE = 128 * EPS  # a projection in float64 leaves this much of what it should remove


class Metric:
    """The inner product u' diag(weights) v, for the columns of M and their combinations."""

    def __init__(self, M: StoredMatrix, weights: Vector):
        self.M, self.weights = M, weights

    def gram(self, poll: Poll) -> Any:
        """Of the columns of M."""
        root = np.sqrt(self.weights)[:, None]
        if self.M.is_sparse:
            scaled = sparse.csc_array(self.M.data.multiply(root))
            return sparse.csc_array(scaled.T @ scaled)
        total = np.zeros((self.M.shape[1],) * 2)
        for rows, block in self.M.row_blocks():
            scaled = block * root[rows]
            total += scaled.T @ scaled
            poll()
        return total

    def with_columns(self, E: Vector) -> Vector:
        """Of the columns of M with those of E."""
        return self.M.transpose_times((E.T * self.weights).T)

    def between(self, T: Vector, B: Vector, E: Vector) -> Vector:
        """Of the columns of B = M T with those of E."""
        return B.T @ (E.T * self.weights).T


class Basis:
    """The columns of M, taken in `stages`, so that a later one never displaces an earlier one.

    Parameters
    ----------
    metric : Metric
    stages : sequence of arrays of int
    orthogonal : array of int
        Columns with no row in common, which are taken before all stages at no cost.
    fit : ColumnFit, optional
        A column is not set aside if what is left of it matters to this fit.
    accurate : bool
        Whether every replaced column must be right to its last digit.

    Attributes
    ----------
    kept : ndarray of int
        Columns of M that span the same space as B. Only these rows of T are non-zero.
    errors : ndarray
        Column j of B differs from that of the exact M T by a vector no longer than `errors[j]`.
    scales, factor
        The lengths of the columns of B in the metric, and the factor of B / scales.
    dependent, null
        The columns that were set aside, and for each a vector that M maps to rounding error.
        A column that is neither kept nor dependent could not be resolved.
    """

    def __init__(
        self,
        metric: Metric,
        stages: Sequence[Indices],
        orthogonal: Indices | None = None,
        fit: dependence.ColumnFit | None = None,
        accurate: bool = True,
        poll: Poll = carry_on,
    ):
        self.M, self._metric, self._accurate, self._poll = metric.M, metric, accurate, poll
        (m, k), self._gram = self.M.shape, metric.gram(poll)
        self._lengths = np.sqrt(np.maximum(self._gram.diagonal(), 0))
        self.dependent = self._replaced = none = np.zeros(0, dtype=np.intp)
        first = none if orthogonal is None else orthogonal[_usable(self._lengths[orthogonal])]
        self.kept, self.scales, self.errors = first, self._lengths[first], np.zeros(len(first))
        self.factor = GramFactor(len(first))
        # Most columns of B are those of M. Only the replaced ones are stored, with their T.
        self._B, self._T, self.null = np.zeros((m, 0)), np.zeros((k, 0)), np.zeros((k, 0))
        for stage in stages:
            self._resolve(np.setdiff1d(stage, first) if len(first) else stage)
            if fit is not None and len(self.dependent):
                self._take_back(fit)

    @property
    def spans_all(self) -> bool:
        """Whether there are as many kept columns as rows."""
        return len(self.kept) == self.M.shape[0]

    def expand(self, d: Vector) -> Vector:
        """T d."""
        return self._on_plain_columns(d) + self._T @ d[self._replaced]

    def times(self, d: Vector) -> Vector:
        """B d."""
        return self.M.times(self._on_plain_columns(d)) + self._B @ d[self._replaced]

    def transpose_times(self, u: Vector) -> Enclosure:
        """T' M' u."""
        sums, terms = column_sums(self.M, u)
        value, terms = sums[self.kept], terms[self.kept]
        if len(self._replaced):
            value[self._replaced], terms[self._replaced] = column_sums(StoredMatrix(self._B), u)
        return Enclosure(value, ((terms + 8) * EPS * self.plain_lengths + self.errors) * norm(u))

    def pull_back(self, vectors: Sequence[Vector]) -> Enclosure:
        """T' times the sum of one or two vectors."""
        value = np.sum(vectors, axis=0)[self.kept]
        radius = EPS * abs(value)
        if len(self._replaced):
            product = accurate_product(np.tile(self._T.T, len(vectors)), np.concatenate(vectors))
            value[self._replaced], radius[self._replaced] = product
        return Enclosure(value, radius)

    def size_of_pull_back(self, sizes: Vector) -> Vector:
        """|T|' times a vector."""
        result = sizes[self.kept]
        result[self._replaced] = sizes @ abs(self._T)
        return result

    def solve(self, right: Vector) -> Vector:
        """The inverse of the Gram matrix of B, times `right`."""
        return (self.factor.solve((right.T / self.scales).T).T / self.scales).T

    @cached_property
    def plain_lengths(self) -> Vector:
        """The Euclidean length of each column of B, rounded up where its squares underflow."""
        lengths = self._column_lengths[self.kept]
        lengths[self._replaced] = column_lengths(self._B)
        return lengths

    def row_lengths(self) -> Vector:
        """The length of each row of B / scales."""
        inverse = self.scales**-2.0
        plain = self._on_plain_columns(inverse)
        squares = np.concatenate([square_sums(part.T, plain) for _, part in self.M.row_blocks()])
        return np.sqrt(squares + square_sums(self._B.T, inverse[self._replaced]))

    @cached_property
    def _column_lengths(self) -> Vector:
        return np.sqrt(self.M.column_squares + self.M.shape[0] * np.finfo(np.float64).tiny)

    def _on_plain_columns(self, d: Vector) -> Vector:
        spread = np.zeros((self.M.shape[1], *d.shape[1:]))
        spread[self.kept] = d
        spread[self.kept[self._replaced]] = 0
        return spread

    def _overlaps(self, E: Vector) -> Vector:
        """The inner products of the columns of B with those of E."""
        overlaps = self._metric.with_columns(E)[self.kept]
        overlaps[self._replaced] = self._metric.between(self._T, self._B, E)
        return overlaps

    def _resolve(self, pending: Indices) -> None:
        if len(pending) == 0:
            return
        rest, overlaps = self._accept(pending, *self._inner_products_of_columns(pending))
        if len(rest) == 0 or max(self.M.shape) * len(rest) > MOST_ENTRIES:
            return
        pending, T = pending[rest], np.zeros((self.M.shape[1], len(rest)))
        T[pending, np.arange(len(rest))] = 1
        self._replace(pending, T - self.expand(self.solve(overlaps())), may_set_aside=True)

    def _replace(self, pending: Indices, T: Vector, may_set_aside: bool) -> None:
        """Offer the combinations T in place of the columns, and again what is left of them."""
        for _ in range(_PASSES):
            if self.spans_all:
                return self._set_aside(pending, T)
            B, errors = self._product(T)
            if may_set_aside and (aside := self._set_rounding_aside(pending, T, B)).any():
                pending, T, B, errors = pending[~aside], T[:, ~aside], B[:, ~aside], errors[~aside]
            if len(pending) == 0:
                return
            old = len(self.kept)
            rest, overlaps = self._accept(pending, *self._inner_products(T, B))
            new = (self.kept[old:, None] == pending).nonzero()[1]
            self._replaced = np.append(self._replaced, np.arange(old, len(self.kept)))
            self._T, self.errors[old:] = np.hstack([self._T, T[:, new]]), errors[new]
            self._B = np.hstack([self._B, B[:, new]]) if self._B.size else B[:, new]
            if len(rest) == 0:
                return
            pending, T = pending[rest], T[:, rest] - self.expand(self.solve(overlaps()))

    def _fit(self, E: Vector) -> Vector:
        return self.solve(self._overlaps(E))

    def _inner_products_of_columns(self, pending: Indices) -> tuple[Any, Vector]:
        """Those of some columns of M with the basis, and with one another."""
        across = self._gram[:, pending][self.kept]
        if len(self._replaced):
            across = dense(across)
            across[self._replaced] = self._metric.with_columns(self._B)[pending].T
        return across, dense(self._gram[:, pending][pending])

    def _inner_products(self, T: Vector, B: Vector) -> tuple[Any, Vector]:
        """The same for B = M T."""
        own = self._metric.between(T, B, B)
        return self._overlaps(B), (own + own.T) / 2

    def _accept(
        self, pending: Indices, across: Any, own: Vector
    ) -> tuple[Indices, Callable[[], Vector]]:
        """Keep the candidates that stand apart. Gives the others, and their overlaps with B."""
        scales = np.sqrt(np.maximum(own.diagonal(), 0))
        if not (usable := _usable(scales)).all():
            scales, own = np.where(usable, scales, 1), np.where(np.outer(usable, usable), own, 0)
        if sparse.issparse(across):
            across = sparse.csr_array(
                across.multiply(usable / scales).multiply(1 / self.scales[:, None])
            )
        else:
            across = np.where(usable, across, 0) / scales / self.scales[:, None]
        own = own / scales / scales[:, None]
        self._poll()
        new = self.factor.extend(across, own)
        self.kept, self.scales = (
            np.append(self.kept, pending[new]),
            np.append(self.scales, scales[new]),
        )
        self.errors = np.append(self.errors, np.zeros(len(new)))
        self._poll()
        rest = np.delete(np.arange(len(pending)), new)

        def overlaps() -> Vector:
            cosines = np.vstack([dense(across[:, rest]), own[np.ix_(new, rest)]])
            return cosines * np.outer(self.scales, scales[rest])

        return rest, overlaps

    def _product(self, T: Vector) -> tuple[Vector, Vector]:
        """M T, and the lengths of its errors."""
        B, errors = self.M.times(T), (len(T) + 2) * EPS * (self._column_lengths @ abs(T))
        if self._accurate or not (errors <= _PLAIN_ERROR * column_lengths(B)).all():
            errors = np.zeros(T.shape[1])
            for rows, (value, radius) in accurate_rows(self.M, T):
                B[rows], errors = value, np.hypot(errors, column_lengths(radius))
                self._poll()
        return B, errors

    def _set_rounding_aside(self, pending: Indices, T: Vector, B: Vector) -> Vector:
        """B also holds the error of T, which may be far above the rounding, so project again."""
        aside = ~(column_lengths(B) > _SUSPECT * (self._column_lengths @ abs(T)))
        aside |= ~B.any(axis=0)
        if aside.any():
            fit = self._fit(B[:, aside])
            T, remainders = T[:, aside] - self.expand(fit), B[:, aside] - self.times(fit)
            found = dependence.is_rounding(self.M, T, remainders)
            aside[aside] = found
            self._set_aside(pending[aside], T[:, found])
        return aside

    def _set_aside(self, columns: Indices, T: Vector) -> None:
        self.dependent, self.null = np.append(self.dependent, columns), np.hstack([self.null, T])

    def _take_back(self, fit: dependence.ColumnFit) -> None:
        """Keep after all the dependent columns whose remainders matter to the fit."""
        root, residual = np.sqrt(self._metric.weights), fit.residual
        while len(self.dependent) and not self.spans_all:
            left = root * (residual - self.times(self._fit(residual)))
            B, errors = self._product(self.null)
            E = B - self.times(self._fit(B))
            J = (column_lengths(E) > _NOISE * column_lengths(B) + 2 * errors).nonzero()[0]
            if len(J) == 0 or not norm(left) > _NOISE * norm(root * residual):
                return
            own = dependence.ColumnFit(fit.x[self.dependent[J]], left)
            J = J[dependence.matter(E[:, J] * root[:, None], own, len(E) - len(self.kept))]
            if len(J) == 0:
                return
            columns, T = self.dependent[J], self.null[:, J]
            self.dependent, self.null = np.delete(self.dependent, J), np.delete(self.null, J, 1)
            self._replace(columns, T, may_set_aside=False)


def disjoint_columns(M: Any, candidates: Indices) -> Indices:
    """Many of the candidates of a sparse matrix that have no row in common, such as dummies."""
    part = sparse.csc_array(M)
    counts, index = np.diff(part.indptr), part.indices.dtype
    ranks = np.full(len(counts), len(counts), dtype=index)
    ranks[candidates[np.argsort(counts[candidates], kind="stable")]] = np.arange(len(candidates))
    owners, first = ranks.repeat(counts), np.full(M.shape[0], len(counts), dtype=index)
    np.minimum.at(first, part.indices, owners)  # in each row, the shortest candidate wins
    has_lost = np.zeros(len(counts) + 1, dtype=bool)
    has_lost[owners[first[part.indices] != owners]] = True
    return candidates[~has_lost[ranks[candidates]]]


def _usable(lengths: Vector) -> Vector:
    return (0 < lengths) & (lengths < np.inf)
