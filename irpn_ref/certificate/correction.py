"""The least change of the samples' slopes s that gives M' W s a wanted value.

The change is H M d for the curvatures H, which keeps it small where s is near the edge of dom h*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.accurate import EPS, Enclosure
from irpn_ref.numerics.arithmetic import Indices, Vector, norm
from irpn_ref.numerics.basis import Basis, Metric, disjoint_columns
from irpn_ref.numerics.dependence import ColumnFit
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import MOST_COLUMNS, Poll, TooLarge

_VANISHED = 1e-3  # a correction that leaves less of a slope is taking it out of dom h*
_TRIALS = 30  # each gives up at least the samples that run off fastest
_MANY = 200  # columns; for fewer, a dense factor costs less than the search for structure


class Slopes(NamedTuple):
    """For each row of M: its slope, weight and curvature, and whether dom h* ends at 0."""

    s: Vector
    w: Vector
    H: Vector
    at_edge: Vector


class CorrectedSlopes(NamedTuple):
    """Slopes that are exact on the columns that `basis` keeps exist within `radius` of s."""

    s: Vector
    radius: Vector
    drift: float  # bounds the length of W times their distance from s
    basis: Basis
    rows: Indices  # the samples that have not been given up


def corrected(
    M: StoredMatrix,
    stages: Sequence[Indices],
    slopes: Slopes,
    x: Vector,
    wanted: Sequence[Vector],
    accurate: bool,
    poll: Poll,
) -> CorrectedSlopes | None:
    """That of the slopes at x towards the sum of the vectors `wanted`; None if none is proved."""
    start, H = slopes.s, slopes.H
    for _ in range(_TRIALS):
        rows, s, radius = ((H > 0) | (start != 0)).nonzero()[0], start.copy(), np.zeros(len(H))
        w, h = slopes.w[rows], H[rows]
        fit = ColumnFit(x, np.divide(s[rows], h, out=np.zeros(len(h)), where=h > 0))
        basis = basis_on_rows(M, rows, w * h, stages, fit, accurate, poll)
        if len(basis.kept) == 0:
            return CorrectedSlopes(s, radius, 0.0, basis, rows)
        goal = basis.pull_back(wanted)
        for _ in range(2):  # the second pass removes the error of the first
            miss = goal.value - basis.transpose_times(w * s[rows]).value
            s[rows] += h * basis.times(basis.solve(miss))
        left = np.divide(s, start, out=np.ones(len(s)), where=slopes.at_edge & (start != 0))
        if left.min() > _VANISHED:
            if (bounds := _remainder(basis, goal, w, h, s[rows])) is None:
                return None
            radius[rows], drift = bounds
            return CorrectedSlopes(s, radius, drift, basis, rows)
        start, H = start * (left > 0.5), H * (left > 0.5)
    return None


def basis_on_rows(
    M: StoredMatrix,
    rows: Indices,
    weights: Vector,
    stages: Sequence[Indices],
    fit: ColumnFit | None,
    accurate: bool,
    poll: Poll,
) -> Basis:
    """A basis for the columns of M[rows]. With no row left, every column is zero."""
    if len(rows) == 0:
        M, weights, fit = StoredMatrix(np.zeros((1, M.shape[1]))), np.ones(1), None
    elif len(rows) < M.shape[0]:
        M = StoredMatrix(M.data[rows])
    count, orthogonal = sum(map(len, stages)), stages[0][:0]
    if M.is_sparse and count > _MANY:
        orthogonal = disjoint_columns(M.data, stages[0])
    if count - len(orthogonal) > MOST_COLUMNS:
        raise TooLarge(
            f"{count - len(orthogonal):,} overlapping columns would have to be factored, and the "
            f"limit is {MOST_COLUMNS:,} beside one set of sparse dummies"
        )
    return Basis(Metric(M, weights), stages, orthogonal, fit, accurate, poll)


def _remainder(
    basis: Basis, goal: Enclosure, w: Vector, H: Vector, s: Vector
) -> tuple[Vector, float] | None:
    """Bounds on delta = H B d and on ||W delta||, for the d that makes B' W (s + delta) exact."""
    scales, reached = basis.scales, basis.transpose_times(w * s)
    miss = abs(goal.value - reached.value) + goal.radius + reached.radius
    # The error of the Gram matrix is at most eps times the terms of a sum times |B|' |B|, whose
    # norm is at most 1 for the orthogonal columns together, and 1 for each other.
    size, heaviest = len(basis.factor.G) + 1, np.sqrt((w * H).max())
    inexact = norm(basis.errors / scales)  # how far the scaled B is from the exact one
    error = size * (len(s) + 8) * EPS + inexact * heaviest * (2 * size**0.5 + inexact * heaviest)
    if not (least := basis.factor.least_eigenvalue(error)) > 0:
        return None
    row_lengths = basis.row_lengths() + inexact
    # Where h is linear, a slope may have no room to make up for the rounding of its weight.
    whole_miss = norm(miss / scales) + 32 * EPS * (abs(w * s) * row_lengths)[H == 0].sum()
    rho = 2 * whole_miss / least**0.5  # doubled, for the rounding of this very bound
    return rho * np.minimum(H * row_lengths / least**0.5, np.sqrt(H / w)), rho * heaviest
