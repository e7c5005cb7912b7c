"""Signs that a point with r(x) <= tol is nevertheless far from a minimizer.

The residual depends on the scale of the data, and it also vanishes along a ray on which F only
approaches its infimum.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, norm, sqrt
from irpn_ref.problem import Point
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.separable import Separable

_LARGE_CHANGE = 0.01  # as a fraction of ||x||


class Stride(NamedTuple):
    """The length of step k, and the norm of the point that it reached."""

    k: int
    length: Scalar
    radius: Scalar


def doubts(
    point: Point, tol: Scalar, gap: float | None, strides: Sequence[Stride]
) -> Iterator[str]:
    """One sentence for each sign, given the last few steps."""
    problem, radius = point.problem, norm(point.x)
    wide = gap is not None and is_large(gap, point, tol)
    if wide:
        yield (
            f"The duality gap is still {gap:.3g}, with F = {float(point.fun):.3g}, so x may be far "
            "from optimal: lower tol or rescale the data."
        )
    if not _held_back(point) and (_running_off(strides) or _falls_further_out(point)):
        yield (
            f"x has not come to rest (||x|| = {float(radius):.3g}), so it is far from a minimizer "
            "or F has no minimizer: lower tol, or add a penalty or bounds."
        )
    elif not wide:
        reach = _newton_reach(point)
        if reach > max(max(_LARGE_CHANGE, _expected_error(tol)) * radius, sqrt(tol)):
            yield (
                f"A Newton step would still move x by about {float(reach):.3g}, so x may be far "
                "from a minimizer: lower tol or rescale the columns."
            )
    subtracts = type(problem.regularizer).residual is Regularizer.residual
    if subtracts and problem.eps * norm(point.x) > tol:
        yield "tol is below the spacing of the numbers in x, so r(x) may have been rounded away."


def is_large(gap: float, point: Point, tol: Scalar) -> bool:
    """Whether a gap is more than a user who asked for `tol` would expect.

    Much of F can be a constant that no x removes, so the gap is also measured against the decrease
    from the origin. Where F* = 0 no gap is small beside F, and F at the origin lends the scale.
    """
    problem = point.problem
    origin = problem.origin_fun
    if gap <= sqrt(problem.eps) * abs(origin):
        return False
    scale = min(abs(point.fun), max(origin - point.fun, 0) + gap)
    small_x = point.r > _LARGE_CHANGE * norm(point.x)  # r(x) <= ||x|| for a strong l1 penalty
    return bool(gap > _expected_error(tol) * scale or small_x)


def _expected_error(tol: Scalar) -> Scalar:
    """The relative error that should not surprise a user who asked for `tol`."""
    return min(0.1, max(1e-3, 10 * sqrt(tol)))


def _newton_reach(point: Point) -> Scalar:
    """The longest Newton step in one coordinate. It sees small columns that F and r overlook."""
    g, x = point.problem.g, point.x
    curved = point.f.column_scales > 0
    tau = 1 / np.where(curved, point.f.column_scales**2, 1)
    if isinstance(g, Separable):
        step = x - g.prox(x - point.f.gradient * tau, tau)
    else:
        step = point.R * tau
    return np.max(abs(step) * curved)


def _held_back(point: Point) -> bool:
    """Whether g is known to grow along the bulk of x, so that F cannot fall that way for ever."""
    g, x = point.problem.g, point.x
    if x.dtype == object or g.conjugate(0 * x) is None:
        return False
    unpenalised = g.dual_projection(x) == 0
    return bool(norm(x[unpenalised]) < norm(x) / 2)


def _falls_further_out(point: Point) -> bool:
    """Whether F, having fallen from the origin to x, is no higher at 2 x."""
    problem = point.problem
    return bool(Point(problem, 2 * point.x).fun <= point.fun < problem.origin_fun)


def _running_off(strides: Sequence[Stride]) -> bool:
    """Whether ||x|| grew in each step, and the steps shrink too slowly for it to stop soon."""
    pairs = list(pairwise(strides))
    if len(pairs) < 3 or any(new.radius <= old.radius or old.length == 0 for old, new in pairs):
        return False
    rate = min(new.length / old.length for old, new in pairs)
    last, growth = strides[-1], strides[-1].radius - strides[-2].radius
    # Sum the geometric series, but look no further ahead than the run has come.
    ahead = min(rate / (1 - rate), last.k) if rate < 1 else last.k
    return bool(growth * ahead > _LARGE_CHANGE * last.radius)
