"""A quadratic at one point, and its dual points: the tangents at any y."""

from functools import cached_property
from typing import cast

import numpy as np

from irpn_ref.certificate import data
from irpn_ref.certificate.dual import Dual, Evaluation, pinned_slope
from irpn_ref.losses.base import Expansion
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.numerics.accurate import EPS, Enclosure, dense, power_of_two, scaled_columns, two_sum
from irpn_ref.numerics.arithmetic import Indices, Vector, dot, norm
from irpn_ref.numerics.basis import Basis, column_lengths
from irpn_ref.numerics.matrix import StoredMatrix


class QuadraticEvaluation(Evaluation):
    """With `accurate`, products with Q are right to their last digit."""

    def __init__(self, loss: Quadratic, f: Expansion, accurate: bool):
        self.loss, self.f, self.accurate = loss, f, accurate
        self.linear = loss.linear if loss.linear.any() else None
        Q, self.rows = loss.Q, loss.n
        #: |Q_jk| is at most the product of two of these, since Q is semidefinite.
        self.scales = (
            loss.column_scales
            if isinstance(Q, StoredMatrix)
            else np.full(loss.n, np.sqrt(Q.largest_row_norm()))
        )

    def product(self, y: Vector, plus: list[Vector], accurate: bool = False) -> Enclosure:
        """Q y plus some vectors."""
        sizes = self.scales * dot(self.scales, abs(y))
        return data.product(self.loss.Q, y, plus, sizes, accurate or self.accurate)

    def length(self, d: Vector) -> float:
        """An upper bound on the root of d' Q d."""
        Qd, radius = self.product(d, [])
        return np.sqrt(max(dot(d, Qd), 0) + dot(abs(d), radius + (len(d) + 4) * EPS * abs(Qd)))

    def tangent(self, shift: Vector | None = None) -> Dual:
        return _QuadraticDual(self, self.f.x if shift is None else self.f.x + shift)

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
        return (2 * len(x) + 4) * EPS * (dot(self.scales, x) ** 2 + dot(abs(self.loss.linear), x))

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


class _QuadraticDual(Dual):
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

    def pin(self, free: Indices, others: Indices, targets: Vector) -> bool:
        at, S, c = self.at, np.append(free, others), self.at.loss.linear
        units = power_of_two(at.scales)  # so that a dependence is judged in all rows alike
        M = scaled_columns(data.columns(at.loss.Q, S).T, 1 / units).T

        def gram(T: Vector, B: Vector) -> Vector:
            G = (T.T * units[S]) @ dense(B[S])
            return (G + G.T) / 2

        basis = Basis(M, gram, np.split(np.arange(len(S)), [len(free)]))
        T, y, k = basis.T, self._start.copy(), len(basis.kept)
        for _ in range(2):  # the second pass removes the error of the first
            y[S] -= T @ basis.solve(at.product(y, [c, targets], accurate=True).value[S] @ T)
        miss, radius = at.product(y, [c, targets], accurate=True)
        self.y, self._energy, growth = y, 0.0, (len(S) + 4) * EPS
        if k:
            left = abs(T).T * units[S] / basis.scales[:, None]
            errors = (growth * column_lengths(basis.B) + basis.errors) / basis.scales
            if not (least := basis.least_eigenvalue(norm(left) * norm(errors) + k * growth)) > 0:
                return False
            bound = abs(miss[S] @ T) + (radius[S] + growth * abs(miss[S])) @ abs(T)
            self._energy = 2 * norm(bound / basis.scales) / least**0.5
        v = targets - miss
        enclosure = Enclosure(v, radius + EPS * abs(v) + at.scales * self._energy)
        # c may well be the rounded product of Q and a stationary point, but not of a far y.
        terms = abs(c[S]) + at.scales[S] * dot(at.scales[S], abs(T @ basis.solve(c[S] @ T)))
        linear = None if at.linear is None else Enclosure(c[S], 4 * EPS * terms)
        self.v = pinned_slope(enclosure, S, len(free), basis, targets, linear)
        return True
