"""H_k on a working set of coordinates: its products, and linear systems with parts of it."""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dposv

from irpn_ref.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.losses.base import Expansion
from irpn_ref.matrix import StoredMatrix, squared

_LARGEST_MATRIX = 2500  # rows; 50 MB
_DENSE_CHUNK = 2**19  # entries of a sparse block that are made dense at a time
_EXPECTED_PRODUCTS = 12  # what conjugate gradients need on an easy block


class RestrictedHessian:
    """The Hessian of f on the coordinates W, plus a diagonal shift.

    It starts as an operator, and systems are solved by conjugate gradients. Once the products have
    cost as much as the dense matrix would, it forms that and uses Cholesky factors. So an easy
    block never pays for the matrix, and an ill-conditioned one wastes at most its price.
    `factorize` says whether systems will be solved at all. The costs are rough nanoseconds; they
    steer the choice of method, and no result rests on them.
    """

    def __init__(
        self,
        f: Expansion,
        factors: tuple[StoredMatrix, Vector] | None,
        W: Indices,
        shift: Scalar | Vector,
        factorize: bool,
    ):
        self._block = _ByProducts(f, W) if factors is None else _ByColumns(*factors, W)
        self._shift = shift
        self._matrix: Vector | None = None
        k, cost = len(W), self._block.product_cost
        useful = k <= _LARGEST_MATRIX and (factorize or k * k / 4 < cost)
        price = self._block.matrix_cost + (k**3 / 15 if factorize else 0)
        self._credit = price / cost if useful else np.inf
        if self._credit <= _EXPECTED_PRODUCTS:
            self.diagonal = self.matrix().diagonal()
        else:
            self.diagonal = self._block.diagonal() + shift

    def matrix(self) -> Vector:
        """The dense matrix, which serves all later products and systems."""
        if self._matrix is None:
            self._matrix = self._block.matrix()
            self._matrix.flat[:: len(self._matrix) + 1] += self._shift
        return self._matrix

    def times(self, v: Vector) -> Vector:
        """The product with v."""
        if self._matrix is not None:
            return self._matrix.dot(v)
        self._credit -= 1
        if self._credit < 0:
            return self.matrix().dot(v)
        return self._block.times(v) + self._shift * v

    def solve(self, free: Vector, right: Vector, damping: float, tolerance: Scalar) -> Vector:
        """v, zero outside the mask `free`, with (H + damping diag(H)) v = `right` inside it.

        Conjugate gradients stop at a residual of `tolerance`. If rounding makes the matrix
        indefinite, the answer is zero.
        """
        if self._matrix is None:
            v = self._conjugate_gradients(free, right, damping, tolerance)
            if self._matrix is None:
                return v
        v, kept = np.zeros(len(right)), free.nonzero()[0]
        part = self._matrix.take(kept, 0).take(kept, 1)
        part.flat[:: len(kept) + 1] *= 1 + damping
        _, solution, failed = dposv(part.T, right[kept], overwrite_a=True)
        if not failed:
            v[kept] = solution
        return v

    def _conjugate_gradients(
        self, free: Vector, right: Vector, damping: float, tolerance: Scalar
    ) -> Vector:
        """With Jacobi scaling. SciPy's version cannot be left when the matrix becomes available."""
        v, residual = np.zeros(len(right)), right * free
        direction = residual / self.diagonal
        energy = residual @ direction
        for _ in range(2 * np.count_nonzero(free)):
            image = (self.times(direction) + damping * self.diagonal * direction) * free
            curvature = direction @ image
            if not curvature > 0 or self._matrix is not None:
                break
            v += direction * (energy / curvature)
            residual -= image * (energy / curvature)
            if norm(residual) <= tolerance:
                break
            scaled, previous = residual / self.diagonal, energy
            energy = residual @ scaled
            direction = scaled + direction * (energy / previous)
        return v


class _ByColumns:
    """The block B' D B, where B holds the columns W of A."""

    def __init__(self, A: StoredMatrix, D: Vector, W: Indices):
        self.B, self.D = A.columns(W), D
        self.transpose = self.B.T
        m, k = self.B.shape
        entries = self.B.nnz if A.is_sparse else m * k
        self.scattered = entries < 0.02 * m * k  # then a sparse product beats dense BLAS
        self.product_cost = 20_000 + entries * (2.5 if A.is_sparse else 0.5)
        if self.scattered:
            self.matrix_cost = 200_000 + entries * (30 + 15 * entries / m)
        else:
            self.matrix_cost = m * k * (2 + k / 40) + (entries * 30 if A.is_sparse else 0)

    def times(self, v: Vector) -> Vector:
        return self.transpose @ (self.D * (self.B @ v))

    def diagonal(self) -> Vector:
        return squared(self.transpose) @ self.D

    def matrix(self) -> Vector:
        root = np.sqrt(self.D)[:, None]
        if not sparse.issparse(self.B):
            scaled = self.B * root
            return scaled.T @ scaled
        if self.scattered:
            return (self.transpose @ self.B.multiply(self.D[:, None]).tocsc()).toarray(order="C")
        m, k = self.B.shape
        rows, total = max(1, _DENSE_CHUNK // k), np.zeros((k, k))
        B = self.B.tocsr() if m > rows else self.B
        for first in range(0, m, rows):
            chunk = (B[first : first + rows] if m > rows else B).toarray()
            chunk *= root[first : first + rows]
            total += chunk.T @ chunk
        return total


class _ByProducts:
    """The block of a Hessian that offers only its products."""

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
