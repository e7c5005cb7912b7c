"""Conversion of arguments, with a ValueError that names the one at fault."""

import numbers
from contextlib import suppress
from typing import Any

import numpy as np

from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, context_of, like


def real_array(name: str, value: Any, *, infinite: bool = False, copy: bool = True) -> Vector:
    """`value` as a float64 array; an array that holds mpmath numbers keeps their precision."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or drop them")
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError(f"its type is {'None' if value is None else array.dtype}")
        if context_of(array) is None:
            array = array.astype(np.float64, copy=copy)
        else:
            array = np.asarray(like(array, array))
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentError(name, f"must hold real numbers: {error}") from None
    if infinite and np.any(array != array):
        raise ArgumentError(name, "must not hold nan")
    if not infinite and not all_finite(array):
        raise ArgumentError(name, "must be finite, but holds nan or inf")
    return array


def real_vector(name: str, value: Any, length: int | None = None, infinite: bool = False) -> Vector:
    """A one-dimensional copy of `value`. A single column counts as a vector."""
    array = real_array(name, value, infinite=infinite)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ArgumentError(name, f"must be a vector, but has shape {array.shape}")
    if length is not None and len(array) != length:
        raise ArgumentError(name, f"must have {length} entries, but has {len(array)}")
    return array


def weight_vector(
    name: str, value: Any, length: int | None = None, infinite: bool = False
) -> Vector:
    """A vector with no negative entry."""
    array = real_vector(name, value, length, infinite)
    if np.any(array < 0):
        raise ArgumentError(name, f"must not be negative, but holds {array.min()}")
    return array


def real_number(name: str, value: Any) -> Scalar:
    """A finite number."""
    if isinstance(value, float) and abs(value) < np.inf:  # spares a solve a dozen conversions
        return float(value)
    array = real_array(name, value)
    if array.ndim != 0:
        raise ArgumentError(name, f"must be one number, but has shape {array.shape}")
    return array.item()


def non_negative(name: str, value: Any) -> Scalar:
    """A finite number >= 0."""
    number = real_number(name, value)
    if number < 0:
        raise ArgumentError(name, f"must not be negative, but is {number}")
    return number


def positive(name: str, value: Any) -> Scalar:
    """A finite number > 0."""
    number = real_number(name, value)
    if number <= 0:
        raise ArgumentError(name, f"must be positive, but is {number}")
    return number


def whole_number(name: str, value: Any, minimum: int) -> int:
    """An integer >= `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ArgumentError(name, f"must be a whole number of at least {minimum}, but is {value!r}")
    return int(value)


def optional_function(name: str, value: Any) -> None:
    """Refuse anything but a function or None."""
    if value is not None and not callable(value):
        raise ArgumentError(name, f"must be a function, but is {value!r}")


def label_vector(name: str, value: Any, length: int) -> Vector:
    """Class labels: a vector of strings, or else of finite numbers."""
    with suppress(ValueError):  # a ragged list gets its message below
        array = np.asarray(value)
        may_be_text = array.shape == (length,) and array.dtype.kind in "UO"
        if may_be_text and all(isinstance(label, str) for label in array):
            return array.astype(str)
    return real_vector(name, value, length)
