"""The sizes of the problems, in the order in which they are tried."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, cast

from numpy.random import Generator

from verification.families.draws import pick

Kind = Literal[
    "tiny", "separable", "far", "small", "medium", "tall", "wide", "full", "diagonal", "scattered"
]


class Shape(NamedTuple):
    """A matrix to be drawn.

    The first three kinds are for the line search, and always start far away. Coordinate descent
    bears the farthest starts if the columns are "tiny" in number, or "separable" with one entry in
    each row. A "far" one is dense, and has enough rows to stay well conditioned.

    The last five kinds each make one count large: the rows if "tall", the columns if "wide", the
    stored entries if "full", the non-zeros of the minimizer if "diagonal", and the coordinates
    that enter and leave the support if "scattered".
    """

    kind: Kind
    m: int
    n: int
    is_sparse: bool = False  # of a tall or wide one, since ports have separate code for each

    @property
    def is_large(self) -> bool:
        """Whether it is a rung of the ladder."""
        return self.kind in _POWERS

    @property
    def starts_far(self) -> bool:
        """Whether it is for the line search."""
        return self.kind in ("tiny", "separable", "far")


# The powers of two that each large kind passes in every round. 2^16 is the last integer type that
# a count can overflow within the budget.
_POWERS: dict[Kind, list[int]] = {
    "tall": [*range(7, 17), 16],
    "wide": [*range(7, 17), 16],
    "full": [*range(12, 18)],
    "diagonal": [*range(6, 13)],
    "scattered": [*range(7, 12)],
}
# A rung at most doubles the one before, so the port's pace on one tells if it can take the next.
# Sparse and dense take turns.
_LADDER = sorted(
    (2**k, turn % 2 == 0, kind) for kind, ks in _POWERS.items() for turn, k in enumerate(ks)
)
_ROUND = 500  # problems between two climbs, which then take about a third of the time
# These take as long as all the other rungs, so only the first round ends with them. They pass
# 100,000 rows and columns, a million entries, and 2^32 for the product of rows and columns.
_SUMMIT: list[tuple[int, bool, Kind]] = [
    (2**17, True, "tall"),
    (2**17, False, "wide"),
    *((2**k, False, "full") for k in range(18, 21)),
    *((2**k, False, "diagonal") for k in range(13, 17)),
]
_TILES = (4, 8, 16, 32, 48, 64, 96, 100, 128, 192, 200, 256, 384, 500, 512, 1000, 1024)
_MEDIUM_ENTRIES = 20_000  # up to here an audit costs little more than on the smallest problem


def shape_at(index: int, rng: Generator) -> Shape:
    """Most problems are small. Early in each round, every fourth climbs the ladder."""
    rung, turn = divmod(index % _ROUND, 4)
    if turn == 3 and rung < len(_LADDER):
        return _large(*_LADDER[rung], rng, on_the_edge=index // _ROUND % 2 == 1)
    if _ROUND - len(_SUMMIT) <= index < _ROUND:
        return _large(*_SUMMIT[index - _ROUND], rng, on_the_edge=False)
    if index % 8 == 6:
        return Shape("tiny", int(rng.integers(4, 40)), int(rng.integers(1, 4)))
    if index % 8 == 2 and index > 8:
        kind, tiles = ("separable", _TILES[1:12]) if index % 16 == 2 else ("far", _TILES[1:6])
        n = _near(tiles, rng)
        return Shape(cast(Kind, kind), 4 * n + int(rng.integers(4, n)), n)
    return _medium(rng) if turn % 2 and index > 8 else _small(rng)


def _small(rng: Generator) -> Shape:
    n = int(rng.integers(1, pick(rng, 4, 12, 20, 36)))
    return Shape("small", int(rng.integers(1, pick(rng, 10, 40, 70, 70))), n)


def _medium(rng: Generator) -> Shape:
    first = _near(_TILES, rng)
    second = _near([size for size in _TILES if size * first <= _MEDIUM_ENTRIES], rng)
    return Shape("medium", *pick(rng, (first, second), (second, first), (first, min(second, 12))))


def _near(tiles: Sequence[int], rng: Generator) -> int:
    tile = pick(rng, *tiles)
    return tile + pick(rng, -1, 0, 0, 1, int(rng.integers(tile // 2)))


def _large(power: int, is_sparse: bool, kind: Kind, rng: Generator, on_the_edge: bool) -> Shape:
    # Well past the power, so that what overflows is enough of the problem to show in float32.
    size = power + pick(rng, -1, 0, 0, 1) if on_the_edge else int(power * rng.uniform(1.05, 1.2))
    few = int(rng.integers(2, 5))
    if kind == "tall":
        return Shape(kind, size, 2 * few if is_sparse or size < 5000 else few, is_sparse)
    if kind == "wide":
        return Shape(kind, few + 1, size, is_sparse)
    if kind == "diagonal":
        return Shape(kind, size + few, size)
    if kind == "scattered":
        return Shape(kind, size // 2, size)
    n = math.isqrt(int(size * pick(rng, 0.25, 0.5, 1, 2)))
    return Shape(kind, -(-size // n), n)
