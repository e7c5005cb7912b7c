"""What the solver asks of the block of f's second derivative on a set W of coordinates.

A block gives its products, its diagonal and its dense matrix, and says what they cost. The costs
are nanoseconds, fitted to timings on one core. They steer the choice of method, and no result
rests on them.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector
from irpn_ref.numerics.matrix import StoredMatrix

_FEWEST_SINGLE = 2**17  # entries; fewer stay in the nearest cache in double precision too
_SINGLE_RANGE = 1e20  # of squared lengths; it leaves 18 of the 38 decades for sums and weights


class Intercepts(NamedTuple):
    """The intercepts are the last `number` coordinates of a block.

    Coordinate j belongs to intercept `owner[j]`, and `couplings[j]` is their entry of the Hessian.
    """

    number: int
    owner: Indices | None  # None if there is one intercept
    couplings: Vector


class LossBlock(ABC):
    """The rows and columns W of the Hessian of f."""

    product_cost: float
    matrix_cost: float
    sketch_cost = np.inf
    exact_diagonal = True

    #: Whether this is a block of the same matrix as the one before it.
    continues = False

    @abstractmethod
    def times(self, v: Vector) -> Vector:
        """The product with v."""

    @abstractmethod
    def diagonal(self) -> Vector:
        """The diagonal, or an estimate of it unless `exact_diagonal`."""

    @abstractmethod
    def matrix(self) -> Vector:
        """The dense matrix, which the caller must not change."""

    def rough_matrix(self) -> Vector | None:
        """The matrix to six digits, if that saves more than `exact_times` costs."""
        return None

    def exact_times(self, v: Vector) -> Vector:
        """The product with v in double precision, for a block that gave a rough matrix."""
        raise NotImplementedError

    def sketch(self) -> Vector | None:
        """A cheap approximation of the matrix, if there is one."""
        return None

    def intercepts(self) -> Intercepts | None:
        """The intercepts among W, if there are any."""
        return None

    def model_error(self, d: Vector) -> Vector | None:
        """The gradient of f at x + d less that of its expansion, if that is cheap to get on W."""
        return None


def ends_in_intercept(A: StoredMatrix, intercepts: int, columns: Indices) -> bool:
    """Whether the last of the columns is the intercept's. A rescaled loss only has it in A."""
    if columns[-1] != A.shape[1] - 1:
        return False
    return intercepts > 0 or bool(A.is_sparse and A.column_counts[-1] == A.shape[0])


def suits_single_precision(A: StoredMatrix, columns: Indices, outputs: int = 1) -> bool:
    """Whether products with these columns gain from single precision, and stay in its range."""
    if (A.is_sparse and outputs == 1) or A.shape[0] * len(columns) * outputs < _FEWEST_SINGLE:
        return False
    squares = A.column_squares[columns]
    least = squares.min(where=squares > 0, initial=np.inf)
    return bool(1 / _SINGLE_RANGE < least <= squares.max() < _SINGLE_RANGE)


def in_single_precision(v: Vector) -> tuple[Vector, Scalar]:
    """v over its largest magnitude, and that."""
    size = abs(v).max() or 1.0
    return (v / size).astype(np.float32), size
