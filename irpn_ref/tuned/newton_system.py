"""H_k on a working set of coordinates: its products, and linear systems with parts of it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot, norm
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.tuned.block import Intercepts, LossBlock
from irpn_ref.tuned.cholesky import cholesky_cost
from irpn_ref.tuned.loss_blocks import loss_block
from irpn_ref.tuned.preconditioners import (
    LEAST_DAMPING,
    GroupCurvature,
    Solver,
    diagonal_solver,
    matrix_solver,
)
from irpn_ref.tuned.recycling import Directions

_LARGEST_MATRIX = 2500  # rows; 50 MB
_FEW_PRODUCTS = 8  # conjugate gradients seldom need fewer, so a direct solve of this cost is taken
_MANY_PRODUCTS = 30  # about what a singular system costs before its orthant has settled
_LASTING_USES = 4  # steps, each of which would take its own products
_SKETCH_DAMPING = 1e-8  # a sketch may be singular where the block is not
#: Under a ridge, most eigenvalues cluster at the shift. The plain diagonal would scatter them, so
#: the preconditioner counts the shift this many times. That saves a quarter of the steps on text.
_SHIFT_WEIGHT = 5


class _System(NamedTuple):
    """H + damping diag(H) + curvature, on the coordinates of the mask `free`."""

    free: Vector
    damping: float
    curvature: GroupCurvature | None


class RestrictedHessian:
    """The Hessian of f on the coordinates W, plus a diagonal shift.

    It starts as an operator, and systems are solved by conjugate gradients. Once its products
    have cost more than the dense matrix would, it forms that. Once a single system has cost more
    than a sketch would, it preconditions with sketches, and likewise it goes over to Cholesky
    factors. So an easy block pays for none of them, and an ill-conditioned one wastes their price.

    `factorize` says whether systems will be solved at all. What the `previous` one has built or
    learnt is taken over as far as it still holds. `rough` products need only six digits. A matrix
    of more than `room` rows is formed only if conjugate gradients fail. A `lasting` matrix serves
    the whole run, and so is worth more. It may be `is_rough`, and then needs refinement.
    """

    def __init__(
        self,
        f: Expansion,
        W: Indices,
        shift: Scalar | Vector,
        factorize: bool,
        previous: "RestrictedHessian | None" = None,
        rough: bool = False,
        room: float = np.inf,
        lasting: bool = False,
        poll: Poll = carry_on,
    ):
        self.W, self._shift, self._poll = W, shift, poll
        self._matrix: Vector | None = None  # without the shift
        self._factor: tuple[object, Solver | None] | None = None  # and which system it is for
        self._known_product: tuple[Vector, Vector] | None = None
        self._may_round, self.is_rough = lasting, False
        self._spent, self._direct, self._sketching = 0.0, False, False
        if previous:
            previous._matrix = previous._factor = None  # their memory is needed now
            self._sketching, room = previous._sketching, np.inf if previous._cramped else room
        self._cramped: bool = bool(previous and previous._cramped)
        self.block: LossBlock = loss_block(f, W, previous.block if previous else None, rough, poll)
        block, k = self.block, len(W)
        if previous and block.continues:
            self._spent, self._direct = previous._spent, previous._direct
        self._directions: Directions | None = None
        if rough and k == len(f.x):  # they would not outlive a set that changes
            kept = previous._directions if previous and previous.W is W else None
            self._directions = kept or Directions(k, block.product_cost)
        self._fits = k <= min(room, _LARGEST_MATRIX)
        self._dense_cost = 20_000 + k * k / 4
        saving = block.product_cost - self._dense_cost
        self._saving = saving if self._fits and saving > 0 else 0.0
        direct_cost = block.matrix_cost / (_LASTING_USES if lasting else 1) + cholesky_cost(k)
        expected = _MANY_PRODUCTS if previous and previous._direct else _FEW_PRODUCTS
        cheap = factorize and direct_cost <= expected * block.product_cost
        self._direct = self._fits and (self._direct or cheap)
        if self._direct or self._matrix_is_due(_FEW_PRODUCTS):
            self._form_matrix()
        else:
            self.diagonal, self.exact_diagonal = block.diagonal() + shift, block.exact_diagonal

    @property
    def is_factored(self) -> bool:
        """Whether systems are solved by Cholesky factors, so that accuracy costs nothing."""
        return self._direct

    def go_direct(self) -> None:
        """Goes over to factors if they are affordable, for a caller who expects many systems."""
        if self._fits and not self._direct:
            cost = self.block.matrix_cost * (self._matrix is None) + cholesky_cost(len(self.W))
            if cost <= _MANY_PRODUCTS * self.block.product_cost:
                self._direct, self._factor = True, None
                self._form_matrix()

    def _matrix_is_due(self, products: int) -> bool:
        return self._saving > 0 and self._spent + products * self._saving > self.block.matrix_cost

    def _form_matrix(self) -> Vector:
        if self._matrix is None:
            rough = self.block.rough_matrix() if self._may_round else None
            self._matrix = self.block.matrix() if rough is None else rough
            self.is_rough = rough is not None
            self.diagonal, self.exact_diagonal = self._matrix.diagonal() + self._shift, True
        return self._matrix

    def matrix(self) -> Vector:
        """A copy of the dense matrix, which serves all later products."""
        matrix = self._form_matrix().copy()
        matrix.flat[:: len(matrix) + 1] = self.diagonal
        return matrix

    def times(self, v: Vector) -> Vector:
        """The product with v. That with the last answer of `solve` is at hand."""
        self._poll()
        if self._known_product and v is self._known_product[0]:
            return self._known_product[1]
        if self._matrix is not None:
            return self._matrix.dot(v) + self._shift * v
        if self._matrix_is_due(0):
            return self._form_matrix().dot(v) + self._shift * v
        self._spent += self._saving
        return self.block.times(v) + self._shift * v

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
        system = _System(free, damping, curvature)
        if not self._direct:
            if (v := self._iterate(system, right, tolerance)) is not None:
                return v
            self._direct, self._factor = True, None
        solve = self._factored(system, self._form_matrix(), self.diagonal * (1 + damping))
        return np.zeros(len(right)) if solve is None else solve(right)

    def _factored(self, system: _System, matrix: Vector, diagonal: Vector) -> Solver | None:
        key = None if system.curvature else (system.damping, system.free.tobytes())
        if not (key and self._factor and self._factor[0] == key):
            self._factor = None
            solve = matrix_solver(matrix, diagonal, system.free, system.curvature, not self._direct)
            self._factor = key, solve
        return self._factor[1]

    def _iterate(self, system: _System, right: Vector, tolerance: Scalar) -> Vector | None:
        """The solution by conjugate gradients, or None as soon as a factor would be cheaper."""
        k, block = int(np.count_nonzero(system.free)), self.block
        steps = 2.0 * k  # in exact arithmetic k would do
        if self._fits:
            if self._matrix is None:
                allowed = (block.matrix_cost + cholesky_cost(k)) / block.product_cost
            else:
                allowed = cholesky_cost(k) / self._dense_cost
            if allowed <= _FEW_PRODUCTS:
                return None
            steps = min(allowed, steps)
        state = np.zeros(len(right)), np.zeros(len(right)), right * system.free
        done = False
        if not self._sketching and (price := block.sketch_cost / block.product_cost) < steps:
            done = self._conjugate_gradients(system, state, tolerance, price + 1)
            self._sketching = not done
        if done or self._conjugate_gradients(system, state, tolerance, steps):
            self._known_product = state[:2]
            return state[0]
        if len(self.W) > _LARGEST_MATRIX:
            return state[0]
        self._cramped |= not self._fits
        return None

    def _conjugate_gradients(
        self, system: _System, state: tuple[Vector, Vector, Vector], tolerance: Scalar, steps: float
    ) -> bool:
        """Improves v, H v and the residual in place. Returns whether it ended before `steps`."""
        (free, damping, curvature), (v, product, residual) = system, state
        precondition, raised = self._preconditioner(system), damping * self.diagonal
        learning = self._directions if damping == LEAST_DAMPING and not curvature else None
        learning = None if self._factor or self._matrix is not None else learning
        precondition = learning.improve(precondition, free) if learning else precondition
        direction = precondition(residual)
        energy = dot(residual, direction)
        for _ in range(int(steps)):
            plain = self.times(direction)
            image = plain + raised * direction
            if curvature is not None:
                image += curvature.times(direction)
            image *= free
            if not (bend := dot(direction, image)) > 0:
                return True
            if learning:
                learning.add(direction, image, bend)
            v += direction * (energy / bend)
            product += plain * (energy / bend)
            residual -= image * (energy / bend)
            if norm(residual) <= tolerance:
                return True
            scaled, previous = precondition(residual), energy
            energy = dot(residual, scaled)
            direction = scaled + direction * (energy / previous)
        return False

    @cached_property
    def _sketch(self) -> Vector | None:
        return self.block.sketch()

    @cached_property
    def _intercepts(self) -> Intercepts | None:
        return self.block.intercepts()

    def _preconditioner(self, system: _System) -> Solver:
        """Solves with the block's sketch in place of the block, or else with its diagonal."""
        sketching = self._sketching and self._fits and self._matrix is None
        if sketching and (sketch := self._sketch) is not None:
            # The entries of a rare column can cancel in a bucket.
            diagonal = np.maximum(sketch.diagonal() + self._shift, self.diagonal / 2)
            diagonal *= 1 + system.damping + _SKETCH_DAMPING
            if solve := self._factored(system, sketch, diagonal):
                return solve
        diagonal = self.diagonal * (1 + system.damping) + (_SHIFT_WEIGHT - 1) * self._shift
        return diagonal_solver(diagonal, system.free, system.curvature, self._intercepts)
