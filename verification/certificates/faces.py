"""g near a point y, as Newton's method needs it.

g is a sum over blocks of coordinates. In each block, y lies on a face: a set on which g is smooth,
such as the points with the same signs, the same ties or the same rank.
"""

import math
from abc import ABC, abstractmethod
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from verification.certificates.digits import (
    INFINITY,
    NOISE,
    ONE,
    ZERO,
    Array,
    decimals,
    length,
    signs,
    svd,
)

_FLOAT_NOISE = Decimal("1e-14")  # of a float64 point, relative to its largest entry
_UNIT = np.array([ONE])


class Direction(NamedTuple):
    """A sparse vector in a block, and the slope of g along it.

    One that leaves the face may only be taken forwards.
    """

    places: Any
    entries: Array
    slope: Decimal
    leaves: bool = False


class Face(NamedTuple):
    """Directions, and the Hessian of g in the first of them: a matrix, or its diagonal."""

    directions: list[Direction]
    curvature: Array = ()


class Block(ABC):
    """One term of g. Its methods take y, v and d on its `indices` alone; v is -gradient f."""

    indices: Array

    #: The multiplications of decimals that it adds to a Newton step, if they are many.
    work = 0

    #: Whether dom g* needs the entries of v to sum to zero.
    sums_to_zero = False

    @abstractmethod
    def value(self, y: Array) -> Decimal:
        """g(y)."""

    @abstractmethod
    def face(self, y: Array, v: Array, noise: Array) -> Face:
        """The directions within the face of y, and those out of it along which F falls."""

    @abstractmethod
    def reach(self, y: Array, d: Array) -> Decimal:
        """The t at which y + t d meets a smaller face."""

    @abstractmethod
    def moved(self, y: Array, d: Array) -> Array:
        """y + d, stopped at the smaller faces that it meets."""

    def cleaned(self, y: Array) -> Array:
        """A float64 point, put on the face that it misses by rounding."""
        return y

    def gauge(self, v: Array) -> Decimal:
        """The factor by which v is too long for dom g*, if shrinking it would help."""
        return ZERO

    def required_signs(self) -> tuple[Any, Any]:
        """Where dom g* needs v <= 0, and where it needs v >= 0."""
        return False, False


def first_zero(slack: Array, rate: Array) -> Decimal:
    """The least t > 0 at which an entry of slack + t rate falls to zero."""
    return min((s / -r for s, r in zip(slack, rate, strict=True) if r < 0 < s), default=INFINITY)


class Coordinates(Block):
    """The sum of l1_j |y_j| + l2_j y_j^2 / 2, within bounds."""

    def __init__(self, indices: Any, terms: list[tuple[Any, ...]], keep: Decimal):
        self.indices = np.array(indices, dtype=int)
        self.l1, self.l2, self.lower, self.upper = decimals(terms).reshape(-1, 4).T
        self.l1 = self.l1 * keep
        self._rises = (self.l2 == 0) & (self.upper == INFINITY)
        self._falls = (self.l2 == 0) & (self.lower == -INFINITY)

    def value(self, y: Array) -> Decimal:
        return self.l1 @ abs(y) + self.l2 @ (y * y) / 2 + ZERO

    def face(self, y: Array, v: Array, noise: Array) -> Face:
        up = np.where(y < 0, -self.l1, self.l1) + self.l2 * y
        down = np.where(y > 0, -self.l1, self.l1) - self.l2 * y
        inside = (up == -down) & (self.lower < y) & (y < self.upper)
        rising = ~inside & (y < self.upper) & (v > up + noise)
        falling = ~inside & (y > self.lower) & (-v > down + noise)
        chosen = np.flatnonzero(inside | rising | falling)
        directions = [
            Direction([j], -_UNIT, down[j], True)
            if falling[j]
            else Direction([j], _UNIT, up[j], rising[j])
            for j in chosen
        ]
        return Face(directions, self.l2[chosen])

    def _ends(self, y: Array) -> tuple[Array, Array]:
        low = np.where((self.l1 > 0) & (y > 0), np.maximum(self.lower, ZERO), self.lower)
        return low, np.where((self.l1 > 0) & (y < 0), np.minimum(self.upper, ZERO), self.upper)

    def reach(self, y: Array, d: Array) -> Decimal:
        low, high = self._ends(y)
        return min(first_zero(y - low, d), first_zero(high - y, -d))

    def moved(self, y: Array, d: Array) -> Array:
        low, high = self._ends(y)
        return np.where(d == 0, y, np.minimum(np.maximum(y + d, low), high))

    def gauge(self, v: Array) -> Decimal:
        limited = (self.l1 > 0) & np.where(v > 0, self._rises, self._falls)
        return max(abs(v[limited]) / self.l1[limited], default=ZERO)

    def required_signs(self) -> tuple[Any, Any]:
        return self._rises & (self.l1 == 0), self._falls & (self.l1 == 0)


def _norm(y: Array, p: Decimal) -> Decimal:
    top = abs(y).max()
    return length(y) if p == 2 or not top else top * ((abs(y) / top) ** p).sum() ** (1 / p)


class SmoothGroup(Block):
    """radius ||y||_p, for 1 < p <= 2."""

    #: For p < 2 the curvature has no bound near y_j = 0. An entry below this share is held still.
    _SMALL = Decimal("1e-25")

    def __init__(self, indices: Any, radius: Decimal, p: Decimal):
        self.indices, self.radius, self.p, self.q = np.array(indices), radius, p, p / (p - 1)

    def value(self, y: Array) -> Decimal:
        return self.radius * _norm(y, self.p)

    def _gradient(self, y: Array, p: Decimal) -> Array:
        return signs(y) * (abs(y) / _norm(y, p)) ** (p - 1)

    def face(self, y: Array, v: Array, noise: Array) -> Face:
        if not y.any():
            if self.gauge(v) <= 1:
                return Face([])
            return Face([Direction(range(len(y)), self._gradient(v, self.q), self.radius, True)])
        size, u = _norm(y, self.p), self._gradient(y, self.p)
        share = abs(y) / size
        moving = (share > self._SMALL) | (self.p == 2)
        bends = share[moving] ** (self.p - 2) if self.p < 2 else np.full(len(y), ONE)
        H = (np.diag(bends) - np.outer(u[moving], u[moving])) * (self.radius * (self.p - 1) / size)
        directions = [Direction([j], _UNIT, self.radius * u[j]) for j in np.flatnonzero(moving)]
        slope = self.radius * (2 * self._SMALL) ** (self.p - 1)
        for j in np.flatnonzero(~moving & (abs(v) > slope)):
            if min(abs(v[j]) / self.radius, ONE) ** self.q > 2 * self._SMALL:
                directions.append(Direction([j], signs(v[[j]]), slope, True))
        return Face(directions, H)

    def reach(self, y: Array, d: Array) -> Decimal:
        if not y.any():
            return INFINITY
        return first_zero([_norm(y, self.p)], [self._gradient(y, self.p) @ d])

    def moved(self, y: Array, d: Array) -> Array:
        return y + d if self.reach(y, d) > 1 else y * 0

    def gauge(self, v: Array) -> Decimal:
        return _norm(v, self.q) / self.radius


class MaxGroup(Block):
    """radius times the largest |y_j|."""

    def __init__(self, indices: Any, radius: Decimal):
        self.indices, self.radius = np.array(indices), radius

    def value(self, y: Array) -> Decimal:
        return self.radius * abs(y).max()

    def cleaned(self, y: Array) -> Array:
        top = abs(y).max()
        return np.where(abs(y) >= top * (1 - _FLOAT_NOISE), signs(y) * top, y)

    def face(self, y: Array, v: Array, noise: Array) -> Face:
        if not y.any():
            entering = Direction(range(len(y)), signs(v), self.radius, True)
            return Face([entering] if self.gauge(v) > 1 else [])
        is_tied, sign = abs(y) == abs(y).max(), signs(y)
        directions = [Direction(np.flatnonzero(is_tied), sign[is_tied], self.radius)]
        directions += [Direction([j], _UNIT, ZERO) for j in np.flatnonzero(~is_tied)]
        if is_tied.sum() > 1:
            released = np.flatnonzero(is_tied & (sign * v < -noise))[: is_tied.sum() - 1]
            directions += [Direction([j], -sign[[j]], ZERO, True) for j in released]
        return Face(directions)

    def _rise(self, y: Array, d: Array) -> Decimal:
        return (signs(y) * d)[abs(y) == abs(y).max()].max()

    def reach(self, y: Array, d: Array) -> Decimal:
        top, rise = abs(y).max(), self._rise(y, d)
        return first_zero([*(top - y), *(top + y)], [*(rise - d), *(rise + d)])

    def moved(self, y: Array, d: Array) -> Array:
        top: Any = max(abs(y).max() + self._rise(y, d), ZERO) if y.any() else INFINITY
        return np.minimum(np.maximum(y + d, -top), top)

    def gauge(self, v: Array) -> Decimal:
        return abs(v).sum() / self.radius


class Simplex(Block):
    """0 where y >= 0 and sum(y) = total."""

    def __init__(self, n: int, total: Decimal):
        self.indices, self.total = np.arange(n), total

    def value(self, y: Array) -> Decimal:
        return ZERO

    def cleaned(self, y: Array) -> Array:
        return y * (self.total / y.sum())

    def face(self, y: Array, v: Array, noise: Array) -> Face:
        top, pair = y.argmax(), np.array([ONE, -ONE])
        chosen = np.flatnonzero((y > 0) | (v - v[top] > noise + noise[top]))
        return Face([Direction([j, top], pair, ZERO, y[j] == 0) for j in chosen if j != top])

    def reach(self, y: Array, d: Array) -> Decimal:
        return first_zero(y, d)

    def moved(self, y: Array, d: Array) -> Array:
        return self.cleaned(np.maximum(y + d, ZERO))


class Spectral(Block):
    """radius times the sum of the singular values. `indices` lists a tall matrix row by row."""

    def __init__(self, shape: list[int], radius: Decimal):
        grid = np.arange(math.prod(shape)).reshape(shape)
        grid = grid if shape[0] >= shape[1] else grid.T
        self.indices, self.shape, self.radius = grid.ravel(), grid.shape, radius
        m, n = grid.shape
        self.work = 200 * n * n * (m + n) + m * m * n * n  # five SVDs of ten sweeps, and a Hessian
        self._svd = lru_cache(4)(lambda y: svd(np.array(y).reshape(m, n)))

    def value(self, y: Array) -> Decimal:
        return self.radius * self._svd(tuple(y))[1].sum()

    def _truncated(self, y: Array, rank: Any = None, share: Decimal = ZERO) -> Array:
        U, sigma, V = self._svd(tuple(y))
        kept = np.flatnonzero(sigma > share * max(sigma, default=ZERO))[:rank]
        return ((U[:, kept] * sigma[kept]) @ V[:, kept].T).ravel() + ZERO

    def cleaned(self, y: Array) -> Array:
        return self._truncated(y, share=_FLOAT_NOISE)

    def _beyond(self, U: Array, V: Array, z: Array) -> Array:
        """The part of z that would raise the rank."""
        rest = V[:, U.shape[1] :]
        Z = z.reshape(self.shape) @ rest
        return (Z - U @ (U.T @ Z)) @ rest.T + ZERO

    def face(self, y: Array, v: Array, noise: Array) -> Face:
        (U, sigma, V), (m, n) = self._svd(tuple(y)), self.shape
        r, radius = len(sigma), self.radius
        # y + D has the coordinates (D V_j)_i for j < r, and then U_i' D V_j for i < r <= j.
        directions = [
            Direction(range(i * n, i * n + n), V[:, j], radius * U[i, j])
            for j in range(r)
            for i in range(m)
        ] + [
            Direction(range(m * n), np.outer(U[:, i], V[:, j]).ravel(), ZERO)
            for i in range(r)
            for j in range(r, n)
        ]
        H = np.diag(np.append(np.repeat(radius / sigma, m), np.repeat(radius / sigma, n - r)))
        for j in range(r):
            here = slice(j * m, j * m + m)
            bends = radius / (sigma + sigma[j])
            H[here, here] += (U * (bends - radius / sigma[j])) @ U.T
            for i in range(r):
                H[here, i * m : i * m + m] -= np.outer(U[:, i] * bends[i], U[:, j])
        left, pulls, right = svd(self._beyond(U, V, v))
        if len(pulls) and pulls[0] > radius:
            ray = np.outer(left[:, 0], right[:, 0]).ravel()
            directions.append(Direction(range(m * n), ray, radius, True))
        return Face(directions, H)

    def _rates(self, U: Array, V: Array, d: Array) -> Array:
        return (U * (d.reshape(self.shape) @ V[:, : U.shape[1]])).sum(axis=0)

    def reach(self, y: Array, d: Array) -> Decimal:
        U, sigma, V = self._svd(tuple(y))
        return first_zero(sigma, self._rates(U, V, d))

    def moved(self, y: Array, d: Array) -> Array:
        U, sigma, V = self._svd(tuple(y))
        grows = length(self._beyond(U, V, d).ravel()) > NOISE.sqrt() * length(d)
        return self._truncated(y + d, np.count_nonzero(sigma + self._rates(U, V, d) > 0) + grows)

    def gauge(self, v: Array) -> Decimal:
        ratios = (v / self.radius).astype(float).clip(-1e300, 1e300).reshape(self.shape)
        return decimals(np.linalg.norm(ratios, 2)) * (1 + _FLOAT_NOISE)
