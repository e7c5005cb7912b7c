"""From the JSON of a request to the objects of irpn_ref."""

from collections.abc import Callable
from typing import Any

import numpy as np

from irpn_ref import Problem, losses, regularizers
from irpn_ref.numerics.arithmetic import Scalar
from verification.vectors.store import Json

#: Strict JSON has no number that is not finite. These are also what Python prints for them.
SPELLINGS = ("inf", "-inf", "nan")


def unspelled(value: Any) -> Any:
    """A JSON value with each spelling replaced by its number."""
    if isinstance(value, dict):
        return {key: unspelled(item) for key, item in value.items()}
    if isinstance(value, list):
        return [unspelled(item) for item in value]
    return float(value) if isinstance(value, str) and value in SPELLINGS else value


def loss_of(spec: Json, convert: Callable[[Any], Any] = lambda matrix: matrix) -> losses.Loss:
    """f. Its precision is that of what `convert` makes of its matrix."""
    arguments = unspelled(spec)
    matrix = "Q" if "Q" in arguments else "A"
    arguments[matrix] = convert(np.array(arguments[matrix], dtype=float))
    return getattr(losses, arguments.pop("name"))(**arguments)


def regularizer_of(spec: Json) -> regularizers.Regularizer:
    """g."""
    arguments = unspelled(spec)
    return getattr(regularizers, arguments.pop("name"))(**arguments)


def problem_of(
    request: Json, convert: Callable[[Any], Any] = lambda matrix: matrix, eps: Scalar | None = None
) -> Problem:
    """f + g. A request without a regularizer has g = 0."""
    g = regularizer_of(request.get("regularizer", {"name": "Zero"}))
    return Problem(loss_of(request["loss"], convert), g, eps=eps)
