"""Douglas-Rachford splitting for a small dense quadratic plus any g.

Its steps solve with the Hessian, so ill-conditioning slows it far less than gradient descent.
"""

from collections.abc import Callable, Iterator

import numpy as np

from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.tuned.cholesky import cholesky_solver

_EPOCH = 40  # steps for one factor: it costs about as much, and the extrapolation has time to act
_MEMORY = 15  # steps that are extrapolated from; older ones are nearly dependent on these
#: sigma starts at the geometric mean of the curvatures if they span four digits, which is where
#: plain descent gives up. It stays where the factor is accurate and the step not negligible.
_FIRST_SIGMA, _SIGMA_RANGE = 0.01, (1e-12, 1e3)
_LARGEST_CHANGE = 10  # of sigma in an epoch, whose distances are only a rough guide
_RIDGE = 1e-12  # keeps the extrapolation's normal equations positive definite


def douglas_rachford(
    H: Vector,
    prox: Callable[[Vector, Vector], Vector],
    y: Vector,
    G: Vector,
    metric: Vector,
) -> Iterator[tuple[Vector, Vector]]:
    """Points z that tend to the minimizer of G' s + s' H s / 2 + g(y + s), each with a subgradient.

    The penalty is sigma times `metric`. After each epoch sigma moves towards the ratio of the
    distances that the subgradient of g and z have covered.
    """
    root, sigma = np.sqrt(metric), _FIRST_SIGMA
    z, w = y, -G  # w is to become the subgradient of g at z
    while True:
        penalty = sigma * metric
        if (solve := cholesky_solver(H + np.diag(penalty))) is None:
            return
        first_z, first_w = z, w
        mixer, v = _Anderson(root), z + w / penalty
        for _ in range(_EPOCH):
            z = prox(v, 1 / penalty)
            w = penalty * (v - z)
            subgradient = G + H @ (z - y) + w
            yield z, subgradient
            v = mixer.next(v, -solve(subgradient))
        v = mixer.safe
        z = prox(v, 1 / penalty)
        w = penalty * (v - z)
        primal, dual = norm((z - first_z) * root), norm((w - first_w) / root)
        if not primal + dual > 0:
            return
        change = np.sqrt(dual / (sigma * primal)) if primal else np.inf
        sigma = np.clip(
            sigma * np.clip(change, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE), *_SIGMA_RANGE
        )


class _Anderson:
    """Extrapolation of v -> v + step(v), undone whenever it lengthens the step."""

    def __init__(self, scale: Vector):
        self.scale, self.least = scale, np.inf
        self.safe = scale  # the plain image of the last point that did not lengthen the step
        self.images: list[Vector] = []
        self.steps: list[Vector] = []

    def next(self, v: Vector, step: Vector) -> Vector:
        length = norm(step * self.scale)
        if len(self.steps) > 1 and not length <= self.least:
            self.images, self.steps = self.images[-1:], self.steps[-1:]
            return self.safe
        self.least, self.safe = length, v + step
        self.images = [*self.images[-_MEMORY:], self.safe]
        self.steps = [*self.steps[-_MEMORY:], step * self.scale]
        if len(self.steps) == 1 or length == 0:
            return self.safe
        differences = np.diff(self.steps, axis=0) / length
        gram = differences @ differences.T
        gram.flat[:: len(gram) + 1] += _RIDGE * (gram.trace() + 1)
        if (solve := cholesky_solver(gram)) is None:
            return self.safe
        weights = solve(differences @ self.steps[-1] / length)
        return self.safe - weights @ np.diff(self.images, axis=0)
