"""How far rounding may take a correct port from what the audit computes.

docs/port/audit.md and docs/paper/checks.md give the reasons.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.inequality import SAFETY, Inequality
from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.problem import Point
from irpn_ref.regularizers.separable import Separable
from irpn_ref.rounding import (
    gradient_error,
    model_gradient_error,
    model_residual_error,
    residual_error,
)

#: The allowance in float32, in units of the estimated error. The audit computes in float64, so
#: only the port's half of the rounding is left, and seven digits leave none to give away.
SINGLE_SAFETY = 8

# A floor of 4 eps ||x_hat|| on (6a) is needlessly high, but ports have it from earlier editions
# of the porting guide. One more eps ||x_hat|| is for computing R as x - prox(x - gradient).
_TOLERATED_FLOOR = 5

_LEAST_GROWTH = 1.5  # what ties add below this is within the safety factor
_EPS_SINGLE = float(np.finfo(np.float32).eps)


class Slack(NamedTuple):
    """How far below and above r(x) a port's own value may lie."""

    below: Scalar
    above: Scalar


def allowing(inequality: Inequality, allowance: Callable[[], Scalar]) -> Inequality:
    """The inequality with another allowance."""
    return replace(inequality, estimate_error=lambda: allowance() / SAFETY)


@dataclass(frozen=True)
class Allowances:
    """The allowances for a port in float32 if `single`, and otherwise those of the solver."""

    single: bool = False

    @property
    def safety(self) -> int:
        """The allowance in units of the estimated error."""
        return SINGLE_SAFETY if self.single else SAFETY

    def of_residual(self, point: Point) -> Slack:
        """The allowance of r(x)."""
        summation = _summation_error(point.R, point)
        if (g := self._by_coordinate(point)) is None:
            slack = self.safety * residual_error(point) + summation
            return Slack(slack, slack)
        noise = self.safety * gradient_error(point) + summation
        spacing = _spacing(point.x, point.f.gradient, g)
        least, most = _least_norm(point.R, spacing), norm(abs(point.R) + spacing)
        return Slack(point.r - least + noise, most - point.r + noise)

    def of_gradient(self, point: Point) -> Vector:
        """The allowance of each entry of the gradient."""
        return self.safety * point.problem.eps * point.f.gradient_size

    def of_model_residual(self, x_hat: Trial) -> Scalar:
        """The allowance of r_k(x_hat)."""
        point = x_hat.model.point
        if self._by_coordinate(point) is not None:
            noise = self.safety * model_gradient_error(x_hat)
            noise += _TOLERATED_FLOOR * norm(x_hat.y) * _EPS_SINGLE
        else:
            noise = self.safety * model_residual_error(x_hat)
        return noise + _summation_error(x_hat.R, point)

    def is_needless(self, x_hat: Trial) -> bool:
        """Whether x_hat misses (6a) by more than float32 forces on any port."""
        if (g := self._by_coordinate(x_hat.model.point)) is None:
            return False
        least = _least_norm(x_hat.R, _spacing(x_hat.y, x_hat.gradient, g))
        return bool(least > x_hat.model.accuracy + self.safety * model_gradient_error(x_hat))

    def applied(self, check: Inequality, x_hat: Trial) -> Inequality:
        """One of the solver's checks of a step, with the allowance for a port."""
        if check.rule == "(6a)":
            # The audit tells the two sides apart in float64, whatever the port's precision.
            resolved = replace(check, resolution=x_hat.model.point.problem.loss.eps * norm(x_hat.y))
            return allowing(resolved, lambda: self.of_model_residual(x_hat))
        return allowing(check, lambda: self.safety * check.error) if self.single else check

    def _by_coordinate(self, point: Point) -> Separable | None:
        """g, if the rounding of x is allowed for entry by entry."""
        g = point.problem.g
        return g if self.single and isinstance(g, Separable) else None


def _spacing(x: Vector, gradient: Vector, g: Separable) -> Vector:
    """A bound on what the size of x adds to the error of x - prox(x - gradient) in float32.

    Each of two subtractions rounds by half a spacing. The division by 1 + l2 adds up to two more.
    """
    spacing = np.ldexp(_EPS_SINGLE, np.frexp(abs(x) + abs(gradient))[1] - 1)
    return spacing * (x != 0) * np.where(g.l2 == 0, 1, 3)


def _least_norm(R: Vector, errors: Vector) -> Scalar:
    return norm(np.maximum(abs(R) - errors, 0))


def _summation_error(R: Vector, point: Point) -> Scalar:
    """A bound on the error that a plain sum of squares adds to the norm of R."""
    return point.problem.eps * np.count_nonzero(R) / 4 * norm(R)


def growth_from_ties(point: Point, allowances: Allowances, *, bound: bool = False) -> Scalar:
    """The factor by which equal terms in the gradient's sums can widen its error.

    The estimates take the roundings of a sum for independent. Those of k equal terms are equal
    too, so they add up like k and not like its root. With `bound`, all terms are taken for equal,
    which spares sorting them.
    """
    f = point.f
    if not (isinstance(f, SampleExpansion) and isinstance(f.loss.A, StoredMatrix)):
        return 1.0
    slopes, m = abs(f.terms.slopes), f.loss.A.shape[0]
    if bound:
        sizes = m * f.loss.pull_back_size(slopes)
    else:
        A = abs(sparse.csc_array(f.loss.A.by_columns))
        weighted = f.loss.weighted(slopes).reshape(m, -1)
        sizes = np.concatenate([_tied_size(A, q, point.problem.eps) for q in weighted.T])
    # Each partial sum is rounded by at most eps / 2 of the whole.
    growth = 1 + point.problem.eps / 2 * norm(sizes) / (allowances.safety * gradient_error(point))
    return growth if _LEAST_GROWTH < growth < np.inf else 1.0


def _tied_size(A: sparse.csc_array, q: Vector, eps: Scalar) -> Vector:
    """For each entry of A' q, its value times the root of the number of pairs of equal terms."""
    n = A.shape[1]
    columns = np.repeat(np.arange(n), np.diff(A.indptr))
    terms = A.data * q[A.indices]
    columns, terms = columns[terms > 0], terms[terms > 0]
    totals = np.bincount(columns, terms, n)
    # Terms round alike if they agree to a small part, here a sixteenth, of the sum's spacing.
    levels = np.round(terms / totals[columns] * (16 / eps))
    groups, counts = np.unique(columns + 1j * levels, return_counts=True)
    return totals * np.sqrt(np.bincount(groups.real.astype(int), counts * (counts - 1.0), n))
