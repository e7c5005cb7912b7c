"""Random choices that several families make."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Vector

T = TypeVar("T")


def pick(rng: Generator, *choices: T) -> T:
    """One of the choices. Repeating one makes it likelier."""
    return choices[rng.integers(len(choices))]


def rounded(numbers: Any, digits: int) -> Any:
    """The nearest decimals with that many significant digits."""
    numbers = np.asarray(numbers, dtype=float)
    places = digits - 1 - np.floor(np.log10(np.where(numbers == 0, 1, abs(numbers))))
    # Powers of ten are exact only with a positive exponent.
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.round(numbers * up / down) * down / up + 0.0


def noisy(z: Vector, rng: Generator) -> Vector:
    """Scores with a signal of random strength."""
    return pick(rng, 1, 2, 4) * z + rng.standard_normal(z.shape)


def best_classes(scores: Vector, rng: Generator) -> Vector:
    """The class with the best score for each sample, counted from 0. Each class occurs."""
    m, count = scores.shape
    classes = scores.argmax(axis=1).astype(float)
    if len(np.unique(classes)) < count:
        classes[rng.permutation(m)[:count]] = np.arange(count)
    return classes


def sampled_classes(z: Vector, overlapping: bool, rng: Generator) -> Vector:
    """Classes from the softmax of z. Each occurs, and with `overlapping` on each distinct row."""
    m, count = z.shape
    b = (rng.random((m, 1)) > softmax(3 * z, axis=1).cumsum(axis=1)[:, :-1]).sum(axis=1)
    fixed = np.arange(count).repeat(m // (count + 1) if overlapping else 1)
    b[: len(fixed)] = fixed
    return b


def matrix_shape(columns: int, outputs: int) -> list[int]:
    """A shape for x as a matrix: one column for each class or response, or else the squarest."""
    if outputs > 1:
        return [columns, outputs]
    width = max(k for k in range(1, math.isqrt(columns) + 1) if columns % k == 0)
    return [columns // width, width]


class Draw(NamedTuple):
    """What the hunt has settled when it asks for a regularizer.

    Attributes
    ----------
    lam : float
        The first strength.
    unit : float
        The order of the entries of x.
    shape : tuple
        The number of columns of A, and that of classes or responses.
    scope
        What the port can be asked: the `features`, `varied`, `fixed` and `by_files` of its `Scope`.
    """

    lam: float
    unit: float
    shape: tuple[int, int]
    scope: Any
    rng: Generator

    @property
    def n(self) -> int:
        """The number of penalised coordinates."""
        return math.prod(self.shape)

    def number(self, name: str, drawn: float) -> float:
        """The value that the port was told to use, or else the drawn one in two digits."""
        fixed: Mapping[str, float] = self.scope.fixed
        return fixed.get(name, float(rounded(drawn, 2)))

    def weights(self, count: int, feature: str = "weights") -> Json:
        """Perhaps weights, if the port has the feature."""
        if feature not in self.scope.features or self.rng.random() < 0.5:
            return {}
        # A coordinate without a penalty is rare, since many would make the minimizer dense.
        values = self.rng.choice([0.5, 1, 1.5, 3], count)
        values[self.rng.integers(count)] = pick(self.rng, 0, 1, 100)
        return {"weights": values.tolist()}

    def optional_bounds(self, feature: str) -> Json:
        """Perhaps bounds, if the port has the feature."""
        scope = self.scope
        is_bounded = feature in scope.features and (scope.by_files or self.rng.random() < 0.4)
        return self.bounds() if is_bounded else {}

    def bounds(self) -> Json:
        """`lower` and `upper`."""
        inf, unit, scope, rng = math.inf, self.unit, self.scope, self.rng
        pairs = [(0, inf), (-0.3, 0.2), (-inf, 0.1), (0.1, 0.7), (-1, 0), (-2, 2)]
        if not scope.by_files and rng.random() < 0.4:
            choices = np.array([*pairs, (-inf, inf), (0.2, 0.2)])
            chosen = choices[rng.integers(len(choices), size=self.n)]
            lower, upper = ([_bound(t * unit) for t in side] for side in chosen.T.tolist())
            return {"lower": lower, "upper": upper}
        # A command line gets no infinite number, which a port's parser need not know.
        pair = pick(rng, *(np.clip(pairs, -9, 9) if scope.by_files else pairs))
        low, high = (t * unit for t in pair)
        low = scope.fixed.get("lower", _bound(low) if "lower" in scope.varied else "-inf")
        high = scope.fixed.get("upper", _bound(high) if "upper" in scope.varied else "inf")
        if float(low) > float(high):  # one of them is fixed, and the other makes way
            low, high = (low, low + unit) if "lower" in scope.fixed else (high - unit, high)
        return {"lower": low, "upper": high}


def _bound(bound: float) -> Any:
    return float(rounded(bound, 2)) if math.isfinite(bound) else str(bound)
