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
_SECTIONS = 80  # each keeps 2/3 of the interval, so that a kink is hit to 1e-14


def face_step(point: Point, poll: Poll) -> Trial | None:
    """The best of a few such steps; None if none lowers F."""
    x, (S, subgradient) = point.x, moving_coordinates(point)
    slope = point.f.gradient + subgradient
    if not 0 < len(S) <= _LARGEST_FACE:
        return None
    model, root = QuadraticModel(point, 0.0), _hessian_root(point.f, S, poll)
    trials = []
    for curvature in _curvatures_of_g(x[S], subgradient[S]):
        poll()
        d = np.zeros(len(x))
        d[S] = -_solve(np.vstack([root, np.diag(np.sqrt(curvature))]), slope[S])
        trials.append(_line_minimum(model, d))
    best = max(trials, key=lambda trial: trial.decrease)
    return best if best.decrease > 0 else None


def moving_coordinates(point: Point) -> tuple[Indices, Vector]:
    """Those that g does not hold in place, and the subgradient nearest to minus the gradient."""
    g, x, gradient = point.problem.g, point.x, point.f.gradient
    subgradient = g.nearest_subgradient(x, -gradient)
    slope = gradient + subgradient
    # A coordinate stays out if g holds it: at a kink or a bound, g absorbs a change of slope too.
    nudge = 1e-3 * abs(subgradient)
    answer = g.nearest_subgradient(x, np.sign(subgradient) * nudge - gradient) - subgradient
    held = (slope == 0) & (abs(answer) > nudge / 2) | (x == 0) & (abs(slope) <= nudge)
    return (~held).nonzero()[0], subgradient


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


def _solve(R: Vector, right: Vector) -> Vector:
    """The pseudo-inverse of R' R times `right`, with the columns of R at unit length."""
    units = np.where(R.any(axis=0), np.linalg.norm(R, axis=0), 1)
    _, values, Vt = np.linalg.svd(np.nan_to_num(R / units), full_matrices=False)
    kept = values > len(values) * EPS * values[0]
    return (Vt[kept] @ (right / units) / values[kept] ** 2) @ Vt[kept] / units


def _line_minimum(model: QuadraticModel, d: Vector) -> Trial:
    """About the least F on the segment from x to x + d, whose end may lie outside dom g."""

    def at(alpha: float) -> Trial:
        return model.at(model.g.project(model.x + alpha * d))

    best, length = max(((at(t), t) for t in 4.0 ** -np.arange(25)), key=lambda e: e[0].decrease)
    low, high = length / 4, min(4 * length, 1.0)
    for _ in range(_SECTIONS if best.decrease > 0 and length < 1 else 0):
        first, second = at((2 * low + high) / 3), at((low + 2 * high) / 3)
        if first.decrease < second.decrease:
            low = (2 * low + high) / 3
        else:
            high = (low + 2 * high) / 3
        best = max(best, first, second, key=lambda trial: trial.decrease)
    return best
