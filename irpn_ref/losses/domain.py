"""A start for a data loss whose h is finite on only a part of the line."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from irpn_ref.losses.terms import Terms, is_defined
from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, like
from irpn_ref.numerics.matrix import Matrix

#: Steps of the relaxation method, each of two products. It needs about the square of the ratio of
#: the length of x to the margin by which x can lie inside; a thinner domain is left to the user.
_STEPS = 2000


class _Samples(Protocol):
    n: int
    intercepts: int
    eps: Scalar
    A: Matrix
    b: Vector
    weights: Vector

    def image(self, x: Vector) -> Vector: ...
    def predictor(self, x: Vector) -> Vector: ...
    def terms(self, z: Vector) -> Terms: ...


def outside(loss: _Samples, z: Vector) -> Vector:
    """A mask of the samples that count, and whose h is not finite at z."""
    with np.errstate(all="ignore"):
        return ~is_defined(loss.terms(z)) & (loss.weights > 0)


def inside(loss: _Samples) -> Vector:
    """For each sample the first of a few guesses at which h is finite, and else 0."""
    zero, size = 0 * loss.b, dot(loss.weights, abs(loss.b)) or 1
    z, missing = zero, loss.weights > 0
    for guess in (size, -size, loss.b, -loss.b, 1, -1, 0.5, 1 / size, -1 / size, 2 * loss.b):
        if not missing.any():
            break
        found = missing & ~outside(loss, zero + guess)
        z, missing = np.where(found, zero + guess, z), missing & ~found
    return z


def start_inside(loss: _Samples, project: Callable[[Vector], Vector]) -> Vector:
    """A point of dom g at which f is finite; the one nearest to zero if none is found."""
    origin = project(like(np.zeros(loss.n), loss.eps))
    if loss.b.ndim > 1 or not outside(loss, loss.predictor(origin)).any():
        return origin
    for x in _candidates(loss, project, origin, inside(loss)):
        if not outside(loss, loss.predictor(x)).any():
            return x
    return origin


def _candidates(
    loss: _Samples, project: Callable[[Vector], Vector], x: Vector, goal: Vector
) -> Iterator[Vector]:
    """Moves along the intercept, then along all coordinates alike, and then any moves."""
    z = loss.predictor(x)
    short = np.where(outside(loss, z), goal - z, 0)
    for direction in [np.eye(1, loss.n, loss.n - 1)[0]] * loss.intercepts + [np.ones(loss.n)]:
        u = loss.image(direction := like(direction, x))
        if (u[short != 0] != 0).all() and short.any():
            lengths = short[short != 0] / u[short != 0]
            typical = dot(abs(u), abs(short)) / dot(u[short != 0], u[short != 0])
            for length in (typical * np.sign(float(lengths[0])), max(lengths, key=abs)):
                yield project(x + direction * length)
    # Agmon, Motzkin and Schoenberg's relaxation, with each column at unit length. It aims at a
    # point well inside, and so gets inside after finitely many steps.
    squares = loss.A.gram_diagonal(loss.weights)
    squares = np.where(squares > 0, squares, 1)
    for _ in range(_STEPS):
        pull = loss.A.transpose_times(short)
        if not 0 < (norm := dot(pull, pull / squares)) < np.inf:
            return
        yield (x := project(x + pull / squares * (dot(short, short) / norm)))
        z = loss.predictor(x)
        short = np.where(outside(loss, z), goal - z, 0)
