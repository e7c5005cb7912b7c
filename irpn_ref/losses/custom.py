"""A user's own f."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from irpn_ref.losses.base import Expansion, Lipschitz, Loss, Move
from irpn_ref.losses.derivative_check import check_derivatives
from irpn_ref.numerics.arithmetic import Scalar, Vector, sqrt
from irpn_ref.numerics.matrix import mean_square_response
from irpn_ref.numerics.validation import non_negative, whole_number


class CustomLoss(Loss):
    """A convex f given by its value and derivatives, in float64.

    The functions receive copies. A run with ``check=True`` first tests them against one another
    at x0, with `check_derivatives`.

    Parameters
    ----------
    n : int
        The length of x.
    value, gradient : callable
        ``value(x)`` and ``gradient(x)``. Where f is not defined, the value may be inf or nan.
    hessian_product : callable
        ``hessian_product(x, v)``, the Hessian at x times v.
    L1, L2 : float, optional
        Lipschitz constants of the gradient and of the Hessian. Checks that need a missing one are
        reported as not run.
    """

    def __init__(
        self,
        n: int,
        value: Callable[[Vector], Scalar],
        gradient: Callable[[Vector], Vector],
        hessian_product: Callable[[Vector, Vector], Vector],
        L1: float | None = None,
        L2: float | None = None,
    ):
        self.n = whole_number("n", n, 1)
        self._functions: dict[str, Callable[..., Any]] = {
            "value": value,
            "gradient": gradient,
            "hessian_product": hessian_product,
        }
        for name, function in self._functions.items():
            if not callable(function):
                raise ValueError(f"{name} must be a function, but is {function!r}")
        self._constants = Lipschitz(
            None if L1 is None else non_negative("L1", L1),
            None if L2 is None else non_negative("L2", L2),
        )

    def call(self, name: str, *vectors: Vector) -> Any:
        """One of the user's functions, kept apart from our arrays and held to its type and shape.

        nan and inf pass: they mark a trial point at which f is not defined.
        """
        returned = self._functions[name](*(v.copy() for v in vectors))
        answer, shape = np.asarray(returned), () if name == "value" else (self.n,)
        if answer.dtype.kind not in "iuf":
            found = answer.dtype if isinstance(returned, np.ndarray) else type(returned).__name__
            raise ValueError(f"the loss's {name} must return real numbers, not {found}")
        if answer.shape != shape:
            raise ValueError(f"the loss's {name} must return shape {shape}, not {answer.shape}")
        return answer.astype(np.float64)[()]

    def verify(self, x: Vector) -> None:
        check_derivatives(self, x)

    def at(self, x: Vector) -> Expansion:
        return _CustomExpansion(self, x)

    def lipschitz(self, x: Vector, y: Vector, tight: bool = False) -> Lipschitz:
        return self._constants


class _CustomExpansion(Expansion):
    def __init__(self, loss: CustomLoss, x: Vector):
        self.loss, self.x = loss, x

    @cached_property
    def value(self) -> Scalar:
        return self.loss.call("value", self.x)

    @cached_property
    def gradient(self) -> Vector:
        return self.loss.call("gradient", self.x)

    def along(self, d: Vector) -> Move:
        return _CustomMove(self, d)

    @cached_property
    def column_scales(self) -> Vector:
        # The length of a row of the Hessian is at least its diagonal entry.
        squares = mean_square_response(self.hessian_product, len(self.x))
        return sqrt(sqrt(squares))

    @cached_property
    def term_size(self) -> Vector:
        # The terms are hidden. In a sum of squares they are at most sqrt(2 f H_jj).
        return self.column_scales * sqrt(2 * abs(self.value))


@dataclass(frozen=True)
class _CustomMove(Move):
    start: _CustomExpansion
    d: Vector

    @cached_property
    def hessian_product(self) -> Vector:
        return self.start.loss.call("hessian_product", self.start.x, self.d)

    @property
    def curvature(self) -> Scalar:
        return self.d @ self.hessian_product

    @property
    def remainder(self) -> Scalar:
        return self._remainder_and_size[0]

    @property
    def remainder_size(self) -> Scalar:
        return self._remainder_and_size[1]

    @cached_property
    def _remainder_and_size(self) -> tuple[Scalar, Scalar]:
        """A difference of values or an integral of gradients, whichever is more accurate."""
        start, d, loss = self.start, self.d, self.start.loss
        end = loss.at(start.x + d)
        difference = end.value - start.value - start.gradient @ d
        size = abs(end.value) + abs(start.value) + abs(start.x) @ start.gradient_size
        if not abs(difference) < size * sqrt(loss.eps):
            return difference, size
        midpoint = (loss.call("gradient", start.x + d / 2) - start.gradient) @ d
        trapezoid = (end.gradient - start.gradient) @ d / 2
        simpson, truncation = (2 * midpoint + trapezoid) / 3, abs(midpoint - trapezoid) / loss.eps
        return (simpson, truncation + abs(simpson)) if truncation < size else (difference, size)
