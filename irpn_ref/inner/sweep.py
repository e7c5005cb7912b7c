"""The pieces of a sweep over the coordinates of a separable g."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.regularizers.separable import Separable

_SHORTEST_BLOCK = 8  # below this, visiting is cheaper than testing
_LONGEST_BLOCK = 2**14  # bounds the work that is wasted when a coordinate moves unexpectedly


def coordinate_minimizer(g: Separable, n: int) -> Callable[[int, Scalar, Scalar, Scalar], Scalar]:
    """The function (j, y, G, h) -> argmin over t of G (t - y) + h (t - y)^2 / 2 + g_j(t)."""
    l1, l2, lower, upper = (np.broadcast_to(c, n).item for c in g.coefficients)

    def minimizer(j: int, y: Scalar, G: Scalar, h: Scalar) -> Scalar:
        threshold = l1(j)
        if g.curved:
            G, h = G + l2(j) * y, h + l2(j)
        t = y - (G + threshold) / h
        if t < 0:
            t = y - (G - threshold) / h
            if t > 0:
                t = 0.0
        return min(max(t, lower(j)), upper(j)) if g.bounded else t

    return minimizer


def movers(
    expected: Vector, moves: Callable[[Any], Vector], order: Indices | None = None
) -> Iterator[int]:
    """The coordinates of a sweep in turn, without those that a visit would leave where they are.

    The caller updates each coordinate before it asks for the next, so its iterates are those of a
    plain loop.

    Parameters
    ----------
    expected : ndarray of bool
        The coordinates that will probably move. They are visited without a test; a wrong guess
        only costs time.
    moves : callable
        Given a slice or an index array, says for each of its coordinates whether it would move now.
    order : ndarray of int, optional
        The coordinates to visit; 0, 1, ... by default.
    """
    guess = expected if order is None else expected[order]
    position = 0
    for stop in [*np.flatnonzero(guess).tolist(), len(guess)]:
        while position <= stop and position < len(guess):
            if stop - position >= _SHORTEST_BLOCK:
                block = slice(position, min(stop, position + _LONGEST_BLOCK))
                moving = moves(block if order is None else order[block])
                first = int(moving.argmax())
                if not moving[first]:
                    position = block.stop
                    continue
                position += first
            yield position if order is None else int(order[position])
            position += 1
