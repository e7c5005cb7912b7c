"""Bounds on h(z) + h*(s) - s z from h and h' alone, for a convex h of one number.

That quantity is the maximum over y of the concave function

    phi(y) = s (y - z) - (h(y) - h(z)).

It is attained between any two points at which h' lies on either side of s, and there phi lies below
its tangents at both. This is the chord of h* between the two slopes. Newton's method only proposes
the points, so a bound never rests on h'' or on convergence.
"""

from typing import NamedTuple

import numpy as np

from irpn_ref.losses.terms import SomeTerms, Terms, hidden_slope_sizes, hidden_value_sizes
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Vector

#: h and h' are taken to be right to this fraction of their sizes: a few roundings.
_ERROR = 4 * EPS
#: Newton's method aims this far beyond the maximizer, so that it passes it. The bound exceeds the
#: maximum by about twice as much.
_OVERSHOOT = 1e-4
_FARTHEST = 1e150  # from z; the square of a larger distance would overflow
_ROUNDS = 100  # 32 reach _FARTHEST, and the others close any bracket


def maximum(terms: SomeTerms, z: Vector, at_z: Terms, low: Vector, high: Vector) -> Vector:
    """An upper bound on phi, over all y and all s from `low` to `high`."""
    right, left = (_one_side(terms, z, at_z, s, sign) for s, sign in ((high, 1.0), (low, -1.0)))
    return np.maximum(right, left)


class _Ends(NamedTuple):
    """For each open sample, the two distances from z between which phi is largest."""

    near: Vector
    phi: Vector  # an upper bound on phi up to `near`
    ascent: Vector  # and on its slope from there on
    far: Vector
    far_phi: Vector  # an upper bound on phi at `far`; inf if h is not finite there
    descent: Vector  # and on minus its slope up to there

    def bound(self) -> Vector:
        width = self.far - self.near
        from_far = np.maximum(self.phi, self.far_phi + self.descent * width)
        return np.fmin(self.phi + self.ascent * width, from_far)


def _one_side(terms: SomeTerms, z: Vector, at_z: Terms, s: Vector, sign: float) -> Vector:
    """The bound over y = z + sign t for t >= 0."""
    slope_error = _ERROR * hidden_slope_sizes(z, at_z)
    ascent = sign * (s - at_z.slopes) + slope_error
    seen, bound = np.zeros(len(z)), np.where(ascent <= 0, 0.0, np.inf)
    at_z = Terms(*np.broadcast_arrays(*at_z))
    rows = ((ascent > 0) & (at_z.values < np.inf)).nonzero()[0]
    if len(rows) == 0:
        return bound
    h, noise = at_z.values[rows], _ERROR * hidden_value_sizes(z, at_z)[rows]
    z, s, ascent, zero = z[rows], s[rows], ascent[rows], np.zeros(len(rows))
    ends = _Ends(zero, zero, ascent, zero + np.inf, zero + np.inf, zero)
    # The first step must also clear the rounding errors of the next h', and of y.
    t = (ascent + 2 * slope_error[rows]) / at_z.curvatures[rows] * (1 + _OVERSHOOT)
    t = np.where(t < _FARTHEST, t + 2 * EPS * abs(z), 1 + abs(z))
    for count in range(1, _ROUNDS):
        y = z + sign * t
        t, at_y = abs(y - z), terms(y, rows)
        slope, slope_error = sign * (s - at_y.slopes), _ERROR * hidden_slope_sizes(y, at_y)
        phi = sign * s * t - (at_y.values - h)
        error = noise + _ERROR * (hidden_value_sizes(y, at_y) + abs(s) * t)
        error = np.where(error < np.inf, error, 0)
        ends = _narrowed(ends, t, phi + error, slope, slope_error, ~(at_y.values < np.inf))
        seen[rows] = best = np.fmax(seen[rows], phi - error)
        bound[rows] = least = np.fmin(bound[rows], ends.bound() * (1 + 8 * EPS))
        newton = t + (slope + 2 * slope_error) / at_y.curvatures
        is_open = ~(least <= best * (1 + 4 * _OVERSHOOT) + 8 * noise) & (t < _FARTHEST)
        is_open &= ends.far - ends.near > 4 * EPS * abs(y)
        if not is_open.any():
            break
        if not is_open.all():
            kept = is_open.nonzero()[0]
            rows, z, s, h, noise, t, newton = (a[kept] for a in (rows, z, s, h, noise, t, newton))
            ends = _Ends(*(a[kept] for a in ends))
        t = _next_step(ends, t, newton * (1 + _OVERSHOOT / 2), count)
    return bound


def _narrowed(
    ends: _Ends, t: Vector, phi: Vector, slope: Vector, slope_error: Vector, is_outside: Vector
) -> _Ends:
    """With a new point, at which phi is at most `phi`. One that tells nothing changes nothing."""
    is_past = (slope + slope_error <= 0) | is_outside
    is_short = (slope + slope_error > 0) & ~is_outside
    # Where the slope of phi may already be negative, an earlier point may have been higher.
    up_to = phi + np.maximum(slope_error - slope, 0) * (t - ends.near)
    up_to = np.fmin(np.maximum(up_to, ends.phi), ends.phi + ends.ascent * (t - ends.near))
    return _Ends(
        np.where(is_short, t, ends.near),
        np.where(is_short, up_to, ends.phi),
        np.where(is_short, slope + slope_error, ends.ascent),
        np.where(is_past, t, ends.far),
        np.where(is_past, np.where(is_outside, np.inf, phi), ends.far_phi),
        np.where(is_past, slope_error - slope, ends.descent),
    )


def _next_step(ends: _Ends, t: Vector, newton: Vector, count: int) -> Vector:
    """Newton's point if it is of use; else ever further out, or the middle of the bracket."""
    near, far, growth = ends.near, ends.far, 2.0**count
    outwards = np.fmax(np.where(newton < _FARTHEST, newton, 0), t * growth)
    if (far == np.inf).all():
        return outwards
    middle = np.where(far > 4 * near, np.sqrt(near) * np.sqrt(far), (near + far) / 2)
    middle = np.where(near > 0, middle, far / growth)
    # Far up an exponential, Newton's steps are short. So every third point is the middle.
    is_useful = (near < newton) & (newton < far) & (count % 3 > 0)
    return np.where(far < np.inf, np.where(is_useful, newton, middle), outwards)
