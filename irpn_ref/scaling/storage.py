"""The same problem with its data stored in float64, which is what the bounds need."""

from copy import copy
from typing import Any

import numpy as np

from irpn_ref.certificate.data import explicit_columns
from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.definiteness import convex_matrix
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import context_of
from irpn_ref.numerics.matrix import Matrix, StoredMatrix, as_matrix
from irpn_ref.numerics.means import MOST_COLUMNS, MOST_ENTRIES
from irpn_ref.problem import Problem


def stored(A: Matrix) -> Matrix:
    """A with its entries at hand, unless it is a large operator."""
    m, n = A.shape
    if isinstance(A, StoredMatrix) or n > MOST_COLUMNS or m * n > MOST_ENTRIES:
        return A
    return StoredMatrix(explicit_columns(A, np.arange(n)))


def with_stored_data(problem: Problem) -> Problem:
    """The same problem with the entries of an operator at hand, if it is small enough."""
    loss = problem.loss
    if isinstance(loss, SampleLoss) and (A := stored(loss.A)) is not loss.A:
        loss = loss.on_matrix(A)
    elif isinstance(loss, Quadratic) and (Q := stored(loss.Q)) is not loss.Q:
        Q = as_matrix("Q", Q.data / 2 + Q.data.T / 2)
        loss = loss.congruent(Q, loss.linear)
        loss.semidefinite = convex_matrix(Q).entrywise
    else:
        return problem
    problem = copy(problem)
    problem.loss = loss
    return problem


def in_float64(problem: Problem) -> Problem:
    """The problem with every mpmath number of its f and its g rounded."""
    return Problem(_rounded(problem.loss), _rounded(problem.regularizer))


def _rounded(part: Any) -> Any:
    other = uncached_copy(part)
    for name, value in vars(other).items():
        if isinstance(value, Matrix):
            setattr(other, name, as_matrix(name, value.data.astype(float)))
        elif context_of(value):
            setattr(other, name, np.asarray(value).astype(float)[()])
    if "eps" in vars(other):
        other.eps = np.finfo(np.float64).eps
    return other
