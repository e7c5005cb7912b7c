"""An element of the generalized Jacobian of each prox that the degenerate problems use."""

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, like
from irpn_ref.regularizers import GroupNorm, NuclearNorm, Regularizer
from irpn_ref.regularizers.separable import Separable
from verification.theory.dense import identity, matrix_of, svd


def prox_derivative(g: Regularizer, v: Vector, u: Vector, tau: Scalar) -> Vector:
    """The derivative at v of the prox of tau g, given the value u of that prox."""
    if isinstance(g, Separable):
        free = ((u != 0) | (g.l1 == 0)) & (u > g.lower) & (u < g.upper)
        return identity(v) * free / (like(g.l2, v) * tau + 1)
    if isinstance(g, GroupNorm) and g.p > 1 and g.weights is None:
        P = identity(v)
        for J in g.groups:
            P[np.ix_(J, J)] = _of_norm(v[J], u[J], tau * g.lam, g.p)
        return P
    if isinstance(g, NuclearNorm) and g.shape[0] == g.shape[1]:
        return _of_nuclear_norm(v.reshape(g.shape), tau * g.lam)
    raise ValueError(f"the derivative of the prox of this {type(g).__name__} is not known")


def _of_norm(v: Vector, u: Vector, t: Scalar, p: float) -> Vector:
    if not u.any():
        return identity(v) * 0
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


def _of_nuclear_norm(V: Vector, t: Scalar) -> Vector:
    """In the singular bases, each entry of the symmetric and of the skew part is just scaled."""
    left, sigma, right = svd(V)
    kept = np.maximum(sigma - t, 0)

    def slope(i: int, j: int) -> Scalar:
        if (kept[i] > 0) == (kept[j] > 0):
            return int(kept[i] > 0)
        return (kept[i] - kept[j]) / (sigma[i] - sigma[j])

    indices = range(len(sigma))
    symmetric = np.array([[slope(i, j) for j in indices] for i in indices])
    skew = np.add.outer(kept, kept) / np.maximum(np.add.outer(sigma, sigma), t)

    def product(e: Vector) -> Vector:
        E = left.T @ e.reshape(V.shape) @ right.T
        return (left @ ((E + E.T) * symmetric + (E - E.T) * skew) @ right).ravel() / 2

    return matrix_of(product, V.ravel())
