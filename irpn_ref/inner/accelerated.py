"""Accelerated proximal gradient descent on a quadratic plus any g."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, dot, norm
from irpn_ref.numerics.means import Poll, carry_on


class _Evaluated(Protocol):
    @property
    def y(self) -> Vector: ...
    @property
    def gradient(self) -> Vector: ...


E = TypeVar("E", bound=_Evaluated)


def accelerated_gradient(model: QuadraticModel, poll: Poll = carry_on) -> Iterator[Trial]:
    """One candidate after each accelerated step on q_k, starting from x^k."""

    def evaluate(y: Vector) -> Trial:
        poll()
        return model.at(y)

    start = model.at(model.x)
    direction = start.R / start.r
    L = max(direction @ model.hessian_product(direction), model.mu) or 1.0
    return (trial for trial, _ in accelerate(start, evaluate, model.g.prox, L))


def accelerate(
    current: E,
    evaluate: Callable[[Vector], E],
    prox: Callable[[Vector, Scalar], Vector],
    L: Scalar | Vector,
) -> Iterator[tuple[E, Vector]]:
    """FISTA with O'Donoghue and Candes's gradient restart, for a quadratic smooth part.

    The step length is 1 / L, where L is doubled until it bounds the curvature on the step. If L is
    a vector, `prox` must take one. Yields each point with its gradient mapping.
    """
    w, gradient, t = current.y, current.gradient, 1.0  # the extrapolated point
    while True:
        new = evaluate(prox(w - gradient / L, 1 / L))
        step = new.y - w
        length, mapping = norm(step), step * L
        unit = step / length if length else step
        if dot(unit, new.gradient - gradient) > dot(unit, mapping):
            L = L * 2
            continue
        yield new, mapping
        advance = new.y - current.y
        if length == 0 and not np.any(advance):
            return
        if dot(unit * L, advance) < 0:
            t = 1.0
        t_next = (1 + (1 + 4 * t * t) ** 0.5) / 2
        momentum = (t - 1) / t_next
        w = new.y + advance * momentum
        gradient = new.gradient + (new.gradient - current.gradient) * momentum  # it is affine
        current, t = new, t_next
