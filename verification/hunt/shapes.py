"""The sizes of the problems, in the order in which they are tried."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from numpy.random import Generator

from verification.families.draws import pick

Large = Literal["tall", "wide", "full", "diagonal", "scattered", "vast"]
Kind = Literal["tiny", "separable", "far", "small", "medium"] | Large


class Shape(NamedTuple):
    """A matrix to be drawn.

    The first three kinds are for the line search, and always start far away. Coordinate descent
    bears the farthest starts if the columns are "tiny" in number, or "separable" with one entry in
    each row. A "far" one is dense, and has enough rows to stay well conditioned.

    The large kinds each make one count large: the rows if "tall", the columns if "wide", the stored
    entries if "full", the non-zeros of the minimizer if "diagonal", the coordinates that enter and
    leave the support if "scattered", and the product of rows and columns if "vast".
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


# The powers of two that each large kind passes. 2^16 is the last integer type that a count can
# overflow within the budget. A port's pace on one rung tells whether it can take the next.
_POWERS: dict[Kind, list[int]] = {
    "tall": [*range(7, 17), 16],
    "wide": [*range(7, 17), 16],
    "full": [*range(12, 18)],
    "diagonal": [*range(6, 13)],
    "scattered": [*range(7, 12)],
    "vast": [9, *range(11, 17)],
}
# The first climb takes long strides, with the kinds in turn, so that a slow port meets them all.
# The vast ones still double, or a port that stores them densely could exhaust the memory.
_STRIDES: dict[Kind, list[int]] = {
    "tall": [8, 10, 13, 15, 16, 16],
    "wide": [8, 10, 12, 14, 16, 16],
    "full": [12, 15, 17],
    "diagonal": [7, 9, 10, 11, 12],
    "scattered": [7, 9, 11],
    "vast": _POWERS["vast"],
}


def _rungs(powers: dict[Kind, list[int]]) -> list[tuple[int, tuple[int, bool, Kind]]]:
    """Each with its place among those of its kind. Sparse and dense take turns."""
    return [(i, (2**k, i % 2 == 0, kind)) for kind, ks in powers.items() for i, k in enumerate(ks)]


_FIRST_CLIMB = [rung for _, rung in sorted(_rungs(_STRIDES), key=lambda placed: placed[0])]
_LADDER = sorted(rung for _, rung in _rungs(_POWERS))
_ROUND = 500  # problems between two climbs, which then take about a third of the time
# These take as long as all the other rungs, so only the first round has them. They pass 100,000
# rows and columns, a million entries, and 2^16 non-zeros of the minimizer.
_SUMMIT: list[tuple[int, bool, Kind]] = [
    (2**17, True, "tall"),
    (2**17, False, "wide"),
    *((2**k, False, "full") for k in range(18, 21)),
    *((2**k, False, "diagonal") for k in range(13, 17)),
]
#: The rungs of the first round, by the numbers of their problems, and those of every later one.
_FIRST_RUNGS = {4 + 3 * i: rung for i, rung in enumerate(_FIRST_CLIMB)}
_FIRST_RUNGS |= {300 + 20 * i: rung for i, rung in enumerate(_SUMMIT)}
_LATER_RUNGS = {3 + 4 * i: rung for i, rung in enumerate(_LADDER)}
# The period is a prime, so that each kind meets each loss and regularizer as they take turns.
_TURNS: tuple[Kind, ...] = (
    *("small", "small", "small", "tiny", "small", "medium", "separable", "small", "medium"),
    *("small", "tiny", "small", "medium", "far", "small", "medium", "small"),
)
_TILES = (4, 8, 16, 32, 48, 64, 96, 100, 128, 192, 200, 256, 384, 500, 512, 1000, 1024)
_MEDIUM_ENTRIES = 20_000  # up to here an audit costs little more than on the smallest problem


def shape_at(index: int, rng: Generator) -> tuple[Shape, int]:
    """The shape, and how many before it were large like it, or not large like it."""
    rounds, place = divmod(index, _ROUND)
    rungs = _LATER_RUNGS if rounds else _FIRST_RUNGS
    climbed = sum(earlier < place for earlier in rungs)
    climbed += len(_FIRST_RUNGS) + (rounds - 1) * len(_LATER_RUNGS) if rounds else 0
    if place in rungs:
        return _large(*rungs[place], rng, on_the_edge=rounds % 2 == 1), climbed
    turn = index - climbed
    if turn < 2:  # most faults show at once, and on such data their cause can be told
        return Shape("small", int(rng.integers(20, 40)), int(rng.integers(5, 9))), turn
    if turn == _TURNS.index("medium"):  # it fills every usual vector and tile exactly
        return Shape("medium", 256, 64), turn
    match kind := _TURNS[turn % len(_TURNS)]:
        case "tiny":
            return Shape(kind, int(rng.integers(4, 40)), int(rng.integers(1, 4))), turn
        case "separable" | "far":
            n = _near(_TILES[1:12] if kind == "separable" else _TILES[1:6], rng)
            return Shape(kind, 4 * n + int(rng.integers(4, n)), n), turn
    return _medium(rng) if kind == "medium" else _small(rng), turn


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
    if kind in ("diagonal", "vast"):
        return Shape(kind, size + few, size)
    if kind == "scattered":
        return Shape(kind, size // 2, size)
    n = math.isqrt(int(size * pick(rng, 0.25, 0.5, 1, 2)))
    return Shape(kind, -(-size // n), n)
