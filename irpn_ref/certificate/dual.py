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
from irpn_ref.numerics.dependence import main_terms, vanishes, whole_numbers
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import Poll
from irpn_ref.regularizers.capabilities import Dual


class Evaluation(ABC):
    """f at one point x, with bounds on the rounding errors."""

    f: Expansion

    #: How many rows the columns of its data have.
    rows: int

    #: How many entries its data have, if they are stored.
    entries = 0

    #: The linear term of f, if it is not zero.
    linear: Vector | None

    #: What every bound from this f takes on trust, as sentences.
    assumptions: tuple[str, ...] = ()

    @abstractmethod
    def tangent(self, shift: Vector | None = None) -> "Minorant":
        """The tangent of f at x, with its slope moved by the Hessian times `shift`."""

    def tangent_towards(self, g: Dual) -> "Minorant":
        """The tangent, or a minorant near it that needs less pinning to be feasible for g."""
        return self.tangent()

    @property
    def shrinks(self) -> bool:
        """Whether its minorants can be scaled by t < 1. A linear part of f cannot."""
        return self.linear is None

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


class Minorant(ABC):
    """A minorant of f. `v` encloses its negative slope."""

    v: Enclosure

    #: Whether the slope could be set only by giving up samples whose loss falls along a ray.
    runs_off = False

    #: For each column that was taken as dependent: its coordinate, and then those it depends on.
    dependent: tuple[Indices, ...] = ()

    @abstractmethod
    def pin(self, free: Indices, others: Indices, targets: Vector, poll: Poll) -> bool:
        """Change the minorant until v equals `targets` exactly on the given coordinates.

        g does not penalise those that are `free`, and their targets are 0. Only among them can a
        column be taken as dependent; elsewhere its v stays as it is. False if nothing was proved.
        """

    @abstractmethod
    def distance(self, at: Evaluation, t: float) -> float:
        """An upper bound on f(x) less the minorant there, once that is scaled by t in [0, 1].

        Unless the evaluation `shrinks`, t must be 1.
        """

    def newton_gain(self, at: Evaluation) -> float:
        """About `distance` with t = 1, after pinning the tangent at that point. It is no bound."""
        return self.distance(at, 1.0)

    def set_exact_entries(
        self, S: Indices, is_free: Vector, basis: Basis, targets: Vector, linear: Enclosure | None
    ) -> None:
        """Sets the entries of v that a basis of the columns S fixes, and `dependent`.

        `linear` is the linear term on S with its rounding. It must share a dependence.
        """
        settled = is_free[basis.dependent]
        if linear is not None:
            settled &= abs(linear.value @ basis.null) <= linear.radius @ abs(basis.null)
        columns, self.dependent = basis.dependent[settled], ()
        # If the free columns span all rows, every slope is exactly 0, and so is the rest of v.
        if len(columns) and not (linear is None and basis.spans_all and is_free[basis.kept].all()):
            null = main_terms(basis.M, basis.null[:, settled])
            N = whole_numbers(null)
            is_exact = vanishes(basis.M, N) & (N[columns, np.arange(len(columns))] != 0)
            if linear is not None:
                is_exact &= vanishes(StoredMatrix(linear.value[None]), N)
            self.dependent = tuple(
                S[np.append(column, np.setdiff1d(t.nonzero()[0], column))]
                for column, t in zip(columns[~is_exact], null.T[~is_exact], strict=True)
            )
        exact, value, radius = S[np.append(basis.kept, columns)], *map(np.array, self.v)
        value[exact], radius[exact] = targets[exact], 0
        self.v = Enclosure(value, radius)


def pinned_columns(free: Indices, others: Indices) -> tuple[Indices, Vector, list[Indices]]:
    """All of them in order, a mask of the free ones, and the stages for a `Basis`."""
    order = np.argsort(both := np.append(free, others))
    S, is_free = both[order], order < len(free)
    return S, is_free, [is_free.nonzero()[0], (~is_free).nonzero()[0]]
