"""Cholesky's factor and its inverse, for float64 and for mpmath numbers."""

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from irpn_ref.numerics.arithmetic import Vector, all_finite, sqrt


def cholesky_factor(M: Vector) -> Vector | None:
    """The lower triangular L with L L' = M, for a symmetric M; None unless M is definite."""
    if M.dtype != object:
        U, failed = dpotrf(M.T, lower=False)  # the transposes spare a change of storage
        return None if failed or not all_finite(U.diagonal()) else U.T
    L = 0 * M
    for j in range(len(M)):
        column = M[j:, j] - L[j:, :j] @ L[j, :j] if j else M[:, 0]
        if not 0 < column[0] < np.inf:
            return None
        L[j:, j] = column / sqrt(column[0])
    return L


def congruence(L: Vector, M: Vector) -> Vector:
    """L M L', for a lower triangular L and a symmetric M."""
    if L.dtype == object:
        return L @ M @ L.T
    return dtrmm(1.0, L.T, dtrmm(1.0, L.T, M.T, trans_a=True), side=1, overwrite_b=True).T


def triangular_inverse(L: Vector) -> Vector:
    """The inverse of a lower triangular matrix with a positive diagonal."""
    if L.dtype != object:
        return dtrtri(L.T, lower=False)[0].T
    inverse = 0 * L
    for i in range(len(L)):
        inverse[i, i] = 1 / L[i, i]
        if i:
            inverse[i, :i] = -(L[i, :i] @ inverse[:i, :i]) / L[i, i]
    return inverse
