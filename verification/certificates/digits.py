"""Arrays of decimal numbers, and the linear algebra that NumPy lacks for them."""

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any

#: Columns that differ only in their last bit give a Hessian of condition 1e32 or more, and its
#: equations must still be solved to the 50 digits of a slope.
CONTEXT = Context(prec=120)

#: A relative size that only the rounding of these numbers can explain.
NOISE = Decimal("1e-100")

# The types of NumPy do not admit a decimal as a scalar.
ZERO: Any = Decimal(0)
ONE: Any = Decimal(1)
INFINITY: Any = Decimal("inf")


def _decimal(t: Any) -> Decimal:
    return Decimal(t.numerator) / t.denominator if isinstance(t, Fraction) else Decimal(t)


def decimals(values: Any) -> Array:
    """Floats, integers or fractions as an array of decimals."""
    return np.frompyfunc(_decimal, 1, 1)(np.asarray(values).astype(object))


def fractions(values: Iterable[Any]) -> list[Fraction]:
    """Floats or decimals, exactly."""
    return list(map(Fraction, values))


def signs(values: Array) -> Array:
    """-1, 0 or 1, as decimals."""
    return decimals(np.sign(values))


def length(values: Array) -> Decimal:
    """The Euclidean norm."""
    return (values @ values + ZERO).sqrt()


def solve(H: Array, right: Array) -> Array:
    """Elimination without pivoting, for a positive definite H."""
    M = np.column_stack([H, right])
    for j in range(len(H)):
        M[j, j:] /= M[j, j]
        below = j + 1 + np.flatnonzero(M[j + 1 :, j])
        M[below, j:] -= np.outer(M[below, j], M[j, j:])
    for j in reversed(range(len(H))):
        M[:j, -1] -= M[:j, j] * M[j, -1]
    return M[:, -1]


def inverse(H: Array) -> Array:
    """Gauss and Jordan's elimination in place, for a positive definite H."""
    M = H.copy()
    for j in range(len(M)):
        column, pivot = M[:, j].copy(), M[j, j]
        M[:, j], M[j, j], column[j] = ZERO, ONE, ZERO
        M[j] /= pivot
        M -= np.outer(column, M[j])
    return M


def svd(X: Array) -> tuple[Array, Array, Array]:
    """U and sigma of the singular values above noise, and a whole V, for a tall X.

    Jacobi's method rotates pairs of columns until they are orthogonal.
    """
    m, n = X.shape
    W, floor = np.vstack([X, decimals(np.eye(n))]).T, NOISE * length(X.ravel())
    is_done = False
    while not is_done:
        is_done = True
        for i, j in combinations(range(n), 2):
            a, b, c = W[i, :m] @ W[i, :m], W[j, :m] @ W[j, :m], W[i, :m] @ W[j, :m]
            if min(a, b) > floor * floor and c * c > NOISE * NOISE * a * b:
                cotangent = (b - a) / (2 * c)
                t = ONE.copy_sign(cotangent) / (abs(cotangent) + (1 + cotangent**2).sqrt())
                cosine = 1 / (1 + t * t).sqrt()
                W[[i, j]] = np.array([W[i] - t * W[j], W[j] + t * W[i]]) * cosine
                is_done = False
    sigma = np.array([length(row[:m]) for row in W])
    order, rank = np.argsort(-sigma), np.count_nonzero(sigma > floor * 10**10)
    W, sigma = W[order], sigma[order][:rank]
    return W[:rank, :m].T / sigma, sigma, W[:, m:].T
