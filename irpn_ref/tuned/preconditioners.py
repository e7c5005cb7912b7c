"""Solvers for a matrix, or for something like it, on the coordinates of a mask `free`."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Vector, dot
from irpn_ref.tuned.block import Intercepts
from irpn_ref.tuned.cholesky import cholesky_solver

Solver: TypeAlias = Callable[[Vector], Vector]

LEAST_DAMPING = 1e-13  # keeps the Cholesky factor of a singular block positive
_LEAST_SPREAD = 1e-6  # of a column's square that centring leaves; less is lost in single precision


class GroupCurvature(NamedTuple):
    """The Hessian of a sum of norms: diag(`diagonal`), less w w' on each group of `labels`."""

    diagonal: Vector
    w: Vector
    labels: Indices

    def times(self, v: Vector) -> Vector:
        return self.diagonal * v - self.w * np.bincount(self.labels, self.w * v).take(self.labels)

    def matrix(self, kept: Indices) -> Vector:
        w, labels = self.w[kept], self.labels[kept]
        matrix = np.outer(w, -w) * (labels[:, None] == labels)
        matrix.flat[:: len(kept) + 1] += self.diagonal[kept] * (1 + LEAST_DAMPING)
        return matrix

    def inverse(self, shift: Vector) -> Solver:
        """Solves with this plus diag(shift), by Sherman and Morrison's formula."""
        total, labels = self.diagonal + shift, self.labels
        u = self.w / total
        # This is 1 - w' u without its cancellation, since the w^2 / diagonal of a group sum to 1.
        shares = np.divide(self.w * u * shift, self.diagonal, np.zeros(len(u)), where=u != 0)
        rest = np.bincount(labels, shares)
        rest[rest == 0] = 1
        return lambda b: b / total + u * (np.bincount(labels, u * b) / rest).take(labels)


def diagonal_solver(
    diagonal: Vector, free: Vector, curvature: GroupCurvature | None, intercepts: Intercepts | None
) -> Solver:
    """Solves with the diagonal that is left once the intercepts are eliminated.

    That amounts to centring the columns, which removes the one large eigenvalue of data that are
    all positive, as words and dummies are.
    """
    if intercepts is None or not free[-intercepts.number :].all():
        return curvature.inverse(diagonal) if curvature else lambda right: right / diagonal
    number, owner, couplings = intercepts

    def spread(values: Vector) -> Vector:
        return values[-1] if owner is None else values[-number:].take(owner)

    means = couplings / spread(diagonal) * free
    means[-number:] = 0
    centred = np.maximum(diagonal - couplings * means, _LEAST_SPREAD * diagonal)
    solve_centred = diagonal_solver(centred, free, curvature, None)

    def solve(right: Vector) -> Vector:
        v = solve_centred(right - means * spread(right))
        v[-number:] -= dot(means, v) if owner is None else np.bincount(owner, means * v)
        return v

    return solve


def matrix_solver(
    matrix: Vector,
    diagonal: Vector,
    free: Vector,
    curvature: GroupCurvature | None,
    rough: bool = False,
) -> Solver | None:
    """Solves with the matrix, whose diagonal is replaced. None if that has no Cholesky factor."""
    kept = free.nonzero()[0]
    part = matrix.take(kept, 0).take(kept, 1)
    part.ravel()[:: len(kept) + 1] = diagonal[kept]
    if curvature is not None:
        part += curvature.matrix(kept)
    if len(kept) == 0 or (solve := cholesky_solver(part, rough)) is None:
        return None

    def padded(right: Vector) -> Vector:
        v = np.zeros(len(right))
        v[kept] = solve(right[kept])
        return v

    return padded
