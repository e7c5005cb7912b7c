"""Reductions over the consecutive runs of a vector, for all runs at once."""

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, sqrt


class Segments:
    """A vector cut into runs of the given positive sizes."""

    def __init__(self, sizes: Indices) -> None:
        self.sizes = sizes
        self.starts = sizes.cumsum() - sizes

    def sum(self, v: Vector) -> Vector:
        """The sum of each run."""
        return np.add.reduceat(v, self.starts)

    def count(self, chosen: Vector) -> Indices:
        """The number of true entries in each run."""
        return np.add.reduceat(chosen, self.starts, dtype=np.intp)

    def max(self, v: Vector) -> Vector:
        """The largest entry of each run."""
        return np.maximum.reduceat(v, self.starts)

    def spread(self, values: Vector) -> Vector:
        """One value for each run, repeated for each of its entries."""
        return values.repeat(self.sizes)

    def norms(self, v: Vector, p: Scalar) -> Vector:
        """The p-norm of each run. Dividing by its largest entry keeps the powers in range."""
        a = abs(v)
        if p == 1:
            return self.sum(a)
        largest = self.max(a)
        if p == np.inf:
            return largest
        a = a / self.spread(nonzero(largest))
        return largest * (sqrt(self.sum(a * a)) if p == 2 else self.sum(a**p) ** (1 / p))

    def excess(self, v: Vector, totals: Vector) -> tuple[Vector, Vector]:
        """max(v - level, 0) and the level, which makes it sum to a given total > 0 on each run.

        Michelot's method: drop the entries below the level until none is left to drop.
        """
        # Far from zero the level would swallow the total. Entries above the level then lie within
        # a factor 2 of the largest, so subtracting that one is exact.
        largest = self.max(v)
        shift = np.where(abs(largest) / 2 > totals, largest, 0)
        v, largest = v - self.spread(shift), largest - shift
        above = v >= self.spread(largest - totals)
        while True:
            level = (self.sum(np.where(above, v, 0)) - totals) / nonzero(self.count(above))
            height = v - self.spread(level)
            dropped = above & (height < 0)
            if not dropped.any():
                return np.maximum(height, 0), level + shift
            above ^= dropped


def nonzero(v: Vector) -> Vector:
    """v with 1 in place of 0: the divisor for quotients whose numerator vanishes with it."""
    return v + (v == 0)
