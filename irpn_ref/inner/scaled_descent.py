"""Preconditioned accelerated descent on a working set, for a g that is not separable."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from irpn_ref.arithmetic import Scalar, Vector, norm
from irpn_ref.inner.accelerated import accelerate
from irpn_ref.inner.restricted import RestrictedHessian
from irpn_ref.regularizers.base import Regularizer

_STEPS = 5000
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
    U = (g.dual_projection(np.ones(len(y))) == 0).nonzero()[0][-_MOST_ELIMINATED:]
    columns = np.array([H.times(np.eye(1, len(y), j)[0]) for j in U]).reshape(len(U), len(y))
    roots = np.sqrt(H.diagonal[U])[:, None]
    inverse = np.linalg.pinv(columns[:, U] / roots / roots.T, hermitian=True) / roots / roots.T
    response = inverse @ columns

    def evaluate(point: Vector) -> _Iterate:
        gradient = G + H.times(point - y)
        if len(U):
            gradient -= gradient[U] @ response
            gradient[U] = 0
        return _Iterate(point, gradient)

    diagonal = H.diagonal - np.sum(columns * response, axis=0)  # of the Schur complement
    diagonal = np.maximum(diagonal, np.finfo(np.float64).eps * H.diagonal)
    labels = g.block_labels(len(y)) if g.homogeneous else None
    if labels is None:
        steps = accelerate(evaluate(y), evaluate, g.prox, diagonal.max())
    else:
        L = np.zeros(labels.max() + 1)
        np.maximum.at(L, labels, diagonal)
        steps = accelerate(evaluate(y), evaluate, lambda v, tau: tau * g.prox(v / tau), L[labels])

    end, done = y, False
    for iterate, mapping in islice(steps, _STEPS):
        end, done = iterate.y, bool(norm(mapping) <= tolerance)
        if done:
            break
    end = end.copy()
    end[U] -= inverse @ (G[U] + columns @ (end - y))
    return end, done
