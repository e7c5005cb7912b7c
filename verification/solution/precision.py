"""Whether the few digits of a point, and not its solver, explain why it is rejected."""

from typing import cast

import numpy as np

from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.problem import Problem

_EPS32 = float(np.finfo(np.float32).eps)
# A solver that compares values of F stops once its gain is a few units in their last place.
_LAST_PLACES = 4
_FEWEST_DIGITS = 3  # a shorter number is more likely exact than rounded


def float32_note(problem: Problem, x: Vector, gap: float | None) -> str | None:
    """A note, if a solver that computes in float32 may leave this `gap` in F."""
    if gap is None or (f := _expansion(problem, x)) is None:
        return None
    # The rounding of a sum over the samples grows like the root of their number.
    radii = _LAST_PLACES * len(f.z) ** 0.25 * _EPS32 * abs(x)
    size = np.sum(f.loss.weights @ abs(f.terms.values))
    if gap > _rise(f, radii) + _LAST_PLACES * _EPS32 * size:
        return None
    return (
        "The fit was computed in float32, and that precision alone can leave such a gap. "
        "Fit to float64 data, or give a wider rtol."
    )


def printing_note(problem: Problem, x: Vector, gap: float | None) -> str | None:
    """A note, if x has so few digits that printing a minimizer with them may cause this `gap`."""
    if gap is None or not x.any() or (f := _expansion(problem, x)) is None:
        return None
    parts = [np.format_float_scientific(v, trim="-").split("e") for v in abs(x[x != 0])]
    digits = np.array([len(mantissa.replace(".", "")) for mantissa, _ in parts])
    exponents = np.array([int(exponent) for _, exponent in parts])
    # The numbers share either their last decimal place or their number of digits.
    places = np.maximum(np.min(exponents - digits + 1), exponents - digits.max() + 1)
    radii = np.zeros(len(x))
    radii[x != 0] = 10.0**places / 2
    if digits.max() < _FEWEST_DIGITS or gap > _rise(f, radii):
        return None
    return (
        f"The numbers in the file have at most {digits.max()} digits, and that rounding alone can "
        "cause such a gap. Write them in full, or give a wider --rtol."
    )


def _expansion(problem: Problem, x: Vector) -> SampleExpansion | None:
    f = problem.at(x).f
    return f if isinstance(f, SampleExpansion) and isinstance(f.loss.A, StoredMatrix) else None


def _rise(f: SampleExpansion, radii: Vector) -> float:
    """To second order, the most that f rises beyond its slope if each x_j moves by its radius."""
    moves = cast(StoredMatrix, f.loss.A).magnitude_times(radii.reshape(-1, *f.z.shape[1:]))
    return float(np.sum(f.loss.weights @ (f.terms.curvatures * moves**2)) / 2)
