"""H_k on a working set of coordinates: its products, and linear systems with parts of it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.tuned.cholesky import cholesky_solver
from irpn_ref.tuned.hessian_forms import hessian_block

LEAST_DAMPING = 1e-13  # keeps the Cholesky factor of a singular block positive

_LARGEST_MATRIX = 2500  # rows; 50 MB
_FEW_PRODUCTS = 8  # a matrix that costs no more is formed at once


class RestrictedHessian:
    """The Hessian of f on the coordinates W, plus a diagonal shift.

    It starts as an operator, and systems are solved by conjugate gradients. Once the products have
    cost more than the dense matrix would, it forms that and uses Cholesky factors. So an easy
    block never pays for the matrix, and an ill-conditioned one wastes about its price.
    `factorize` says whether systems will be solved at all.
    """

    def __init__(self, f: Expansion, W: Indices, shift: Scalar | Vector, factorize: bool):
        self._block = block = hessian_block(f, W)
        self._shift = shift
        self._matrix: Vector | None = None
        k = len(W)
        useful = k <= _LARGEST_MATRIX and (factorize or k * k / 4 < block.product_cost)
        price = block.matrix_cost + factorize * k**3 / 15
        self._products_left = price / block.product_cost if useful else np.inf
        if self._products_left <= _FEW_PRODUCTS:
            self.matrix()
        else:
            self.diagonal, self.exact_diagonal = block.diagonal() + shift, block.exact_diagonal

    def matrix(self) -> Vector:
        """The dense matrix, which serves all later products and systems."""
        if self._matrix is None:
            self._matrix = self._block.matrix()
            self._matrix.flat[:: len(self._matrix) + 1] += self._shift
            self.diagonal, self.exact_diagonal = self._matrix.diagonal(), True
        return self._matrix

    def times(self, v: Vector) -> Vector:
        """The product with v."""
        self._products_left -= 1
        if self._matrix is not None or self._products_left < -_FEW_PRODUCTS:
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
        solve = _solver_of_part(self._matrix, free, damping)
        return np.zeros(len(right)) if solve is None else solve(right)

    def _conjugate_gradients(
        self, free: Vector, right: Vector, damping: float, tolerance: Scalar
    ) -> Vector:
        """SciPy's version cannot be left when the matrix becomes available."""
        precondition = self._preconditioner(free, damping)
        v, residual = np.zeros(len(right)), right * free
        direction = precondition(residual)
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
            scaled, previous = precondition(residual), energy
            energy = residual @ scaled
            direction = scaled + direction * (energy / previous)
        return v

    @cached_property
    def _sketch(self) -> Vector | None:
        sketch = self._block.sketch()
        if sketch is not None:  # entries of a rare column can cancel in a bucket
            diagonal = np.maximum(sketch.diagonal() + self._shift, self.diagonal / 2)
            sketch.flat[:: len(sketch) + 1] = diagonal
        return sketch

    def _preconditioner(self, free: Vector, damping: float) -> Callable[[Vector], Vector]:
        """The inverse of the block's sketch, or else of its diagonal."""
        sketch = self._sketch
        solve = None if sketch is None else _solver_of_part(sketch, free, damping + 1e-8)
        return solve or (lambda residual: residual / self.diagonal)


def _solver_of_part(
    matrix: Vector, free: Vector, damping: float
) -> Callable[[Vector], Vector] | None:
    """Solves with the rows and columns `free`, whose diagonal is raised by `damping`."""
    kept = free.nonzero()[0]
    part = matrix.take(kept, 0).take(kept, 1)
    part.flat[:: len(kept) + 1] *= 1 + damping
    if (solve := cholesky_solver(part)) is None:
        return None

    def padded(right: Vector) -> Vector:
        v = np.zeros(len(right))
        v[kept] = solve(right[kept])
        return v

    return padded
