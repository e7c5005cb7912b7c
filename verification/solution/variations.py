"""The problems next to a given one, which another solver may have solved in its place."""

from typing import Any, TypeGuard

import numpy as np
from scipy import sparse

from irpn_ref.catalogue import Kind, arguments_of, find_entry, rebuilt
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.problem import Problem
from irpn_ref.regularizers import CustomRegularizer, Regularizer
from irpn_ref.regularizers.separable import Separable


def data_loss(problem: Problem) -> SampleLoss | None:
    """The problem's loss, if it can be built again on another matrix."""
    loss: Any = problem.loss
    if not ((entry := find_entry(loss)) and entry.names(Kind.MATRIX)):
        return None
    is_plain = isinstance(loss.A, StoredMatrix) and loss.A.data.dtype == float
    return loss if is_plain and loss.linear is None else None


def features(loss: SampleLoss) -> Any:
    """The matrix that the loss was given, which lacks the intercept's column."""
    return arguments_of(loss)["A"]


def with_constant_column(A: Any, value: float) -> Any:
    """A and one more column, as LIBLINEAR's bias has it."""
    column = np.full((A.shape[0], 1), float(value))
    if sparse.issparse(A):
        return sparse.hstack([A, sparse.csr_array(column)], format="csr")
    return np.hstack([A, column])


def is_uniform(g: Regularizer) -> TypeGuard[Separable]:
    """Whether g is an elastic net without weights or bounds."""
    return isinstance(g, Separable) and g.n is None and not g.bounded


def with_penalised_bias(problem: Problem, bias: float) -> Problem | None:
    """The problem with a column of `bias` for an intercept; None unless g is uniform."""
    loss, g = data_loss(problem), problem.regularizer
    if loss is None or not is_uniform(g):
        return None
    A = with_constant_column(features(loss), bias)
    return Problem(rebuilt(loss, A=A, intercept=False), g)


def divided_columns(A: Any, divisors: Vector) -> Any:
    """A with each column divided by its number."""
    return sparse.csr_array(A.multiply(1 / divisors)) if sparse.issparse(A) else A / divisors


def multiplied(g: Regularizer, t: float) -> Regularizer:
    """t g on the domain of g, for t >= 0."""
    if entry := find_entry(g):
        arguments = arguments_of(g)
        return rebuilt(g, **{name: t * arguments[name] for name in entry.names(Kind.STRENGTH)})
    if isinstance(g, Separable):
        return Separable(t * g.l1, t * g.l2, g.lower, g.upper)
    return CustomRegularizer(lambda x: t * g.value(x), lambda v, tau: g.prox(v, t * tau))
