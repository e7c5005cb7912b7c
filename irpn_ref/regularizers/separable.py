"""Regularizers that are a sum over single coordinates."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, like
from irpn_ref.numerics.validation import non_negative, real_array, weight_vector
from irpn_ref.regularizers.capabilities import Blocks, Dual, Scalable


class Separable(Blocks, Dual, Scalable):
    """The sum of l1_j |x_j| + l2_j x_j^2 / 2, on lower <= x <= upper.

    Every built-in separable regularizer is a case of this one, so the coordinate methods need one
    formula. Each coefficient is a number or a vector, already validated by a subclass.
    """

    _unpadded: "Separable | None" = None

    def __init__(self, l1: Any = 0.0, l2: Any = 0.0, lower: Any = -np.inf, upper: Any = np.inf):
        self.l1, self.l2, self.lower, self.upper = l1, l2, lower, upper
        lengths = {len(c) for c in self.coefficients if np.ndim(c)}
        if len(lengths) > 1:
            raise ValueError(f"weights, lower and upper differ in length: {sorted(lengths)}")
        self.n = lengths.pop() if lengths else None
        self.curved = bool(np.any(l2 != 0))
        self.bounded = bool(np.any(lower > -np.inf) or np.any(upper < np.inf))

    @property
    def coefficients(self) -> tuple[Any, Any, Any, Any]:
        """l1, l2, lower and upper."""
        return self.l1, self.l2, self.lower, self.upper

    def value(self, x: Vector) -> Scalar:
        if self.bounded and (np.any(x < self.lower) or np.any(x > self.upper)):
            return np.inf
        return self._finite_part(x)

    def _finite_part(self, x: Vector) -> Scalar:
        terms = abs(x) * self.l1
        return np.sum(terms + x * self.l2 * x / 2 if self.curved else terms)

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        tau = like(tau, v)  # so that the coefficients combine in the precision of v
        threshold = self.l1 * tau
        u = v - _clip(v, -threshold, threshold)
        return self.project(u / (self.l2 * tau + 1) if self.curved else u)

    def project(self, x: Vector) -> Vector:
        return _clip(x, self.lower, self.upper) if self.bounded else x

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        if self.curved:
            slope, scale = gradient + x * self.l2, self.l2 + like(1, x)
            R = _clip(x, (slope - self.l1) / scale, (slope + self.l1) / scale)
        else:
            R = _clip(x, gradient - self.l1, gradient + self.l1)
        return _clip(R, x - self.upper, x - self.lower) if self.bounded else R

    def change(self, x: Vector, y: Vector) -> Scalar:
        terms = (abs(y) - abs(x)) * self.l1
        return np.sum(terms + (y - x) * self.l2 * (y + x) / 2 if self.curved else terms)

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        slope = (abs(x) + abs(y)) * self.l2 + self.l1 if self.curved else self.l1
        return np.sum(abs(y - x) * slope)

    def block_labels(self, n: int) -> Indices:
        return np.arange(n)

    def restricted(self, indices: Indices | slice) -> "Separable":
        if self.n is None:
            return self
        return Separable(*(c[indices] if np.ndim(c) else c for c in self.coefficients))

    def padded(self, n: int, free: int) -> "Separable":
        """g on n coordinates, followed by `free` coordinates that it leaves alone."""
        pairs = zip(self.coefficients, Separable().coefficients, strict=True)
        g = Separable(*(_padded(c, n, fill, free) for c, fill in pairs))
        g.n, g._unpadded = n + free, self
        return g

    @property
    def _given(self) -> "Separable":
        return self._unpadded or self

    def conjugate(self, v: Vector) -> Scalar:
        maximizer = self._maximizer(v)
        return v @ maximizer - self._finite_part(maximizer)

    def dual_projection(self, v: Vector) -> Vector:
        return _clip(v, *self._dual_domain)

    def dual_scale(self, v: Vector) -> Scalar:
        allowed = self.dual_projection(v)
        cut = (allowed != v) & (allowed != 0)
        return np.min(allowed[cut] / v[cut], initial=1.0)

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        low, high = self._dual_domain
        return np.full(n, high == 0), np.full(n, low == 0)

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        low, high = self._dual_domain
        # Where the domain ends at zero no factor helps, and the caller sees to it.
        above = (v + radius) / np.where(high > 0, high, np.inf)
        below = (v - radius) / np.where(low < 0, low, -np.inf)
        excess = max(above.max(initial=0), below.max(initial=0)) * (1 + 4 * EPS)
        return 1.0 if excess <= 1 else 1 / excess

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        if not (self.curved or self.bounded):  # then g* is zero on its domain
            size = abs(x) * (self.l1 + abs(v))
            gaps = abs(x) * (self.l1 + radius) - v * x + 4 * EPS * size
            return gaps.sum() * (1 + len(x) * EPS)
        # Each term is convex in v, so it is largest at an end.
        w = self.dual_projection(np.array([v - radius, v + radius]))
        best = self._maximizer(w)
        curve = (best - x) * self.l2 * (best + x) / 2
        gaps = w * (best - x) - (abs(best) - abs(x)) * self.l1 - curve
        size = abs(best - x) * (abs(w) + self.l1) + abs(curve) + EPS * best * self.l2 * best
        return (gaps + 8 * EPS * size).max(axis=0).sum() * (1 + len(x) * EPS)

    def _maximizer(self, v: Vector) -> Vector:
        """A point at which v' x - g(x) is largest."""
        slope = v - _clip(v, -self.l1, self.l1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.project(np.where(slope == 0, 0.0, slope / self.l2))

    def nearest_subgradient(self, x: Vector, v: Vector) -> Vector:
        low = np.where(x <= self.lower, -np.inf, np.where(x > 0, self.l1, -self.l1) + x * self.l2)
        high = np.where(x >= self.upper, np.inf, np.where(x < 0, -self.l1, self.l1) + x * self.l2)
        return _clip(v, low, high)

    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        return 1 / np.hypot(1 / wanted, np.sqrt(self.l2 / unit))  # l2 adds to the curvature

    def rescaled(self, scales: Vector, unit: float) -> "Separable":
        l1, l2 = self.l1 * scales / unit, self.l2 * scales / unit * scales
        bounds = (self.lower / scales, self.upper / scales) if self.bounded else ()
        return Separable(l1, l2 if self.curved else 0.0, *bounds)

    @cached_property
    def _dual_domain(self) -> tuple[Vector, Vector]:
        """g* is finite up to the slope of g at infinity."""
        slope = np.where(self.l2 == 0, self.l1, np.inf)
        return (
            np.where(self.lower == -np.inf, -slope, -np.inf),
            np.where(self.upper == np.inf, slope, np.inf),
        )


class Zero(Separable):
    """g = 0, for smooth problems."""

    def __init__(self) -> None:
        super().__init__()


class L1(Separable):
    """lam * sum of w_j |x_j|, optionally on lower <= x <= upper.

    Parameters
    ----------
    lam : float
        The strength, >= 0.
    weights : array_like, optional
        One w_j >= 0 for each coordinate, 1 by default. 0 leaves it free, and inf holds it at 0.
    lower, upper : float or array_like, optional
        Bounds, as for `Box`.
    """

    def __init__(
        self,
        lam: float,
        weights: ArrayLike | None = None,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ):
        self.lam = non_negative("lam", lam)
        self.weights = None if weights is None else weight_vector("weights", weights, infinite=True)
        super().__init__(*_weighted(self.lam, None, self.weights, lower, upper))


class ElasticNet(Separable):
    """The sum of w_j (l1 |x_j| + l2 x_j^2 / 2), optionally on lower <= x <= upper.

    Parameters
    ----------
    l1, l2 : float
        The two strengths, each >= 0.
    weights : array_like, optional
        One w_j >= 0 for each coordinate, 1 by default. 0 leaves it free, and inf holds it at 0.
    lower, upper : float or array_like, optional
        Bounds, as for `Box`.
    """

    def __init__(
        self,
        l1: float,
        l2: float,
        weights: ArrayLike | None = None,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ):
        self.strengths = non_negative("l1", l1), non_negative("l2", l2)
        self.weights = None if weights is None else weight_vector("weights", weights, infinite=True)
        super().__init__(*_weighted(*self.strengths, self.weights, lower, upper))


class Box(Separable):
    """The indicator of lower <= x <= upper.

    Parameters
    ----------
    lower, upper : float or array_like
        One bound for all coordinates or one for each. Infinite bounds are allowed.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike):
        super().__init__(0.0, 0.0, *_bounds(lower, upper))


class NonNegative(Box):
    """The indicator of x >= 0."""

    def __init__(self) -> None:
        super().__init__(0.0, np.inf)


def _padded(coefficient: Any, n: int, fill: float, free: int) -> Any:
    if np.ndim(coefficient) == 0 and coefficient == fill:
        return coefficient
    return np.append(np.broadcast_to(coefficient, n), [fill] * free)


def _clip(v: Vector, lower: Any, upper: Any) -> Vector:
    """np.clip without its overhead, which dominates on short vectors."""
    return np.minimum(np.maximum(v, lower), upper)


def _weighted(
    l1: Scalar, l2: Scalar | None, weights: Vector | None, lower: ArrayLike, upper: ArrayLike
) -> tuple[Any, Any, Any, Any]:
    """The four coefficients. An infinite weight becomes the bounds 0 <= x_j <= 0."""
    low, high = _bounds(lower, upper)
    if weights is None:
        return l1, l2 or 0.0, low, high
    if (excluded := weights == np.inf).any():
        Separable(weights, 0.0, low, high)  # refuses lengths that differ
        if np.any(excluded & ((low > 0) | (high < 0))):
            raise ValueError(
                "an infinite weight holds its coordinate at 0, which the bounds forbid"
            )
        weights, low, high = (np.where(excluded, 0.0, c) for c in (weights, low, high))
    return weights * l1, 0.0 if l2 is None else weights * l2, low, high


def _bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Any, Any]:
    low, high = real_array("lower", lower, infinite=True), real_array("upper", upper, infinite=True)
    if max(low.ndim, high.ndim) > 1:
        raise ValueError("lower and upper must be numbers or vectors")
    if low.ndim and high.ndim and len(low) != len(high):
        raise ValueError(f"lower has {len(low)} entries but upper has {len(high)}")
    if np.any(low > high) or np.any(low == np.inf) or np.any(high == -np.inf):
        raise ArgumentError("lower", "must not exceed upper, with a finite point between them")
    return (low if low.ndim else low.item()), (high if high.ndim else high.item())
