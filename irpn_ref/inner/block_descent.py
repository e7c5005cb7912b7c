"""Block coordinate gradient descent on q_k, for a g that is a sum over blocks."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.regularizers.base import Regularizer

_HEADROOM = 1.01  # over the curvature met, so that the search for its bound ends in a few raises


class _Block(NamedTuple):
    """The Hessian of f is read(write(d)); these are the parts that touch one block."""

    indices: Indices
    g: Regularizer
    read: Callable[[Vector], Vector]
    write: Callable[[Vector], Vector]


def block_descent(model: QuadraticModel, poll: Poll = carry_on) -> Iterator[Trial]:
    """One candidate after each pass over the blocks that were not optimal when it began.

    Each block takes one proximal gradient step, as in Tseng and Yun's method with a multiple of
    the identity as its matrix. The multiple is raised until it bounds the curvature on the step.
    """
    x, mu, f = model.x, model.mu, model.point.f
    labels = model.g.block_labels(len(x))
    assert labels is not None
    members, ends = np.argsort(labels, kind="stable"), np.append(0, np.bincount(labels).cumsum())
    curvatures: dict[int, Scalar] = {}

    @cache
    def block(label: int) -> _Block:
        indices = members[ends[label] : ends[label + 1]]
        return _Block(indices, model.g.restricted(indices), *_halves(f, indices))

    trial, whole = model.at(x), _halves(f, None)[1]
    while True:
        y, image = trial.y.copy(), whole(trial.d)
        for label in np.unique(labels[trial.R != 0]).tolist():
            J, g, read, _ = block(label)
            G = f.gradient[J] + read(image) + (y[J] - x[J]) * mu
            if label not in curvatures:
                curvatures[label] = _curvature(block(label), trial.R[J])[0] + mu
            while True:
                poll()
                L = curvatures[label]
                target = g.prox(y[J] - G / L, 1 / L)
                curvature, change = _curvature(block(label), target - y[J])
                if not curvature + mu > L:
                    break
                curvatures[label] = _HEADROOM * (curvature + mu)
            y[J], image = target, image + change
        previous, trial = trial, model.at(y)
        yield trial
        if np.array_equal(trial.y, previous.y):
            return


def _curvature(block: _Block, step: Vector) -> tuple[Scalar, Vector]:
    """The Rayleigh quotient of the Hessian of f on a step in one block, and the step's image."""
    image, length = block.write(step), norm(step)
    return (step / length) @ block.read(image) / length if length else 0.0, image


def _halves(
    f: Expansion, indices: Indices | None
) -> tuple[Callable[[Vector], Vector], Callable[[Vector], Vector]]:
    """read and write for some coordinates, or for all: A' and D A if f has those factors."""
    which = slice(None) if indices is None else indices
    factors = f.hessian_factors()
    if factors is not None:
        A, D = factors
        columns = A.data if indices is None else A.columns(indices)
        rows = columns.T
        return (lambda image: rows @ image), (lambda step: D * (columns @ step))

    def write(step: Vector) -> Vector:
        d = 0 * f.x
        d[which] = step
        return f.hessian_product(d)

    return (lambda image: image[which]), write
