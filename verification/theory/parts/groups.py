"""The l_{1,p} norm."""

from collections.abc import Iterator

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, like
from irpn_ref.regularizers import L1
from irpn_ref.regularizers.group_norm import GroupSum
from verification.theory.dense import identity
from verification.theory.parts.base import (
    CURVED_TIE,
    Face,
    Form,
    RegularizerTheory,
    Scenario,
    prox_tolerance,
    require_resolved,
    rows_of,
)
from verification.theory.parts.polyhedral import SeparableTheory


class GroupTheory(RegularizerTheory):
    """A group is zero unless the dual norm of its part of v equals its radius."""

    def __init__(self, g: GroupSum):
        super().__init__(g)
        self.is_polyhedral = g.p in (1, np.inf) or len(g.radii) == len(g.members)

    def _groups(self) -> Iterator[tuple[Indices, float]]:
        g = self.g
        for start, size, radius in zip(g.runs.starts, g.runs.sizes, g.radii, strict=False):
            yield g.members[start : start + size], radius

    def scenario(self, has_linear_term: bool, has_intercept: bool) -> Scenario:
        if self.is_polyhedral:
            return super().scenario(has_linear_term, has_intercept)
        return Scenario(None, "(S3) allows no linear term") if has_linear_term else Scenario("S3")

    def prox_derivative(self, v: Vector, u: Vector, tau: Scalar) -> Vector:
        P = identity(v)
        for J, radius in self._groups():
            P[np.ix_(J, J)] = _derivative_of_group(v[J], u[J], tau * like(radius, v), self.g.p)
        return P

    def face(self, x: Vector, v: Vector, tolerance: Vector) -> Face:
        p, n, tolerance = self.g.p, len(x), tolerance + prox_tolerance(x)
        if self.is_polyhedral and p < np.inf:
            weights = np.zeros(n)
            weights[self.g.members] = self.g.runs.spread(self.g.radii)
            return SeparableTheory(L1(1, weights)).face(x, v, tolerance)
        is_free, margin = np.ones(n, dtype=bool), np.inf
        equations: list[Form] = []
        inequalities: list[Form] = []
        for J, radius in self._groups():
            require_resolved(error := tolerance[J].sum(), radius)
            miss = 1 - np.linalg.norm(v[J] / radius, 1 if p == np.inf else p / (p - 1))
            if miss > error / radius + (CURVED_TIE if p < np.inf else 0):
                is_free[J], margin = False, min(margin, miss * radius / len(J) ** 0.5)
                continue
            # The group is a multiple of u, but for p = inf it is freer where v is zero.
            loose = (abs(v[J]) <= tolerance[J]) & (p == np.inf)
            u, top = np.sign(v[J]) * (abs(v[J]) / radius) ** (1 / (p - 1)), abs(v[J]).argmax()
            lead, ratios = J[top], u / u[top]
            inequalities.append(([lead], [np.sign(u[top])]))
            for j, ratio, is_loose in zip(J, ratios, loose, strict=True):
                if is_loose:
                    inequalities += [([lead, j], [np.sign(u[top]), sign]) for sign in (1, -1)]
                elif j != lead:
                    equations.append(([lead, j], [ratio, -1]))
            margin = min(margin, abs(v[J])[~loose].min())
        levels = np.zeros(len(inequalities))
        return Face(
            np.flatnonzero(is_free), rows_of(equations, n), rows_of(inequalities, n), levels, margin
        )


def _derivative_of_group(v: Vector, u: Vector, t: Scalar, p: float) -> Vector:
    if p == 1 or not u.any():
        return identity(v) * (u != 0)
    if p == np.inf:  # the largest entries move as one
        tied = abs(u) == abs(u).max()
        signs = like(np.where(u > 0, 1, -1) * tied, v)
        return identity(v) * ~tied + np.outer(signs, signs) / int(tied.sum())
    # The inverse of I + t (the Hessian of the norm), which is a diagonal less a matrix of rank one.
    length = np.sum(abs(u) ** p) ** (1 / like(p, v))
    z, a = abs(u) / length, t * (p - 1) / length
    diagonal = z ** (2 - p) / (z ** (2 - p) + a)
    w = diagonal * (v - u) / t
    return identity(v) * diagonal + np.outer(w, w) * (a / (z**p @ diagonal))
