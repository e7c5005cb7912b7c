"""What a trace must satisfy beyond `irpn_ref.checks`: the other lines of Algorithm 1.

The reference solver meets these by construction, so it does not assert them.
"""

import math

from irpn_ref.inequality import SAFETY, Inequality
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.step import Step
from verification.audit.allowances import Allowances, allowing


def starts_in_domain(point: Point) -> Inequality:
    """x^0 lies in dom g. Each later x is a convex combination of points that are tested."""
    problem, x = point.problem, point.x
    return Inequality.at_most(
        "dom g",
        "dist(x, dom g)",
        observed=norm(x - problem.g.project(x)),
        bound=0.0,
        error=lambda: problem.eps * norm(x),
    )


def not_yet_converged(point: Point, tol: float, allowances: Allowances) -> Inequality:
    """Line 4: no step leaves a point with r <= tol."""
    rule = Inequality.at_least("late stop", "r(x)", point.r, tol)
    return allowing(rule, lambda: allowances.of_residual(point).above)


def converged(point: Point, tol: float, allowances: Allowances) -> Inequality:
    """Line 4: the point returned has r <= tol."""
    return allowing(
        Inequality.at_most("early stop", "r(x)", point.r, tol),
        lambda: 0.0 if _has_diverged(point, tol) else allowances.of_residual(point).below,
    )


def _has_diverged(point: Point, tol: float) -> bool:
    """Whether x is so large that it rounds r away, while F is far above F(0)."""
    problem = point.problem
    origin = problem.origin_fun
    is_large = SAFETY * problem.eps * norm(point.x) > tol
    return bool(is_large and point.fun - origin > abs(origin))


def shift_rule(point: Point, mu: float, params: Parameters, allowances: Allowances) -> Inequality:
    """Line 5: mu = c r^rho, for some r within the allowance of r(x)."""
    expected, slack = params.mu(point.r), allowances.of_residual(point)
    is_low = mu < expected
    extreme = params.mu(max(point.r - slack.below, 0.0) if is_low else point.r + slack.above)
    error = abs(extreme - expected) / SAFETY + point.problem.eps * expected
    side = Inequality.at_least if is_low else Inequality.at_most
    return side("mu", "mu", mu, expected, lambda: error)


def step_size_in_range(alpha: Scalar) -> Inequality:
    """Line 7: 0 < alpha <= 1, without which x + alpha d need not lie in dom g."""
    if alpha > 0:
        return Inequality.at_most("alpha = beta^i", "alpha", alpha, 1.0)
    return Inequality.at_least("alpha = beta^i", "alpha", alpha, math.ulp(0.0))


def lands_on(step: Step, target: Vector, x_next: Vector) -> Inequality:
    """Line 8, with x + alpha d as `target`. However it is formed, it rounds like x and x_hat."""
    return Inequality.at_most(
        "update",
        "||x_next - (x + alpha d)||",
        observed=norm(x_next - target),
        bound=0.0,
        error=lambda: step.start.problem.eps * (norm(step.x) + step.alpha * norm(step.x_hat)),
    )
