"""One outer iteration of Algorithm 1, frozen."""

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point


def model_at(point: Point, params: Parameters) -> QuadraticModel:
    """The model of Algorithm 1 at x^k, with mu = c r^rho."""
    return QuadraticModel(point, params.mu(point.r), params.accuracy(point.r))


@dataclass(frozen=True, eq=False)
class Step:
    """The move from x^k to x^(k+1).

    Attributes
    ----------
    k : int
        The number of the step, from 0.
    proposal : Trial
        The model at x_hat.
    alpha : float
        The step size.
    inner_iterations : int
        The number of candidates that the inner solver proposed; sweeps, for coordinate descent.
    limited_by_rounding : bool
        Whether (6a), (6b) or (7) was accepted at its rounding floor instead of being met.
    """

    k: int
    proposal: Trial
    alpha: Scalar
    inner_iterations: int = 0
    limited_by_rounding: bool = False

    @classmethod
    def from_vectors(
        cls, start: Point, x_hat: ArrayLike, alpha: Scalar, params: Parameters, k: int = 0
    ) -> "Step":
        """A step that someone else chose, with all else recomputed so that it can be checked."""
        return cls(k, model_at(start, params).at(x_hat), alpha)

    @property
    def model(self) -> QuadraticModel:
        """q_k."""
        return self.proposal.model

    @property
    def start(self) -> Point:
        """The problem at x^k."""
        return self.model.point

    @cached_property
    def taken(self) -> Trial:
        """The model at x^(k+1)."""
        return self.proposal.shortened(self.alpha)

    @cached_property
    def end(self) -> Point:
        """The problem at x^(k+1)."""
        return self.taken.point

    @property
    def x(self) -> Vector:
        """x^k."""
        return self.start.x

    @property
    def x_hat(self) -> Vector:
        """The inexact minimizer of q_k."""
        return self.proposal.y

    @property
    def x_next(self) -> Vector:
        """x^(k+1)."""
        return self.taken.y

    @property
    def r(self) -> Scalar:
        """r(x^k)."""
        return self.start.r

    @property
    def mu(self) -> Scalar:
        """mu_k."""
        return self.model.mu
