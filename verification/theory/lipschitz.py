"""The constants of Assumption 1, on all of dom g or around a point."""

import numpy as np

from irpn_ref.losses.base import Lipschitz
from irpn_ref.numerics.arithmetic import Scalar, Vector, like
from irpn_ref.problem import Point, Problem
from verification.theory.dense import symmetric_norm
from verification.theory.parts.losses import doubling_distance

#: A bound that depends on the point has changed by this distance, at any sane scale of the data.
_FAR = 1e12


def global_constants(problem: Problem, x: Vector) -> Lipschitz:
    """L1 and L2 if the loss has them everywhere. The Poisson loss has them on segments only."""
    far = like(np.cos(np.arange(problem.n)), x) * _FAR
    with np.errstate(all="ignore"):
        here = problem.loss.lipschitz(x, x, tight=True)
        widely = problem.loss.lipschitz(x - far, x + far, tight=True)
    return here if here == widely else Lipschitz(None, None)


def curvature_scale(point: Point, tight: bool = False) -> Scalar:
    """L1 at the point, or the trace of the Hessian where none is known, or 1 in place of 0."""
    L1 = point.problem.loss.lipschitz(point.x, point.x, tight).L1
    return (L1 if L1 is not None and L1 < np.inf else (point.f.column_scales**2).sum()) or 1


def constants_near(point: Point) -> tuple[float, float, float]:
    """L1 and L2, and the distance from the point within which they hold; 0 if none is known.

    Constants that depend on the point are doubled.
    """
    L1, L2 = global_constants(point.problem, point.x)
    if L1 is not None and L2 is not None and max(L1, L2) < np.inf:
        return float(L1), float(L2), np.inf
    L1, L2 = point.problem.loss.lipschitz(point.x, point.x, tight=True)
    if L1 is None or L2 is None or not max(L1, L2) < np.inf or L2 == 0:
        return float(symmetric_norm(point.f.hessian_product, point.x)), 0.0, 0.0
    return 2 * float(L1), 2 * float(L2), doubling_distance(point, float(L1), float(L2))
