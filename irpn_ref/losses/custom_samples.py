"""A data loss with a user's own h."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from irpn_ref.losses.base import Move, uncached_copy
from irpn_ref.losses.conjugate import maximum
from irpn_ref.losses.domain import inside, outside
from irpn_ref.losses.samples import ALL, Rows, SampleExpansion, SampleLoss, SampleMove, Standardised
from irpn_ref.losses.term_check import check_terms, require_convex
from irpn_ref.losses.terms import Terms, general_remainders, hidden_slope_sizes, is_defined
from irpn_ref.numerics.accurate import power_of_two
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, context_of, dot, like
from irpn_ref.numerics.validation import non_negative

Function: TypeAlias = Callable[[Vector, Vector], ArrayLike]

_TESTED_SAMPLES = 24  # whose derivatives are tested; they span the range of b
#: Of z, beside its level. A smaller unit would lift the rounding of r to usual tolerances.
_LEAST_UNIT = 1e-5
_SEEN = 1000  # samples, which show whether labels repeat
_CLEAR = 0.1  # of the fall that a search found, which is right to a few parts in 10,000
_DOUBLINGS = 100  # of a step of the intercept, after which it is taken to run off


class CustomSampleLoss(SampleLoss):
    """The mean of h(z, b), with z = Ax + v and an h of your own that is convex in z.

    Each function takes two vectors z and b of any one length, and returns an entry for each pair.
    They receive copies. A run with ``check=True`` first tests them against one another. The
    duality gap takes them to be right, and says so in its `assumptions`.

    Parameters
    ----------
    A, b, sample_weight, intercept, linear, offset
        As for `SampleLoss`. b is a vector of numbers.
    value : callable
        ``value(z, b)`` is h. It is inf or nan where z lies outside the domain of h.
    slope, curvature : callable
        The first and the second derivative in z. They are called only where h is finite.
    max_curvature, max_third_derivative : float, optional
        Bounds on h'' and on |h'''| at every z. They give L1 and L2. Checks that need a missing one
        are reported as not run.

    Examples
    --------
    >>> loss = CustomSampleLoss(
    ...     [[1.0], [2.0]],
    ...     [3.0, 5.0],
    ...     value=lambda z, b: z + b * np.exp(-z),
    ...     slope=lambda z, b: 1 - b * np.exp(-z),
    ...     curvature=lambda z, b: b * np.exp(-z),
    ... )
    >>> float(loss.value([0.0]))
    4.0
    """

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        value: Function,
        slope: Function,
        curvature: Function,
        sample_weight: ArrayLike | None = None,
        intercept: bool = False,
        linear: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        *,
        max_curvature: float | None = None,
        max_third_derivative: float | None = None,
    ):
        self._functions = {"value": value, "slope": slope, "curvature": curvature}
        for name, function in self._functions.items():
            if not callable(function):
                raise ValueError(f"{name} must be a function, but is {function!r}")
        bounds = {"max_curvature": max_curvature, "max_third_derivative": max_third_derivative}
        self._bounds = [np.inf if v is None else non_negative(k, v) for k, v in bounds.items()]
        self._z_unit = 1.0  # a power of two, by which `standardised` multiplies the argument of h
        super().__init__(A, b, sample_weight, intercept, linear, offset)

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        unit = self._z_unit
        counted = self.weights[rows] > 0 if len(self._ignored) else None
        terms = self._evaluate(z if unit == 1 else z * unit, self.b[rows], counted)
        if unit == 1:
            return terms
        return Terms(terms.values, terms.slopes * unit, terms.curvatures * unit * unit)

    def some_terms(self, z: Vector, y: Vector, rows: Indices) -> Terms:
        return self.terms(y, rows)

    @np.errstate(all="ignore")  # inf and nan are how h reports its domain
    def _evaluate(self, z: Vector, b: Vector, counted: Vector | None = None) -> Terms:
        """The user's functions. All three terms are 0 for a sample that does not count."""
        if counted is not None:
            return _spread(self._evaluate(z[counted], b[counted]), counted, z, 0, 0)
        values = self._call("value", z, b)
        if not (defined := np.asarray(abs(values) < np.inf, dtype=bool)).all():
            if (values == -np.inf).any():
                raise ValueError("the loss's value must not be -inf")
            known = self._derivatives(z[defined], b[defined], values[defined])
            return _spread(known, defined, z, np.inf, np.nan)
        return self._derivatives(z, b, values)

    def _derivatives(self, z: Vector, b: Vector, values: Vector) -> Terms:
        slopes, curvatures = self._call("slope", z, b), self._call("curvature", z, b)
        if (curvatures < 0).any():
            require_convex(z, b, Terms(values, slopes, curvatures))
            curvatures = np.maximum(curvatures, 0 * self.eps)
        return Terms(values, slopes, curvatures)

    def _call(self, name: str, z: Vector, b: Vector) -> Vector:
        """One of the user's functions, kept apart from our arrays and held to type and shape."""
        if len(z) == 0:
            return z
        if (context := context_of(z)) is None:
            answer = np.asarray(self._functions[name](z.copy(), b.copy()))
            if answer.dtype == z.dtype and answer.shape == z.shape:
                return answer.copy()  # the function may write to the same array again
        else:
            answer = self._call_precisely(name, z, b, context)
        if answer.dtype.kind not in ("biuf" if context is None else "biufO"):
            raise ValueError(f"the loss's {name} must return real numbers, not {answer.dtype}")
        if answer.shape != z.shape and (answer.ndim or name == "value"):
            raise ValueError(
                f"the loss's {name} must return an entry for each of the {len(z)} pairs of z and b "
                f"that it is given, but returned shape {answer.shape}"
            )
        return np.array(like(np.broadcast_to(answer, z.shape), z))

    def _call_precisely(self, name: str, z: Vector, b: Vector, context: Any) -> Vector:
        refusal = "this CustomSampleLoss cannot be run in high precision"
        # Functions such as mpmath.exp compute in the global context, whatever they are given.
        mpmath = sys.modules.get("mpmath")
        try:
            with mpmath.mp.workprec(context.prec) if mpmath else nullcontext():
                answer = np.asarray(self._functions[name](z.copy(), b.copy()))
        except (TypeError, AttributeError) as error:
            raise ValueError(f"{refusal}: its {name} takes no mpmath numbers ({error})") from None
        if name == "value" and answer.dtype != object:
            raise ValueError(f"{refusal}: its value returns {answer.dtype}")
        return answer

    def verify(self, x: Vector) -> None:
        if x.dtype != object:
            rows = (self.weights > 0).nonzero()[0]
            rows = rows[:: 1 + len(rows) // _TESTED_SAMPLES**2]
            rows = rows[np.argsort(self.b[rows], kind="stable")]
            rows = rows[np.unique(np.linspace(0, len(rows) - 1, _TESTED_SAMPLES).astype(int))]
            z = self.predictor(x)[rows] * self._z_unit
            check_terms(self._evaluate, z, self.b[rows], *self._bounds)

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return self._bounds[0] * self._z_unit**2, self._bounds[1] * self._z_unit**3

    def slope_sizes(self, z: Vector, terms: Terms) -> Vector:
        from_offset = 0 if self.offset is None else terms.curvatures * abs(self.offset)
        return hidden_slope_sizes(z, terms) + from_offset

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        # inf h depends on b alone, so one search serves all the samples with the same label.
        if (rows := self._one_of_each_label) is None:
            return super().deviances(z, terms)
        firsts, label = rows
        part = Terms(*(entries[firsts] for entries in terms))
        zero = np.zeros(len(firsts))
        falls = maximum(lambda y, i: self.terms(y, firsts[i]), z[firsts], part, zero, zero)
        deviances = terms.values - (part.values - falls)[label]
        # Near an exact fit that difference cancels.
        noise = _CLEAR * falls[label] + np.sqrt(self.eps) * abs(terms.values)
        if not dot(self.weights, deviances) > dot(self.weights, noise):
            return super().deviances(z, terms)
        return np.where(deviances < np.inf, np.maximum(deviances, 0), abs(terms.values))

    @cached_property
    def _one_of_each_label(self) -> tuple[Indices, Indices] | None:
        """A sample for each distinct b, and each sample's place among them, if they are few."""
        if len(self._ignored) or 2 * len(np.unique(head := self.b[:_SEEN])) > len(head):
            return None
        labels = np.unique(self.b)
        places, firsts = labels.searchsorted(self.b), np.zeros(len(labels), dtype=np.intp)
        firsts[places] = np.arange(len(places))
        return firsts, places

    def at(self, x: Vector) -> SampleExpansion:
        return _Expansion(self, x)

    def standardised(
        self, has_constant: bool, unexplained: Callable[[Vector], Vector], pull: float
    ) -> Standardised:
        # At the null fit, f gets the unit of its deviance, and z that of the distance over which
        # the slope would remove it.
        offset = np.zeros(len(self.b)) if self.offset is None else self.offset
        level = self._null_level(offset) if has_constant else 0.0
        z = offset + level if not outside(self, offset + level).any() else inside(self)
        terms, z_unit, unit = self.terms(z), 1.0, 1.0
        deviance = dot(self.weights, self.deviances(z, terms))
        if 0 < (length := deviance / dot(self.weights, abs(terms.slopes))) < np.inf:
            stretch = max(1, _LEAST_UNIT * dot(self.weights, abs(z)) / length)
            z_unit = float(power_of_two(length * stretch))
            unit = float(power_of_two(deviance * stretch**2))
        other = uncached_copy(self)
        other.offset, other.weights = (offset + level) / z_unit, self.weights / unit
        other._z_unit = self._z_unit * z_unit
        return Standardised(other, level, z_unit, unit)

    def _null_level(self, offset: Vector) -> float:
        """About the constant at which h fits best, or else one at which h is finite."""

        def slope(level: float) -> float:
            terms = self.terms(offset + level)
            return dot(self.weights, terms.slopes) if is_defined(terms).all() else np.nan

        moves = (inside(self) - offset)[self.weights > 0]
        guesses = (-dot(self.weights, offset), moves.max(), moves.min())
        level = next((guess for guess in guesses if abs(slope(guess)) < np.inf), guesses[0])
        start, first = level, slope(level)
        step = -np.sign(first) * (abs(level) or 1.0)
        for _ in range(_DOUBLINGS if abs(first) > 0 else 0):
            if (turn := slope(level + step) * np.sign(first)) < 0:
                return brentq(slope, level, level + step, xtol=1e-300, rtol=1e-8, disp=False)
            level, step = (level + step, 2 * step) if turn >= 0 else (level, step / 4)
        return start


def _spread(terms: Terms, mask: Vector, z: Vector, value: float, derivative: float) -> Terms:
    """The terms on a mask of the samples, and constants on the others."""
    whole = Terms(*(like(np.full(len(z), fill), z) for fill in (value, derivative, derivative)))
    for entries, part in zip(whole, terms, strict=True):
        entries[mask] = part
    return whole


class _Expansion(SampleExpansion):
    def along(self, d: Vector) -> Move:
        return _Move(self, d, self.loss.image(d))


class _Move(SampleMove):
    """It spares the user's functions a second call at the start."""

    @cached_property
    def remainder(self) -> Scalar:
        loss, z = self.start.loss, self.start.z
        return dot(loss.weights, general_remainders(loss.terms, z, self.start.terms, self.u)[0])
