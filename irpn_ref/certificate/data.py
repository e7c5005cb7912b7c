"""What the bounds need to know of a matrix, whether it is stored or only an operator."""

import numpy as np

from irpn_ref.numerics.accurate import EPS, Enclosure, accurate_product
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import Matrix, StoredMatrix
from irpn_ref.numerics.means import MOST_COLUMNS, MOST_ENTRIES, TooLarge

_OPERATOR = (
    "The LinearOperator was taken to be as accurate as a stored matrix, and to have about the "
    "norm that an iteration found."
)


def assumed_of(A: Matrix) -> tuple[str, ...]:
    """What a bound on the rounding of A's products takes on trust."""
    return () if isinstance(A, StoredMatrix) else (_OPERATOR,)


def lengths(A: Matrix, rows: Vector) -> Vector:
    """Upper bounds on the lengths of the columns of A in the rows of a mask, up to rounding."""
    if not isinstance(A, StoredMatrix):
        return np.full(A.shape[1], A.largest_row_norm())  # the norm of an operator
    squares = A.column_squares if rows.all() else A.gram_diagonal(rows.astype(float))
    return np.sqrt(squares + A.shape[0] * np.finfo(np.float64).tiny)  # for underflow


def columns(A: Matrix, indices: Indices) -> StoredMatrix:
    """A[:, indices], for a proof that factors their Gram matrix."""
    if isinstance(A, StoredMatrix):
        is_whole = not A.is_sparse and np.array_equal(indices, np.arange(A.shape[1]))
        return A if is_whole else StoredMatrix(A.columns(indices))
    if len(indices) > MOST_COLUMNS or A.shape[0] * len(indices) > MOST_ENTRIES:
        raise TooLarge(f"{len(indices):,} columns of a LinearOperator would have to be stored")
    return StoredMatrix(explicit_columns(A, indices))


def explicit_columns(A: Matrix, indices: Indices) -> Vector:
    """A[:, indices], with one product for each."""
    return np.column_stack([A.times(np.eye(1, A.shape[1], j)[0]) for j in indices])


def product(A: Matrix, X: Vector, plus: list[Vector], sizes: Vector, accurate: bool) -> Enclosure:
    """A X plus some arrays. `sizes` bounds |A| |X|."""
    if accurate and isinstance(A, StoredMatrix):
        return accurate_product(A, X, plus)
    return rounded(sum(plus, A.times(X)), X, plus, sizes)


def rounded(value: Vector, X: Vector, plus: list[Vector], sizes: Vector) -> Enclosure:
    """The same, given its value as computed in float64."""
    terms = np.count_nonzero(X) + len(plus)
    return Enclosure(value, terms * EPS * sum(map(abs, plus), sizes))
