"""The prox of the total variation of a sequence, and the dual norm of the fused lasso."""

from collections import deque
from typing import TypeAlias

import numpy as np

from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, like

#: Straight pieces of a string, each as its rise and its length.
_Chain: TypeAlias = deque[tuple[Scalar, int]]

_ROUNDS = 50  # of Dinkelbach's method, which is Newton's and needs about five


def denoised(v: Vector, lam: Scalar) -> Vector:
    """The minimizer of lam sum |u_(j+1) - u_j| + ||u - v||^2 / 2. Fused entries tie exactly."""
    if lam == 0 or len(v) < 2 or not all_finite(v):
        return v.copy()
    centred = v - v[0]
    centred = centred - centred.sum() / len(v)
    if abs(centred.cumsum()).max() <= lam:  # a far larger lam would round v away
        lengths, jumps = [len(v)], [0]
    else:
        lengths, jumps = _taut_string(centred.tolist(), lam)
    # The string gives the runs and the sign of each jump. Their levels are summed afresh.
    starts = np.cumsum([0, *lengths[:-1]])
    sums = np.add.reduceat(v - v[starts].repeat(lengths), starts)
    pulls = like(np.diff([0, *jumps]), v) * lam
    return (v[starts] + (sums + pulls) / lengths).repeat(lengths)


def _taut_string(v: list[Scalar], lam: Scalar) -> tuple[list[int], list[int]]:
    """The length of each run of the minimizer, and the sign of the jump that ends it.

    The partial sums of the minimizer are the shortest path that stays within lam of those of v.
    From the last known corner, one chain is the shortest path to the newest point of the ceiling,
    and one to that of the floor. The floor's is kept upside down, so that both are convex. Where
    one cuts through the other, the other's first piece is final. Each entry is handled twice.
    """
    lengths, jumps, last = [], [], len(v) - 1
    ceiling: _Chain = deque()
    floor: _Chain = deque()
    sides = (ceiling, floor, 1), (floor, ceiling, -1)
    for j, entry in enumerate(v):
        for own, other, sign in sides:
            rise, length = sign * entry + (lam if j == 0 else -lam if j == last else 0), 1
            while own and own[-1][0] * length >= rise * own[-1][1]:
                previous = own.pop()
                rise, length = rise + previous[0], length + previous[1]
            while not own and other and other[0][1] < length:
                if rise * other[0][1] >= -other[0][0] * length:
                    break
                final = other.popleft()
                rise, length = rise + final[0], length - final[1]
                lengths.append(final[1])
                jumps.append(-sign)
            own.append((rise, length))
    # Both chains now end in the same point, and so are one straight piece.
    return [*lengths, len(v) - sum(lengths)], [*jumps, 0]


def largest_load(w: Vector, l1: float, tv: float) -> float:
    """An upper bound on the sum of w over a run, divided by g at the indicator of that run.

    It holds for every run but the whole sequence, and needs l1 + tv > 0. The dual norm of v is the
    largest such ratio for v and -v, since g(x) is the integral of g over the level sets of x.
    """
    if (n := len(w)) < 2:
        return 0.0
    # With this padding, a difference of two computed sums is at least the exact sum between them.
    sums = np.append(0, (w + 2 * EPS * (abs(w) + abs(w.cumsum()))).cumsum())
    places, inner = np.arange(n + 1), np.pad(np.full(n - 1, tv), 1)
    ratio = 0.0
    for _ in range(_ROUNDS):
        # The run from i up to j has the excess ends[j] - starts[i].
        level = sums - ratio * l1 * places
        starts, ends = level + ratio * inner, level - ratio * inner
        excesses = ends[1:] - np.minimum.accumulate(starts[:-1])
        excesses[-1] = ends[-1] - starts[1:-1].min()
        j = int(excesses.argmax()) + 1
        i = int(starts[j == n : j].argmin()) + (j == n)
        rounding = 8 * EPS * (abs(sums).max() + ratio * (l1 * n + tv))
        bound = ratio + (max(excesses[j - 1], 0) + rounding) / (l1 + tv)
        better = (sums[j] - sums[i]) / (l1 * (j - i) + inner[i] + inner[j])
        if not better > ratio:
            break
        ratio = better
    return float(bound * (1 + 4 * EPS))
