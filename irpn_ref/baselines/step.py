"""One iteration of a first-order baseline, frozen."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from irpn_ref.inequality import Inequality
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar
from irpn_ref.problem import Point


@dataclass(frozen=True, eq=False)
class FirstOrderStep:
    """The move from x^k to x^(k+1) of FISTA, SpaRSA or CGD.

    Attributes
    ----------
    k : int
        The number of the step, from 0.
    start : Point
        The problem at x^k.
    taken : Trial
        x^(k+1), seen from the point where the method took its gradient.
    alpha : float or None
        The step length; None for CGD, which has one for each coordinate.
    condition : callable
        The method's descent condition, as a function of `taken`.
    limited_by_rounding : bool
        Whether a line search accepted the step within rounding error only.
    """

    k: int
    start: Point
    taken: Trial
    alpha: Scalar | None
    condition: Callable[[Trial], Inequality]
    limited_by_rounding: bool = False

    mu = None
    inner_iterations = 1  # the paper's tables list these methods' steps as inner iterations

    @cached_property
    def end(self) -> Point:
        """The problem at x^(k+1)."""
        return Point(self.start.problem, self.taken.y)

    def checks(self) -> Iterator[Inequality]:
        """The runtime assertion."""
        yield self.condition(self.taken)


def proximal_gradient_step(point: Point, alpha: Scalar) -> Trial:
    """prox of alpha g at x - alpha gradient, seen from x."""
    y = point.problem.g.prox(point.x - point.f.gradient * alpha, alpha)
    return QuadraticModel(point, 0).at(y)
