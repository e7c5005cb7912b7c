"""The precisions in which a port may work, and the problem as such a port holds it."""

from copy import copy
from functools import cached_property

import numpy as np

from irpn_ref.errors import ArgumentError
from irpn_ref.losses import Loss, Quadratic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.problem import Problem

#: "mixed" stores the matrix in float32 and does all else in float64.
PRECISIONS = ("float64", "float32", "mixed")


def checked_precision(precision: str) -> str:
    """`precision`, if it is one of `PRECISIONS`."""
    if not (isinstance(precision, str) and precision in PRECISIONS):
        raise ArgumentError("precision", f"must be float64, float32 or mixed, but is {precision!r}")
    return precision


def epsilon_of(precision: str) -> float:
    """The eps of a port's arithmetic."""
    return float(np.finfo(np.float32 if precision == "float32" else np.float64).eps)


def in_precision(problem: Problem, precision: str) -> Problem:
    """The problem that a port of this precision solves, with that port's rounding allowances."""
    eps = max(problem.eps, epsilon_of(checked_precision(precision)))
    loss = _with_rounded_matrix(problem.loss) if precision == "mixed" else problem.loss
    return Problem(loss, problem.regularizer, eps=eps)


def _with_rounded_matrix(loss: Loss) -> Loss:
    name = "Q" if isinstance(loss, Quadratic) else "A"
    matrix = getattr(loss, name) if isinstance(loss, Quadratic | SampleLoss) else None
    if not isinstance(matrix, StoredMatrix):
        raise ArgumentError("precision", "must not be mixed for a loss without a stored matrix")
    with np.errstate(over="ignore", under="ignore"):
        data = matrix.data.astype(np.float32).astype(np.float64)
    if not np.isfinite(data.data if matrix.is_sparse else data).all():
        raise ArgumentError(
            "precision", "must not be mixed for a matrix beyond the range of float32"
        )
    return altered(loss, **{name: StoredMatrix(data)})


def altered(loss: Loss, **attributes: object) -> Loss:
    """A copy of the loss with other data, which are taken as they are."""
    other = copy(loss)
    for name in vars(loss):
        if isinstance(getattr(type(loss), name, None), cached_property):
            delattr(other, name)
    vars(other).update(attributes)
    return other
