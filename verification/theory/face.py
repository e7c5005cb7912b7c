"""The face of g that the gradient exposes at a minimizer, and f on that face.

If f = h(Ax) + <c, x> with a strictly convex h, all minimizers share Ax and so the gradient. The
solution set X then consists of the points of the face that have this Ax.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.inequality import SAFETY
from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.problem import Point
from verification.theory.dense import kernel, unit_rows
from verification.theory.parts.base import CURVED_TIE, RegularizerTheory
from verification.theory.parts.losses import invariants
from verification.theory.polyhedron import Polyhedron

MOST_COORDINATES = 3000  # the dense factorizations then take about a minute

_UNINVOLVED = 1e-11  # an entry of a unit vector in a kernel that rounding alone has made
_SETTLED = 1e-3  # the largest relative change that one more Newton step may still make
_NO_MINIMIZER = (
    "float64 does not locate a minimizer: F may have none, as with separable classes and no "
    "penalty, or the columns in use are too close to being dependent"
)


class ExposedFace:
    """The face at a minimizer, with its matrices on the coordinates that it leaves free.

    Parameters
    ----------
    point : Point
        A minimizer, up to rounding.
    theory : RegularizerTheory
        That of the regularizer, which does not see the intercepts.
    drift : float
        A bound on the distance of the point from X in the norm of the Hessian. It widens the
        tolerance within which a slope of f counts as equal to one of g.
    """

    def __init__(self, point: Point, theory: RegularizerTheory, drift: float = 0.0):
        n, f = point.problem.n, point.f
        head = n - point.problem.loss.intercepts
        self.point, self.is_polyhedral = point, theory.is_polyhedral
        self._noise = EPS * f.gradient_size + abs(point.R)
        tolerance = SAFETY * (self._noise + f.column_scales * drift)
        face = theory.face(point.x[:head], -f.gradient[:head], tolerance[:head])
        self.coordinates = J = np.append(face.coordinates, np.arange(head, n))
        if len(J) > MOST_COORDINATES:
            raise ValueError(
                f"the solution set is too large to describe: {len(J):,} coordinates are free at a "
                f"minimizer, and the limit is {MOST_COORDINATES:,}"
            )

        def on_face(rows: Any) -> Vector:
            dense = sparse.csc_array(rows)[:, face.coordinates].toarray()
            return np.pad(dense, ((0, 0), (0, n - head)))

        self.equations, self.rows = on_face(face.equations), on_face(face.inequalities)
        self.margin, self._slacks = face.margin, self.rows @ point.x[J] - face.levels
        self.curvatures = np.append(np.broadcast_to(face.curvatures, head), np.zeros(n - head))[J]

    @classmethod
    def at(cls, point: Point, theory: RegularizerTheory) -> "ExposedFace":
        """The face, once the error of the minimizer is allowed for.

        Raises
        ------
        ValueError
            If the point only looks like a minimizer, or the face is too large.
        """
        face = cls(point, theory)
        if not theory.is_polyhedral:
            return face
        face._require_settled()
        wider = cls(point, theory, norm(abs(face.root.T) @ face._noise[face.coordinates]))
        is_same = np.array_equal(wider.coordinates, face.coordinates)
        return face if is_same and np.array_equal(wider.rows, face.rows) else wider

    def embed(self, d: Vector) -> Vector:
        """The vector of full length that is d on the free coordinates and 0 elsewhere."""
        full = np.zeros(self.point.problem.n)
        full[self.coordinates] = d
        return full

    def _unit(self, i: int) -> Vector:
        return self.embed(np.arange(len(self.coordinates)) == i)

    @cached_property
    def _flat(self) -> tuple[Vector, Vector]:
        """The directions in the face along which F is constant, and a scale for each coordinate.

        They are orthonormal after scaling, so that no decision depends on the units of a column.
        """
        M = invariants(self.point, self._unit, len(self.coordinates))
        scales = np.hypot(np.linalg.norm(M, axis=0), np.sqrt(self.curvatures))
        scales[scales == 0] = scales.max(initial=0) or 1
        fixed = np.eye(len(scales))[self.curvatures > 0]
        M = unit_rows(np.vstack([M[M.any(axis=1)], self.equations, fixed]) / scales)
        rounding = SAFETY * EPS * norm(M.ravel())
        return kernel(M, rounding if self.is_polyhedral else CURVED_TIE), scales

    @cached_property
    def flat(self) -> Vector:
        """Orthonormal columns that span the directions in the face along which F is constant."""
        return self._unscaled(self._flat[0])

    def _unscaled(self, directions: Vector) -> Vector:
        # A coordinate that is not involved must stay at 0, or its scale could blow up its rounding.
        involved = np.linalg.norm(directions, axis=1) > _UNINVOLVED
        result = np.zeros_like(directions)
        if directions.size:
            result[involved] = np.linalg.qr((directions.T / self._flat[1]).T[involved])[0]
        return result

    @cached_property
    def root(self) -> Vector:
        """Q such that Q Q' is the pseudo-inverse of the Hessian of F within the face."""
        J, f = self.coordinates, self.point.f
        H = np.diag(self.curvatures)
        for i in range(len(J)):
            H[i] += f.hessian_product(self._unit(i))[J]
        scales = np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), H.max(initial=0) or 1))
        across = np.vstack([self.equations / scales, self.flat.T * scales])
        B = np.linalg.qr(across.T, mode="complete")[0][:, len(across) :] / scales[:, None]
        values, axes = np.linalg.eigh(B.T @ H @ B)
        if values.min(initial=1) <= EPS / _SETTLED * values.max(initial=1):
            raise ValueError(_NO_MINIMIZER)
        Q = B @ axes / np.sqrt(values)
        return Q - self.flat @ (self.flat.T @ Q)

    def _require_settled(self) -> None:
        """Where F only flattens out, r falls to any level while each Newton step is as long."""
        f, J, Q = self.point.f, self.coordinates, self.root
        if isinstance(f, SampleExpansion):
            newton = self.embed(Q @ (Q.T @ self.point.R[J]))
            before, after = f.terms.curvatures, f.loss.at(f.x - newton).terms.curvatures
            if np.any(abs(after - before) > _SETTLED * before):
                raise ValueError(_NO_MINIMIZER)

    @cached_property
    def slacks(self) -> Vector:
        """The room that the point leaves in each inequality; 0 if that is within its error."""
        x, J = abs(self.point.x[self.coordinates]), self.coordinates
        if self.is_polyhedral:
            moved = abs(self.rows @ self.root @ self.root.T) @ self._noise[J]
            error = SAFETY * (moved + EPS * abs(self.rows) @ x)
        else:
            f = self.point.f
            sizes = f.gradient_size / np.where(f.column_scales > 0, f.column_scales, np.inf) ** 2
            error = CURVED_TIE * abs(self.rows) @ sizes[J]
        return np.where(self._slacks > error, self._slacks, 0)

    @cached_property
    def solutions(self) -> tuple[Polyhedron, bool]:
        """X less the point, and whether X meets the relative interior of the face."""
        directions, scales = self._flat
        hull, is_strict = Polyhedron(directions, self.rows / scales, self.slacks).reduced()
        return Polyhedron(self._unscaled(hull.directions), self.rows, self.slacks), is_strict

    @property
    def is_strictly_complementary(self) -> bool:
        """Whether X meets the relative interior of the face."""
        return bool(self.slacks.all()) or self.solutions[1]
