"""Preconditioned accelerated descent on a working set, for a g that is not separable."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from irpn_ref.inner.accelerated import accelerate
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.splitting import douglas_rachford

_STEPS = 3000
_LARGEST_SPLITTING = 1000
_MOST_ELIMINATED = 50


class _Iterate(NamedTuple):
    y: Vector
    gradient: Vector


def scaled_descent(
    H: RestrictedHessian, g: Regularizer, y: Vector, G: Vector, tolerance: Scalar
) -> tuple[Vector, bool]:
    """Lower G' s + s' H s / 2 + g(y + s) until its gradient mapping is within `tolerance`.

    Returns y + s, and whether it got there. Two common causes of ill-conditioning are removed
    first. Unpenalised coordinates are minimized out, which for an intercept amounts to centring
    the columns; and each block of a norm gets a step length of its own. If descent is still slow
    and the set is small, splitting takes over.
    """
    if tolerance < (noise := np.finfo(np.float64).eps * norm(G)) / 1e4:
        tolerance = 1e4 * noise  # a bounded dom g keeps r small however large the gradient is
    small = len(y) <= _LARGEST_SPLITTING
    unpenalised = (g.dual_projection(np.ones(len(y))) == 0).nonzero()[0]
    if len(unpenalised) and small and not H.exact_diagonal:
        H.matrix()
    reduced = _Reduced(H, y, G, unpenalised[-_MOST_ELIMINATED:])
    metric, prox = _scaling(g, reduced.diagonal())

    descent = accelerate(reduced.at(y), reduced.at, prox, metric)
    steps: Iterator[tuple[Vector, Vector]] = ((new.y, mapping) for new, mapping in descent)
    end, done = _until(tolerance, islice(steps, 50 + len(y) // 2 if small else _STEPS), y)
    if small and not done:
        steps = douglas_rachford(reduced.matrix(), prox, *reduced.at(end), metric)
        end, done = _until(tolerance, islice(steps, _STEPS), end)
    return reduced.completed(end), done


class _Reduced:
    """The quadratic, minimized over the coordinates U. Its Hessian is a Schur complement.

    Its gradient is zero on U, so those entries of a point stay put until `completed`.
    """

    def __init__(self, H: RestrictedHessian, y: Vector, G: Vector, U: Indices):
        self.H, self.y, self.G, self.U = H, y, G, U
        self.rows = np.array([H.times(np.eye(1, len(y), j)[0]) for j in U]).reshape(len(U), len(y))
        scales = np.outer(*[np.sqrt(H.diagonal[U])] * 2)
        # The cut-off drops directions in which only mu keeps the block from being singular.
        self.inverse = np.linalg.pinv(self.rows[:, U] / scales, 1e-12, hermitian=True) / scales
        self.response = self.inverse @ self.rows

    def at(self, point: Vector) -> _Iterate:
        gradient = self.G + self.H.times(point - self.y)
        if len(self.U):
            gradient -= gradient[self.U] @ self.response
            gradient[self.U] = 0
        return _Iterate(point, gradient)

    def diagonal(self) -> Vector:
        whole = self.H.diagonal
        if not self.H.exact_diagonal:  # an estimate would not bear the subtraction
            return whole
        reduced = whole - np.sum(self.rows * self.response, axis=0)
        return np.maximum(reduced, np.finfo(np.float64).eps * whole)

    def matrix(self) -> Vector:
        matrix = self.H.matrix() - self.rows.T @ self.response
        matrix[self.U], matrix[:, self.U] = 0, 0
        return matrix

    def completed(self, point: Vector) -> Vector:
        """`point` with the best entries on U."""
        whole = point.copy()
        whole[self.U] -= self.inverse @ (self.G[self.U] + self.rows @ (point - self.y))
        return whole


def _scaling(g: Regularizer, diagonal: Vector) -> tuple[Vector, Callable[[Vector, Vector], Vector]]:
    """A metric that is constant on each block of g, and the prox with such step lengths."""
    labels = g.block_labels(len(diagonal)) if g.homogeneous else None
    if labels is None:
        return np.full(len(diagonal), diagonal.max()), lambda v, tau: g.prox(v, tau[0])
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, diagonal)
    metric = 2 ** np.ceil(np.log2(largest))  # so that scaling by it is exact
    return metric[labels], lambda v, tau: tau * g.prox(v / tau)


def _until(
    tolerance: Scalar, steps: Iterator[tuple[Vector, Vector]], y: Vector
) -> tuple[Vector, bool]:
    """The first point whose subgradient is within `tolerance`, or else the one with the least."""
    least = np.inf
    for point, subgradient in steps:
        if (size := norm(subgradient)) < least:
            y, least = point, size
        if size <= tolerance:
            return y, True
    return y, False
