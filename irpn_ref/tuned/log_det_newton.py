"""Minimization of the model of `LogDet` plus a separable g, over symmetric matrices.

The unknowns are the entries on and above the diagonal that are not zero or want to leave it. As in
the method of More and Toraldo, gradient steps find their signs, and conjugate gradients then solve
on that face. The Hessian D -> W D W has the inverse D -> X D X, which is the preconditioner.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.inner.accelerated import accelerate
from irpn_ref.losses.log_det import LogDetExpansion, symmetric_part
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot, norm
from irpn_ref.numerics.means import Poll
from irpn_ref.regularizers.separable import Separable

#: Entries. For so few the general solver factors the Hessian, and minds no ill-conditioning.
_FEW = 2000
_ROUNDS = 30  # each takes the gradient afresh, and new entries; a model needs two or three
_FACES = 30  # of one round
_GRADIENT_STEPS, _CONJUGATE_STEPS = 6, 50  # on one face, before its signs are looked at again
_HALVINGS = 8  # of a step that crosses zeros; a shorter one gains less than a gradient step
#: Single precision halves the cost of a product. Its error is this fraction of the residual at
#: the start of a round, times the condition number of X, and the next round removes it.
_SINGLE_ERROR = 1e-7
_SPARSE = 0.1  # SciPy's sparse product is about this fraction as fast as BLAS, for each entry
_BAND = 64  # rows of a product that are computed at a time: the fewest that keep BLAS busy
_AIM = 0.8  # of what (6a) asks for. The rest is for rounding, and for entries that are not free.


def suits(model: QuadraticModel) -> bool:
    """Whether f is `LogDet`, and g is separable and treats X_ij and X_ji alike."""
    f, g = model.point.f, model.g
    if not (isinstance(f, LogDetExpansion) and isinstance(g, Separable)):
        return False
    matrices = (c.reshape(f.S.shape) for c in g.coefficients if np.ndim(c))
    return all(np.array_equal(M, M.T) for M in matrices)


def symmetric_candidates(
    model: QuadraticModel, general: Callable[[QuadraticModel], Iterator[Trial]], poll: Poll
) -> Iterator[Trial]:
    """For a model that `suits`. Taking the symmetric part of a `general` one only lowers q_k."""
    if np.count_nonzero((model.x != 0) | (model.point.R != 0)) > _FEW:
        yield from _newton(model, poll)
    p = isqrt(len(model.x))
    for trial in general(model):
        yield model.at(symmetric_part(trial.y.reshape(p, p)).ravel())


def _newton(model: QuadraticModel, poll: Poll) -> Iterator[Trial]:
    """It ends when a round brings no headway."""
    f, g = model.point.f, model.g
    assert isinstance(f, LogDetExpansion) and isinstance(g, Separable)
    p, y, G, R, least = len(f.S), f.X.ravel(), f.gradient, model.point.R, np.inf
    if not np.array_equal(y, model.x):
        G, R = (start := model.at(y)).gradient, start.R
    aim = _AIM * model.accuracy
    condition = f.X.diagonal() @ f.W.diagonal()  # within a factor p of it, in the best units
    for count in range(_ROUNDS):
        free = np.triu(((y != 0) | (R != 0)).reshape(p, p)).ravel().nonzero()[0]
        noise = _SINGLE_ERROR * condition / p
        is_rough = count < 2 and noise < 1e-3
        part = _Part(f, model.mu, g, free, np.float32 if is_rough else np.float64, poll)
        entries = part.minimizer(y[free], G[free], max(aim, is_rough * 10 * noise * norm(R)))
        y = y.copy()
        y[free] = y[part.mirrored] = entries
        yield (trial := model.at(y))
        if count > 2 and not trial.r < 0.9 * least:
            return
        G, R, least, aim = trial.gradient, trial.R, min(least, trial.r), min(aim, trial.r / 2)


class _Iterate(NamedTuple):
    y: Vector
    gradient: Vector


class _Sandwich:
    """(M, d) -> some entries of M D M, where the symmetric D holds d in those entries."""

    def __init__(self, rows: Indices, columns: Indices, p: int, dtype: type, poll: Poll):
        self.poll, self.places, off = poll, rows * p + columns, (rows != columns).nonzero()[0]
        self.sources = np.append(np.arange(len(rows)), off)
        self.rows, self.columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        self.product: Vector = np.zeros((p, p), dtype)
        self.D: Any = np.zeros((p, p), dtype)
        if len(self.sources) < _SPARSE * p * p:
            self.D = sparse.csr_array((self.sources + 1, (self.rows, self.columns)), (p, p))
            self.sources = self.D.data - 1

    def __call__(self, M: Vector, d: Vector) -> Vector:
        self.poll()
        unit = abs(d).max() or 1.0
        entries = (d / unit).astype(M.dtype)[self.sources]
        if sparse.issparse(self.D):
            self.D.data = entries
        else:
            self.D[self.rows, self.columns] = entries
        right = self.D @ M
        for i in range(0, len(M), _BAND):  # nothing below the diagonal is needed
            self.product[i : i + _BAND, i:] = M[i : i + _BAND] @ right[:, i:]
        return self.product.ravel()[self.places].astype(np.float64) * unit


class _Part:
    """Half the model as a function of the entries `free`, which stand for their mirror images too.

    So a diagonal entry has the weight 1/2 in every sum, and in g.
    """

    def __init__(
        self, f: LogDetExpansion, mu: Scalar, g: Separable, free: Indices, dtype: type, poll: Poll
    ):
        p, roots = len(f.S), np.sqrt(f.W.diagonal())
        rows, columns = np.divmod(free, p)
        self.mirrored, self.mu = columns * p + rows, mu
        self.shares = np.where(rows == columns, 0.5, 1.0)
        self.g = g = g.restricted(free)
        self.halved = Separable(g.l1 * self.shares, g.l2 * self.shares, g.lower, g.upper)
        # The products are taken where W has a unit diagonal, which keeps them in range.
        units = np.outer(roots, roots)
        self.units = units.ravel()[free]
        self.sandwich = _Sandwich(rows, columns, p, dtype, poll)
        self.W, self.X = (_flushed(M, dtype) for M in (f.W / units, f.X * units))
        across = np.where(rows == columns, 0, f.W.ravel()[free] ** 2)
        self.metric = (self.units**2 + across + mu) * self.shares

    def times(self, d: Vector) -> Vector:
        """The change in the gradient."""
        return (self.sandwich(self.W, d * self.units) * self.units + self.mu * d) * self.shares

    def _preconditioned(self, residual: Vector) -> Vector:
        # Where mu or l2 dwarfs the curvature of f, this tends to the inverse of the diagonal.
        scales = np.sqrt(self.units**2 + self.mu + self.g.l2)
        return self.sandwich(self.X, residual / self.shares / scales) / scales

    def _length(self, residual: Vector) -> Scalar:
        """The norm of the whole matrix that a part of the gradient stands for."""
        return norm(residual * np.sqrt(2 / self.shares))

    def minimizer(self, y: Vector, G: Vector, aim: Scalar) -> Vector:
        """Entries at which the residual is about `aim`, from y with the model's gradient G."""
        point = _Iterate(y, G * self.shares)
        for _ in range(_FACES):
            before = point.y
            point = self._descended(point, aim)
            if self._residual(point) > aim:
                point = self._solved_on_face(point, aim)
            if not self._residual(point) > aim or np.array_equal(point.y, before):
                break
        return point.y

    def _residual(self, point: _Iterate) -> Scalar:
        return self._length(self.g.residual(point.y, point.gradient / self.shares) * self.shares)

    def _descended(self, start: _Iterate, aim: Scalar) -> _Iterate:
        """After gradient steps, which end early once they no longer change the signs."""

        def at(y: Vector) -> _Iterate:
            return _Iterate(y, start.gradient + self.times(y - start.y))

        def prox(v: Vector, tau: Vector) -> Vector:
            self.metric = 1 / tau  # so that the next face need not search for the step length again
            return self.halved.prox(v, tau)

        last = start
        for point, _ in islice(accelerate(start, at, prox, self.metric), _GRADIENT_STEPS):
            changes, last = np.count_nonzero(np.sign(point.y) != np.sign(last.y)), point
            if changes <= len(point.y) // 1000 or self._residual(point) <= aim:
                break
        return last

    def _solved_on_face(self, start: _Iterate, aim: Scalar) -> _Iterate:
        """After a Newton step among the entries that lie at no kink and no bound."""
        g, y = self.halved, start.y
        low = np.maximum(g.lower, np.where((y > 0) & (g.l1 > 0), 0, -np.inf))
        high = np.minimum(g.upper, np.where((y < 0) & (g.l1 > 0), 0, np.inf))
        moving = (low < y) & (y < high) & ((y != 0) | (g.l1 == 0))
        residual = -(start.gradient + g.l1 * np.sign(y) + g.l2 * y) * moving
        s, change, direction, previous = 0 * y, 0 * y, 0 * y, np.inf
        # The face is not worth more accuracy than the entries that it leaves out have.
        left_out = self._length(g.residual(y, start.gradient) * ~moving)
        for _ in range(_CONJUGATE_STEPS):
            if not self._length(residual) > max(_AIM * aim, left_out / 2):
                break
            z = self._preconditioned(residual) * moving
            if not (product := dot(residual, z)) > 0:
                break
            direction, previous = z + direction * (product / previous), product
            image = self.times(direction)
            if not (curvature := dot(direction, whole := (image + g.l2 * direction) * moving)) > 0:
                break
            step = product / curvature
            s, change, residual = (
                s + step * direction,
                change + step * image,
                residual - step * whole,
            )
        for _ in range(_HALVINGS * bool(s.any())):
            end = np.clip(y + s, low, high)
            moved = change if np.array_equal(end, y + s) else self.times(end - y)
            if dot(end - y, start.gradient + moved / 2) + g.change(y, end) < 0:
                return _Iterate(end, start.gradient + moved)
            s, change = s / 2, change / 2
        return start


def _flushed(M: Vector, dtype: type) -> Vector:
    """M without the entries whose products would be subnormal, which are very slow."""
    return np.where(abs(M) > np.finfo(dtype).eps ** 1.5, M, 0).astype(dtype)
