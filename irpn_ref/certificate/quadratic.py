"""A quadratic at one point, and its dual points: the tangents at any y."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from irpn_ref.certificate import data
from irpn_ref.certificate.dual import Evaluation, Minorant, pinned_columns
from irpn_ref.losses.base import Expansion
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.numerics.accurate import EPS, Enclosure, dense, power_of_two, scaled_columns, two_sum
from irpn_ref.numerics.arithmetic import Indices, Vector, dot, norm
from irpn_ref.numerics.basis import Basis, Metric
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import MOST_COLUMNS, Poll, TooLarge
from irpn_ref.numerics.semidefinite import Factor

_MANY = 200  # columns; a factor of their own gives a closer bound, but for more it costs too much

_SEMIDEFINITE = (
    "Q was taken for semidefinite. No test found negative curvature beyond rounding, but Q is "
    "singular, or too large to factor, or not stored."
)


class QuadraticEvaluation(Evaluation):
    """With `accurate`, products with Q are right to their last digit."""

    def __init__(self, loss: Quadratic, f: Expansion, accurate: bool):
        self.loss, self.f, self.accurate = loss, f, accurate
        self.linear = loss.linear if loss.linear.any() else None
        Q, self.rows = loss.Q, loss.n
        self.assumptions = data.assumed_of(Q) + (() if loss.proof.holds else (_SEMIDEFINITE,))
        #: |Q_jk| is at most the product of two of these, since Q is semidefinite.
        self.scales = (
            loss.column_scales
            if isinstance(Q, StoredMatrix)
            else np.full(loss.n, np.sqrt(Q.largest_row_norm()))
        )

    def product(self, y: Vector, plus: list[Vector], accurate: bool = False) -> Enclosure:
        """Q y plus some vectors."""
        return data.product(self.loss.Q, y, plus, self._sizes(y), accurate or self.accurate)

    def _sizes(self, y: Vector) -> Vector:
        """A bound on |Q| |y|."""
        if isinstance(Q := self.loss.Q, StoredMatrix) and Q.is_sparse:
            return Q.magnitude_times(abs(y))
        return self.scales * dot(self.scales, abs(y))

    def length(self, d: Vector) -> float:
        """An upper bound on the root of d' Q d."""
        Qd, radius = self.product(d, [])
        return np.sqrt(max(dot(d, Qd), 0) + dot(abs(d), radius + (len(d) + 4) * EPS * abs(Qd)))

    def tangent(self, shift: Vector | None = None) -> Minorant:
        return _Tangent(self, self.f.x if shift is None else self.f.x + shift)

    @cached_property
    def misfit(self) -> float:
        return max(dot(self.f.x, self.product(self.f.x, []).value) / 2, 0)

    @cached_property
    def misfit_bound(self) -> float:
        return self.length(self.f.x) ** 2 / 2

    def misfit_noise(self, rounding: float) -> float:
        # An error in x counts with its square, and so vanishes beside the rounding of Q.
        return 4 * EPS * dot(self.scales, abs(self.f.x)) ** 2

    @cached_property
    def value_error(self) -> float:
        x = abs(self.f.x)
        return (2 * len(x) + 4) * EPS * dot(self._sizes(x) + abs(self.loss.linear), x)

    def curvatures(self, indices: Indices) -> Vector:
        return self.loss.column_scales[indices] ** 2

    def rise_to(self, other: Evaluation) -> Enclosure:
        # For a quadratic, the trapezoid rule is exact.
        d, lost = two_sum(other.f.x, -self.f.x)
        first, second = (self.product(e.f.x, [self.loss.linear]) for e in (self, other))
        sizes = abs(first.value) + abs(second.value)
        radius = first.radius + second.radius + (len(d) + 4) * EPS * sizes
        rise = dot(d, first.value + second.value) / 2
        return Enclosure(rise, dot(abs(d), radius) + dot(abs(lost), sizes))


class _Tangent(Minorant):
    """The tangent at a point whose distance from y, in the norm of Q, is at most `_energy`."""

    def __init__(self, at: QuadraticEvaluation, y: Vector):
        self.at, self.y, self._start, self._energy = at, y, y, 0.0
        gradient, radius = at.product(y, [at.loss.linear])
        self.v = Enclosure(-gradient, radius)

    def distance(self, at: Evaluation, t: float) -> float:
        x, y = at.f.x, t * self.y
        rounding = EPS * dot(self.at.scales, abs(y) + abs(y - x))
        length = cast(QuadraticEvaluation, at).length(y - x) + t * self._energy + rounding
        return length * length / 2 * (1 + 8 * EPS)

    def pin(self, free: Indices, others: Indices, targets: Vector, poll: Poll) -> bool:
        at, (S, is_free, stages) = self.at, pinned_columns(free, others)
        if len(S) > min(at.loss.n - 1, _MANY) and (definite := at.loss.proof.factor) is not None:
            wanted = self.v.value.copy()
            wanted[S] = targets[S]
            return self._pin_all(definite, wanted)
        if len(S) > MOST_COLUMNS:
            raise TooLarge(
                f"{len(S):,} columns of Q would have to be factored, of {MOST_COLUMNS:,} at most"
            )
        units = power_of_two(at.scales)  # so that a dependence is judged in all rows alike
        M = scaled_columns(data.columns(at.loss.Q, S).data.T, 1 / units).T
        basis = Basis(_Energy(StoredMatrix(M), S, units[S]), stages, poll=poll)
        c, k = at.loss.linear[S], len(basis.kept)

        def newton(slope: Vector) -> Vector:
            return basis.expand(basis.solve(basis.pull_back([slope]).value))

        miss = self._move(S, newton, targets)
        if k:
            # An entry of the Gram matrix is t' times a column of B, in either order.
            errors = ((len(S) + 4) * EPS * basis.plain_lengths + basis.errors) / basis.scales
            left = basis.size_of_pull_back(units[S]) / basis.scales
            if not (least := basis.factor.least_eigenvalue(2 * norm(left) * norm(errors))) > 0:
                return False
            value, radius = basis.pull_back([miss.value[S]])
            bound = abs(value) + radius + basis.size_of_pull_back(miss.radius[S])
            self._energy = 2 * norm(bound / basis.scales) / least**0.5
        v = targets - miss.value
        self.v = Enclosure(v, miss.radius + EPS * abs(v) + at.scales * self._energy)
        # c may well be the rounded product of Q and a stationary point, but not of a far y.
        terms = abs(c) + at.scales[S] * dot(at.scales[S], abs(newton(c)))
        linear = None if at.linear is None else Enclosure(c, 4 * EPS * terms)
        self.set_exact_entries(S, is_free, basis, targets, linear)
        return True

    def _pin_all(self, definite: Factor, targets: Vector) -> bool:
        """Pin every coordinate, with the factor that proved Q definite."""
        value, radius = self._move(np.arange(len(targets)), definite.solve, targets)
        self._energy = 2 * norm((abs(value) + radius) / self.at.scales) / definite.least**0.5
        self.v = Enclosure(targets.copy(), np.zeros(len(targets)))
        return True

    def _move(self, S: Indices, newton: Callable[[Vector], Vector], targets: Vector) -> Enclosure:
        """Moves y until v is about the target on S. Returns the targets less v."""
        at, self.y, self._energy = self.at, self._start.copy(), 0.0
        for _ in range(2):  # the second pass removes the error of the first
            self.y[S] -= newton(at.product(self.y, [at.loss.linear, targets], True).value[S])
        return at.product(self.y, [at.loss.linear, targets], accurate=True)


class _Energy(Metric):
    """The inner product t' Q u of vectors on S. M holds the columns S of Q, with scaled rows."""

    def __init__(self, M: StoredMatrix, S: Indices, units: Vector):
        self.M, self.S, self.units = M, S, units

    def gram(self, poll: Poll) -> Any:
        return dense(self.M.data[self.S]) * self.units[:, None]

    def with_columns(self, E: Vector) -> Vector:
        return (E[self.S].T * self.units).T

    def between(self, T: Vector, B: Vector, E: Vector) -> Vector:
        return T.T @ self.with_columns(E)
