"""The inequalities that define a step of Algorithm 1: (6a), (6b) and (7)."""

from irpn_ref.inequality import Inequality
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import norm
from irpn_ref.parameters import Parameters
from irpn_ref.rounding import decrease_error, model_decrease_error, model_residual_error


def residual_condition(x_hat: Trial, params: Parameters) -> Inequality:
    """(6a). A margin below the spacing of the numbers in x_hat does not count as meeting it."""
    point = x_hat.model.point
    return Inequality.at_most(
        "(6a)",
        "r_k(x_hat)",
        observed=x_hat.r,
        bound=params.accuracy(point.r),
        error=lambda: model_residual_error(x_hat),
        resolution=point.problem.eps * norm(x_hat.y),
    )


def model_condition(x_hat: Trial, params: Parameters) -> Inequality:
    """(6b)."""
    return Inequality.at_most(
        "(6b)",
        "q_k(x_hat) - q_k(x)",
        observed=-x_hat.model_decrease,
        bound=-params.zeta * x_hat.linear_decrease,
        error=lambda: model_decrease_error(x_hat),
    )


def descent_condition(trial: Trial, params: Parameters) -> Inequality:
    """(7), at the point x + alpha d."""
    return Inequality.at_least(
        "(7)",
        "F(x) - F(x + alpha d)",
        observed=trial.decrease,
        bound=params.theta * trial.linear_decrease,
        error=lambda: decrease_error(trial),
    )
