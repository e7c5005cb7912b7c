"""Accelerated proximal gradient descent on q_k, for any g."""

from collections.abc import Iterator

import numpy as np

from irpn_ref.arithmetic import norm
from irpn_ref.model import QuadraticModel, Trial


def accelerated_gradient(model: QuadraticModel) -> Iterator[Trial]:
    """One candidate after each step of FISTA, with O'Donoghue and Candes's gradient restart.

    The step length is 1 / L, where L is doubled until it bounds the curvature on the step.
    """
    current = model.at(model.x)
    direction = current.R / current.r
    L = max(direction @ model.hessian_product(direction), model.mu)
    w, gradient, t = current.y, current.gradient, 1.0  # the extrapolated point
    while True:
        trial = model.at(model.g.prox(w - gradient / L, 1 / L))
        step = trial.y - w
        length = norm(step)
        if length > 0 and (step / length) @ (trial.gradient - gradient) > L * length:
            L *= 2
            continue
        yield trial
        advance = trial.y - current.y
        if length == 0 and not np.any(advance):
            return
        if step @ advance < 0:
            t = 1.0
        t_next = (1 + (1 + 4 * t * t) ** 0.5) / 2
        momentum = (t - 1) / t_next
        w = trial.y + advance * momentum
        gradient = trial.gradient + (trial.gradient - current.gradient) * momentum  # it is affine
        current, t = trial, t_next
