"""A step length for each coordinate, as far as g has a prox for it."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.free_tail import FreeTail
from irpn_ref.regularizers.group_norm import GroupSum
from irpn_ref.regularizers.nuclear_norm import NuclearNorm
from irpn_ref.regularizers.p_norm import dual_exponent, newton_split
from irpn_ref.regularizers.segments import Segments
from irpn_ref.tuned.low_rank import TruncatedSVD

#: (v, tau) -> the minimizer of g(u) + sum of (u_j - v_j)^2 / (2 tau_j), for tau ~ 1 / metric.
Prox: TypeAlias = Callable[[Vector, Vector], Vector]

#: One step length serves a group whose curvatures differ by less. Beyond this, descent slows down
#: by more than the prox with several lengths costs.
_EVEN_CURVATURES = 1e3
_SMALLEST_TRUNCATED = 50  # rows and columns; a smaller SVD costs less than a step's overhead


def metric_and_prox(
    g: Regularizer, diagonal: Vector, svd: TruncatedSVD | None
) -> tuple[Vector, Prox]:
    """A diagonal metric that is at least `diagonal`, and the prox of g in multiples of it.

    With `svd`, the prox of a large nuclear norm is only approximate.
    """
    n, head = len(diagonal), g.g if isinstance(g, FreeTail) else g
    labels = g.block_labels(n) if g.homogeneous else None
    if labels is None:
        metric = np.full(n, diagonal.max())
        large = isinstance(head, NuclearNorm) and min(head.shape) >= _SMALLEST_TRUNCATED
        if svd and isinstance(head, NuclearNorm) and large and head.lam > 0:
            return metric, partial(_low_rank_prox, head, svd)
        return metric, lambda v, tau: g.prox(v, tau[0])
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, diagonal)
    if isinstance(head, GroupSum) and np.any(largest[labels] > _EVEN_CURVATURES * diagonal):
        return diagonal, partial(uneven_group_prox, head)
    metric = 2 ** np.ceil(np.log2(largest))  # so that scaling by it is exact
    return metric[labels], lambda v, tau: tau * g.prox(v / tau)


def _low_rank_prox(g: NuclearNorm, svd: TruncatedSVD, v: Vector, tau: Vector) -> Vector:
    head = svd.shrink(v[: g.n].reshape(g.shape), g.lam * tau[0]).ravel()
    return head if len(v) == g.n else np.concatenate([head, v[g.n :]])


def uneven_group_prox(g: GroupSum, v: Vector, tau: Vector) -> Vector:
    """The prox of a group norm with any step lengths tau > 0."""
    a, t = abs(v[g.members]), tau[g.members] * g.runs.spread(g.radii)
    u = np.maximum(a - t, 0) if g.p == 1 else np.zeros(len(a))
    lengths = g.runs.norms(a / t, dual_exponent(g.p))
    if g.p > 1 and (outside := lengths > 1).any():
        moving = g.runs.spread(outside) & (a > 0)
        runs, a, t = Segments(g.runs.count(moving)[outside]), a[moving], t[moving]
        if g.p == np.inf:
            u[moving] = np.minimum(a, runs.spread(_level(runs, a, t)))
        else:  # ||a / t||_q <= 1 + ||u / t||_q <= 1 + ||u||_p / min t
            least = (lengths[outside] - 1) * -runs.max(-t)
            u[moving] = newton_split(runs, a, t, g.p, least)[0]
    point = v.copy()
    point[g.members] = np.copysign(u, v[g.members])
    return point


def _level(runs: Segments, a: Vector, t: Vector) -> Vector:
    """The level at which max(a - level, 0) / t sums to 1 on each run, by Michelot's method."""
    above, peak = np.ones(len(a), dtype=bool), runs.max(a)
    while True:
        level = np.minimum((runs.sum(above * a / t) - 1) / runs.sum(above / t), peak)
        dropped = above & (a < runs.spread(level))
        if not dropped.any():
            return np.maximum(level, 0)
        above ^= dropped
