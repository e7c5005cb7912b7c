"""f near a point y: its dual point, its Hessian, and the ways to adjust the dual point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from verification import checker
from verification.certificates.digits import ONE, ZERO, Array, decimals, fractions, inverse
from verification.checker import Vector


class Levers(NamedTuple):
    """Ways to change a dual point. Pulling lever l by q lowers v by q effects[:, l].

    `room` says how far each can be pulled within the domain of h*, up to a common factor.
    """

    effects: Array
    room: Array
    pull: Callable[[Vector, int, Fraction], None]


class Tangents(ABC):
    """The loss of a certificate, as the search for a dual point needs it."""

    #: Whether a multiple of a dual point by t in [0, 1] is one too, with t v in place of v.
    shrinks = True

    def __init__(self, f: Any, matrix: checker.Matrix, factor: int = 1):
        self.f = f
        values = [a / (factor * matrix.unit) for a in matrix.values]
        self.M = sparse.csc_array((values, (matrix.rows, matrix.columns)), tuple(matrix.shape))

    @abstractmethod
    def dual(self, y: Array, grid: Decimal | None = None) -> Vector:
        """The dual point of the tangent at y, rounded to multiples of a power of ten."""

    @abstractmethod
    def sizes(self) -> Array:
        """How far each v_j can move if each entry of the dual point moves by 1."""

    @abstractmethod
    def hessian(self, dual: Vector, chosen: Array, convert: Callable[[Any], Array]) -> Array:
        """The Hessian on some coordinates, in the numbers that `convert` makes."""

    @abstractmethod
    def levers(self, dual: Vector, chosen: Array) -> Levers:
        """The levers, with their effects on some coordinates of v."""

    def without_runaways(self, dual: Vector) -> Vector:
        """The dual point with zeros for the samples whose loss seems to fall for ever."""
        return dual


class QuadraticTangents(Tangents):
    def __init__(self, f: checker.Quadratic):
        super().__init__(f, f.twice, factor=2)
        self.shrinks = not any(f.linear)

    def dual(self, y: Array, grid: Decimal | None = None) -> Vector:
        return fractions(y if grid is None else _rounded(y, grid))

    def sizes(self) -> Array:
        return decimals(abs(self.M).max(axis=0).toarray().ravel()) * self.f.n

    def hessian(self, dual: Vector, chosen: Array, convert: Callable[[Any], Array]) -> Array:
        return convert(self.M[:, chosen].toarray()[chosen])

    def levers(self, dual: Vector, chosen: Array) -> Levers:
        def pull(dual: Vector, lever: int, q: Fraction) -> None:
            dual[lever] += q

        diagonal = self.M.diagonal()
        room = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        return Levers(self.M[:, chosen].toarray().T, room, pull)


class LogDetTangents(Tangents):
    def __init__(self, f: checker.LogDet):
        self.f, self.M = f, sparse.csc_array((f.p, f.p))
        self.S = decimals(f.S).reshape(f.p, f.p)

    def dual(self, y: Array, grid: Decimal | None = None) -> Vector:
        Y = y.reshape(self.S.shape)
        V = inverse((Y + Y.T) / 2) - self.S
        V = ((V + V.T) / 2).ravel()
        return fractions(V if grid is None else _rounded(V, grid))

    def sizes(self) -> Array:
        return np.full(self.f.n, ONE)

    def hessian(self, dual: Vector, chosen: Array, convert: Callable[[Any], Array]) -> Array:
        W, (i, j) = convert(decimals(dual).reshape(self.S.shape) + self.S), divmod(chosen, self.f.p)
        return (W[np.ix_(i, i)] * W[np.ix_(j, j)] + W[np.ix_(i, j)] * W[np.ix_(j, i)]) / 2

    def levers(self, dual: Vector, chosen: Array) -> Levers:
        """One for each entry on or above the diagonal, which moves its mirror image too."""
        p, (rows, columns) = self.f.p, np.triu_indices(self.f.p)
        places = np.array([rows * p + columns, columns * p + rows])

        def pull(dual: Vector, lever: int, q: Fraction) -> None:
            for place in set(places[:, lever]):
                dual[place] -= q

        roots = np.sqrt(abs(self.S.diagonal() + decimals(dual[:: p + 1])).astype(float))
        effects = (chosen[:, None] == places[0]) | (chosen[:, None] == places[1])
        return Levers(effects.astype(float), roots[rows] * roots[columns], pull)


def _rounded(values: Array, grid: Decimal) -> Array:
    return np.frompyfunc(lambda t: (t / grid).to_integral_value() * grid, 1, 1)(values)


def _exp(z: Array) -> Array:
    with localcontext() as context:
        context.prec -= 35  # still above the digits of a slope, at half the cost
        return np.exp(np.minimum(np.maximum(z, -2000 * ONE), 2000 * ONE))


def _softmax(z: Array) -> Array:
    e = _exp(z - z.max(axis=1, keepdims=True))
    return e / e.sum(axis=1, keepdims=True)


class _Link(NamedTuple):
    """The mean phi'(z) of a family, phi'' as a function of that mean, and the mean's range."""

    mean: Callable[[Array], Array]
    variance: Callable[[Array], Array]
    least: float = -np.inf
    most: float = np.inf
    sums_to_one: bool = False


_LOGIT = _Link(lambda z: 1 / (1 + _exp(-z)), lambda p: p * (1 - p), 0, 1)
_LINKS = {
    checker.SQUARES: _Link(lambda z: z, lambda p: p * 0 + ONE),
    checker.LOGISTIC: _LOGIT,
    checker.BINOMIAL: _LOGIT,
    checker.POISSON: _Link(_exp, lambda p: p, 0),
    checker.MULTINOMIAL: _LOGIT._replace(mean=_softmax, sums_to_one=True),
}


class DataTangents(Tangents):
    def __init__(self, f: checker.DataLoss):
        super().__init__(f, f.A)
        self.link, self.b, self.shrinks = self._link(), decimals(f.b), not any(f.linear)
        self.w = decimals(f.w) / decimals(f.mass)
        self.M = sparse.csc_array(self.M.multiply((self.w > 0)[:, None]))

    def _link(self) -> _Link:
        return _LINKS[self.f.h]

    def dual(self, y: Array, grid: Decimal | None = None) -> Vector:
        means = self.link.mean(decimals(self.f.predictor(fractions(y))))
        s = np.where((self.w > 0)[:, None], means - self.b, ZERO)
        s = s if grid is None else _rounded(s, grid)
        if self.link.sums_to_one:
            s[np.arange(len(s)), means.argmax(axis=1)] -= s.sum(axis=1)
        dual = fractions(s.ravel())
        if self.link.least == 0:  # rounding must not carry a mean out of its range
            targets = (t for row in self.f.b for t in row)
            pairs = zip(dual, targets, strict=True)
            dual = [Fraction(min(max(t + b, 0), self.link.most)) - b for t, b in pairs]
        return dual

    def _means(self, dual: Vector) -> Array:
        return decimals(dual).reshape(self.b.shape) + self.b

    def sizes(self) -> Array:
        return decimals(abs(self.M).T @ self.w.astype(float)).repeat(self.f.width)

    def hessian(self, dual: Vector, chosen: Array, convert: Callable[[Any], Array]) -> Array:
        p, (columns, outputs) = self._means(dual), np.divmod(chosen, self.f.width)
        M, variance = convert(self.M[:, columns].toarray()), self.link.variance(p)
        H = convert(np.zeros((len(chosen), len(chosen))))
        for k in np.unique(outputs):
            for other in np.unique(outputs[outputs >= k]) if self.link.sums_to_one else [k]:
                bend = convert(self.w * (variance[:, k] if k == other else -p[:, k] * p[:, other]))
                rows, cols = outputs == k, outputs == other
                part = (M[:, rows].T * bend) @ M[:, cols]
                H[np.ix_(rows, cols)], H[np.ix_(cols, rows)] = part, part.T
        return H

    def levers(self, dual: Vector, chosen: Array) -> Levers:
        p, f, (columns, outputs) = self._means(dual), self.f, np.divmod(chosen, self.f.width)
        top = p.argmax(axis=1)  # where slopes sum to zero, the likeliest class makes up for it
        shares = np.eye(f.width)[outputs][:, None, :]
        if self.link.sums_to_one:
            shares = shares - (outputs[:, None] == top)[:, :, None]
        effects = self.M[:, columns].toarray().T[:, :, None] * shares

        def pull(dual: Vector, lever: int, q: Fraction) -> None:
            i = lever // f.width
            dual[lever] += q * f.mass / f.w[i]
            if self.link.sums_to_one:
                dual[i * f.width + top[i]] -= q * f.mass / f.w[i]

        room = self.link.variance(p) * self.w[:, None]
        room = (room / (room.max() or 1)).astype(float)
        return Levers(effects.reshape(len(chosen), -1), room.ravel(), pull)

    def without_runaways(self, dual: Vector) -> Vector:
        # A float64 solver leaves such slopes near its tolerance.
        s = np.array(dual).reshape(self.b.shape)
        at_edge = (self.b == self.link.least) | (self.b == self.link.most)
        s[at_edge & (abs(s) < abs(s).max() / 10**8)] = Fraction(0)
        if self.link.sums_to_one:
            s[np.arange(len(s)), self.b.argmax(axis=1)] -= s.sum(axis=1)
        return list(s.ravel())


class LinearPoissonTangents(DataTangents):
    """Its slopes are no differences of a mean and b, so h'' itself stands in for the mean."""

    def __init__(self, f: checker.DataLoss):
        super().__init__(f)
        self.is_counted = (self.b > 0) & (self.w > 0)[:, None]
        self.shrinks &= bool(self.is_counted[self.w > 0].all())

    def _link(self) -> _Link:
        return _Link(lambda z: z, lambda curvatures: curvatures)

    def dual(self, y: Array, grid: Decimal | None = None) -> Vector:
        z = np.where(self.is_counted, decimals(self.f.predictor(fractions(y))), ONE)
        s = 1 - self.b / z
        s = s if grid is None else _rounded(s, grid)
        return fractions(np.where(self.is_counted, s, ONE).ravel())

    def _means(self, dual: Vector) -> Array:
        shares = 1 - decimals(dual).reshape(self.b.shape)
        return shares * shares / np.where(self.is_counted, self.b, ONE)


def tangents_of(f: Any) -> Tangents:
    """For a loss that the checker has read."""
    kinds: dict[type, Any] = {
        checker.Family: DataTangents,
        checker.LinearPoisson: LinearPoissonTangents,
        checker.Quadratic: QuadraticTangents,
        checker.LogDet: LogDetTangents,
    }
    return kinds[type(getattr(f, "h", f))](f)
