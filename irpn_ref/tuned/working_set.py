"""Minimization of q_k on a small set of coordinates that grows until (6) holds."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.regularizers.separable import Separable
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.orthant_newton import orthant_newton
from irpn_ref.tuned.scaled_descent import scaled_descent

_ROUNDS_WITHOUT_GROWTH = 200
_UNFINISHED_ROUNDS = 12


class WorkingSet:
    """The solver of one run, which is told the run's tolerance on r."""

    def __init__(self, tol: Scalar = None):
        self.tol = tol

    def __call__(self, model: QuadraticModel) -> Iterator[Trial]:
        return working_set(model)


def working_set(model: QuadraticModel) -> Iterator[Trial]:
    """One candidate after each round: take the support and the worst violators, and solve there.

    A round aims at the model's accuracy, but no further than is useful while violators remain
    outside the set. The solver ends once it cannot move, or after many rounds without headway.
    """
    point, n = model.point, len(model.x)
    separable = isinstance(model.g, Separable)
    labels = None if separable else model.g.block_labels(n)
    factors = point.f.hessian_factors()
    rank = factors[0].shape[0] if factors and separable else n
    y, G, R = model.x, point.f.gradient, point.R
    largest = barren = unfinished = 0
    while True:
        if separable or labels is not None:
            W, outside = _choose(y, R, labels, rank)
            g = model.g.restricted(W)
        else:
            W, outside, g = np.arange(n), 0.0, model.g
        wanted, now = max(0.5 * model.accuracy, 0.1 * outside), norm(R[W])

        if isinstance(g, Separable):
            H = RestrictedHessian(point.f, W, model.mu + g.l2, factorize=True)
            solve = partial(orthant_newton, H, g, y[W], G[W] + g.l2 * y[W])
        else:
            H = RestrictedHessian(point.f, W, model.mu, factorize=False)
            solve = partial(scaled_descent, H, g, y[W], G[W])
        part, done = solve(min(max(wanted, _floor(H, y[W])), 0.5 * now))

        moved, y = np.any(part != y[W]), y.copy()
        y[W] = part
        trial = model.at(y)
        yield trial
        unfinished += not done
        largest, barren = max(largest, len(W)), barren + (len(W) <= largest)
        exhausted = unfinished == _UNFINISHED_ROUNDS or barren == _ROUNDS_WITHOUT_GROWTH
        if exhausted or not moved or trial.r == 0:
            return
        G, R = trial.gradient, trial.R


def _choose(y: Vector, R: Vector, labels: Indices | None, rank: int) -> tuple[Indices, Scalar]:
    """The blocks of the support and of the worst violators, and the residual left outside."""
    chosen, violation = y != 0, abs(R)
    if labels is not None:
        unit = violation.max() or 1.0
        chosen = np.bincount(labels, chosen) > 0
        violation = unit * np.sqrt(np.bincount(labels, (violation / unit) ** 2))
    violators = ((violation > 0) & ~chosen).nonzero()[0]

    support = int(np.count_nonzero(chosen))
    room = max(100 if labels is None else 20, 2 * support)
    if support <= rank < len(y):  # a set larger than the rank is singular, and so more work
        room = min(room, max(10, support // 4, (rank - support) // 3))
    outside = 0.0
    if len(violators) > room:
        violators = violators[np.argpartition(-violation[violators], room)]
        violators, outside = violators[:room], norm(violation[violators[room:]])
    chosen[violators] = True
    return (chosen if labels is None else chosen[labels]).nonzero()[0], outside


def _floor(H: RestrictedHessian, y: Vector) -> Scalar:
    """The change in the gradient that rounding y brings about; there is no use in aiming lower."""
    scales = np.sqrt(H.diagonal)
    return np.finfo(np.float64).eps * norm(scales) * norm(scales * y) / 2
