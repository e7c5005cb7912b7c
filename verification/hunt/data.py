"""Matrices, and points for them."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array, eye_array

from irpn_ref.numerics.arithmetic import Vector
from verification.families.draws import pick
from verification.hunt.shapes import Shape


def draw_matrix(shape: Shape, is_tame: bool, rng: Generator) -> Any:
    """A CSR array with entries of order 1, and something in its last column.

    If `is_tame`, it is well enough conditioned for a method of the first order.
    """
    m, n = shape.m, shape.n
    if shape.kind == "diagonal":
        signs = rng.choice([-1, 1], n) * rng.uniform(1, 2, n)
        beside = 0.3 * rng.standard_normal(n)
        A = csr_array(eye_array(m, n).multiply(signs) + eye_array(m, n, k=-1).multiply(beside))
        return A[rng.permutation(m)]
    if shape.kind == "wide":
        return csr_array(_few_strong_columns(shape, rng))
    if shape.kind == "vast":  # few columns are filled, so that each has its share of F
        filled = np.r_[0, n - 1, n - 1 - rng.integers(n // 25, size=3), rng.integers(n, size=3)]
        places = np.arange(m), filled[np.arange(m) * len(filled) // m]
        return csr_array((rng.choice([-1, 1], m) * rng.integers(1, 4, m), places), (m, n), float)
    if shape.kind == "scattered":  # three entries in each column
        places = rng.integers(m, size=3 * n), np.arange(3 * n) // 3
        return csr_array((rng.standard_normal(3 * n), places), shape=(m, n))
    if shape.kind == "separable":
        places = np.arange(m), rng.permutation((n - 1 - np.arange(m)) % n)
        return csr_array((rng.choice([-1, 1], m) * rng.uniform(0.5, 2, m), places), shape=(m, n))
    if shape.is_large:
        A = rng.standard_normal((m, n))
        A[:-1] *= rng.random((m - 1, n)) < (0.08 if shape.kind == "tall" and shape.is_sparse else 1)
        return csr_array(A)
    A = _entries(m, n, is_tame, rng)
    if rng.random() < 0.5:  # ports have separate code for columns that are full, or nearly so
        A *= rng.random((m, n)) < pick(rng, 0.97, 0.8, 0.5, 0.2, 1.5 / min(m, n), 1 / max(m, n))
    _add_irregularities(A, is_tame, rng)
    if not A[:, -1].any():
        A[rng.integers(m), -1] = 1
    return csr_array(A)


def _few_strong_columns(shape: Shape, rng: Generator) -> Vector:
    """Among thousands of columns of equal length some nearly coincide, which stalls descent."""
    m, n, density = shape.m, shape.n, pick(rng, 0.1, 0.01) if shape.is_sparse else 1
    A = 0.01 * rng.standard_normal((m, n)) * (rng.random((m, n)) < density)
    strong = np.r_[n - 1, n - 1 - rng.integers(1, n // 25), rng.integers(n, size=m - 2)]
    A[:, strong] = rng.choice([-2, 2], m) * np.eye(m) + 0.3 * rng.standard_normal((m, m))
    return A


def _entries(m: int, n: int, is_tame: bool, rng: Generator) -> Vector:
    A = rng.standard_normal((m, n))
    match pick(rng, *["normal", "correlated"] * 2, "chained", "whole", "ones", "uncentred"):
        case "correlated":  # a column enters the support only once others have
            # Coordinate descent needs about 1 / (1 - correlation) sweeps for each digit.
            correlation = pick(rng, 0.5, 0.8, 0.9, 0.99 if n <= 16 <= m <= 128 else 0.5)
            correlation = min(correlation, 0.8 if is_tame else 1)
            A = (1 - correlation) ** 0.5 * A + correlation**0.5 * rng.standard_normal((m, 1))
        case "chained":
            A[:, 1:] = 0.7 * (A[:, 1:] + A[:, :-1])
        case "uncentred":  # as measurements are, which a solver may centre for an intercept
            A = pick(rng, 1, -1) * abs(A) + rng.uniform(-1, 2, n) * (rng.random() < 0.5)
        case "whole":  # gradients tie with each other, and with lam
            A = np.round(pick(rng, 1, 1, 3) * A)
        case "ones":  # as in a bag of words, where a few counts are larger
            A = (A > pick(rng, 0, 0.8)) * (1.0 + (rng.random((m, n)) < pick(rng, 0, 0.02)))
            A[-1, -1] = pick(rng, 1, 2, 2)  # where a look at the first entries misses it
    return A


def _add_irregularities(A: Vector, is_tame: bool, rng: Generator) -> None:
    m, n = A.shape

    def some(count: int) -> Any:
        """Indices, among which the ends are frequent."""
        return [pick(rng, 0, count - 1, rng.integers(count)) for _ in range(1 + count // 8)]

    if rng.random() < 0.15:
        A[:, some(n)] = pick(rng, 1, -1) * A[:, rng.integers(n), None]
    if rng.random() < 0.1:
        A[some(m)] = A[rng.integers(m)]
    if rng.random() < 0.05:
        A[:, rng.integers(n)] = 1
    if rng.random() < 0.15:
        A *= 2.0 ** rng.integers(-2 if is_tame else -3, 3 if is_tame else 4, n)
    if rng.random() < 0.1:
        A[rng.integers(m, size=3), rng.integers(n, size=3)] *= pick(rng, 1e-6, 1e-12, 10)
    if rng.random() < 0.15 and m > 2:
        A[some(m)] = 0
    if rng.random() < 0.15 and n > 1:
        A[:, some(n - 1)] = 0


def draw_point(A: Any, outputs: int, share: float, rng: Generator) -> Vector:
    """Coefficients, of which about `share` are not zero, and whose Ax is of order 1."""
    x = rng.standard_normal((A.shape[1], outputs)) * (rng.random((A.shape[1], 1)) < share)
    x[pick(rng, -1, int(rng.integers(len(x))))] = 1 + np.arange(outputs)
    return x / max(np.sqrt(np.mean((A @ x) ** 2)), 0.1)


def with_hidden_columns(A: Any, targets: Vector, rng: Generator) -> Any:
    """A with columns whose gradient is zero at first, and which the minimizer needs all the same.

    Each is the noise in another column, so it matters only once that one has moved. A port that
    screens by the gradient, and does not look again, loses it.
    """
    A, signal = A.toarray(), targets - targets.mean()
    signal /= signal.std() or 1
    order, pairs = rng.permutation(A.shape[1]), pick(rng, 1, 1 + A.shape[1] // 8)
    for hidden, visible in zip(order[:pairs], order[pairs:], strict=False):
        noise = rng.standard_normal(len(A))
        noise -= noise.mean() + signal * np.mean(noise * signal)
        A[:, hidden] = 2 * noise
        A[:, visible] = 2 * noise + signal + rng.standard_normal(len(A))
    return csr_array(A)
