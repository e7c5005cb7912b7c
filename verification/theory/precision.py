"""The same problem in another precision."""

from functools import partial

import numpy as np

from irpn_ref.numerics.arithmetic import like
from irpn_ref.numerics.validation import whole_number
from irpn_ref.problem import Problem
from irpn_ref.regularizers import CustomRegularizer
from verification.extras import require
from verification.theory.parts.losses import Convert, converted_loss


def converter(digits: int | None) -> Convert:
    """A function that gives arrays of that precision, in an mpmath context of its own."""
    if digits is None:
        return partial(like, template=1.0)
    context = require("mpmath", "verify").MPContext()
    context.dps = whole_number("digits", digits, 16)
    return partial(like, template=context.one)


def in_precision(problem: Problem, digits: int | None) -> Problem:
    """A dense copy in float64, or on mpmath numbers with `digits` decimal digits.

    Raises
    ------
    ValueError
        If f or g computes in float64 only.
    """
    converted = Problem(converted_loss(problem.loss, converter(digits)), problem.regularizer)
    if digits is not None:
        _require_precise_prox(converted)
    return converted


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
