"""Preconditioned accelerated descent on a working set, for a g that is not separable."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from irpn_ref.inner.accelerated import accelerate
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.tuned.low_rank import TruncatedSVD
from irpn_ref.tuned.metric import metric_and_prox
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.splitting import douglas_rachford

_STEPS = 3000  # of one round; enough for eight digits at a condition number of 2e4
_STEPS_BEFORE_SPLITTING = 50  # and half a step for each coordinate: about the price of its factors
_LARGEST_SPLITTING = 1000  # coordinates; it factors a matrix of this size every few steps
_MOST_ELIMINATED = 50  # each costs a product; this covers the intercepts of 50 classes
_SINGULAR = 1e-12  # a relative eigenvalue that only mu keeps from being zero
_HOPELESS = 1e4  # a tolerance this far below the rounding of G is raised as far above it


class _Iterate(NamedTuple):
    y: Vector
    gradient: Vector


def scaled_descent(
    H: RestrictedHessian,
    g: Regularizer,
    y: Vector,
    G: Vector,
    tolerance: Scalar,
    svd: TruncatedSVD | None = None,
    poll: Poll = carry_on,
) -> tuple[Vector, bool]:
    """Lower G' s + s' H s / 2 + g(y + s) until its gradient mapping is within `tolerance`.

    Returns y + s, and whether it got there. Two common causes of ill-conditioning are removed
    first. Unpenalised coordinates are minimized out, which for an intercept amounts to centring
    the columns; and each block of a norm, or each coordinate if need be, gets a step length of its
    own. If descent is still slow and the set is small, splitting takes over. `svd` allows a large
    nuclear norm an approximate prox.
    """
    if tolerance < (noise := np.finfo(np.float64).eps * norm(G)) / _HOPELESS:
        tolerance = _HOPELESS * noise  # a bounded dom g keeps r small however large the gradient is
    small = len(y) <= _LARGEST_SPLITTING
    unpenalised = _unpenalised(g, len(y))
    if len(unpenalised) and small and not H.exact_diagonal:
        H.matrix()
    reduced = _Reduced(H, y, G, unpenalised[-_MOST_ELIMINATED:])
    metric, prox = metric_and_prox(g, reduced.diagonal(), svd)

    descent = accelerate(reduced.at(y), reduced.at, prox, metric)
    descent = islice(descent, _STEPS_BEFORE_SPLITTING + len(y) // 2 if small else _STEPS)
    steps: Iterator[tuple[Vector, Vector]]
    steps = ((new.y, mapping) for new, mapping in descent if not (svd and svd.truncated))
    end, done = _until(tolerance, steps, y, poll)
    if small and not done:
        steps = douglas_rachford(reduced.matrix(), prox, *reduced.at(end), metric)
        end, done = _until(tolerance, islice(steps, _STEPS), end, poll)
    return reduced.completed(end), done


def _unpenalised(g: Regularizer, n: int) -> Indices:
    above, below = g.dual_ends_at_zero(n)
    return (above & below).nonzero()[0]


class _Reduced:
    """The quadratic, minimized over the coordinates U. Its Hessian is a Schur complement.

    Its gradient is zero on U, so those entries of a point stay put until `completed`.
    """

    def __init__(self, H: RestrictedHessian, y: Vector, G: Vector, U: Indices):
        self.H, self.y, self.G, self.U = H, y, G, U
        self.rows = np.array([H.times(np.eye(1, len(y), j)[0]) for j in U]).reshape(len(U), len(y))
        scales = np.outer(*[np.sqrt(H.diagonal[U])] * 2)
        self.inverse = np.linalg.pinv(self.rows[:, U] / scales, _SINGULAR, hermitian=True) / scales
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


def _until(
    tolerance: Scalar, steps: Iterator[tuple[Vector, Vector]], y: Vector, poll: Poll
) -> tuple[Vector, bool]:
    """The first point whose subgradient is within `tolerance`, or else the one with the least."""
    least = np.inf
    for point, subgradient in steps:
        poll()
        if (size := norm(subgradient)) < least:
            y, least = point, size
        if size <= tolerance:
            return y, True
    return y, False
