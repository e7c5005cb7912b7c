"""Estimates of rounding error, from which every allowance and every floor derives.

Each is the working precision times the size of the terms involved. The sizes follow the scale of
each row and column, so a badly scaled problem gets no wider an allowance than it needs.
docs/paper/checks.md derives them.
"""

from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Scalar, dot, norm
from irpn_ref.problem import Point


def gradient_error(point: Point) -> Scalar:
    """The error of the gradient: the part of `residual_error` that no form of R avoids."""
    return point.problem.eps * (norm(point.f.gradient) + norm(point.f.gradient_size))


def model_gradient_error(trial: Trial) -> Scalar:
    """The same for the gradient of the model at y, with the effect of rounding y."""
    point, y = trial.model.point, trial.y
    size = norm(trial.gradient) + norm(point.f.product_size(y)) + norm(y) * trial.model.mu
    return gradient_error(point) + point.problem.eps * size


def residual_error(point: Point) -> Scalar:
    """The error of r(x), which is also the least r that rounding x leaves room for.

    The prox is non-expansive, so it passes on the error of the gradient without growth.
    """
    problem, f = point.problem, point.f
    return problem.eps * (problem.g.residual_size(point.x, f.gradient) + norm(f.gradient_size))


def model_residual_error(trial: Trial) -> Scalar:
    """The error of r_k(y): that of r(x^k), and the effect of rounding y and the prox there."""
    model = trial.model
    size = (
        model.g.residual_size(trial.y, trial.gradient)
        + norm(model.point.f.product_size(trial.y))
        + norm(trial.y) * model.mu
    )
    return residual_error(model.point) + model.point.problem.eps * size


def linear_decrease_error(trial: Trial) -> Scalar:
    """The error of l_k(x^k) - l_k(y)."""
    model, f = trial.model, trial.model.point.f
    size = dot(abs(trial.d), f.gradient_size) + model.g.change_size(model.x, trial.y, f.gradient)
    return model.point.problem.eps * size


def model_decrease_error(trial: Trial) -> Scalar:
    """The error of q_k(x^k) - q_k(y): that of the linear part, of d' H_k d and of mu."""
    point = trial.model.point
    size = dot(abs(trial.d), point.f.product_size(trial.d)) + abs(trial.curvature)
    from_mu = trial.shift_curvature * shift_error(point)
    return linear_decrease_error(trial) + point.problem.eps * size + from_mu


def decrease_error(trial: Trial) -> Scalar:
    """The error of F(x^k) - F(y)."""
    return linear_decrease_error(trial) + trial.model.point.problem.eps * trial.move.remainder_size


def shift_error(point: Point) -> Scalar:
    """The relative error of mu = c r^rho, for any rho <= 1."""
    error = residual_error(point)
    return error / point.r if error < point.r else 1.0


def placement_error(trial: Trial) -> Scalar:
    """The change in l_k that comes from rounding x^k + alpha d to the point y."""
    model, gradient = trial.model, trial.model.point.f.gradient
    size = dot(abs(gradient), abs(trial.y)) + model.g.change_size(0 * trial.y, trial.y, gradient)
    return model.point.problem.eps * size
