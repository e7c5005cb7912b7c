"""The fused lasso."""

from itertools import pairwise

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, like
from verification.theory.dense import identity
from verification.theory.parts.base import (
    Face,
    Form,
    RegularizerTheory,
    prox_tolerance,
    require_resolved,
    rows_of,
)


class FusedTheory(RegularizerTheory):
    """A subgradient is v_j = a_j + u_j - u_(j+1), with |a| <= l1, |u| <= tv and u_0 = u_n = 0.

    y_j can be positive just if a_j = l1 in every such split of v, and y can rise at j just if
    u_j = tv in every one. By Goldman and Tucker, some y does all that it can at once.
    """

    is_polyhedral = True

    def prox_derivative(self, v: Vector, u: Vector, tau: Scalar) -> Vector:
        P, is_apart = 0 * identity(v), (np.diff(u) != 0) | (self.g.tv == 0)
        for start, end in pairwise([0, *(1 + np.flatnonzero(is_apart)), len(u)]):
            if u[start] != 0 or self.g.l1 == 0:
                P[start:end, start:end] = like(1, v) / int(end - start)
        return P

    def face(self, x: Vector, v: Vector, tolerance: Vector) -> Face:
        l1, tv, n = self.g.l1, self.g.tv, len(x)
        error = (tolerance + prox_tolerance(x)).sum()
        require_resolved(error, np.array([l1, tv]))
        before, after = self._ranges(-v), self._ranges(v[::-1])[::-1]
        low, high = np.maximum(before[:, 0], after[:, 0]), np.minimum(before[:, 1], after[:, 1])
        steps = (low >= tv - error) * 1 - (high <= error - tv)
        least, most = v + after[1:, 0] - before[:-1, 1], v + after[1:, 1] - before[:-1, 0]
        signs = (least >= l1 - error) * 1 - (most <= error - l1)
        is_free = (signs != 0) | (l1 == 0)
        equations: list[Form] = []
        inequalities: list[Form] = [([j], [signs[j]]) for j in np.flatnonzero(signs * l1)]
        for j in range(1, n) if tv else ():
            if steps[j]:
                inequalities.append(([j - 1, j], [-steps[j], steps[j]]))
            elif is_free[j]:
                equations.append(([j - 1, j], [1, -1]))
        rows = rows_of(equations, n), rows_of(inequalities, n)
        levels = np.zeros(len(inequalities))
        return Face(np.flatnonzero(is_free), *rows, levels, self._margin(v, error))

    def _ranges(self, w: Vector) -> Vector:
        """The least and the largest u at each of the n + 1 places, given those to one side."""
        ranges = np.zeros((len(w) + 1, 2))
        for j, entry in enumerate(w[:-1]):
            reached = ranges[j] + entry + [-self.g.l1, self.g.l1]
            ranges[j + 1] = np.clip(reached, -self.g.tv, self.g.tv)
        return ranges

    def _margin(self, v: Vector, error: float) -> float:
        """The distance to the nearest facet of dom g* that v is not on. Each belongs to a run."""
        n, sums, margin = len(v), np.append(0, v.cumsum()), np.inf
        inner = np.pad(np.full(n - 1, self.g.tv), 1)
        for length in range(1, n + 1):
            room = self.g.l1 * length + inner[length:] + inner[:-length]
            slacks = room + np.outer([1, -1], sums[length:] - sums[:-length])
            margin = min(margin, slacks[slacks > error].min(initial=np.inf) / length**0.5)
        return margin
