"""Signs that x has not come to rest, although its r and its F say so."""

import numpy as np

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.numerics.arithmetic import Scalar, norm, sqrt
from irpn_ref.problem import Point
from irpn_ref.regularizers.base import Regularizer

FAR = 0.01  # a move by this fraction of ||x|| shows that x had not come to rest
_BLOCKS_TRIED = 10  # of those that seem furthest from rest, for a Newton step of their own


def far_move(point: Point, tol: Scalar) -> Scalar:
    """The length of such a move. Near x = 0, only tol lends a scale."""
    return max(FAR * norm(point.x), sqrt(tol))


def about_spacing(point: Point, tol: Scalar) -> list[str]:
    """x - prox(x - gradient) cannot resolve what lies below the spacing of the numbers in x."""
    problem = point.problem
    subtracts = type(problem.regularizer).residual is Regularizer.residual
    if subtracts and problem.eps * norm(point.x) > tol:
        return ["tol is below the spacing of the numbers in x, so r(x) may have been rounded away."]
    return []


def about_small_columns(point: Point, at: Evaluation | None, far: Scalar) -> list[str]:
    """A small column may hardly show in F and in r, while its coefficient is far from its value."""
    g, x, restless = point.problem.g, point.x, point.R.nonzero()[0]
    # The estimate costs no pass over the data, and is seldom off by a factor of 100.
    if at is not None and not (100 * abs(point.R[restless]) > far * at.curvatures(restless)).any():
        return []
    if (labels := g.block_labels(len(x))) is None:
        return []
    curvatures = point.f.column_scales**2
    restless = restless[curvatures[restless] > 0]
    order = np.argsort(-abs(point.R[restless]) / curvatures[restless])
    for label in labels[restless[order[:_BLOCKS_TRIED]]]:
        J = (labels == label).nonzero()[0]
        tau = 1 / curvatures[J].sum()  # the trace bounds the curvature of the block
        moved = g.restricted(J).prox(x[J] - point.f.gradient[J] * tau, tau)
        if (reach := norm(moved - x[J])) > far:
            return [
                f"A Newton step would still move x by about {float(reach):.3g}, so x may be far "
                "from a minimizer: lower tol."
            ]
    return []
