"""The parts of a family: a model in CVXPY, generated problems, draws for the hunt, test vectors.

A model uses the data of f or g and none of its formulas.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.sparse.linalg import LinearOperator

from irpn_ref import Problem
from irpn_ref.catalogue import Entry, Json
from irpn_ref.losses import Loss
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.matrix import Matrix
from irpn_ref.regularizers import Regularizer
from verification.families.draws import Draw
from verification.families.examples import Examples

#: Regularizers by name, each from a strength and the number of coordinates.
Builders: TypeAlias = Mapping[str, Callable[[float, int], Regularizer]]


class Targets(NamedTuple):
    """How `generate` makes b.

    `draw(z, overlapping, rng)` is given the scores z = Ax, with a column for each of the `classes`.
    If `overlapping`, b must leave f a minimizer without the help of a penalty.
    """

    draw: Callable[[Vector, bool, Generator], Vector]
    classes: int = 1


class _Family(ABC):
    def __init__(self, entry: Entry) -> None:
        self.entry = entry

    @abstractmethod
    def examples(self) -> Examples:
        """What its test vectors are built from."""

    def features(self, spec: Json) -> Iterator[str]:
        """What a port must declare, beside the name, to be sent this f or g."""
        yield from ()


class LossFamily(_Family):
    """A loss. Generated problems of every loss come from a matrix of samples and their targets."""

    #: Whether f exponentiates z, which turns the rounding error of z into a relative one.
    has_exp = False
    #: Whether the loss at -x is that of x with the two labels swapped.
    has_two_labels = False
    #: The hunt keeps to this many columns, where the work is cubic in them.
    max_columns: int | None = None
    #: The sizes of A x0 that the hunt keeps to, if a far start takes too many steps.
    distances: tuple[float, ...] = ()
    #: Whether Newton's method needs no more steps from far away.
    is_quadratic = False
    #: Whether x is a square matrix, with a row and a column for each column of A.
    is_square = False
    #: Whether the targets of the hunt may be rounded freely while a failure is shrunk.
    has_round_targets = False
    #: The regularizers that the hunt may pair it with, if some would leave F without a minimizer.
    partners: tuple[str, ...] = ()

    @abstractmethod
    def model(self, cp: Any, f: Any, x: Any) -> Any:
        """f as an expression of the CVXPY variable x."""

    @abstractmethod
    def generated(self) -> Mapping[str, Targets]:
        """Its kinds of data, under their names in `generated_problem`."""

    @abstractmethod
    def draw_targets(self, z: Vector, rng: Generator) -> Vector:
        """For the hunt: noisy targets for z = Ax, which has a column for each class or response."""

    def unusual_targets(self, b: Vector, decades: float, rng: Generator) -> Vector:
        """Drawn targets, moved to another part of their range, by at most so many powers of ten."""
        return b

    def draw_labels(self, targets: Vector, features: frozenset[str], rng: Generator) -> Vector:
        """The numbers that stand for the drawn targets, for a port with these features."""
        return targets

    def usual_labels(self, count: int) -> Vector:
        """The plainest labels for this many classes."""
        return np.arange(count)

    def label_features(self, b: Any) -> list[str]:
        """What a port must declare to be sent these labels."""
        return []

    @abstractmethod
    def arguments(self, A: Any, b: Vector, **options: Any) -> dict[str, Any]:
        """The arguments of the loss on the samples A, dense or sparse, and their targets."""

    def build(self, A: Any, b: Vector, **options: Any) -> Loss:
        """The loss with those arguments."""
        return self.entry.cls(**self.arguments(A, b, **options))

    def with_regularizer(self, b: Vector, g: Json, intercept: bool) -> tuple[Vector, Json]:
        """The drawn targets and regularizer, changed as far as a minimizer of F needs it."""
        return b, g

    def suited(self, A: Any) -> Any:
        """A drawn matrix, changed as far as dom f needs it."""
        return A

    def start(self, problem: Problem, x: Vector) -> Vector:
        """A drawn point, moved to where F is finite."""
        return problem.start(x).x


class SampleFamily(LossFamily):
    """A weighted mean of h(z, b) over the samples, with the options of every data loss."""

    @abstractmethod
    def terms(self, cp: Any, z: Any, b: Vector) -> Any:
        """h for each sample, as an expression of CVXPY."""

    def model(self, cp: Any, f: Any, x: Any) -> Any:
        rows = np.flatnonzero(f.weights)
        A, b = entries(f.A)[rows], f.b[rows]  # with an intercept, A ends in a column of ones
        z = A @ (x if b.ndim == 1 else cp.reshape(x, (A.shape[1], b.shape[1]), order="C"))
        terms = self.terms(cp, z if f.offset is None else z + f.offset[rows], b)
        return f.weights[rows] @ terms + (0 if f.linear is None else f.linear @ x)

    def arguments(self, A: Any, b: Vector, **options: Any) -> dict[str, Any]:
        return {"A": A, "b": b, **options}

    def features(self, spec: Json) -> Iterator[str]:
        yield from (k for k in ("sample_weight", "intercept", "linear", "offset") if k in spec)
        yield from self.label_features(spec["b"])
        if np.size(spec["A"]) == 0:
            yield "no_features"


class RegularizerFamily(_Family):
    """A regularizer."""

    #: The hunt keeps to this many columns, where the work is cubic in them.
    max_columns: int | None = None
    #: Those of its generated kinds that leave x free to grow, so that f needs a minimizer itself.
    unconfined: tuple[str, ...] = ()

    @abstractmethod
    def model(self, cp: Any, g: Any, x: Any) -> tuple[Any, list[Any]]:
        """The finite part of g as an expression of the CVXPY variable x, and its constraints."""

    @abstractmethod
    def generated(self) -> Builders:
        """Its kinds, under their names in `generated_problem`."""

    @abstractmethod
    def draw(self, draw: Draw) -> Json:
        """For the hunt: its arguments, in their JSON form."""

    @abstractmethod
    def slope(self, spec: Json, x: Vector) -> float:
        """A Lipschitz constant of g on its domain, within the distance 1 of x."""

    def convexity(self, spec: Json) -> float:
        """A number for which g is strongly convex, or 0."""
        return 0


def entries(A: Matrix) -> Any:
    """A as an array, dense or sparse."""
    return A.data @ np.eye(A.shape[1]) if isinstance(A.data, LinearOperator) else A.data
