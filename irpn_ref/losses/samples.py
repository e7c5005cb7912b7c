"""Losses of the form: weighted mean of h(z_i, b_i) with z = Ax + v, plus <c, x>."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from inspect import getattr_static
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from irpn_ref.errors import ArgumentError
from irpn_ref.losses.base import Expansion, Lipschitz, Loss, Move, summation_growth, uncached_copy
from irpn_ref.losses.domain import inside, outside, start_inside
from irpn_ref.losses.general import GeneralFormulas
from irpn_ref.losses.terms import ALL as ALL
from irpn_ref.losses.terms import Rows as Rows
from irpn_ref.losses.terms import Terms, per_sample
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot, sqrt
from irpn_ref.numerics.matrix import Matrix, StoredMatrix, as_matrix
from irpn_ref.numerics.provenance import is_ours
from irpn_ref.numerics.validation import real_array, real_vector, weight_vector

_HARMLESS = 1e100  # the loss of a larger target could overflow, which a weight of 0 cannot undo

_DERIVED_FROM_H = (
    "is_finite_everywhere",
    "remainders",
    "some_remainders",
    "slope_changes",
    "value_sizes",
    "is_quadratic",
    "slope_bound",
    "slope_at_edge",
    "divergences",
    "deviances",
    "standardised",
)


class Standardised(NamedTuple):
    """`loss` at (Ax - level) / z_unit is the original one at Ax over `unit`, plus a constant."""

    loss: "SampleLoss"
    level: Scalar | Vector
    z_unit: float
    unit: float


def _despite_weightless_rows(weights: Any, convert: Callable[[Any], Any], values: Any) -> Any:
    """`convert` of the values; if it refuses them, with a counted row for each of weight 0."""
    try:
        return convert(values)
    except ValueError:
        if weights is None or (counted := weight_vector("sample_weight", weights) > 0).all():
            raise
        rows = sparse.csr_array(values) if sparse.issparse(values) else np.asanyarray(values)
        if rows.shape[:1] != counted.shape:
            raise
    return convert(rows[np.where(counted, np.arange(len(counted)), counted.argmax())])


class SampleLoss(GeneralFormulas, Loss):
    """The part that all data losses share. A subclass supplies the function h.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator, shape (m, n)
        One row for each sample. It is not copied without need, so do not change it afterwards.
    b : array_like, shape (m,)
        The targets.
    sample_weight : array_like, shape (m,), optional
        Weights >= 0 of a weighted mean. A row of weight 0 may hold anything, even nan.
    intercept : bool
        Adds one entry at the end of x, which is added to z and which g leaves alone.
    linear : array_like, optional
        c in the added term <c, x>, with one entry for each entry of x.
    offset : array_like, optional
        v in z = Ax + v, with the shape of z.
    """

    #: Whether h is known to be finite at every z, short of overflow.
    is_finite_everywhere = False

    #: A bound on |h'| at every z.
    slope_bound = np.inf

    #: Whether h* is finite only where the slopes of a sample's classes sum to zero.
    slopes_sum_to_zero = False

    def __init_subclass__(cls) -> None:
        """A subclass with an h of its own inherits nothing that was derived for another h."""
        for name in _DERIVED_FROM_H if "terms" in vars(cls) and not is_ours(cls) else ():
            owner = next(base for base in cls.__mro__ if name in vars(base))
            if is_ours(owner):
                setattr(cls, name, getattr_static(SampleLoss, name))

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        sample_weight: ArrayLike | None = None,
        intercept: bool = False,
        linear: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ):
        if not isinstance(intercept, bool | np.bool_):
            raise ArgumentError("intercept", f"must be True or False, but is {intercept!r}")
        lenient = partial(_despite_weightless_rows, sample_weight)
        A = A if hasattr(A, "shape") else lenient(partial(real_array, "A"), A)
        if A.shape[1:] == (0,) and not intercept:
            raise ValueError("A has no columns; to fit an intercept alone, set intercept=True")
        if A.shape[1:] == (0,):
            self.A = as_matrix("A", np.ones((A.shape[0], 1)))
        else:
            self.A = lenient(partial(as_matrix, "A", ones_column=bool(intercept)), A)
        m, columns = self.A.shape
        self.eps = self.A.eps
        self.b = self.A.like(lenient(partial(self._targets, m=m), b))
        self.outputs = self.b.size // m
        self.n, self.intercepts = columns * self.outputs, self.outputs if intercept else 0
        self.sample_weight = (
            None if sample_weight is None else weight_vector("sample_weight", sample_weight, m)
        )
        self.weights = self._normalised(np.ones(m) if sample_weight is None else sample_weight)
        self._ignored = ignored = np.flatnonzero(self.weights == 0)
        self.b[ignored] *= abs(self.b[ignored]) < _HARMLESS
        self.linear = None if linear is None else self.vector("linear", linear)
        self.offset = None if offset is None else lenient(self._offset, offset)

    def _offset(self, offset: ArrayLike) -> Vector:
        if self.b.ndim == 1:
            return self.A.like(real_vector("offset", offset, len(self.b)))
        offset = real_array("offset", offset)
        if offset.shape != self.b.shape:
            raise ValueError(
                f"offset must have a row for each sample and a column for each of the "
                f"{self.outputs} classes or responses, but has shape {offset.shape}"
            )
        return self.A.like(offset)

    def _normalised(self, sample_weight: ArrayLike) -> Vector:
        weights = self.A.like(weight_vector("sample_weight", sample_weight, self.A.shape[0]))
        if weights.max() == 0:
            raise ArgumentError("sample_weight", "must not be all zero")
        weights = weights / weights.max()  # so that the sum cannot overflow
        return weights / weights.sum()

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        """b, validated and in the form that h uses, with the shape of z."""
        return real_vector("b", b, m)

    @abstractmethod
    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        """Bounds on |h''| and |h'''| that hold on the segment from x to y; inf if unknown."""

    def default_start(self, project: Callable[[Vector], Vector]) -> Vector:
        if self.is_finite_everywhere:
            return super().default_start(project)
        return start_inside(self, project)

    def domain_fault(self, x: Vector) -> str:
        z = self.predictor(x)
        if self.is_finite_everywhere or z.ndim > 1 or not (mask := outside(self, z)).any():
            return ""
        i, count = int(mask.argmax()), int(mask.sum())
        where = "at any z that was tried" if outside(self, inside(self))[i] else "there"
        return (
            f"sample {i} has z = {float(z[i]):.6g} and b = {float(self.b[i]):.6g}, and its loss is "
            f"not finite {where}" + (f"; so it is with {count - 1:,} more" if count > 1 else "")
        )

    def image(self, x: Vector) -> Vector:
        """Ax, but 0 for samples of weight 0, whose overflow must not spoil the mean."""
        z = self.A.times(x.reshape(-1, *self.b.shape[1:]))
        z[self._ignored] = 0 * self.eps
        return z

    def predictor(self, x: Vector) -> Vector:
        """z = Ax + v, and 0 for samples of weight 0."""
        if self.offset is None:
            return self.image(x)
        z = self.image(x) + self.offset
        z[self._ignored] = 0 * self.eps
        return z

    def slope_sizes(self, z: Vector, terms: Terms) -> Vector:
        """The size behind each h'(z): itself, and the rounding of z."""
        reach = abs(z) if self.offset is None else abs(z) + abs(self.offset)
        return abs(terms.slopes) + terms.curvatures * reach

    def weighted(self, u: Vector) -> Vector:
        """Each sample's part of u times that sample's weight."""
        return (u.T * self.weights).T

    def pull_back(self, u: Vector) -> Vector:
        """A' W u, in the shape of x."""
        return self.A.transpose_times(self.weighted(u)).ravel()

    def pull_back_size(self, q: Vector) -> Vector:
        """A bound on |A|' W q for q >= 0: the root mean square of its terms."""
        unit = q.max() or 1
        return sqrt(self.A.gram_diagonal(self.weighted((q / unit) ** 2))).ravel() * unit

    def plus_linear(self, slope: Vector) -> Vector:
        """slope + c."""
        return slope if self.linear is None else slope + self.linear

    def at(self, x: Vector) -> "SampleExpansion":
        return SampleExpansion(self, x)

    def lipschitz(self, x: Vector, y: Vector, tight: bool = False) -> Lipschitz:
        second, third = self.derivative_bounds(x, y)
        gram = self._tight_gram_norm if tight else self.A.cheap_gram_norm(self.weights)
        return Lipschitz(second * gram, third * self.A.largest_row_norm() * gram if third else 0.0)

    def on_matrix(self, A: Matrix) -> "SampleLoss":
        """A copy with another A, whose last column is that of the intercept if there is one."""
        other = uncached_copy(self)
        other.A, other.n = A, A.shape[1] * self.outputs
        return other

    def on_samples(self, A: StoredMatrix, rows: Indices) -> "SampleLoss":
        """A copy with the rows of A whose weights are not zero."""
        other = self.on_matrix(StoredMatrix(A.data[rows]))
        other.b, other.weights, other._ignored = self.b[rows], self.weights[rows], rows[:0]
        other.offset = None if self.offset is None else self.offset[rows]
        other.sample_weight = None if self.sample_weight is None else self.sample_weight[rows]
        return other

    def standardised(
        self, has_constant: bool, unexplained: Callable[[Vector], Vector], pull: float
    ) -> "Standardised":
        """The loss in suitable units of z and of f.

        `has_constant` says that x can shift z, `unexplained` removes what unpenalised columns can
        fit, and `pull` is how far the linear term would move z for h'' = 1.
        """
        other = uncached_copy(self)
        level: Scalar = 0.0
        if has_constant and self.offset is not None:
            level = -(self.weights @ self.offset)
            other.offset = self.offset + level
        return Standardised(other, level, 1.0, 1.0)

    @cached_property
    def _tight_gram_norm(self) -> Scalar:
        return self.A.spectral_gram_norm(self.weights)


class SampleExpansion(Expansion):
    """A data loss at x. Its Hessian is A' W diag(h'') A, where the weights W hold the 1/m."""

    def __init__(self, loss: SampleLoss, x: Vector):
        self.loss, self.x = loss, x

    @cached_property
    def z(self) -> Vector:
        return self.loss.predictor(self.x)

    @cached_property
    def terms(self) -> Terms:
        return self.loss.terms(self.z)

    @cached_property
    def value(self) -> Scalar:
        mean = dot(self.loss.weights, self.terms.values)
        return mean if self.loss.linear is None else mean + dot(self.loss.linear, self.x)

    @cached_property
    def gradient(self) -> Vector:
        return self.loss.plus_linear(self.loss.pull_back(self.terms.slopes))

    def bend(self, u: Vector) -> Vector:
        """h''(z) u, sample by sample."""
        return self.terms.curvatures * u

    def along(self, d: Vector) -> Move:
        return SampleMove(self, d, self.loss.image(d))

    def hessian_factors(self) -> tuple[StoredMatrix, Vector] | None:
        if isinstance(self.loss.A, StoredMatrix) and self.loss.outputs == 1:
            return self.loss.A, self.loss.weighted(self.terms.curvatures)
        return None

    @cached_property
    def column_scales(self) -> Vector:
        return sqrt(self.loss.A.gram_diagonal(self.loss.weighted(self.terms.curvatures))).ravel()

    @cached_property
    def term_size(self) -> Vector:
        q = self.loss.slope_sizes(self.z, self.terms)
        growth = summation_growth(len(q) + int(np.count_nonzero(self.x)))
        return self.loss.pull_back_size(q) * growth


@dataclass(frozen=True)
class SampleMove(Move):
    """A displacement d, with its image u = A d."""

    start: SampleExpansion
    d: Vector
    u: Vector

    @cached_property
    def hessian_product(self) -> Vector:
        return self.start.loss.pull_back(self.start.bend(self.u))

    @cached_property
    def curvature(self) -> Scalar:
        return dot(self.start.loss.weights, per_sample(self.u * self.start.bend(self.u)))

    @cached_property
    def remainder(self) -> Scalar:
        loss = self.start.loss
        return dot(loss.weights, loss.remainders(self.start.z, self.u))

    @property
    def remainder_size(self) -> Scalar:
        # The second term is the rounding of u, times the change of slope that u brings about.
        start, loss = self.start, self.start.loss
        if not self.remainder < np.inf:  # no rounding brings such a point back
            return 0.0
        change = abs(loss.terms(start.z + self.u).slopes - start.terms.slopes)
        own = abs(self.remainder) + dot(loss.weights, loss.remainder_sizes(start.z, self.u))
        return own + dot(abs(self.d), loss.pull_back_size(change))
