"""The points that Section 4 argues with, for one step of a degenerate problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.problem import Point
from irpn_ref.rounding import model_residual_error, residual_error
from irpn_ref.step import Step
from verification.theory.degenerate import Degenerate
from verification.theory.newton import model_minimizer


@dataclass(frozen=True, eq=False)
class Geometry:
    """A step, with x_bar and x_tilde. Each quantity is computed when first asked for.

    `minimizer` replaces the dense Newton solver that finds x_tilde.
    """

    case: Degenerate
    step: Step
    minimizer: Callable[[QuadraticModel], Trial] | None = None

    @cached_property
    def nearest(self) -> Point:
        """x_bar, the projection of x^k onto X."""
        return self.case.problem.at(self.case.project(self.step.x))

    @cached_property
    def exact(self) -> Trial:
        """x_tilde, the minimizer of q_k."""
        return (self.minimizer or model_minimizer)(self.step.model)

    @cached_property
    def distance(self) -> Scalar:
        """dist(x^k, X)."""
        return norm(self.nearest.x - self.step.x)

    @cached_property
    def next_distance(self) -> Scalar:
        """dist(x^(k+1), X)."""
        return self.case.distance(self.step.x_next)

    @cached_property
    def error(self) -> Scalar:
        """The rounding error of a residual or of a distance to X, at either end or at x_bar."""
        points = self.step.start, self.step.end, self.nearest
        return sum(
            self.case.problem.eps * norm(point.x) + residual_error(point) for point in points
        )

    def position_error(self, L1: float) -> Scalar:
        """The rounding error of x_tilde: that of r_k, carried over by the proof of Lemma 5."""
        mu = self.step.mu
        return (model_residual_error(self.exact) + self.error) * (L1 + 1 + 2 * mu) / mu
