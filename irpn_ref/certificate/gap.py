"""The duality gap: a certified upper bound on F(x) - F*.

Any affine minorant s' y - offset of f gives F* >= -offset - g*(-s). The tangent of f at x is the
natural choice, but its slope may lie outside dom g*. It is then shrunk, which suffices for a norm,
or corrected by a Newton step on the coordinates at fault, as intercepts and one-sided bounds need.
A linear term does not shrink with the rest. The last resort is then to minimize the quadratic
model, whose negative slope at the minimizer is a subgradient of g and so lies in dom g*.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.inner.accelerated import accelerated_gradient
from irpn_ref.losses.base import Expansion
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import Indices, Vector, all_finite, norm
from irpn_ref.problem import Point
from irpn_ref.tuned.newton_system import LEAST_DAMPING, RestrictedHessian
from irpn_ref.tuned.working_set import working_set

_CORRECTIONS = 20
_DESCENT_STEPS = 1000
_REFINEMENTS = 4


def duality_gap(point: Point, refine: bool = False) -> float | None:
    """An upper bound on F(x) - F*, rounding included.

    None if the conjugate of f or g is unknown, the numbers are not float64, or no feasible dual
    point was found. The last can happen only if f has a linear term.

    The plain bound is of order r, while F(x) - F* is of order r^2. With `refine`, the search starts
    from the minimizer of the quadratic model, which closes that distance for the cost of a step.
    """
    zero = np.zeros(point.problem.n)
    if point.x.dtype == object or not point.f.has_minorants:
        return None
    if point.problem.g.conjugate(zero) is None:
        return None
    with np.errstate(all="ignore"):
        gaps = [_gap(point, zero, 0.0)]
        first = _newton_step(point) if refine and point.r > 0 else zero
        for shift, t in _near_tangents(point, first, shrinkable=gaps[0] < np.inf):
            gaps.append(_gap(point, shift, t))
            if gaps[-1] < np.inf:
                break
    return float(min(gaps)) if min(gaps) < np.inf else None


def _gap(point: Point, shift: Vector, t: float) -> float:
    """The gap that a minorant proves; inf if its slope is infeasible by more than rounding."""
    minorant = point.f.minorant(shift, t)
    g, eps, size = point.problem.g, point.problem.eps, abs(point.f.gradient) + point.f.term_size
    v = g.dual_projection(-minorant.slope)
    miss = abs(v + minorant.slope)
    conjugate = g.conjugate(v)
    if conjugate is None or _at_fault(point, miss).any():
        return np.inf
    terms = abs(point.f.value) + abs(point.fun) + minorant.offset_size + abs(conjugate)
    reach = abs(point.x) + abs(point.x + shift)  # the error of the slope counts at a minimizer
    rounding = reach @ (miss + eps * size) + SAFETY * eps * terms
    gap = max(point.fun + minorant.offset + conjugate, 0.0) + rounding
    return gap if gap < np.inf else np.inf  # NaN proves nothing


def _at_fault(point: Point, miss: Vector) -> Vector:
    return ~(miss <= SAFETY * point.problem.eps * point.f.gradient_size)


def _newton_step(point: Point) -> Vector:
    curvatures = point.f.column_scales**2
    mu = 1e-12 * np.min(curvatures[curvatures > 0], initial=1.0)
    trials = working_set(QuadraticModel(point, mu, accuracy=1e-6 * point.r))
    best = min(islice(trials, _REFINEMENTS), key=lambda trial: trial.r)
    return best.d if all_finite(best.d) else 0 * point.x


def _near_tangents(point: Point, shift: Vector, shrinkable: bool) -> Iterator[tuple[Vector, float]]:
    """The shift and t of minorants near the tangent at x, in search of a feasible slope.

    `shrinkable` says that the slope which remains at t = 0, the linear term, is feasible.
    """
    f, g = point.f, point.problem.g
    pinned = np.zeros(len(point.x), dtype=bool)
    if f.has_linear_term and shrinkable:
        yield from ((shift, 1 - 10.0**-digits) for digits in range(16, 3, -1))
    least = np.inf
    for _ in range(_CORRECTIONS):
        v = -f.gradient - f.hessian_product(shift) if shift.any() else -f.gradient
        t = 1.0 if f.has_linear_term else g.dual_scale(v)
        yield shift, t
        miss = v - g.dual_projection(t * v) / t
        faults = _at_fault(point, abs(miss))
        if not faults.any() or not ((faults & ~pinned).any() or norm(miss) < least / 2):
            break
        pinned, least = pinned | faults, norm(miss)
        shift = shift + _solve(f, np.flatnonzero(pinned), miss)
    if f.has_linear_term and point.r > 0:
        for trial in islice(accelerated_gradient(QuadraticModel(point, 0.0)), _DESCENT_STEPS):
            yield trial.d, 1.0


def _solve(f: Expansion, indices: Indices, right: Vector) -> Vector:
    """A shift on `indices` that the Hessian maps to `right` there, up to rounding."""
    precision = np.finfo(np.float64)
    H = RestrictedHessian(f, indices, precision.tiny**0.5, factorize=True)
    noise = precision.eps * norm(f.gradient_size[indices])
    shift = np.zeros(len(right))
    shift[indices] = H.solve(np.ones(len(indices), bool), right[indices], LEAST_DAMPING, noise)
    return shift
