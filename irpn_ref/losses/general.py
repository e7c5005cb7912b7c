"""What follows from h, h' and h'' for any convex h. The built-in losses have closed forms."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from irpn_ref.losses.conjugate import maximum
from irpn_ref.losses.terms import (
    ALL,
    Rows,
    Terms,
    general_remainders,
    hidden_value_sizes,
    per_sample,
)
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Indices, Vector

_FAR = 1e100  # a z at which h has shown whether it rises again


class GeneralFormulas(ABC):
    """The part of `SampleLoss` that concerns h alone. Its gap needs an h of one number."""

    b: Vector
    weights: Vector

    @abstractmethod
    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        """h, h' and h'' at z, which belongs to the samples `rows`."""

    @abstractmethod
    def slope_sizes(self, z: Vector, terms: Terms) -> Vector:
        """The size behind each h'(z)."""

    def some_terms(self, z: Vector, y: Vector, rows: Indices) -> Terms:
        """The terms at y for the samples `rows`. z may stand in for the other samples."""
        z = z.copy()
        z[rows] = y
        return Terms(*(np.broadcast_to(part, z.shape)[rows] for part in self.terms(z)))

    def remainders(self, z: Vector, u: Vector) -> Vector:
        """h(z + u) - h(z) - h'(z) u, with a rounding error that shrinks with u."""
        return general_remainders(self.terms, z, self.terms(z), u)[0]

    @property
    def _has_own_remainders(self) -> bool:
        return type(self).remainders is not GeneralFormulas.remainders

    def some_remainders(self, z: Vector, u: Vector, rows: Rows) -> Vector:
        """`remainders` for the samples `rows`. Own ones that depend on b need an override."""
        if self._has_own_remainders:
            return self.remainders(z, u)
        return general_remainders(partial(self.terms, rows=rows), z, self.terms(z, rows), u)[0]

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        """Upper bounds on h(z) + h*(s) - s z for all z and s within the radii, up to a few eps."""
        if z.ndim > 1:
            return np.full(z.shape, np.inf)
        terms, radius = self.terms(z), radius + EPS * abs(s) * (np.asarray(radius) > 0)
        at_z = maximum(partial(self.some_terms, z), z, terms, s - radius, s + radius)
        # Its derivative in z is h'(z) - s.
        tilt = abs(terms.slopes - s) + radius + 4 * EPS * self.slope_sizes(z, terms)
        return at_z + z_radius * (tilt + self.slope_changes(z, z_radius, terms))

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        """An estimate of h(z) - inf h; or |h(z)|, where h is not bounded below."""
        if z.ndim > 1:
            return terms.values
        bound = maximum(partial(self.some_terms, z), z, terms, 0 * z, 0 * z)
        return np.where(bound < np.inf, bound, abs(terms.values))

    @property
    def slope_at_edge(self) -> Vector:
        """Where a slope of zero lies on the edge of dom h*, as h never rises on one side."""
        if self.b.ndim > 1:
            return np.zeros(self.b.shape, dtype=bool)
        with np.errstate(all="ignore"):
            left, right = (self.terms(np.full(len(self.b), z)).slopes for z in (-_FAR, _FAR))
        return (left >= 0) | (right <= 0)

    def slope_changes(self, z: Vector, radius: Vector, terms: Terms) -> Vector:
        """Bounds on how far h' moves within the radius of z; inf if h is not finite there."""
        radius = np.where(radius > 0, radius + EPS * abs(z), 0)  # so that rounding keeps it whole
        low, high = self.terms(z - radius), self.terms(z + radius)
        changes = np.maximum(abs(high.slopes - terms.slopes), abs(low.slopes - terms.slopes))
        is_inside = (low.values + high.values < np.inf) & (per_sample(changes) < np.inf)
        return np.where(is_inside, changes.T, np.inf).T

    def value_sizes(self, z: Vector, terms: Terms) -> Vector:
        """The size behind each h(z), for an exact z."""
        return hidden_value_sizes(z, terms)

    def remainder_sizes(self, z: Vector, u: Vector) -> Vector:
        """The size behind `remainders`, beyond themselves and the rounding of h'(z) u."""
        if self._has_own_remainders:
            return 0 * self.weights
        return general_remainders(self.terms, z, self.terms(z), u)[1]
