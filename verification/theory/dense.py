"""Small dense linear algebra, in float64 or on object arrays of mpmath numbers."""

from collections.abc import Callable

import numpy as np

from irpn_ref.numerics.arithmetic import Vector, context_of, like


def identity(template: Vector) -> Vector:
    """The identity matrix with the size and the precision of a vector."""
    return like(np.eye(len(template)), template)


def matrix_of(product: Callable[[Vector], Vector], template: Vector) -> Vector:
    """The matrix of a linear map on vectors like `template`."""
    return np.column_stack([product(unit) for unit in identity(template)])


def solve(M: Vector, b: Vector) -> Vector:
    """The solution of M x = b, for a vector b."""
    context = context_of(M)
    if context is None:
        return np.linalg.solve(M, b)
    return like(list(context.lu_solve(M.tolist(), b.tolist())), M)


def svd(M: Vector) -> tuple[Vector, Vector, Vector]:
    """U, sigma and V' of a square matrix."""
    context = context_of(M)
    if context is None:
        return np.linalg.svd(M)
    U, sigma, Vt = context.svd_r(context.matrix(M.tolist()))
    return like(U.tolist(), M), like(list(sigma), M), like(Vt.tolist(), M)


def spectral_norm(M: Vector) -> float:
    """The largest singular value, in float64 whatever the precision of M."""
    return float(np.linalg.norm(M.astype(float), 2))
