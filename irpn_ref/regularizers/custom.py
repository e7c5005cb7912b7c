"""A user's own g."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite
from irpn_ref.numerics.validation import real_array, real_vector
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.fenchel import fenchel_bound, norm_rounding
from irpn_ref.regularizers.prox_check import check_dual_norm, check_prox

#: A Gaussian lies within 1 / _MARGIN of zero with the probability 0.08, and so many in a row with
#: less than eps.
_GAUSSIANS, _MARGIN = 16, 10


class CustomRegularizer(Regularizer):
    """A closed proper convex g, given by its value and its prox.

    The functions receive copies, and what they return is checked and copied. A run with
    ``check=True`` first tests them against one another.

    Parameters
    ----------
    value : callable
        ``value(x)`` is g(x), and inf outside dom g. It must be finite at whatever `prox` returns,
        so the test of a curved or slanted constraint has to allow for rounding.
    prox : callable
        ``prox(v, tau)`` is the minimizer of tau g(u) + ||u - v||^2 / 2.
    dual_norm : callable, optional
        For a g that is a norm: ``dual_norm(v)`` is the largest v' x with g(x) <= 1. It gives a
        duality gap, which takes the three functions to be right and says so in its `assumptions`.

    Examples
    --------
    >>> lasso = CustomRegularizer(
    ...     value=lambda x: 2 * abs(x).sum(),
    ...     prox=lambda v, tau: v - np.clip(v, -2 * tau, 2 * tau),
    ...     dual_norm=lambda v: abs(v).max() / 2,
    ... )
    >>> lasso.prox(np.array([1.0, 5.0])).tolist()
    [0.0, 3.0]
    """

    def __init__(
        self,
        value: Callable[[Vector], Scalar],
        prox: Callable[[Vector, Scalar], ArrayLike],
        dual_norm: Callable[[Vector], Scalar] | None = None,
    ) -> None:
        self._functions: dict[str, Callable[..., Any]] = {"value": value, "prox": prox}
        self._is_norm = dual_norm is not None
        if dual_norm is not None:
            self._functions["dual_norm"] = dual_norm
        for name, function in self._functions.items():
            if not callable(function):
                raise ValueError(f"{name} must be a function, but is {function!r}")

    def value(self, x: Vector) -> Scalar:
        return self._number("the regularizer's value(x)", self._functions["value"](x.copy()))

    def _dual_norm(self, v: Vector) -> Scalar:
        if not all_finite(v):
            return np.inf
        return self._number(
            "the regularizer's dual_norm(v)", self._functions["dual_norm"](v.copy())
        )

    @staticmethod
    def _number(name: str, returned: Any) -> Scalar:
        value = real_array(name, returned, infinite=True)
        if value.ndim != 0:
            raise ValueError(f"{name} must be one number, but has shape {value.shape}")
        if value == -np.inf:
            raise ValueError(f"{name} must not be -inf")
        return value.item()

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        if not all_finite(v):  # an overflow in the caller, and no fault of the user's function
            return v.copy()
        returned = self._functions["prox"](v.copy(), tau)
        return real_vector("the regularizer's prox(v, tau)", returned, len(v))

    def _verify(self, x: Vector, gradient: Vector) -> None:
        if x.dtype != object:
            check_prox(self, x, gradient)
            if self._is_norm:
                check_dual_norm(self, self._dual_norm, x)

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

    # The protocol `Dual`, which only a norm has.

    def conjugate(self, v: Vector) -> Scalar | None:
        return 0.0 if self._is_norm else None

    def dual_projection(self, v: Vector) -> Vector:
        return v - self.prox(v) if self._is_norm else v

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        """The coordinates that g leaves free, as under a weight of 0."""
        free = np.zeros(n, dtype=bool)
        if self._is_norm:
            v = np.random.default_rng(0).standard_normal(n)
            free = self.prox(v) == v
            free &= self.value(v * free) == 0
        return free, free

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        rng, N = np.random.default_rng(0), self._dual_norm
        gaussian = rng.standard_normal(len(v))
        # A norm that ignores signs grows with each magnitude. Two generic vectors test that.
        if all(N(w) == N(abs(w)) for w in (gaussian * radius, gaussian * (abs(v) + radius))):
            largest = N(abs(v) + radius)
        else:
            # The dual norm of a change e is u' e for some u, which is at most sqrt(n) ||u radius||.
            # That length is the standard deviation of u' (radius gaussian).
            changes = radius * rng.standard_normal((_GAUSSIANS, len(v)))
            largest = N(v) + _MARGIN * len(v) ** 0.5 * max(map(N, [*changes, *-changes]))
        largest *= 1 + norm_rounding(len(v))
        return 1.0 if largest <= 1 else 1 / largest

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        return fenchel_bound(self.value(x), 0.0, x, v, radius)
