"""Wrong models that ports often solve in place of q_k, and tests of whether a step solves one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.losses.base import Expansion
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.numerics.rounding import model_residual_error
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.separable import Separable
from irpn_ref.step import Step


@dataclass(frozen=True)
class Variant:
    """Algorithm 1 with one mistake.

    Attributes
    ----------
    mistake : str
        Its description, which also identifies it from step to step.
    f, g : float
        Factors on the two parts of F.
    mirrored : bool
        Whether f(-x) stands in for f(x), as it does if the labels have the other sign.
    gradient : callable, optional
        The gradient of the model at x_hat, less its term in mu, as a function of the step.
    mu : callable, optional
        mu, as a function of r.
    size : callable
        What the port takes for the norm of R.
    """

    mistake: str
    f: float = 1.0
    g: float = 1.0
    mirrored: bool = False
    gradient: Callable[[Step], Vector] | None = None
    mu: Callable[[Scalar], Scalar] | None = None
    size: Callable[[Vector], Scalar] = norm

    def r(self, point: Point) -> Scalar:
        """r(x), as the port sees it."""
        return self._residual(point.problem, point.x, self._derivatives(point)[0])

    def shift(self, point: Point, params: Parameters) -> Scalar:
        """mu, as the port sees it."""
        return (self.mu or params.mu)(self.r(point))

    def misfit(self, step: Step, params: Parameters) -> Scalar:
        """The left side of (6a) over its right side, as the port sees them."""
        start, x_hat = step.start, step.proposal
        if self.gradient is None:
            slope, expansion = self._derivatives(start)
            gradient = slope + self.f * expansion.hessian_product(x_hat.d)
        else:
            gradient = self.gradient(step)
        gradient = gradient + self.shift(start, params) * x_hat.d
        bound = params.accuracy(self.r(start)) + SAFETY * model_residual_error(x_hat)
        return self._residual(start.problem, x_hat.y, gradient) / bound

    def _derivatives(self, point: Point) -> tuple[Vector, Expansion]:
        """The port's gradient, and the expansion that holds its Hessian up to the factor f."""
        if self.mirrored:
            expansion = point.problem.loss.at(-point.x)
            return -self.f * expansion.gradient, expansion
        return self.f * point.f.gradient, point.f

    def _residual(self, problem: Problem, x: Vector, gradient: Vector) -> Scalar:
        v = x - gradient
        return self.size(x - problem.g.prox(v, self.g)) if np.isfinite(v).all() else np.inf


def wrong_residuals(problem: Problem) -> Iterator[Variant]:
    """The mistakes that change r."""
    yield Variant("the prox threshold is twice what it should be", g=2)
    yield Variant("the prox threshold is half of what it should be", g=0.5)
    yield Variant("the two labels are swapped, or the gradient has the wrong sign", mirrored=True)
    yield Variant("f is doubled, as when a sum of squares lacks its factor 1/2", f=2)
    if (m := _samples(problem)) > 2:
        yield Variant("f is the sum over the samples, not their mean", f=m)
        yield Variant("the prox threshold is divided by m", g=1 / m)
        yield Variant("the prox threshold is multiplied by m", g=m)


def wrong_norms() -> Iterator[Variant]:
    """The mistakes in measuring R."""
    yield Variant("r is the largest entry of R, not its Euclidean norm", size=lambda R: max(abs(R)))
    yield Variant("r is the root mean square of R", size=lambda R: norm(R) / len(R) ** 0.5)
    yield Variant("r is the squared norm of R: a root is missing", size=lambda R: R @ R)


def wrong_shifts(params: Parameters, k: int, first_r: Scalar, product: Scalar) -> Iterator[Variant]:
    """The mistakes in mu at step k, where `product` is that of r^rho over the earlier steps."""
    c, rho = params.c, params.rho
    running = "mu is a running product over the steps; compute c * r^rho afresh in each"
    yield Variant(running, mu=lambda r: c * product * r**rho)
    yield Variant(f"{running}, c included", mu=lambda r: np.power(c, k + 1) * product * r**rho)
    yield Variant("mu is never added to the Hessian", mu=lambda r: 0.0)
    yield Variant("mu is c, without the factor r^rho", mu=lambda r: c)
    yield Variant("mu is c * r, without the exponent rho", mu=lambda r: c * r)
    yield Variant("mu is r^rho, without the factor c", mu=lambda r: r**rho)
    yield Variant("mu is (c * r)^rho", mu=lambda r: (c * r) ** rho)
    yield Variant("mu keeps its value from the first step", mu=lambda r: params.mu(first_r))


def wrong_hessians(first: Point) -> Iterator[Variant]:
    """The mistakes in H_k, given the problem at x^0."""

    def using(mistake: str, product: Callable[[Step], Vector]) -> Variant:
        return Variant(mistake, gradient=lambda step: step.start.f.gradient + product(step))

    def scaled(mistake: str, factor: float) -> Variant:
        return using(mistake, lambda step: factor * step.proposal.move.hessian_product)

    if (m := _samples(first.problem)) > 1:
        yield scaled("the Hessian lacks the factor 1/m", m)
        yield scaled("the Hessian has the factor 1/m twice", 1 / m)
    yield scaled("the Hessian is twice what it should be", 2)
    yield scaled("the Hessian is half of what it should be", 0.5)
    yield using(
        "only the diagonal of the Hessian is used",
        lambda step: step.start.f.column_scales**2 * step.proposal.d,
    )
    yield using(
        "the Hessian is still that of the first point",
        lambda step: first.f.hessian_product(step.proposal.d),
    )
    if isinstance(first.problem.g, Separable):
        yield Variant(
            "the prox threshold of a coordinate is not divided by its curvature H_jj",
            gradient=_undivided_threshold,
        )


def _undivided_threshold(step: Step) -> Vector:
    """Such a coordinate descent comes to rest where y = prox(y - gradient / H_jj)."""
    diagonal = step.start.f.column_scales**2 + step.mu
    return step.proposal.gradient / diagonal - step.mu * step.proposal.d


def _samples(problem: Problem) -> int:
    return problem.loss.A.shape[0] if isinstance(problem.loss, SampleLoss) else 1
