"""F = f + g and the residual r."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.certificate.gap import duality_gap
from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm
from irpn_ref.numerics.validation import positive
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.free_tail import with_free_tail
from irpn_ref.regularizers.inheritance import without_false_inheritance
from irpn_ref.regularizers.separable import Separable, Zero


class Problem:
    """The minimization of F = f + g.

    Parameters
    ----------
    loss : Loss
        f, from `irpn_ref.losses`.
    regularizer : Regularizer, optional
        g, from `irpn_ref.regularizers`; zero by default.
    eps : float, optional
        The precision behind every rounding allowance; that of the loss by default. Give a larger
        one to judge steps that were computed in a lower precision.

    Attributes
    ----------
    n : int
        The length of x, intercepts included.
    g : Regularizer
        `regularizer`, extended to leave the intercepts alone.
    """

    def __init__(
        self, loss: Loss, regularizer: Regularizer | None = None, *, eps: Scalar | None = None
    ):
        regularizer = Zero() if regularizer is None else regularizer
        if not isinstance(loss, Loss):
            raise ValueError(f"loss must come from irpn_ref.losses, but is {loss!r}")
        if not isinstance(regularizer, Regularizer):
            raise ValueError(
                f"regularizer must come from irpn_ref.regularizers, but is {regularizer!r}"
            )
        penalised = loss.n - loss.intercepts
        if penalised == 0 and not isinstance(regularizer, Separable):
            raise ValueError(f"A has no columns for {type(regularizer).__name__} to act on")
        if regularizer.n not in (None, penalised):
            raise ValueError(
                f"the regularizer's weights, bounds, groups or shape cover {regularizer.n} "
                f"coordinates, but the loss has {penalised} to penalise"
            )
        regularizer.project(np.zeros(penalised))  # refuses a group that reaches beyond x
        self.loss, self.regularizer, self.n = loss, regularizer, loss.n
        self.g = with_free_tail(
            without_false_inheritance(regularizer, penalised), penalised, loss.intercepts
        )
        self.eps = loss.eps if eps is None else positive("eps", eps)

    def at(self, x: ArrayLike) -> "Point":
        """Everything about F at x."""
        return Point(self, self.loss.vector("x", x))

    def start(self, x0: ArrayLike | None = None) -> "Point":
        """x0, or the loss's default start, moved into dom g, where (6b) and (7) need it."""
        x = self._default_start if x0 is None else self.g.project(self.loss.vector("x0", x0))
        return Point(self, like(x, self.loss.eps))

    @cached_property
    def _default_start(self) -> Vector:
        return self.loss.default_start(self.g.project)

    @cached_property
    def origin_fun(self) -> Scalar:
        """F at the default start, which lends a scale to judgements about F."""
        return self.start().fun

    def embed(self, x: Vector) -> Vector:
        """A copy of x in the user's coordinates, which differ only for a screened problem."""
        return x.copy()

    def objective(self, x: ArrayLike) -> Scalar:
        """F(x), which is inf outside dom g."""
        return self.at(x).fun

    def residual(self, x: ArrayLike) -> Scalar:
        """r(x), the norm of (3)."""
        return self.at(x).r

    def gap(self, x: ArrayLike) -> float | None:
        """An upper bound on F(x) - F*, or None. `check_solution` says what it assumes."""
        return duality_gap(self.loss, self.g, self.at(x).f)


@dataclass(frozen=True, eq=False)
class Point:
    """A problem at one x, which it owns. Each quantity is computed when first asked for."""

    problem: Problem
    x: Vector

    def __post_init__(self) -> None:
        self.x.flags.writeable = False

    @cached_property
    def f(self) -> Expansion:
        """f and its derivatives."""
        return self.problem.loss.at(self.x)

    @cached_property
    def fun(self) -> Scalar:
        """F(x)."""
        return self.f.value + self.problem.g.value(self.x)

    @cached_property
    def R(self) -> Vector:
        """The residual map (3)."""
        return self.problem.g.residual(self.x, self.f.gradient)

    @cached_property
    def r(self) -> Scalar:
        """The residual r(x)."""
        return norm(self.R)

    @cached_property
    def is_finite(self) -> bool:
        """Whether F, r and the gradient are all finite. Where F is not, they are not asked for."""
        return bool(abs(self.fun) < np.inf and self.r < np.inf and norm(self.f.gradient) < np.inf)
