"""The optional methods that `Regularizer` had before its capabilities became protocols.

A subclass that overrides some of them keeps working: these defaults complete the protocol from what
it gives. They cannot be exact for every g, so a bound that uses them is never called proved. New
code implements a protocol of `capabilities` instead, and a port needs nothing from this file.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from irpn_ref.numerics.accurate import EPS, middle_scale
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.regularizers.fenchel import fenchel_bound

_HALVINGS = 60  # of an interval in [0, 1], which take it to the spacing of float64


class ReleasedMethods:
    """See `Blocks`, `Dual` and `Scalable` for what each method means."""

    if TYPE_CHECKING:

        def value(self, x: Vector) -> Scalar: ...
        def prox(self, v: Vector, tau: Scalar = 1) -> Vector: ...

    def block_labels(self, n: int) -> Indices | None:
        return None

    def restricted(self, indices: Indices) -> Any:
        raise NotImplementedError(f"{type(self).__name__} does not split into blocks")

    def conjugate(self, v: Vector) -> Scalar | None:
        return None

    def dual_projection(self, v: Vector) -> Vector:
        return v

    def dual_scale(self, v: Vector) -> Scalar:
        """The largest t <= 1 that brings t v into dom g*, apart from entries that must be zero."""
        return 1.0

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        return self.dual_projection(np.ones(n)) == 0, self.dual_projection(-np.ones(n)) == 0

    def level_direction(self, n: int) -> Vector | None:
        return None

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        # `dual_scale` may be the default above, so its answer is only the start of a search.
        corners = _corners(v, radius + 8 * EPS * abs(v))

        def fits(t: float) -> bool:
            return all(self._dual_value(t * w) < np.inf for w in corners)

        low, high = 0.0, min(self.dual_scale(w) for w in corners)
        if fits(high):
            return high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return low

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        conjugate = max(self._dual_value(w) for w in _corners(v, radius))
        return fenchel_bound(self.value(x), conjugate, x, v, radius)

    def _dual_value(self, v: Vector) -> Scalar:
        """g*(v) for any v. A projection may move a point of dom g* by its rounding."""
        inside = self.dual_projection(v)
        return self.conjugate(inside) if norm(inside - v) <= 4 * EPS * norm(v) else np.inf

    def nearest_subgradient(self, x: Vector, v: Vector) -> Vector:
        """About the subgradient of g at x that is nearest to v. No bound rests on its accuracy."""
        # A shorter prox step would lose digits of v, and a longer one could leave the face of x.
        # Each pass leaves a thousandth of the miss.
        for _ in range(4):
            tau = 1e-3 * norm(x) / norm(v) if x.any() and v.any() else 1.0
            w = x + tau * v
            v = self.dual_projection((w - self.prox(w, tau)) / tau)
        return v

    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        return np.full(len(wanted), middle_scale(wanted.min(), wanted.max()))


def _corners(v: Vector, radius: Vector) -> list[Vector]:
    return [v + np.copysign(radius, v), v + radius, v - radius]
