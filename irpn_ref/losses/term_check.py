"""A test of a user's h, h' and h'' against one another, sample by sample.

As in `derivative_check`, the step climbs a ladder, and a wrong derivative shows as a mismatch that
stays the same from rung to rung. Here all points and rungs go into one call of each function.
"""

from collections.abc import Callable

import numpy as np

from irpn_ref.losses.derivative_check import MARGIN, RUNG, TOLERANCE
from irpn_ref.losses.terms import Terms
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Vector

#: Relative steps, from where rounding hides a mismatch to where curvature does.
_STEPS = RUNG ** -np.arange(9.0, 1.0, -1)
#: Distances from z and from b at which h is tested. Many mistakes vanish at z = 0 or at z = b.
_SHIFTS = np.array([0.0, 0.37, -0.37, 2.9, -2.9])
_ROUNDING = 64 * EPS  # of a formula of a few dozen operations


def check_terms(
    terms: Callable[[Vector, Vector], Terms], z: Vector, b: Vector, second: float, third: float
) -> None:
    """Raise a ValueError that names the function, or the bound on h'' or h''', that is wrong."""
    points = np.concatenate([np.add.outer(_SHIFTS, z), np.add.outer(_SHIFTS, b), [(z + b) / 2]])
    y, b = points.ravel(), np.tile(b, len(points))
    ladder = y + np.outer(np.append(0, _STEPS), np.where(y == 0, 1, y))
    with np.errstate(all="ignore"):
        found = terms(ladder.ravel(), np.tile(b, len(ladder)))
        h, slopes, curvatures = (part.reshape(ladder.shape) for part in found)
        _require_finite(z, b, Terms(*(part[: len(z)] for part in found)))
        for name, other, F, D in (
            ("slope", "value", h, slopes),
            ("curvature", "slope", slopes, curvatures),
        ):
            quotients = (F[1:] - F[0]) / (ladder[1:] - y)
            noise = _ROUNDING * abs(F[0]) / abs(ladder[1:] - y)
            if (wrong := _mismatches(quotients, noise, D)).any():
                rung, i = np.argwhere(wrong)[0]
                raise ValueError(
                    f"the loss's {name} does not match its {other}: at z = {y[i]:.6g} and b = "
                    f"{b[i]:.6g} it is {D[0, i]:.6g}, but differences of the {other} give "
                    f"{quotients[rung, i]:.6g}"
                )
        changes = abs(curvatures[-1] - curvatures[0]) - TOLERANCE * curvatures[0]
        for name, bound, seen in (
            ("max_curvature", second, curvatures[0]),
            ("max_third_derivative", third, changes / abs(ladder[-1] - y)),
        ):
            if (wrong := (seen > bound * (1 + TOLERANCE)) & (seen < np.inf)).any():
                i = wrong.argmax()
                raise ValueError(
                    f"{name} is {bound:.6g}, but that derivative reaches {seen[i]:.6g} near z = "
                    f"{y[i]:.6g}, for b = {b[i]:.6g}"
                )


def _mismatches(quotients: Vector, noise: Vector, D: Vector) -> Vector:
    """Where three rungs in a row miss the derivative D by far more than anything can explain."""
    mismatch, bend = abs(quotients - (D[1:] + D[0]) / 2), abs(D[1:] - D[0])
    # A derivative that is tiny by cancellation keeps the rounding error of its terms.
    floor = TOLERANCE * (abs(D[0]) + np.median(np.nan_to_num(abs(D[0]))) / 100)
    drift = abs(np.diff(quotients, axis=0))
    clear = MARGIN * (drift + (bend + noise)[1:]) < np.minimum(mismatch, abs(quotients))[1:]
    clear &= mismatch[1:] > floor
    # Rounding can swallow a term of the function on short steps. A longer one then clears it.
    is_cleared = (MARGIN * mismatch[-1] < mismatch[1:]) & (MARGIN * bend[-1] < mismatch[1:])
    clear &= ~is_cleared
    return np.vstack([np.zeros((2, len(floor)), dtype=bool), clear[1:] & clear[:-1]])


def _require_finite(z: Vector, b: Vector, terms: Terms) -> None:
    for name, part in (("slope", terms.slopes), ("curvature", terms.curvatures)):
        if (wrong := (terms.values < np.inf) & ~np.isfinite(part)).any():
            i = wrong.argmax()
            raise ValueError(
                f"the loss's {name} is {part[i]} at z = {z[i]:.6g} and b = {b[i]:.6g}, where its "
                "value is finite"
            )


def require_convex(z: Vector, b: Vector, terms: Terms) -> None:
    """Raise a ValueError if a curvature is negative by more than its rounding."""
    _, slopes, curvatures = terms
    largest = curvatures[curvatures < np.inf].max(initial=0)
    wrong = curvatures * (abs(z) + abs(b)) <= -_ROUNDING * abs(slopes)
    if (wrong := wrong & (curvatures < -_ROUNDING * largest)).any():
        i = wrong.argmax()
        raise ValueError(
            f"h is not convex: its curvature is {float(curvatures[i]):.6g} at z = "
            f"{float(z[i]):.6g} and b = {float(b[i]):.6g}; if that z lies outside the domain of "
            "h, let value return inf there"
        )
