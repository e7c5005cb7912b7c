"""What the algorithm asks of f."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.released import ReleasedMethods
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm, sqrt
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.validation import real_vector


class Lipschitz(NamedTuple):
    """Upper bounds on the constants of Assumption 1; None where none is known."""

    L1: Scalar | None
    L2: Scalar | None


class Move(ABC):
    """How f responds to a displacement d from the point of an expansion."""

    @property
    @abstractmethod
    def hessian_product(self) -> Vector:
        """The Hessian times d."""

    @property
    @abstractmethod
    def curvature(self) -> Scalar:
        """d' times the Hessian times d."""

    @property
    @abstractmethod
    def remainder(self) -> Scalar:
        """f(x + d) - f(x) - gradient' d, free of the rounding error of f(x)."""

    @property
    @abstractmethod
    def remainder_size(self) -> Scalar:
        """The size behind `remainder`, beyond the one that the gradient's error accounts for."""


class Expansion(ABC):
    """f and its derivatives at one point x.

    A "size" times the working precision estimates a rounding error; see `rounding`.
    """

    x: Vector

    @property
    @abstractmethod
    def value(self) -> Scalar:
        """f(x)."""

    @property
    @abstractmethod
    def gradient(self) -> Vector:
        """The gradient at x."""

    @abstractmethod
    def along(self, d: Vector) -> Move:
        """The response of f to the displacement d."""

    def hessian_product(self, v: Vector) -> Vector:
        """The Hessian at x times v."""
        return self.along(v).hessian_product

    def hessian_factors(self) -> tuple[StoredMatrix, Vector] | None:
        """A and D such that the Hessian is A' diag(D) A, if the columns of A can be read."""
        return None

    @property
    @abstractmethod
    def column_scales(self) -> Vector:
        """The roots s of the Hessian's diagonal, or an estimate. Then |H_jk| <= s_j s_k."""

    @property
    @abstractmethod
    def term_size(self) -> Vector:
        """For each entry of the gradient, the size of the terms that are summed in it."""

    def product_size(self, v: Vector) -> Vector:
        """The size behind the Hessian times v, if the entries of v are rounded independently."""
        return self.column_scales * norm(self.column_scales * v)

    @cached_property
    def gradient_size(self) -> Vector:
        """The size behind each entry of the gradient: its terms, and the rounding of x."""
        return abs(self.gradient) + self.term_size + self.product_size(self.x)


class Loss(ReleasedMethods, ABC):
    """A convex, twice differentiable function f of `n` coordinates."""

    n: int

    #: How many coordinates at the end of x are intercepts, which g leaves alone.
    intercepts = 0

    #: Whether f is known to equal its own second-order expansion.
    is_quadratic = False

    #: The working precision.
    eps: Scalar = np.finfo(np.float64).eps

    @abstractmethod
    def at(self, x: Vector) -> Expansion:
        """f and its derivatives at x, each computed when it is first asked for."""

    @abstractmethod
    def lipschitz(self, x: Vector, y: Vector, tight: bool = False) -> Lipschitz:
        """L1 and L2, valid at least on the segment from x to y.

        With `tight` they use the spectral norm of the data instead of a cheap bound on it.
        """

    def verify(self, x: Vector) -> None:
        """Test derivatives that a user supplied. A checked run calls this once, at x0."""

    def default_start(self, project: Callable[[Vector], Vector]) -> Vector:
        """The start where none is given: zero, unless f is infinite there, moved into dom g."""
        return project(like(np.zeros(self.n), self.eps))

    def domain_fault(self, x: Vector) -> str:
        """Why x lies outside the domain of f; empty if it does not, or if that is not known."""
        return ""

    def vector(self, name: str, values: ArrayLike) -> Vector:
        """`values` as a point of the right length, in the working precision."""
        return like(real_vector(name, values, self.n), self.eps)

    def value(self, x: ArrayLike) -> Scalar:
        """f(x)."""
        return self.at(self.vector("x", x)).value

    def gradient(self, x: ArrayLike) -> Vector:
        """The gradient of f at x."""
        return self.at(self.vector("x", x)).gradient

    def hessian_product(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """The Hessian of f at x, times v."""
        return self.at(self.vector("x", x)).hessian_product(self.vector("v", v))


L = TypeVar("L", bound=Loss)


def summation_growth(terms: int) -> Scalar:
    """The error of a plain sum of `terms` numbers, over eps times the sum of their magnitudes.

    Each partial sum is rounded by at most eps / 2 of itself. With terms of one sign and
    independent roundings, the errors add up to about sqrt(terms) / 8.
    """
    return 1 + sqrt(terms) / 8


def uncached_copy(loss: L) -> L:
    """A shallow copy that has forgotten all it had computed from its data."""
    other = copy(loss)
    for name in vars(loss):
        if isinstance(getattr(type(loss), name, None), cached_property):
            delattr(other, name)
    return other
