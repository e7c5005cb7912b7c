"""An element of the generalized Jacobian of the prox."""

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, epsilon, like, norm
from irpn_ref.regularizers import GroupNorm, NuclearNorm, Regularizer, Simplex
from irpn_ref.regularizers.free_tail import FreeTail
from irpn_ref.regularizers.separable import Separable
from verification.theory.dense import identity, matrix_of, svd


def prox_derivative(g: Regularizer, v: Vector, u: Vector, tau: Scalar) -> Vector:
    """The derivative at v of the prox of tau g, given the value u of that prox.

    For a g that is not built in it is a difference quotient, good to half the digits.
    """
    P = identity(v)
    if isinstance(g, Separable):
        free = ((u != 0) | (g.l1 == 0)) & (u > g.lower) & (u < g.upper)
        return P * free / (like(g.l2, v) * tau + 1)
    if isinstance(g, FreeTail):
        P[: g.head, : g.head] = prox_derivative(g.g, v[: g.head], u[: g.head], tau)
        return P
    if isinstance(g, GroupNorm):
        weights = np.ones(len(g.groups)) if g.weights is None else g.weights
        for J, radius in zip(g.groups, weights * g.lam, strict=True):
            if radius > 0:
                P[np.ix_(J, J)] = _of_norm(v[J], u[J], tau * like(radius, v), g.p)
        return P
    if isinstance(g, NuclearNorm):
        return _of_nuclear_norm(v.reshape(g.shape), tau * g.lam) if g.lam else P
    if isinstance(g, Simplex):
        support = like(np.where(u > 0, 1, 0), v)
        return P * support - np.outer(support, support) / support.sum()
    h = epsilon(v) ** 0.5 * (norm(v) or 1)
    return matrix_of(lambda unit: (g.prox(v + unit * h, tau) - u) / h, v)


def _of_norm(v: Vector, u: Vector, t: Scalar, p: float) -> Vector:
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


def _of_nuclear_norm(V: Vector, t: Scalar) -> Vector:
    """In the singular bases, each entry of the symmetric and of the skew part is just scaled."""
    rows, columns = V.shape
    padding = (0, max(columns - rows, 0)), (0, max(rows - columns, 0))
    left, sigma, right = svd(like(np.pad(V, padding), V))  # the prox leaves the zeros as they are
    kept = np.maximum(sigma - t, 0)

    def slope(i: int, j: int) -> Scalar:
        if (kept[i] > 0) == (kept[j] > 0):
            return int(kept[i] > 0)
        return (kept[i] - kept[j]) / (sigma[i] - sigma[j])

    indices = range(len(sigma))
    symmetric = np.array([[slope(i, j) for j in indices] for i in indices])
    skew = np.add.outer(kept, kept) / np.maximum(np.add.outer(sigma, sigma), t)

    def product(e: Vector) -> Vector:
        E = left[:rows].T @ e.reshape(V.shape) @ right[:, :columns].T
        scaled = ((E + E.T) * symmetric + (E - E.T) * skew) / 2
        return (left[:rows] @ scaled @ right[:, :columns]).ravel()

    return matrix_of(product, V.ravel())
