"""Whether a combination M t of columns is zero: exactly, to rounding, or only seemingly.

A column that was computed from others differs from their combination by rounding. Strictly, that
remainder is one more feature, which coefficients of 1e15 could use to fit a little noise. Nobody
means that. But the square of a Unix time also differs from a line by little more than rounding,
and there the remainder is the whole point. Only the residual of the fit tells the two apart.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import fdtri, stdtrit

from irpn_ref.numerics.accurate import EPS, accurate_rows, column_lengths, column_maxima
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.numerics.matrix import StoredMatrix

_ROUNDING = 4 * EPS  # what a few operations leave of a column that was computed from others
_ROW_ROUNDING = 64 * _ROUNDING  # one row also feels the error of the combination that was found
_CENTRING = (
    256  # a centred column keeps the rounding of its mean, which may be so many times larger
)

#: That error puts a little of every column into the combination, and shows in rows where the others
#: are zero. So it is also tried without the terms below these fractions of the largest.
_NEGLIGIBLE_TERMS = (0.0, 1e-13, 1e-7)

_LARGEST_DENOMINATOR = 10**5  # of an exact ratio between columns; a day has 86,400 seconds
_RISK = 1e-4  # the chance that remainders which are mere rounding pass for a signal
_IN_USE = 1e-3  # of the residual; a fit that draws more from a remainder has relied on it
_MOST_GAIN = 0.9  # of the residual; with few samples no test could call even that significant


class ColumnFit(NamedTuple):
    """Coefficients of the columns, and the residual that they leave."""

    x: Vector
    residual: Vector


def is_rounding(M: StoredMatrix, T: Vector, remainders: Vector) -> Vector:
    """Whether each remainder M t is within the rounding of its terms, in all and in each row."""
    sizes = M.magnitude_times(abs(T))
    unit = np.maximum(column_maxima(sizes), np.finfo(np.float64).tiny)
    left, whole = (np.linalg.norm(part / unit, axis=0) for part in (remainders, sizes))
    is_centred = abs(M.transpose_times(np.ones(len(sizes)))) @ abs(T) <= sizes.sum(axis=0) / 4
    growth = np.where(is_centred, _CENTRING, 1)
    small = left <= growth * _ROUNDING * whole
    in_each_row = np.zeros_like(small)
    for fraction in _NEGLIGIBLE_TERMS:
        if (J := small & ~in_each_row).any():
            t = main_terms(M, T[:, J], fraction)
            rows = M.magnitude_times(abs(t))
            inherited = is_centred[J] * _CENTRING * np.median(rows, axis=0)
            left = abs(M.times(t)) <= _ROW_ROUNDING * (rows + inherited)
            in_each_row[J] = left.all(axis=0)
    return in_each_row


def main_terms(M: StoredMatrix, T: Vector, fraction: float = 1e-12) -> Vector:
    """T without the terms of M T that are below a fraction of the largest."""
    terms = abs(T) * np.sqrt(M.column_squares)[:, None]
    return np.where(terms < fraction * terms.max(axis=0), 0, T)


def whole_numbers(T: Vector) -> Vector:
    """For each column, a multiple of it in whole numbers, if it is near one; otherwise nan."""
    result = np.full(T.shape, np.nan)
    for j, t in enumerate(T.T):
        common, values = 1, np.unique(t[abs(t - np.rint(t)) > 1e-9])
        for value in values if np.isfinite(values).all() else ():
            common *= Fraction(value * common).limit_denominator(_LARGEST_DENOMINATOR).denominator
            if common > _LARGEST_DENOMINATOR:
                break
        else:
            result[:, j] = np.rint(t * common)
    return result


def vanishes(M: StoredMatrix, N: Vector) -> Vector:
    """Whether M n is exactly zero, for each column n of whole numbers, or of nan.

    M n is a whole multiple of the spacing of the least entry in the columns that it uses. So it is
    zero if its enclosure lies within that spacing.
    """
    result = np.array(np.isfinite(N).all(axis=0))
    if len(used := np.flatnonzero(N[:, result].any(axis=1))) == 0:
        return result
    part, least, largest = StoredMatrix(M.columns(used)), np.inf, 0.0
    for _, block in part.row_blocks():
        entries = abs(block.data if sparse.issparse(block) else block)
        least = min(least, entries.min(initial=np.inf, where=entries > 0))
    for _, (value, radius) in accurate_rows(part, N[used][:, result]):
        largest = np.maximum(largest, (abs(value) + radius).max(axis=0))
    result[result] = largest < np.spacing(min(least, 1e300)) / 2
    return result


def matter(remainders: Vector, fit: ColumnFit, freedom: int) -> Vector:
    """Which remainders the fit uses, or explain its residual far better than chance would.

    They and the residual are weighted, and orthogonal to the other columns, which leave `freedom`
    dimensions.
    """
    lengths, size, count = column_lengths(remainders), norm(fit.residual), remainders.shape[1]
    E, r = remainders / lengths, fit.residual / size
    fits = r @ E
    found = (fits**2 > _MOST_GAIN) | (abs(fit.x) * lengths > _IN_USE * size)
    if freedom > 1:
        # Student's test. Where large remainders and large residuals share rows, the second
        # variance, the jackknife's, is the one that holds.
        left = r[:, None] - E * fits
        alone = left / np.maximum(
            1 - E**2, EPS
        )  # the residual of a row that is left out of the fit
        variances = np.maximum((left**2).sum(axis=0), len(r) * ((E * alone) ** 2).sum(axis=0))
        found |= (freedom - 1) * fits**2 > stdtrit(freedom - 1, _RISK / 2 / count) ** 2 * variances
    if 1 < count < freedom and not found.any():  # a signal may be spread over many of them
        gain = norm(E @ np.linalg.lstsq(E, r, rcond=None)[0]) ** 2
        ratio = fdtri(count, freedom - count, 1 - _RISK) * count / (freedom - count)
        found |= gain > max(ratio, 1) * (1 - gain)
    return found
