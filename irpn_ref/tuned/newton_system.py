"""H_k on a working set of coordinates: its products, and linear systems with parts of it."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot, norm
from irpn_ref.tuned.cholesky import cholesky_cost, cholesky_solver
from irpn_ref.tuned.loss_blocks import LossBlock, loss_block

LEAST_DAMPING = 1e-13  # keeps the Cholesky factor of a singular block positive

_LARGEST_MATRIX = 2500  # rows; 50 MB
_FEW_PRODUCTS = 8  # conjugate gradients seldom need fewer, so a direct solve of this cost is taken
_SKETCH_DAMPING = 1e-8  # a sketch may be singular where the block is not


class GroupCurvature(NamedTuple):
    """The Hessian of a sum of norms: diag(`diagonal`), less w w' on each group of `labels`."""

    diagonal: Vector
    w: Vector
    labels: Indices

    def times(self, v: Vector) -> Vector:
        return self.diagonal * v - self.w * np.bincount(self.labels, self.w * v).take(self.labels)

    def matrix(self, kept: Indices) -> Vector:
        w, labels = self.w[kept], self.labels[kept]
        matrix = np.outer(w, -w) * (labels[:, None] == labels)
        matrix.flat[:: len(kept) + 1] += self.diagonal[kept] * (1 + LEAST_DAMPING)
        return matrix

    def inverse(self, shift: Vector) -> Callable[[Vector], Vector]:
        """Solves with this plus diag(shift), by Sherman and Morrison's formula."""
        total, labels = self.diagonal + shift, self.labels
        u = self.w / total
        # This is 1 - w' u without its cancellation, since the w^2 / diagonal of a group sum to 1.
        shares = np.divide(self.w * u * shift, self.diagonal, np.zeros(len(u)), where=u != 0)
        rest = np.bincount(labels, shares)
        rest[rest == 0] = 1
        return lambda b: b / total + u * (np.bincount(labels, u * b) / rest).take(labels)


class RestrictedHessian:
    """The Hessian of f on the coordinates W, plus a diagonal shift.

    It starts as an operator, and systems are solved by conjugate gradients. Once its products
    have cost more than the dense matrix would, it forms that; once a single system has cost more
    than a Cholesky factor would, it goes over to factors. So an easy block pays for neither, and an
    ill-conditioned one wastes about their price.

    `factorize` says whether systems will be solved at all. What the `previous` one has built or
    learnt is taken over as far as it still holds. `rough` products need only six digits.
    """

    def __init__(
        self,
        f: Expansion,
        W: Indices,
        shift: Scalar | Vector,
        factorize: bool,
        previous: "RestrictedHessian | None" = None,
        rough: bool = False,
    ):
        self.W, self._shift = W, shift
        self._block: LossBlock
        self._block = block = loss_block(f, W, previous._block if previous else None, rough)
        self._matrix: Vector | None = None  # without the shift
        self._spent, self._direct = 0.0, False
        if previous and block.continues:
            self._spent, self._direct = previous._spent, previous._direct
        k = len(W)
        self._fits = k <= _LARGEST_MATRIX
        self._dense_cost = 20_000 + k * k / 4
        saving = block.product_cost - self._dense_cost
        self._saving = saving if self._fits and saving > 0 else 0.0
        direct_cost = block.matrix_cost + cholesky_cost(k)
        cheap = factorize and direct_cost <= _FEW_PRODUCTS * block.product_cost
        self._direct = self._fits and (self._direct or cheap)
        if self._direct or self._matrix_is_due(_FEW_PRODUCTS):
            self._form_matrix()
        else:
            self.diagonal, self.exact_diagonal = block.diagonal() + shift, block.exact_diagonal

    @property
    def is_factored(self) -> bool:
        """Whether systems are solved by Cholesky factors, so that accuracy costs nothing."""
        return self._direct

    def _matrix_is_due(self, products: int) -> bool:
        return self._saving > 0 and self._spent + products * self._saving > self._block.matrix_cost

    def _form_matrix(self) -> Vector:
        if self._matrix is None:
            self._matrix = self._block.matrix()
            self.diagonal, self.exact_diagonal = self._matrix.diagonal() + self._shift, True
        return self._matrix

    def matrix(self) -> Vector:
        """A copy of the dense matrix, which serves all later products."""
        matrix = self._form_matrix().copy()
        matrix.flat[:: len(matrix) + 1] = self.diagonal
        return matrix

    def times(self, v: Vector) -> Vector:
        """The product with v."""
        if self._matrix is not None or self._matrix_is_due(0):
            return self._form_matrix().dot(v) + self._shift * v
        self._spent += self._saving
        return self._block.times(v) + self._shift * v

    def solve(
        self,
        free: Vector,
        right: Vector,
        damping: float,
        tolerance: Scalar,
        curvature: GroupCurvature | None = None,
    ) -> Vector:
        """v, zero outside the mask `free`, with (H + damping diag(H)) v = `right` inside it.

        `curvature` is added to the matrix. Conjugate gradients stop at a residual of `tolerance`.
        If rounding makes the matrix indefinite, the answer is zero.
        """
        if not self._direct:
            v = self._conjugate_gradients(free, right, damping, tolerance, curvature)
            if v is not None:
                return v
            self._direct = True
        matrix = self._form_matrix()
        solve = _solver_of_part(matrix, self.diagonal * (1 + damping), free, curvature)
        return np.zeros(len(right)) if solve is None else solve(right)

    def _conjugate_gradients(
        self,
        free: Vector,
        right: Vector,
        damping: float,
        tolerance: Scalar,
        curvature: GroupCurvature | None,
    ) -> Vector | None:
        """The solution, or None as soon as a factor would have been cheaper."""
        k = int(np.count_nonzero(free))
        if self._matrix is None:
            allowed = (self._block.matrix_cost + cholesky_cost(k)) / self._block.product_cost
        else:
            allowed = cholesky_cost(k) / self._dense_cost
        if self._fits and allowed <= _FEW_PRODUCTS:
            return None
        precondition, raised = (
            self._preconditioner(free, damping, curvature),
            damping * self.diagonal,
        )
        v, residual = np.zeros(len(right)), right * free
        direction = precondition(residual)
        energy = dot(residual, direction)
        # In exact arithmetic k steps would do.
        for _ in range(int(min(allowed, 2 * k)) if self._fits else 2 * k):
            image = self.times(direction) + raised * direction
            if curvature is not None:
                image += curvature.times(direction)
            image *= free
            if not (bend := dot(direction, image)) > 0:
                return v
            v += direction * (energy / bend)
            residual -= image * (energy / bend)
            if norm(residual) <= tolerance:
                return v
            scaled, previous = precondition(residual), energy
            energy = dot(residual, scaled)
            direction = scaled + direction * (energy / previous)
        return None if self._fits else v

    @cached_property
    def _sketch(self) -> Vector | None:
        return self._block.sketch()

    def _preconditioner(
        self, free: Vector, damping: float, curvature: GroupCurvature | None
    ) -> Callable[[Vector], Vector]:
        """Solves with the block's sketch in place of the block, or else with its diagonal."""
        if self._matrix is None and (sketch := self._sketch) is not None:
            # The entries of a rare column can cancel in a bucket.
            diagonal = np.maximum(sketch.diagonal() + self._shift, self.diagonal / 2)
            diagonal *= 1 + damping + _SKETCH_DAMPING
            if solve := _solver_of_part(sketch, diagonal, free, curvature, rough=True):
                return solve
        diagonal = self.diagonal * (1 + damping)
        return curvature.inverse(diagonal) if curvature else lambda residual: residual / diagonal


def _solver_of_part(
    matrix: Vector,
    diagonal: Vector,
    free: Vector,
    curvature: GroupCurvature | None,
    rough: bool = False,
) -> Callable[[Vector], Vector] | None:
    """Solves with the rows and columns `free` of the matrix, whose diagonal is replaced."""
    kept = free.nonzero()[0]
    part = matrix.take(kept, 0).take(kept, 1)
    part.ravel()[:: len(kept) + 1] = diagonal[kept]
    if curvature is not None:
        part += curvature.matrix(kept)
    if len(kept) == 0 or (solve := cholesky_solver(part, rough)) is None:
        return None

    def padded(right: Vector) -> Vector:
        v = np.zeros(len(right))
        v[kept] = solve(right[kept])
        return v

    return padded
