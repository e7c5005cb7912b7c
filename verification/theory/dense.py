"""Linear algebra, in float64 or on object arrays of mpmath numbers."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.arithmetic import Scalar, Vector, context_of, like, norm

_DENSE_SIZE = 40  # up to here the whole matrix takes no more products than Lanczos's method
_LANCZOS_TOLERANCE = 1e-4  # margins are printed to four digits


def identity(template: Vector) -> Vector:
    """The identity matrix with the size and the precision of a vector."""
    return like(np.eye(len(template)), template)


def matrix_of(product: Callable[[Vector], Vector], template: Vector) -> Vector:
    """The matrix of a linear map on vectors like `template`."""
    return np.column_stack([product(unit) for unit in identity(template)])


def hessian_matrix(f: Expansion) -> Vector:
    """The Hessian of f. On mpmath numbers, exact dot products of columns are ten times faster."""
    context, factors = context_of(f.x), f.hessian_factors()
    if context is None or factors is None:
        return matrix_of(f.hessian_product, f.x)
    columns, H = factors[0].data.T, identity(f.x)
    for i, weighted in enumerate(columns * factors[1]):
        H[i, i:] = H[i:, i] = [context.fdot(weighted, column) for column in columns[i:]]
    return H


def sparse_product(P: Vector, M: Vector) -> Vector:
    """P M, for a P that is mostly zeros, which cost as much as any other mpmath number."""
    if P.dtype != object:
        return P @ M
    return like([row[row != 0] @ M[row != 0] for row in P], M)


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


def kernel(M: Vector, tolerance: float) -> Vector:
    """Orthonormal columns that span the vectors which M shortens to `tolerance` or less."""
    _, sigma, Vt = np.linalg.svd(M, full_matrices=M.shape[0] < M.shape[1])
    return Vt[np.count_nonzero(sigma > tolerance) :].T


def unit_rows(M: Vector) -> Vector:
    """M with each row that is not zero scaled to the length 1."""
    lengths = np.linalg.norm(M, axis=1, keepdims=True)
    return M / np.where(lengths > 0, lengths, 1)


def spectral_norm(M: Vector) -> float:
    """The largest singular value, in float64 whatever the precision of M."""
    return float(np.linalg.norm(M.astype(float), 2)) if M.size else 0.0


def symmetric_norm(product: Callable[[Vector], Vector], template: Vector) -> Scalar:
    """The norm of a symmetric map, to the accuracy of float64 at best and never above it."""
    n = len(template)
    if template.dtype == object or n <= _DENSE_SIZE:
        M = matrix_of(product, template)
        size = norm(M.ravel())  # dividing by it keeps M in the range of float64
        return size * spectral_norm(M / size) if 0 < size < np.inf else size
    start = np.random.default_rng(0).standard_normal(n)
    size = norm(product(start))
    if not 0 < size < np.inf:
        return size
    operator = LinearOperator((n, n), lambda v: product(v) / size, dtype=np.float64)
    _, vectors = eigsh(operator, k=1, v0=start, tol=_LANCZOS_TOLERANCE)
    return norm(product(vectors[:, 0])) / norm(vectors[:, 0])
