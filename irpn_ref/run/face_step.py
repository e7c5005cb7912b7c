"""A Newton step on the face of g, for polishing where the inner solvers can go no further.

They work with the Hessian and with one step length for each block of g. That loses a direction
along which the data vary by less than the root of the precision, and a small column in a block
with large ones. This step factors the data instead, and does not depend on the units of a column.
"""

from collections.abc import Iterator

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.accurate import EPS, dense
from irpn_ref.numerics.arithmetic import Indices, Vector, norm
from irpn_ref.numerics.means import MOST_ENTRIES, Poll
from irpn_ref.problem import Point

_LARGEST_FACE = 500  # coordinates; the SVD of more would cost many solves
#: A Hessian in float64 cannot tell a very flat direction from an exactly flat one, but F can. This
#: far along it, times the root of F, rounding changes F by 1e-9 of itself, and a slope of 1e-14 by
#: 1e-7.
_FLAT_REACH = 1e7
_SECTIONS = 80  # each keeps 2/3 of the interval, so that a kink is hit to 1e-14


def face_step(point: Point, poll: Poll, refine: bool = True) -> Trial | None:
    """The best of a few such steps; None if none lowers F. `refine` seeks the best lengths."""
    g, x, gradient = point.problem.g, point.x, point.f.gradient
    subgradient = g.nearest_subgradient(x, -gradient)
    slope = gradient + subgradient
    # A coordinate stays out if g holds it: at a kink or a bound, g absorbs a change of slope too.
    nudge = 1e-3 * abs(subgradient)
    answer = g.nearest_subgradient(x, np.sign(subgradient) * nudge - gradient) - subgradient
    held = (slope == 0) & (abs(answer) > nudge / 2) | (x == 0) & (abs(slope) <= nudge)
    S = (~held).nonzero()[0]
    if not 0 < len(S) <= _LARGEST_FACE:
        return None
    model, root = QuadraticModel(point, 0.0), _hessian_root(point.f, S, poll)
    trials, reach = [], _FLAT_REACH * np.sqrt(abs(point.fun))
    for count, curvature in enumerate(_curvatures_of_g(x[S], subgradient[S])):
        newton, flat = _solve(np.vstack([root, np.diag(np.sqrt(curvature))]), slope[S])
        for part in (newton, flat * reach) if count == 0 and flat.any() else (newton,):
            poll()
            d = np.zeros(len(x))
            d[S] = -part
            trials.append(_line_minimum(model, d, refine))
    best = max(trials, key=lambda trial: trial.decrease)
    return best if best.decrease > 0 else None


def _curvatures_of_g(x: Vector, subgradient: Vector) -> Iterator[Vector]:
    """None, as on a flat face; that of the squares above a sum of norms; and that for one norm."""
    yield 0 * x
    if x[penalised := subgradient != 0].any():
        yield np.where(x * subgradient > 0, subgradient / x, 0)
        yield penalised * (norm(subgradient) / norm(x[penalised]))


def _hessian_root(f: Expansion, S: Indices, poll: Poll) -> Vector:
    """A square R whose R' R is the Hessian on S."""
    factors = f.hessian_factors()
    if factors is not None and factors[0].shape[0] * len(S) <= MOST_ENTRIES:
        weighted = dense(factors[0].columns(S)) * np.sqrt(factors[1])[:, None]
        return np.asarray(np.linalg.qr(weighted, mode="r"))
    H = np.zeros((len(S), len(S)))
    for row, j in zip(H, S, strict=True):
        row[:] = f.hessian_product(np.eye(1, len(f.x), j)[0])[S]
        poll()
    units = np.where(H.diagonal() > 0, np.sqrt(abs(H.diagonal())), 1)
    values, vectors = np.linalg.eigh(np.nan_to_num(H / units / units[:, None]))
    return (vectors * np.sqrt(np.where(values > len(S) * EPS, values, 0))).T * units


def _solve(R: Vector, right: Vector) -> tuple[Vector, Vector]:
    """The pseudo-inverse of R' R times `right`, and the direction of what it leaves out.

    Both are for the columns of R at unit length.
    """
    units = np.where(R.any(axis=0), np.linalg.norm(R, axis=0), 1)
    _, values, Vt = np.linalg.svd(np.nan_to_num(R / units), full_matrices=False)
    kept = values > len(values) * EPS * values[0]
    parts = Vt @ (right / units)
    flat = parts[~kept] @ Vt[~kept]
    return (parts[kept] / values[kept] ** 2) @ Vt[kept] / units, flat / (norm(flat) or 1) / units


def _line_minimum(model: QuadraticModel, d: Vector, refine: bool) -> Trial:
    """About the least F on the segment from x to x + d, whose end may lie outside dom g."""

    def at(alpha: float) -> Trial:
        return model.at(model.g.project(model.x + alpha * d))

    lengths = 4.0 ** -np.arange(0, 25, 1 if refine else 3)
    best, length = max(((at(t), t) for t in lengths), key=lambda e: e[0].decrease)
    low, high = length / 4, min(4 * length, 1.0)
    for _ in range(_SECTIONS if refine and best.decrease > 0 and length < 1 else 0):
        first, second = at((2 * low + high) / 3), at((low + 2 * high) / 3)
        if first.decrease < second.decrease:
            low = (2 * low + high) / 3
        else:
            high = (low + 2 * high) / 3
        best = max(best, first, second, key=lambda trial: trial.decrease)
    return best
