"""Preconditioned accelerated descent on a working set, for a g that is not separable."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from irpn_ref.arithmetic import Scalar, Vector, norm
from irpn_ref.inner.accelerated import accelerate
from irpn_ref.inner.restricted import RestrictedHessian
from irpn_ref.inner.splitting import douglas_rachford
from irpn_ref.regularizers.base import Regularizer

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
    the columns; and each block of a norm gets a step length of its own.
    """
    if tolerance < (noise := np.finfo(np.float64).eps * norm(G)) / 1e4:
        tolerance = 1e4 * noise  # a bounded dom g keeps r small however large the gradient is
    U = (g.dual_projection(np.ones(len(y))) == 0).nonzero()[0][-_MOST_ELIMINATED:]
    small = len(y) <= _LARGEST_SPLITTING
    if len(U) and small and not H.exact_diagonal:
        H.matrix()
    columns = np.array([H.times(np.eye(1, len(y), j)[0]) for j in U]).reshape(len(U), len(y))
    roots = np.sqrt(H.diagonal[U])[:, None]
    inverse = (
        np.linalg.pinv(columns[:, U] / roots / roots.T, 1e-12, hermitian=True) / roots / roots.T
    )
    response = inverse @ columns

    def evaluate(point: Vector) -> _Iterate:
        gradient = G + H.times(point - y)
        if len(U):
            gradient -= gradient[U] @ response
            gradient[U] = 0
        return _Iterate(point, gradient)

    diagonal = H.diagonal
    if H.exact_diagonal:  # that of the Schur complement; an estimate would not bear the subtraction
        reduced = diagonal - np.sum(columns * response, axis=0)
        diagonal = np.maximum(reduced, np.finfo(np.float64).eps * diagonal)
    labels = g.block_labels(len(y)) if g.homogeneous else None
    if labels is None:
        metric = np.full(len(y), diagonal.max())
    else:
        metric = np.zeros(labels.max() + 1)
        np.maximum.at(metric, labels, diagonal)
        metric = 2 ** np.ceil(np.log2(metric))[labels]  # so that scaling by it is exact

    def prox(v: Vector, tau: Vector) -> Vector:
        return g.prox(v, tau[0]) if labels is None else tau * g.prox(v / tau)

    descent = ((it.y, mapping) for it, mapping in accelerate(evaluate(y), evaluate, prox, metric))
    end, done = _until(tolerance, islice(descent, 50 + len(y) // 2 if small else _STEPS), y)
    if small and not done:
        schur = H.matrix() - columns.T @ response
        schur[U], schur[:, U] = 0, 0
        steps = douglas_rachford(schur, prox, *evaluate(end), metric)
        end, done = _until(tolerance, islice(steps, _STEPS), end)
    end = end.copy()
    end[U] -= inverse @ (G[U] + columns @ (end - y))
    return end, done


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
