"""Signs that a point with r(x) <= tol is nevertheless far from a minimizer.

The residual depends on the scale of the data, and it also vanishes along a ray on which F only
approaches its infimum.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from irpn_ref.arithmetic import Scalar, norm, sqrt
from irpn_ref.problem import Point
from irpn_ref.regularizers.base import Regularizer

_LARGE_GAP = 0.1  # as a fraction of F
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
    problem = point.problem
    large = gap is not None and gap > _LARGE_GAP * abs(point.fun)
    small_x = point.r > _LARGE_CHANGE * norm(point.x) > 0  # r(x) <= ||x|| for a strong l1 penalty
    if gap is not None and (large or small_x) and not _negligible(gap, point):
        beside = f"F = {float(point.fun):.3g}" if large else "what so small an x allows"
        yield (
            f"The duality gap {gap:.3g} is large beside {beside}, so x may be far from optimal: "
            "lower tol or rescale the data."
        )
    if _running_off(strides) and not _held_back(point):
        yield (
            f"x was still growing (||x|| = {float(strides[-1].radius):.3g}), so F may have no "
            "minimizer: add a penalty or bounds, or lower tol."
        )
    subtracts = type(problem.regularizer).residual is Regularizer.residual
    if subtracts and problem.eps * norm(point.x) > tol:
        yield "tol is below the spacing of the numbers in x, so r(x) may have been rounded away."


def _negligible(gap: float, point: Point) -> bool:
    """Where F* = 0 no gap is small beside F, so it is also measured against F at the origin."""
    problem = point.problem
    return bool(gap <= sqrt(problem.eps) * abs(problem.start().fun))


def _held_back(point: Point) -> bool:
    """Whether g is known to grow along the bulk of x, so that F cannot fall that way for ever."""
    g, x = point.problem.g, point.x
    if x.dtype == object or g.conjugate(0 * x) is None:
        return False
    unpenalised = g.dual_projection(x) == 0
    return bool(norm(x[unpenalised]) < norm(x) / 2)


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
