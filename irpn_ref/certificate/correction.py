"""The least change of the samples' slopes s that gives M' W s a wanted value.

The change is H M d for the curvatures H, which keeps it small where s is near the edge of dom h*.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from irpn_ref.numerics.accurate import EPS, Enclosure, accurate_product
from irpn_ref.numerics.arithmetic import Indices, Vector, norm
from irpn_ref.numerics.basis import Basis, weighted_gram
from irpn_ref.numerics.matrix import square_sums

_VANISHED = 1e-3  # a correction that leaves less of a slope is taking it out of dom h*
_TRIALS = 30  # each gives up at least the samples that run off fastest


class Slopes(NamedTuple):
    """For each row of M: its slope, weight and curvature, and whether dom h* ends at 0."""

    s: Vector
    w: Vector
    H: Vector
    at_edge: Vector


class Correction(NamedTuple):
    """Slopes that are exact on the columns that `basis` keeps exist within `radius` of s."""

    s: Vector
    radius: Vector
    drift: float  # bounds the length of W times their distance from s
    basis: Basis
    rows: Indices  # the samples that have not been given up


def corrected(
    M: Any, stages: Sequence[Indices], slopes: Slopes, wanted: Sequence[Vector]
) -> Correction | None:
    """The correction towards the sum of the vectors `wanted`; None if none is proved."""
    start, H = slopes.s, slopes.H
    for _ in range(_TRIALS):
        rows, s, radius = ((H > 0) | (start != 0)).nonzero()[0], start.copy(), np.zeros(len(H))
        if len(rows) == 0:  # with no sample left, every column is zero
            nothing = Basis(np.zeros((1, M.shape[1])), weighted_gram(np.ones(1)), stages)
            return Correction(s, radius, 0.0, nothing, rows)
        w = slopes.w[rows]
        basis = Basis(M if len(rows) == len(H) else M[rows], weighted_gram(w * H[rows]), stages)
        if len(basis.kept) == 0:
            return Correction(s, radius, 0.0, basis, rows)
        goal = accurate_product(np.tile(basis.T.T, len(wanted)), np.concatenate(wanted))
        for _ in range(2):  # the second pass removes the error of the first
            s[rows] += H[rows] * (basis.B @ basis.solve(goal.value - basis.B.T @ (w * s[rows])))
        left = np.where(slopes.at_edge & (start != 0), s / start, 1)
        if left.min() > _VANISHED:
            if (bounds := _remainder(basis, goal, w, H[rows], s[rows])) is None:
                return None
            radius[rows], drift = bounds
            return Correction(s, radius, drift, basis, rows)
        start, H = start * (left > 0.5), H * (left > 0.5)
    return None


def _remainder(
    basis: Basis, goal: Enclosure, w: Vector, H: Vector, s: Vector
) -> tuple[Vector, float] | None:
    """Bounds on delta = H B d and on ||W delta||, for the d that makes B' W (s + delta) exact."""
    B, scales, u, k = basis.B, basis.scales, w * s, len(basis.kept)
    growth, heaviest = (len(u) + 8) * EPS, np.sqrt((w * H).max())
    miss = abs(goal.value - B.T @ u) + goal.radius
    miss += growth * (abs(B).T @ abs(u)) + basis.errors * norm(u)
    inexact = norm(basis.errors / scales)  # how far the scaled B is from the exact one
    gram_error = k * growth + inexact * heaviest * (2 * k**0.5 + inexact * heaviest)
    if not (least := basis.least_eigenvalue(gram_error)) > 0:
        return None
    rho = 2 * norm(miss / scales) / least**0.5  # doubled, for the rounding of this very bound
    row_lengths = np.sqrt(square_sums(B.T, scales**-2.0)) + inexact
    return rho * np.minimum(H * row_lengths / least**0.5, np.sqrt(H / w)), rho * heaviest
