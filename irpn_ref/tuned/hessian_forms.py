"""The Hessian of f on a working set W of coordinates: its products, diagonal and dense matrix.

The costs are rough nanoseconds. They steer the choice of method, and no result rests on them.
"""

import numpy as np
from scipy import sparse

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix, squared

_DENSE_CHUNK = 2**19  # entries of a sparse block that are made dense at a time
_SKETCH_PRODUCTS = 6  # what the Gram matrix of a sketch may cost


class BlockByColumns:
    """B' D B, where B holds the columns W of A."""

    exact_diagonal = True

    def __init__(self, A: StoredMatrix, D: Vector, W: Indices):
        self.B, self.D = A.columns(W), D
        self.transpose = self.B.T
        m, k = self.B.shape
        entries = self.B.nnz if A.is_sparse else m * k
        self.scattered = entries < 0.02 * m * k  # then a sparse product beats dense BLAS
        self.product_cost = 20_000 + entries * (2.5 if A.is_sparse else 1)
        if self.scattered:
            self.matrix_cost = 200_000 + entries * (30 + 15 * entries / m)
        else:
            self.matrix_cost = m * _row_cost(k) + (entries * 15 if A.is_sparse else 0)

    def times(self, v: Vector) -> Vector:
        return self.transpose @ (self.D * (self.B @ v))

    def diagonal(self) -> Vector:
        return squared(self.transpose) @ self.D

    def matrix(self) -> Vector:
        if self.scattered:
            return (self.transpose @ self.B.multiply(self.D[:, None]).tocsc()).toarray(order="C")
        (m, k), root, is_sparse = self.B.shape, np.sqrt(self.D)[:, None], sparse.issparse(self.B)
        rows, total = max(1, _DENSE_CHUNK // k), np.zeros((k, k))
        B = self.B.tocsr() if is_sparse and m > rows else self.B
        for first in range(0, m, rows):
            chunk = B[first : first + rows] if m > rows else B
            chunk = (chunk.toarray() if is_sparse else chunk) * root[first : first + rows]
            total += chunk.T @ chunk
        return total

    def sketch(self) -> Vector | None:
        """An approximation of the matrix from far fewer rows; None if that would not pay.

        The rows are added up in buckets with random signs, which is a CountSketch.
        """
        m, k = self.B.shape
        rows = int(min(20 * k, _SKETCH_PRODUCTS * self.product_cost / _row_cost(k)))
        if rows < 3 * k or 3 * rows > m:
            return None
        rng = np.random.default_rng(0)
        buckets = rng.integers(rows, size=m, dtype=np.int32)
        signed = np.copysign(np.sqrt(self.D), rng.random(m) - 0.5)
        B = self.B
        if sparse.issparse(B):
            entries = B.data * signed.take(B.indices), buckets.take(B.indices), B.indptr
            short = sparse.csc_array(entries, shape=(rows, k)).toarray()
        else:
            short = sparse.csc_array((signed, buckets, np.arange(m + 1)), shape=(rows, m)) @ B
        return short.T @ short


class BlockByProducts:
    """The block of a Hessian that offers only its products."""

    exact_diagonal = False

    def __init__(self, f: Expansion, W: Indices):
        self.f, self.W = f, W
        self.product_cost = 50_000 + 10 * len(f.x)
        self.matrix_cost = len(W) * self.product_cost

    def times(self, v: Vector) -> Vector:
        whole = np.zeros(len(self.f.x))
        whole[self.W] = v
        return self.f.hessian_product(whole)[self.W]

    def diagonal(self) -> Vector:
        return self.f.column_scales[self.W] ** 2

    def matrix(self) -> Vector:
        return np.array([self.times(unit) for unit in np.eye(len(self.W))])

    def sketch(self) -> None:
        return None


def _row_cost(k: int) -> float:
    """What a dense row of k entries adds to the cost of a Gram matrix."""
    return k * (2 + k / 40)


def hessian_block(f: Expansion, W: Indices) -> BlockByColumns | BlockByProducts:
    """The cheapest form that f allows."""
    factors = f.hessian_factors()
    return BlockByProducts(f, W) if factors is None else BlockByColumns(*factors, W)
