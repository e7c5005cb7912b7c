"""A dense semismooth Newton solver for q_k, which reaches any precision in a few iterations.

It solves G(y) = y - prox_(tau g)(y - tau gradient(y)) = 0. For tau ||H_k|| < 1, (I - tau H_k) G is
the gradient of a convex function (the forward-backward envelope, times tau), so a line search on
the slope alone keeps the iteration from cycling.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.rounding import model_residual_error
from verification.theory.dense import hessian_matrix, identity, solve, sparse_product
from verification.theory.prox_derivative import prox_derivative

#: Of the Newton iteration and of its line search. Both usually need one to five.
MAX_ITERATIONS = 200


def semismooth_newton(model: QuadraticModel) -> Iterator[Trial]:
    """An inner solver: one candidate in dom g after each Newton iteration."""
    H = hessian_matrix(model.point.f) + identity(model.x) * model.mu
    tau = 1 / (2 * abs(H).sum(axis=1).max())
    current = _Iterate(model, tau, identity(model.x) - H * tau, model.x)
    least = norm(current.G)
    for _ in range(MAX_ITERATIONS):
        d = solve(current.jacobian, -current.G)
        full = current.moved(d)
        current = full if norm(full.G) <= least / 2 else _line_search(current, d, full)
        least = min(least, norm(current.G))
        yield model.at(current.backward)


def model_minimizer(model: QuadraticModel, accuracy: Scalar = 0) -> Trial:
    """The minimizer of q_k, up to r_k <= `accuracy` or else to the rounding floor."""
    for trial in semismooth_newton(model):
        if trial.r <= accuracy or trial.r <= SAFETY / 4 * model_residual_error(trial):
            return trial
    raise ArithmeticError(f"the Newton iteration on q_k ended at r_k = {float(trial.r):.3g}")


@dataclass(frozen=True, eq=False)
class _Iterate:
    model: QuadraticModel
    tau: Scalar
    damping: Vector  # I - tau H_k
    y: Vector

    def moved(self, d: Vector) -> "_Iterate":
        return _Iterate(self.model, self.tau, self.damping, self.y + d)

    @cached_property
    def forward(self) -> Vector:
        x, gradient = self.model.x, self.model.point.f.gradient
        return x + self.damping @ (self.y - x) - gradient * self.tau

    @cached_property
    def backward(self) -> Vector:
        return self.model.g.prox(self.forward, self.tau)

    @cached_property
    def G(self) -> Vector:
        return self.y - self.backward

    @cached_property
    def jacobian(self) -> Vector:
        P = prox_derivative(self.model.g, self.forward, self.backward, self.tau)
        return identity(self.y) - sparse_product(P, self.damping)


def _line_search(start: _Iterate, d: Vector, full: _Iterate) -> _Iterate:
    """A point of the step d at which the envelope has levelled off, by Newton and bisection."""
    weights = start.damping @ d
    level = abs(weights @ start.G) / 10
    low, high, t, current = 0.0, 1.0, 1.0, full
    for _ in range(MAX_ITERATIONS):
        slope = weights @ current.G
        low, high = (t, high) if slope < 0 else (low, t)
        if abs(slope) <= level or low == high:
            break
        curvature = weights @ current.jacobian @ d
        t = t - slope / curvature if curvature > 0 else low
        t = t if low < t < high else (low + high) / 2
        current = start.moved(d * t)
    return current
