"""A user's own g."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite
from irpn_ref.numerics.validation import real_array, real_vector
from irpn_ref.regularizers.base import Regularizer


class CustomRegularizer(Regularizer):
    """A closed proper convex g, given by its value and its prox.

    Both functions receive copies, and what they return is checked and copied.

    Parameters
    ----------
    value : callable
        ``value(x)`` is g(x), and inf outside dom g. It must be finite at whatever `prox` returns,
        so the test of a curved or slanted constraint has to allow for rounding.
    prox : callable
        ``prox(v, tau)`` is the minimizer of tau g(u) + ||u - v||^2 / 2.
    """

    def __init__(
        self, value: Callable[[Vector], Scalar], prox: Callable[[Vector, Scalar], ArrayLike]
    ) -> None:
        for name, function in (("value", value), ("prox", prox)):
            if not callable(function):
                raise ValueError(f"{name} must be a function, but is {function!r}")
        self._value, self._prox = value, prox

    def value(self, x: Vector) -> Scalar:
        name = "the regularizer's value(x)"
        value = real_array(name, self._value(x.copy()), infinite=True)
        if value.ndim != 0:
            raise ValueError(f"{name} must be one number, but has shape {value.shape}")
        if value == -np.inf:
            raise ValueError(f"{name} must not be -inf")
        return value.item()

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        if not all_finite(v):  # an overflow in the caller, and no fault of the user's function
            return v.copy()
        return real_vector("the regularizer's prox(v, tau)", self._prox(v.copy(), tau), len(v))

    def project(self, x: Vector) -> Vector:
        if self.value(x) < np.inf:
            return x
        inside = self.prox(x)
        self._finite_value(inside)
        return inside

    def change(self, x: Vector, y: Vector) -> Scalar:
        return self._finite_value(y) - self._finite_value(x)

    def _finite_value(self, x: Vector) -> Scalar:
        value = self.value(x)
        if value == np.inf:
            raise ValueError(
                "the regularizer's value(x) is inf at a point that its prox returned, or between "
                "two such points; let its test of the constraints allow for rounding"
            )
        return value
