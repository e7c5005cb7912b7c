"""The constant of the error bound (5) near the solution set, in scenario S2.

docs/paper/error-bound.md derives the formulas.
"""

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from verification.theory.dense import spectral_norm
from verification.theory.error_bound import KappaKind, LocalKappa
from verification.theory.face import ExposedFace
from verification.theory.lipschitz import constants_near
from verification.theory.polyhedron import Polyhedron

#: An exact kappa exceeds the least one near X by less than this fraction.
EXACT_TO = 1e-3

#: The fraction of r that the change of the Hessian may take away within the radius.
_SPARE = EXACT_TO / 2


def local_kappa(face: ExposedFace) -> LocalKappa:
    """kappa for the quadratic model of f at X, and the distance within which it serves for f."""
    slacks = face.slacks
    is_unique = face.solutions[0].directions.size == 0
    counted = slacks == 0 if is_unique else slice(None)
    corners = Polyhedron(face.flat, face.rows[counted], slacks[counted])
    L1, L2, reach = constants_near(face.point)
    kind: KappaKind
    if slacks.all() and not corners.has_corners:
        kappa, kind = _of_one_piece(face), "exact" if _is_interior(face) else "bound"
        room = (slacks / np.linalg.norm(face.rows, axis=1)).min(initial=np.inf)
        reach = min(reach, room / (1 + 1 / kappa))
    else:
        factors, is_complete = corners.stretch()
        inverse = spectral_norm(face.root * factors[:, None]) ** 2  # 1 / the least curvature
        kappa = 1 + min(inverse + (L1 * inverse) ** 0.5, max(1, L1 - 1) * inverse)
        kind = "bound" if is_complete else "estimate"
    reach = min(reach, face.margin / (L1 + 1 / kappa))
    if L2 > 0:
        kappa, reach = kappa / (1 - _SPARE), min(reach, 2 * _SPARE / (kappa * L2))
    return LocalKappa(kappa, kind if reach > 0 else "estimate", reach)


def _of_one_piece(face: ExposedFace) -> float:
    """The norm of the pseudo-inverse of the Jacobian of R, which is the same all around X.

    Let P project onto the face, and K be the pseudo-inverse of the Hessian H within it. A residual
    R in the face needs the error K (I + l2) R. One across it needs R - K H R.
    """
    J, E, f = face.coordinates, face.equations, face.point.f
    K, normals = face.root @ face.root.T, np.linalg.qr(E.T)[0]
    within = K * (1 + face.curvatures)
    if len(J) - len(E) == face.point.problem.n:
        return spectral_norm(within) or 1.0  # if X is everything, any kappa will do

    def through_the_rest(column: Vector) -> Vector:
        """K H (I - P) H times a column of K."""
        w = f.hessian_product(face.embed(column))
        w[J] = normals @ (normals.T @ w[J])
        return K @ f.hessian_product(w)[J]

    gram = np.reshape([through_the_rest(column) for column in K], K.shape)
    values, axes = np.linalg.eigh((gram + gram.T) / 2)
    coupling = axes * np.sqrt(np.maximum(values, 0))
    return max(spectral_norm(np.block([[within, coupling], [0 * K, np.eye(len(J))]])), 1.0)


def _is_interior(face: ExposedFace) -> bool:
    """Whether dom g surrounds the point. If not, the worst direction may leave dom g."""
    x, g = face.point.x, face.point.problem.g
    nudge = 1e-9 * (abs(x).max() or 1)  # far above the rounding that a constraint forgives
    return all(g.value(x + sign * nudge) < np.inf for sign in (1, -1))
