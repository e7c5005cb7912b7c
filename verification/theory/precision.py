"""The same problem in another precision."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.losses import Loss, Quadratic
from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector, context_of, like
from irpn_ref.numerics.matrix import Matrix, StoredMatrix
from irpn_ref.numerics.validation import whole_number
from irpn_ref.problem import Problem
from irpn_ref.regularizers import CustomRegularizer
from verification.extras import require

Convert = Callable[[Any], Vector]  # gives an array in the working precision


def converter(digits: int | None) -> Convert:
    """A function that gives arrays of that precision, in an mpmath context of its own."""
    if digits is None:
        return partial(like, template=1.0)
    context = require("mpmath", "verify").MPContext()
    context.dps = whole_number("digits", digits, 16)
    return partial(like, template=context.one)


def is_convertible(loss: Loss) -> bool:
    """Whether `in_precision` can take this f."""
    return isinstance(loss, SampleLoss | Quadratic)


def in_precision(problem: Problem, digits: int | None) -> Problem:
    """A dense copy in float64, or on mpmath numbers with `digits` decimal digits.

    Raises
    ------
    ValueError
        If f or g computes in float64 only.
    """
    real, loss = converter(digits), problem.loss
    if not is_convertible(loss):
        raise ValueError(f"a {type(loss).__name__} cannot be run in high precision")
    copied = _samples(loss, real) if isinstance(loss, SampleLoss) else _quadratic(loss, real)
    converted = Problem(copied, problem.regularizer)
    if digits is not None:
        _require_precise_prox(converted)
    return converted


def _dense(A: Matrix, real: Convert) -> Vector:
    return real(A.data if isinstance(A.data, np.ndarray) else A.data @ np.eye(A.shape[1]))


def _samples(loss: SampleLoss, real: Convert) -> SampleLoss:
    """Every array of numbers is converted, so that no option of the loss can be left behind."""
    copied = uncached_copy(loss)
    for name, value in list(vars(copied).items()):
        if isinstance(value, np.ndarray) and value.dtype.kind in "fO":
            setattr(copied, name, real(value))
    copied.A = StoredMatrix(_dense(loss.A, real))
    copied.eps = copied.A.eps
    shares = copied.weights / copied.weights.max()  # takes the rounding out of 1 / m
    copied.weights = shares / shares.sum()
    return copied


def _quadratic(loss: Any, real: Convert) -> Quadratic:
    """A Q that is semidefinite only up to rounding gets that much added to its diagonal."""
    Q = _dense(loss.Q, real)
    Q, unit = (Q + Q.T) / 2, real(np.eye(loss.n))
    if (context := context_of(Q)) is not None and (size := Q.trace()):
        try:
            context.cholesky(context.matrix((Q / size + unit * context.eps**0.5).tolist()))
        except ValueError:
            missed = max(-np.linalg.eigvalsh(Q.astype(float))[0], 0)
            Q = Q + unit * (size * (SAFETY * np.finfo(np.float64).eps) + missed)
    return Quadratic(Q, real(loss.linear))


def _require_precise_prox(problem: Problem) -> None:
    """A user's g may fail on mpmath numbers, or round them to float64."""
    refusal = f"this {type(problem.regularizer).__name__} cannot be run in high precision"
    v = like(np.cos(np.arange(problem.n)), problem.eps)
    try:
        image = problem.regularizer.prox(v[: problem.n - problem.loss.intercepts], like(1, v))
        problem.regularizer.value(image)
    except (TypeError, AttributeError) as error:
        raise ValueError(f"{refusal}: {error}") from None
    if isinstance(problem.regularizer, CustomRegularizer) and image.dtype != object:
        raise ValueError(f"{refusal}: its prox returns float64")
