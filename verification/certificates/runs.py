"""The fused lasso near a point y, whose faces are given by its runs of equal entries."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

import numpy as np

from irpn_ref.regularizers import FusedLasso
from verification.certificates.digits import ONE, ZERO, Array, decimals, signs
from verification.certificates.faces import Block, Direction, Face, first_zero


class Runs(Block):
    """l1 sum |y_j| + tv sum |y_(j+1) - y_j|, for tv > 0."""

    def __init__(self, n: int, l1: Decimal, tv: Decimal):
        self.indices, self.l1, self.tv, self.sums_to_zero = np.arange(n), l1, tv, not l1

    def value(self, y: Array) -> Decimal:
        return self.l1 * abs(y).sum() + self.tv * abs(np.diff(y)).sum()

    def face(self, y: Array, v: Array, noise: Array) -> Face:
        jumps = np.array([ZERO, *signs(np.diff(y)), ZERO])
        directions = []
        for start, end in pairwise([0, *np.flatnonzero(jumps), len(y)]):
            if is_free := y[start] != 0 or not self.l1:
                slope = self.l1 * signs(y[[start]])[0] * int(end - start)
                slope += self.tv * (jumps[start] - jumps[end])
                directions.append(Direction(range(start, end), np.full(end - start, ONE), slope))
            parts = self._parts(y, v, jumps, start, end, is_free)
            pull, best = max(parts, key=lambda part: part[0], default=(ZERO, None))
            if best is not None and pull > noise[start:end].sum():
                directions.append(best)
        return Face(directions)

    def _parts(
        self, y: Array, v: Array, jumps: Array, start: int, end: int, is_free: bool
    ) -> Iterator[tuple[Decimal, Direction]]:
        """The part of a run that most wants to rise, and to fall, each with how much.

        A run that can move as a whole need only be split in two.
        """
        for sign in (ONE, -ONE) if end - start > is_free else ():
            each = self.l1 * (sign * signs(y[[start]])[0] if is_free else 1)
            sums = np.append(ZERO, (v[start:end] * sign - each).cumsum())
            opens, closes = np.full((2, len(sums)), self.tv)
            opens[0], closes[-1] = self.tv * sign * jumps[start], -self.tv * sign * jumps[end]
            firsts = (sums + opens)[: 1 if is_free else -1]
            pulls = (sums - closes)[1 : -1 if is_free else None] - np.minimum.accumulate(firsts)
            j = int(pulls.argmax()) + 1
            i = int(firsts[:j].argmin())
            slope = each * (j - i) + opens[i] + closes[j]
            places = range(start + i, start + j)
            yield pulls[j - 1], Direction(places, np.full(j - i, sign), slope, True)

    def reach(self, y: Array, d: Array) -> Decimal:
        jumps = np.diff(y)
        to_zero = first_zero(abs(y) * bool(self.l1), signs(y) * d)
        return min(first_zero(abs(jumps), signs(jumps) * np.diff(d)), to_zero)

    def moved(self, y: Array, d: Array) -> Array:
        z = y + d
        is_apart = (np.diff(z) != 0) & (np.diff(y) * np.diff(z) >= 0)
        for start, end in pairwise([0, *(1 + np.flatnonzero(is_apart)), len(y)]):
            run = slice(start, end)
            is_stopped = self.l1 and ((z[run] == 0) | (z[run] * y[run] < 0)).any()
            z[run] = ZERO if is_stopped else z[start]
        return z

    def gauge(self, v: Array) -> Decimal:
        unit, size = self.l1 + self.tv, abs(v).max() or ONE
        g = FusedLasso(float(self.l1 / unit), float(self.tv / unit))
        # The factor is found for a multiple of v that lies far outside dom g*.
        far = 4 * len(v)
        factor = g.dual_scale_within((v / size * far).astype(float), np.zeros(len(v)))
        return size / unit / far / decimals(factor) if factor else ZERO
