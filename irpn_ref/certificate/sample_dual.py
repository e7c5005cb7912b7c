"""A dual point of a data loss: a slope s_i for each sample, with v = -(A' W s + c)."""

from functools import cached_property
from typing import Protocol, cast

import numpy as np
from scipy import sparse

from irpn_ref.certificate import data
from irpn_ref.certificate.correction import Slopes, basis_on_rows, corrected
from irpn_ref.certificate.dual import Evaluation, Minorant, pinned_columns
from irpn_ref.losses.divergence import ExponentialLoss
from irpn_ref.losses.samples import SampleExpansion, SampleLoss, Terms
from irpn_ref.numerics.accurate import EPS, Enclosure, column_lengths, column_sums, dense
from irpn_ref.numerics.arithmetic import Indices, Vector, norm
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import MOST_ENTRIES, Poll, TooLarge

#: The exact slopes are the products W s, as floats, over the exact weights. This covers those
#: products and the pairwise sum that normalised the weights.
SLOPE_ERROR = 32 * EPS
_SLIGHT = 1e-9  # a relative change of the slopes that widens the gap far less than r does
INWARD = 1 - 4 * SLOPE_ERROR  # keeps that radius inside dom h*, on whose edge h' may lie


class _Samples(Protocol):
    """What a dual point reads from the evaluation that it starts from."""

    f: SampleExpansion
    loss: SampleLoss
    terms: Terms
    z: Enclosure
    linear: Vector | None
    lengths: Vector
    counted: Vector
    accurate: bool

    def divergence(self, s: Vector, radius: Vector | float) -> float: ...


class SampleMinorant(Minorant):
    """The slopes `s`. `gradient` is A' W s + c, if that is at hand.

    Where the slopes of a sample must sum to zero, that of its likeliest class is by definition
    minus the sum of the others. All other slopes are independent.
    """

    def __init__(self, at: _Samples, s: Vector, gradient: Vector | None):
        self.at, self.loss = at, at.loss
        self._implied = np.zeros(s.shape, dtype=bool)
        if self.loss.slopes_sum_to_zero:
            self._implied[np.arange(len(s)), at.z.value.argmax(axis=1)] = True
        self._start = self.s = self._completed(s * INWARD, -1)
        self._correction: Vector | float = 0.0  # the exact slopes are within this of s
        self._gradient, self._given = gradient, s * INWARD
        self.v = self._slope(
            gradient, self._shift() if self.loss.slopes_sum_to_zero else 0.0, False
        )

    def distance(self, at: Evaluation, t: float) -> float:
        radius = self._correction + SLOPE_ERROR * self._sizes(self.s)
        return cast(_Samples, at).divergence(t * self.s, t * radius)

    def newton_gain(self, at: Evaluation) -> float:
        # To second order this needs no h*, which a user's h of several outputs does not have.
        H, change = self.at.terms.curvatures, self.s - self._start
        squares = np.divide(change * change, H, out=np.zeros(H.shape), where=H > 0)
        return float(self.loss.weighted(squares).sum() / 2)

    def _shift(self) -> float:
        """A bound on how far W s is from the slopes that `gradient` was computed with."""
        if self._gradient is None:
            return 0.0
        return 2 * norm(self.loss.weighted(self.s - self._given).ravel())

    def _completed(self, s: Vector, sign: int) -> Vector:
        """s, with each implied entry set to `sign` times the sum of the others."""
        if not self.loss.slopes_sum_to_zero:
            return s
        others = np.where(self._implied, 0, s)
        return np.where(self._implied, sign * others.sum(axis=1, keepdims=True), s)

    def _sizes(self, s: Vector) -> Vector:
        """|s|, and for an implied entry a size that covers the rounding of its sum."""
        growth = self.loss.outputs * EPS / SLOPE_ERROR
        return self._completed(abs(s), 1) * (1 + growth * self._implied)

    def _slope(self, gradient: Vector | None, drift: float, centred: bool) -> Enclosure:
        """v for the exact slopes, whose products with W are at most `drift` away from ours.

        `centred` says that v is exactly zero on the intercepts. Then a constant can be taken
        out of any column, and with it the rounding that its size would bring.
        """
        loss, linear, lengths = self.loss, self.at.linear, self.at.lengths
        u, sizes = loss.weighted(self.s), loss.weighted(self._sizes(self.s))
        c = np.zeros(()) if linear is None else linear.reshape(-1, *u.shape[1:])
        A = loss.A
        terms = A.column_counts if isinstance(A, StoredMatrix) else np.full(len(lengths), len(u))
        if gradient is not None:
            slope = gradient.reshape(-1, *u.shape[1:]) * INWARD + c * (1 - INWARD)
        elif isinstance(A, StoredMatrix):
            sums, terms = column_sums(A, u)
            slope = sums + c
        else:
            slope = A.transpose_times(u) + c
        c_size = abs(c)
        if centred and len(J := self._uncentred[0]):
            _, means, block = self._uncentred
            lengths, terms = lengths.copy(), terms.copy()
            slope[J], terms[J] = column_sums(StoredMatrix(block), u)
            lengths[J] = column_lengths(block)
            if linear is not None:
                moved = np.multiply.outer(means, c[-1])
                slope[J] += c[J] - moved
                c_size[J] += abs(moved)
        reach = np.outer(terms + loss.outputs + 4, EPS * column_lengths(sizes.reshape(len(u), -1)))
        radius = (lengths[:, None] * (reach + drift)).ravel()
        if linear is not None:
            radius += 2 * EPS * c_size.ravel()
        return Enclosure(-slope.ravel(), radius)

    @cached_property
    def _uncentred(self) -> tuple[Indices, Vector, Vector]:
        """The columns that are mostly their mean, those means, and the columns without them."""
        A, counted = cast(StoredMatrix, self.loss.A), self.at.counted
        means = A.transpose_times(counted / counted.sum())
        J = (2 * counted.sum() * means**2 > self.at.lengths**2)[:-1].nonzero()[0]
        block = dense(A.columns(J))
        block -= means[J]
        block[~counted] = 0
        return J, means[J], block

    def pin(self, free: Indices, others: Indices, targets: Vector, poll: Poll) -> bool:
        follow = self._last_classes(free)
        free = free[~np.isin(free, follow)] if len(follow) else free
        loss, (S, is_free, stages) = self.loss, pinned_columns(free, others)
        M = self._design(S)
        linear = np.zeros(len(S)) if self.at.linear is None else self.at.linear[S]
        independent = (~self._implied.T & self.at.counted).T.ravel()
        start, H = self._start.ravel() * independent, self.at.terms.curvatures.ravel() * independent
        w = loss.weights.repeat(loss.outputs)
        slopes = Slopes(start, w, H, loss.slope_at_edge.ravel())
        found = corrected(
            M, stages, slopes, self.at.f.x[S], [-targets[S], -linear], self.at.accurate, poll
        )
        if found is None:
            return False
        self.s = self._completed(found.s.reshape(self.s.shape), -1)
        self._correction = self._completed(found.radius.reshape(self.s.shape), 1)
        rank = int(np.count_nonzero(is_free[found.basis.kept]))
        # A slope of 0 is an underflow for an exponential, but for another h it may be its minimum.
        rows = (
            independent if isinstance(loss, ExponentialLoss) else (start != 0) | (H > 0)
        ).nonzero()[0]
        if len(found.rows) < len(rows) and rank < len(free):
            whole = basis_on_rows(M, rows, w[rows], stages[:1], None, False, poll)
            self.runs_off = len(whole.kept) > rank

        centred = self.at.accurate and loss.intercepts > 0 and isinstance(loss.A, StoredMatrix)
        # An implied slope moves by the sum of the other changes.
        drift, gradient, rounding = found.drift * loss.outputs**0.5, None, None
        shift = self._shift() if S[0] >= loss.n - loss.intercepts else np.inf
        if shift <= _SLIGHT * norm(w * found.s):
            drift, gradient = drift + shift, self._gradient  # which spares a product with A
        self.v = self._slope(gradient, drift, centred)
        if self.at.linear is not None:  # c may be a sum over the samples, of terms as large as c
            lengths = self.at.lengths[S // loss.outputs]
            terms = lengths * min(norm(w * found.s), np.max(abs(linear) / lengths))
            rounding = Enclosure(linear, len(w) * EPS * (abs(linear) + terms))
        self.set_exact_entries(S, is_free, found.basis, targets, rounding)
        if loss.slopes_sum_to_zero:
            self.v.value[follow] = self.v.radius[follow] = 0
            others_of = (follow[:, None] - np.arange(1, loss.outputs)).ravel()
            if self.v.radius[others_of].any():  # one of the others could not be resolved
                return False
            self.v = self._with_class_sums(self.v)
        return not (centred and self.v.radius[-loss.intercepts :].any())

    def _last_classes(self, free: Indices) -> Indices:
        """Where v is 0 for all other classes of a column, it is for the last: they sum to zero."""
        K = self.loss.outputs
        if not self.loss.slopes_sum_to_zero or self.at.linear is not None:
            return free[:0]
        columns, counts = np.unique(free // K, return_counts=True)
        return K * columns[counts == K] + K - 1

    def _with_class_sums(self, v: Enclosure) -> Enclosure:
        """v + c sums to zero over the classes, so the others may enclose one more closely."""
        K, linear = self.loss.outputs, self.at.linear
        value, radius = v.value.reshape(-1, K), v.radius.reshape(-1, K)
        c = 0 * value if linear is None else linear.reshape(-1, K)
        others = 1 - np.eye(K)
        implied = -(value @ others + c.sum(axis=1, keepdims=True))
        sizes = abs(value) @ others + abs(c).sum(axis=1, keepdims=True)
        spread = 2 * (radius @ others + K * EPS * sizes)
        closer = (spread < radius).ravel()
        return Enclosure(
            np.where(closer, implied.ravel(), v.value), np.where(closer, spread.ravel(), v.radius)
        )

    def _design(self, S: Indices) -> StoredMatrix:
        """M, such that M' W s is A' W s on the coordinates S, given the independent slopes."""
        K = self.loss.outputs
        columns = data.columns(self.loss.A, S // K)
        if K == 1:
            return columns
        if columns.size * K > 5 * MOST_ENTRIES:
            raise TooLarge(f"{len(S):,} columns would have to be stored for each of {K} outputs")
        entries, size = sparse.coo_array(columns.data), self.s.size
        where = entries.row.astype(np.intp) * K + S[entries.col] % K, entries.col
        M = sparse.csr_array((entries.data, where), shape=(size, len(S)))
        if self.loss.slopes_sum_to_zero:  # exact, since each column belongs to one class
            M = M - M[self._implied.ravel().nonzero()[0].repeat(K)]
        is_dense = not columns.is_sparse and size * len(S) <= MOST_ENTRIES
        return StoredMatrix(M.toarray() if is_dense else M.tocsc())
