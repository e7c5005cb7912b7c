"""Elementary functions that work on float64 arrays and on object arrays of mpmath numbers.

An mpmath number carries its context, so mpmath itself is never imported.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.intp]
Scalar: TypeAlias = Any  # a float or an mpmath number

#: OpenBLAS shares a longer inner product among threads. That saves microseconds, and costs
#: milliseconds whenever one of them has to wait for a busy core.
_LONGEST_BLAS_DOT = 10_000
_EPS = np.finfo(np.float64).eps


def context_of(values: Any) -> Any:
    """The mpmath context of a number or of an array's entries; None for machine numbers."""
    if isinstance(values, np.ndarray):
        if not values.dtype.hasobject:
            return None
        return next((v.context for v in values.flat if hasattr(v, "context")), None)
    return getattr(values, "context", None)


def epsilon(values: Any) -> Scalar:
    """The distance from 1 to the next larger number, in the precision of `values`."""
    context = context_of(values)
    return _EPS if context is None else +context.eps


def like(values: Any, template: Any) -> Any:
    """`values` in the precision of `template`."""
    context = context_of(template)
    if context is None:
        return np.asarray(values, dtype=np.float64)
    return np.frompyfunc(context.convert, 1, 1)(np.asarray(values).astype(object))


def _elementwise(name: str) -> Callable[[Any], Any]:
    in_float64 = getattr(np, name)

    def function(values: Any) -> Any:
        context = context_of(values)
        if context is not None:
            return np.frompyfunc(getattr(context, name), 1, 1)(values)
        # Overflow gives inf, which the line search rejects like any other poor trial.
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            return in_float64(np.asarray(values, dtype=np.float64))

    return function


exp = _elementwise("exp")
expm1 = _elementwise("expm1")
log = _elementwise("log")
log1p = _elementwise("log1p")
sqrt = _elementwise("sqrt")


def all_finite(values: Any) -> bool:
    """Whether no entry is infinite or NaN."""
    array = np.asarray(values)
    if array.dtype == object:
        return all(abs(v) < np.inf for v in array.flat)
    return bool(np.isfinite(array).all())


def dot(u: Vector, v: Vector) -> Scalar:
    """The inner product of two vectors, on one thread and with no floating-point warning."""
    if u.dtype.hasobject or v.dtype.hasobject:
        return u @ v
    return np.vdot(u, v) if len(u) <= _LONGEST_BLAS_DOT else np.einsum("i,i", u, v)


def norm(v: Vector) -> Scalar:
    """The Euclidean norm, also where the squares would overflow or underflow."""
    if v.dtype.hasobject:
        return sqrt(v @ v)
    square = np.vdot(v, v) if v.size <= _LONGEST_BLAS_DOT else dot(v.ravel(), v.ravel())
    if 1e-280 < square < np.inf:
        return np.sqrt(square)
    largest = np.abs(v).max(initial=0.0)
    if not 0 < largest < np.inf:
        return largest
    with np.errstate(over="ignore", under="ignore"):
        return largest * np.sqrt(np.vdot(v / largest, v / largest))
