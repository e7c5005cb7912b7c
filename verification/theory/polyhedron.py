"""A polyhedron, given by a point, the directions that it may span and some inequalities."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import lsq_linear
from scipy.sparse.csgraph import connected_components

from irpn_ref.numerics.arithmetic import Indices, Vector
from verification.theory.dense import kernel, unit_rows

#: A cosine below this is taken for 0. It lies midway between rounding error and 1, in digits.
ZERO = 1e-8

#: For the choices of inequalities in one block, in units of a multiplication. It takes a second.
_WORK, _WORK_OF_A_CHOICE = 10**9, 10**5


class Stretch(NamedTuple):
    """A factor for each coordinate, and whether every choice of inequalities was tried."""

    factors: Vector
    is_complete: bool


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The displacements d in the span of `directions` with ``rows @ d >= -slacks``.

    The columns of `directions` are orthonormal, and `slacks` >= 0, so it holds d = 0.
    """

    directions: Vector
    rows: Vector
    slacks: Vector

    @cached_property
    def _normals(self) -> Vector:
        """The rows within the span. One that is orthogonal to it restricts nothing, and is 0."""
        normals = self.rows @ self.directions
        is_seen = np.linalg.norm(normals, axis=1) > ZERO * np.linalg.norm(self.rows, axis=1)
        return normals * is_seen[:, None]

    def reduced(self) -> tuple["Polyhedron", bool]:
        """The same set within its affine hull, and whether every inequality can hold strictly.

        By Gordan's theorem, inequalities without slack are equations if and only if a positive
        combination of their rows vanishes.
        """
        tight = self.slacks == 0
        current, is_strict = self, bool(self._normals[tight].any(axis=1).all())
        while len(C := unit_rows(current._normals[tight & current._normals.any(axis=1)])):
            weights, miss = _nearest_in_cone(C.T, np.ones(len(C)))
            if miss > ZERO:
                break
            inside = kernel(C[weights > ZERO**0.5 * weights.max()], ZERO**0.5)
            current = Polyhedron(current.directions @ inside, self.rows, self.slacks)
            is_strict = False
        return current, is_strict

    def project(self, d: Vector) -> Vector:
        """The nearest displacement in the set, which must be `reduced`."""
        u = self.directions.T @ d
        lengths = np.linalg.norm(self._normals, axis=1)
        seen = lengths > 0
        C = self._normals[seen] / lengths[seen, None]
        misses = -self.slacks[seen] / lengths[seen] - C @ u
        # Lawson and Hanson's least-distance problem, on the rows that have been violated so far.
        working, move = np.zeros(len(C), dtype=bool), np.zeros_like(u)
        while (violated := (C @ move < misses) & ~working).any():
            working |= violated
            weights, _ = _nearest_in_cone(C[working].T, misses[working] / misses.max())
            active = np.flatnonzero(working)[weights > 0]
            move = np.linalg.lstsq(C[active], misses[active], rcond=ZERO)[0]
        return self.directions @ (u + move)

    @property
    def has_corners(self) -> bool:
        """Whether an inequality restricts the span."""
        return bool(self._normals.any())

    def stretch(self) -> Stretch:
        """How much longer a vector orthogonal to the span can get by sliding along it to a corner.

        A corner is a largest independent choice of inequalities, taken as equations through 0.
        The choices are independent between blocks of coordinates, such as the copies of one
        column, so each block has a factor of its own.
        """
        factors, is_complete = np.ones(len(self.directions)), True
        rows = unit_rows(self.rows[self._normals.any(axis=1)])
        projector = self.directions @ self.directions.T
        are_linked = (abs(projector) > ZERO) | (abs(rows.T) @ abs(rows) > 0)
        _, labels = connected_components(are_linked)
        for label in np.unique(labels[rows.any(axis=0)]):
            J = np.flatnonzero(labels == label)
            factors[J], complete = _largest_stretch(projector[np.ix_(J, J)], rows[:, J])
            is_complete &= complete
        return Stretch(factors, is_complete)


def _nearest_in_cone(columns: Vector, heights: Vector) -> tuple[Vector, float]:
    """Weights >= 0 that bring the columns nearest to 0 and the heights to 1, and the miss."""
    M = np.vstack([columns, heights])
    target = np.append(np.zeros(len(columns)), 1.0)
    found = lsq_linear(M, target, (0, np.inf), "bvls", tol=1e-15, max_iter=10 * sum(M.shape))
    if found.status <= 0:
        raise ArithmeticError("the projection onto the solution set did not converge")
    return found.x * (found.active_mask == 0), float(np.linalg.norm(M @ found.x - target))


def _largest_stretch(projector: Vector, rows: Vector) -> tuple[float, bool]:
    """For one block. The slide to the corner of the rows Z is -(Z N)^+ Z, for a basis N."""
    rows = rows[rows.any(axis=1)]
    rows = rows[~np.tril(abs(rows @ rows.T) > 1 - ZERO**1.5, -1).any(axis=1)]  # both ends of a box
    N = kernel(np.eye(len(projector)) - projector, 1 / 2)
    normals = rows @ N
    N = N @ np.linalg.svd(normals, full_matrices=False)[2][: np.linalg.matrix_rank(normals, ZERO)].T
    normals, across = rows @ N, rows - rows @ projector
    (count, rank), largest = normals.shape, 0.0
    budget = max(_WORK // (_WORK_OF_A_CHOICE + 10 * rank * rank * len(N)), 3)
    is_complete = comb(count, rank) <= budget
    every = map(np.array, combinations(range(count), rank))
    for Z in every if is_complete else _random_corners(normals, budget):
        U, sigma, _ = np.linalg.svd(normals[Z])
        if sigma[-1] > ZERO:
            largest = max(largest, float(np.linalg.norm((U / sigma).T @ across[Z], 2)))
    return float(np.hypot(1, largest)), is_complete


def _random_corners(normals: Vector, count: int) -> Iterator[Indices]:
    """Pivoting keeps each choice independent, and random lengths make the pivots differ."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        lengths = 10 ** rng.uniform(-4, 0, len(normals))
        yield qr(unit_rows(normals).T * lengths, mode="r", pivoting=True)[1][: normals.shape[1]]
