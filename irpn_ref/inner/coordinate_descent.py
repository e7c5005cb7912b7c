"""Coordinate minimization of q_k, for a separable g."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from irpn_ref.inner.running_product import RunningProduct, running_product
from irpn_ref.inner.sweep import coordinate_minimizer, movers
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.regularizers.separable import Separable


def coordinate_descent(
    model: QuadraticModel, rng: np.random.Generator | None = None, poll: Poll = carry_on
) -> Iterator[Trial]:
    """One candidate after each sweep, starting from x^k.

    The sweeps are cyclic. With `rng`, each one takes the coordinates in a new random order.
    """
    product = running_product(model.point.f)
    trial = model.at(model.x)
    while True:
        order = None if rng is None else rng.permutation(len(model.x))
        previous, trial = trial, model.at(_sweep(trial, product, order, poll))
        yield trial
        if np.array_equal(trial.y, previous.y):
            return


def _sweep(start: Trial, product: RunningProduct, order: Indices | None, poll: Poll) -> Vector:
    model = start.model
    g, x, mu, gradient = cast(Separable, model.g), model.x, model.mu, model.point.f.gradient
    minimizer = coordinate_minimizer(g, len(x))
    y = start.y.copy()
    product.reset(start)

    def moves(block: slice | Indices) -> Vector:
        G = gradient[block] + product.entries(block) + (y[block] - x[block]) * mu
        return g.restricted(block).residual(y[block], G) != 0

    for j in movers(start.R != 0, moves, order):
        poll()
        old = y[j]
        G = gradient[j] + product.entry(j) + (old - x[j]) * mu
        new = minimizer(j, old, G, product.diagonal(j) + mu)
        if new != old:
            product.add(j, new - old)
            y[j] = new
    return y
