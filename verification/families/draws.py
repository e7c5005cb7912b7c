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


def magnitudes(rng: Generator, decades: float, count: int | None = None) -> Any:
    """Numbers of two digits, spread evenly over so many powers of ten on either side of 1."""
    return rounded(10 ** rng.uniform(-decades, decades, count), 2)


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
        The port's `Scope`. Of the options among its `features`, only those to be used are left.
    suitable : float
        A strength that suits the data, even where `lam` is 0 or was fixed by the user.
    is_tall : bool
        Whether there are rows enough to leave many coordinates without a penalty.
    """

    lam: float
    unit: float
    shape: tuple[int, int]
    scope: Any
    rng: Generator
    suitable: float = 1.0
    is_tall: bool = False

    @property
    def n(self) -> int:
        """The number of penalised coordinates."""
        return math.prod(self.shape)

    def number(self, name: str, drawn: float) -> float:
        """The value that the port was told to use, or else the drawn one in two digits."""
        fixed: Mapping[str, float] = self.scope.fixed
        return fixed.get(name, float(rounded(drawn, 2)))

    def weights(self, count: int, feature: str = "weights") -> Json:
        """Weights, if the feature is to be used."""
        rng = self.rng
        if feature not in self.scope.features:
            return {}
        far_apart = magnitudes(rng, 1.5 if self.is_tall else 0.5, count)
        values = pick(rng, rng.choice([0.5, 1, 1.5, 3], count), far_apart)
        # Many coordinates without a penalty would make the minimizer dense, or take it away.
        values[rng.random(count) < self.is_tall * pick(rng, 0, 0, 0.3)] = 0
        values[pick(rng, 0, -1, int(rng.integers(count)))] = pick(rng, 0, 0, 1, 100, 1e6)
        return {"weights": values.tolist()}

    def optional_bounds(self, feature: str) -> Json:
        """Bounds, if the feature is to be used."""
        return self.bounds() if feature in self.scope.features else {}

    def bounds(self) -> Json:
        """`lower` and `upper`."""
        inf, unit, scope, rng = math.inf, self.unit, self.scope, self.rng
        pairs = [(0, inf), (-0.3, 0.2), (-inf, 0.1), (0.1, 0.7), (-1, 0), (-2, 2), (-0.9, -0.2)]
        pairs.append(tuple(np.sort(rng.standard_normal(2) * pick(rng, 0.01, 1))))
        if scope.by_protocol and "lower" in scope.varied and rng.random() < 0.4:
            choices = np.array([*pairs, (-inf, inf), (0.2, 0.2), (0, 0)])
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
