"""A dual point of f: an affine minorant, whose slope can be set exactly on some coordinates.

docs/fit/bounds.md derives the bounds. The minorant is an exact mathematical object that floats only
enclose. Its negative slope is called v, since that is where g* is evaluated.
"""

from abc import ABC, abstractmethod

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.accurate import Enclosure
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.basis import Basis


class Evaluation(ABC):
    """f at one point x, with bounds on the rounding errors."""

    f: Expansion

    #: How many rows the columns of its data have.
    rows: int

    #: The linear term of f, if it is not zero.
    linear: Vector | None

    @abstractmethod
    def tangent(self, shift: Vector | None = None) -> "Dual":
        """The tangent of f at x, with its slope moved by the Hessian times `shift`."""

    @property
    @abstractmethod
    def misfit(self) -> float:
        """An estimate of f(x), without its linear term and the constant that no x removes."""

    @property
    @abstractmethod
    def misfit_bound(self) -> float:
        """An upper bound on the same."""

    @abstractmethod
    def misfit_noise(self, rounding: float) -> float:
        """The misfit that is left of an exact fit if x and the data have this relative error."""

    @property
    @abstractmethod
    def value_error(self) -> float:
        """A bound on the error of f(x) as the loss computes it."""

    @abstractmethod
    def curvatures(self, indices: Indices) -> Vector:
        """A cheap estimate of some diagonal entries of the Hessian."""

    @abstractmethod
    def rise_to(self, other: "Evaluation") -> Enclosure:
        """f at the other point, less f(x)."""


class Dual(ABC):
    """A minorant of f. `v` encloses its negative slope."""

    v: Enclosure

    #: Whether the slope could be set only by giving up samples whose loss falls along a ray.
    runs_off = False

    @abstractmethod
    def pin(self, free: Indices, others: Indices, targets: Vector) -> bool:
        """Change the minorant until v equals `targets` exactly on the given coordinates.

        The targets are 0 on `free`, where a column that is dependent to within rounding counts
        as dependent. A dependent one among `others` stays as it is. False if nothing was proved.
        """

    @abstractmethod
    def distance(self, at: Evaluation, t: float) -> float:
        """An upper bound on f(x) less the minorant there, once that is scaled by t in [0, 1].

        With a linear term t must be 1.
        """


def pinned_slope(
    v: Enclosure, S: Indices, free: int, basis: Basis, targets: Vector, linear: Enclosure | None
) -> Enclosure:
    """v with the exact entries that a basis of the columns S gives. The first `free` are free.

    `linear` is the linear term on S with its rounding. It must share a dependence of the columns.
    """
    is_free = basis.dependent < free
    dependent, null = basis.dependent[is_free], basis.null[:, is_free]
    if linear is not None:
        dependent = dependent[abs(linear.value @ null) <= linear.radius @ abs(null)]
    exact = S[np.append(basis.kept, dependent)]
    value, radius = v.value.copy(), v.radius.copy()
    value[exact], radius[exact] = targets[exact], 0
    return Enclosure(value, radius)
