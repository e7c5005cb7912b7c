"""The same problem in well-scaled variables, and with F in a suitable unit."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg.lapack import dpstrf
from scipy.sparse.linalg import aslinearoperator

from irpn_ref.inner import InnerSolver
from irpn_ref.losses.base import Loss, uncached_copy
from irpn_ref.losses.form import has_known_form
from irpn_ref.losses.log_det import LogDet
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.accurate import (
    column_maxima,
    dense,
    middle_scale,
    power_of_two,
    scaled_columns,
)
from irpn_ref.numerics.arithmetic import Indices, Vector, context_of
from irpn_ref.numerics.basis import Metric
from irpn_ref.numerics.dependence import ColumnFit
from irpn_ref.numerics.matrix import Matrix, OperatorMatrix, StoredMatrix, as_matrix
from irpn_ref.numerics.means import MOST_COLUMNS, Poll, carry_on
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.scaling.storage import stored
from irpn_ref.scaling.substitution import Substitution

_MOST_STRETCHED = 200  # columns; the spectrum of more would cost more than the solve
_DRIFT = 4  # a factor that is this far from the one wanted changes tol by no more than that
_LARGEST_STRETCH = 256.0  # it multiplies the rounding error of r, which must stay below tol


def can_rescale(problem: Problem) -> bool:
    """Whether f is a built-in loss in float64."""
    loss = problem.loss
    return (
        isinstance(loss, SampleLoss | Quadratic | LogDet)
        and has_known_form(loss)
        and not context_of(loss.eps)
    )


def rescaled(problem: Problem, poll: Poll = carry_on) -> "Rescaled":
    """The problem that ``irpn(problem, rescale=True)`` solves.

    Its objective is F over a power of two, plus a constant. Its minimizers are those of `problem`,
    through `embed` and `coordinates`. `poll` is called now and then while it is built.

    Raises
    ------
    ValueError
        If f is not a built-in loss in float64.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    if not can_rescale(problem):
        raise ValueError("rescale needs a built-in loss or a CustomSampleLoss, with float64 data")
    with np.errstate(all="ignore"):
        return Rescaled(problem, poll=poll)


class Rescaled(Problem):
    """x is `Substitution.forward` of y times powers of two, with the intercept at its null fit.

    Parameters
    ----------
    original : Problem
    near : ndarray, optional
        An x whose fit helps to tell dependent columns from those that only seem so.
    most : int
        More unpenalised columns than this are only scaled.
    """

    def __init__(
        self,
        original: Problem,
        near: Vector | None = None,
        most: int = MOST_COLUMNS,
        poll: Poll = carry_on,
    ):
        self.original, loss = original, original.loss
        self._outputs = getattr(loss, "outputs", 1)
        self._free, self._centre = self._free_columns(original), self._rows(np.zeros(original.n))
        if isinstance(loss, SampleLoss):
            f, g = self._data_loss(loss, np.zeros(loss.n) if near is None else near, most, poll)
        elif isinstance(loss, Quadratic):
            f, g = self._quadratic(loss, self._free, poll)
        elif isinstance(loss, LogDet):
            f, g = self._log_det(loss)
        super().__init__(f, g, eps=original.eps)

    def with_regularizer(self, original: Problem, poll: Poll = carry_on) -> "Rescaled":
        """`rescaled` of another problem. It shares our f and our variables, if they suit it."""
        factors, wanted, unit = self._factors, self._wanted, self.unit
        if original.loss is self.original.loss and np.array_equal(
            self._free_columns(original), self._free
        ):
            drift = original.g.allowed_scales(wanted, unit) / factors
            takes_them = np.allclose(original.g.allowed_scales(factors, np.inf), factors, atol=0)
            if takes_them and 1 / _DRIFT < drift.min() <= drift.max() < _DRIFT:
                other = uncached_copy(cast(Any, self))
                other.original = original
                Problem.__init__(other, self.loss, original.g.rescaled(factors, unit), eps=self.eps)
                return other
        return rescaled(original, poll)

    def sharpened(self, inner: InnerSolver) -> InnerSolver:
        """`inner`, with each candidate first offered with the exact fit of the orthonormal columns.

        On them a quadratic f has the Hessian I. The model's minimizer misses their fit by mu times
        the step, which is below tol, but beside a huge residual can be all of a small coefficient.
        """
        U = self._substitution.orthonormal
        if len(U) < 2 or not self.loss.is_quadratic:  # an intercept alone starts at its fit
            return inner

        def solver(model: QuadraticModel) -> Iterator[Vector | Trial]:
            for trial in map(model.at, inner(model)):
                y = trial.y.copy()
                self._rows(y)[U] -= self._rows(trial.point.f.gradient)[U]
                yield y
                yield trial

        return solver

    def embed(self, x: Vector) -> Vector:
        """The point in the user's units."""
        Y = self._rows(x) * self._scales[:, None]
        return self.original.g.project(self._substitution.forward(Y, self._centre).ravel())

    def coordinates(self, x: ArrayLike) -> Vector:
        """The inverse of `embed`, for an x that is first moved into dom g."""
        Y = self._substitution.backward(self._rows(self.original.start(x).x), self._centre)
        return (Y / self._scales[:, None]).ravel()

    def restored(self, point: Point) -> Point:
        """The original problem at a point of this one, or of a screened form of this one."""
        x = point.x if point.problem is self else point.problem.embed(point.x)
        return Point(self.original, self.embed(x))

    def _rows(self, x: Vector) -> Vector:
        return x.reshape(-1, self._outputs)

    def _free_columns(self, problem: Problem) -> Indices:
        above, below = problem.g.dual_ends_at_zero(problem.n)
        return np.flatnonzero(self._rows(above & below).all(axis=1))

    def _data_loss(
        self, loss: SampleLoss, near: Vector, most: int, poll: Poll
    ) -> tuple[Loss, Regularizer]:
        A, free = stored(loss.A), self._free
        if isinstance(A, StoredMatrix):
            counted = (loss.weights > 0).nonzero()[0]
            loss = loss.on_samples(A, counted) if len(counted) < A.shape[0] else loss.on_matrix(A)
            A, fit = cast(StoredMatrix, loss.A), None
            if len(free) > 1:  # any mixture of the outputs will do
                mixture = np.cos(np.arange(self._outputs))
                fit = ColumnFit(
                    self._rows(near) @ mixture, self._rows(loss.at(near).terms.slopes) @ mixture
                )
            change = self._substitution = Substitution(A, loss.weights, free, fit, most, poll)
            sizes = _root_mean_squares(change.B, loss.weights)
            stretch = _stretch(change.B, loss.weights, sizes, change.U)
        else:
            change = self._substitution = Substitution.none(loss.n // self._outputs)
            sizes, stretch = np.sqrt(A.gram_diagonal(loss.weights)), 1.0
        c = self._rows(np.zeros(loss.n) if loss.linear is None else loss.linear)
        c = change.pull_back(c)
        pull = np.max(abs(c[sizes > 0].T) / sizes[sizes > 0], initial=0)
        has_constant = change.constant is not None
        f, level, z_unit, unit = loss.standardised(has_constant, change.unexplained, pull)
        if has_constant:
            column = A.times(1.0 * (np.arange(A.shape[1]) == change.constant))
            self._centre[change.constant] = level / column[0]
        g = self._scale(sizes / stretch, z_unit, unit)
        factors = self._scales / z_unit
        if not isinstance(A, StoredMatrix):
            f = f.on_matrix(_scaled(A.data, factors))
        elif A.is_sparse:
            change.B.data *= factors.repeat(np.diff(change.B.indptr))
            f = f.on_matrix(as_matrix("the rescaled data", change.B))
        else:
            f = f.on_matrix(
                as_matrix("the rescaled data", np.multiply(change.B, factors, out=change.B))
            )
        change.B = None  # it has been scaled in place
        f.intercepts = 0
        f.linear = None if loss.linear is None else (c.T * self._scales / unit).T.ravel()
        return f, g

    def _quadratic(self, loss: Quadratic, free: Indices, poll: Poll) -> tuple[Loss, Regularizer]:
        Q = stored(loss.Q)
        is_dense = isinstance(Q, StoredMatrix) and not Q.is_sparse and loss.n <= MOST_COLUMNS
        # A Q that is transformed itself could turn indefinite, which its root cannot.
        change = Substitution.none(loss.n)
        if is_dense and len(free):
            root = _root(Q.data)
            change = Substitution(StoredMatrix(root), np.ones(len(root)), free, poll=poll)
        self._substitution, data = change, change.B.T @ change.B if len(change.U) else Q.data
        sizes = np.sqrt(abs(data.diagonal())) if isinstance(Q, StoredMatrix) else loss.column_scales
        slope = change.pull_back(self._rows(self.original.start().f.gradient)).ravel()
        z_unit = float(power_of_two(np.max(abs(slope[sizes > 0]) / sizes[sizes > 0], initial=0)))
        g = self._scale(sizes, z_unit, z_unit**2)
        factors = self._scales / z_unit
        Q = _scaled(_scaled(data, factors).data.T, factors)
        c = change.pull_back(self._rows(loss.linear)).ravel() * factors / z_unit
        return loss.congruent(Q, c), g

    def _log_det(self, loss: LogDet) -> tuple[Loss, Regularizer]:
        """X = D Y D keeps the form of f. D makes the best diagonal X about the identity."""
        g, self._substitution, self.unit = self.original.g, Substitution.none(loss.n), 1.0
        roots = power_of_two(np.sqrt(loss.diagonal_fit(g.nearest_subgradient) / 2))
        self._wanted = np.outer(roots, roots).ravel()
        if not np.allclose(g.allowed_scales(self._wanted, np.inf), self._wanted, atol=0):
            roots[:] = power_of_two(middle_scale(roots.min(), roots.max()) / 2)
        self._scales = self._factors = np.outer(roots, roots).ravel()
        return loss.congruent(roots), g.rescaled(self._factors, 1.0)

    def _scale(self, sizes: Vector, z_unit: float, unit: float) -> Regularizer:
        """Sets the scale of each column, as near to z_unit / size as g allows, and gives g."""
        g, present = self.original.g, (sizes > 0) & (sizes < np.inf)
        typical = middle_scale(sizes[present].min(), sizes[present].max()) if present.any() else 1
        wanted = z_unit / np.where(present, sizes, typical)
        allowed = self._rows(g.allowed_scales(wanted.repeat(self._outputs), unit))
        if (allowed != allowed[:, :1]).any():  # all outputs share a column of A
            allowed = np.full(allowed.shape, z_unit / typical)
        self._scales = power_of_two(allowed[:, 0] / np.sqrt(2))
        self._scales[self._substitution.U] = z_unit
        self._factors = power_of_two(allowed.ravel() / np.sqrt(2))
        self._wanted, self.unit = wanted.repeat(self._outputs), unit
        return g.rescaled(self._factors, unit)


def _scaled(A: Any, factors: Vector) -> Matrix:
    if isinstance(A, np.ndarray) or sparse.issparse(A):
        return as_matrix("the rescaled data", scaled_columns(A, factors))
    return OperatorMatrix(A @ aslinearoperator(sparse.diags_array(factors)))


def _root_mean_squares(A: Any, weights: Vector) -> Vector:
    """Of each column, also where its squares would overflow or underflow."""
    sizes = np.sqrt(StoredMatrix(A).gram_diagonal(weights))
    if len(J := np.flatnonzero(~((sizes > 1e-140) & (sizes < 1e140)))):
        units = power_of_two(column_maxima(A[:, J]))
        sizes[J] = (
            np.sqrt(StoredMatrix(scaled_columns(A[:, J], 1 / units)).gram_diagonal(weights)) * units
        )
    return sizes


def _stretch(B: Any, weights: Vector, sizes: Vector, U: Indices) -> float:
    """A factor for the penalised columns, which g forbids to orthogonalise.

    If they are nearly dependent, a unit diagonal leaves the least eigenvalue of the Hessian below
    mu, and r <= tol far from the minimizer. The factor moves the spectrum to both sides of 1.
    """
    P = np.delete(np.arange(len(sizes)), np.append(U, np.flatnonzero(sizes == 0)))
    if not 1 < len(P) <= min(B.shape[0], _MOST_STRETCHED):
        return 1.0
    metric = Metric(StoredMatrix(B if len(P) + 1 >= len(sizes) else B[:, P]), weights)
    gram = dense(metric.gram(carry_on))
    gram = (gram if len(gram) == len(P) else gram[np.ix_(P, P)]) / sizes[P] / sizes[P][:, None]
    if not np.isfinite(gram).all():
        return 1.0
    return max(np.linalg.eigvalsh(gram)[0], _LARGEST_STRETCH**-4) ** -0.25


def _root(Q: Vector) -> Vector:
    """An R with R' R = Q up to rounding, and as many rows as Q has rank."""
    units = power_of_two(np.sqrt(abs(Q.diagonal())))
    factor, pivots, rank, _ = dpstrf(dense(Q) / units / units[:, None])
    return np.triu(factor)[: max(rank, 1), np.argsort(pivots)] * units * (rank > 0)
