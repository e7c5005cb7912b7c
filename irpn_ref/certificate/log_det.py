"""`LogDet` at one point, and its minorants.

For every symmetric positive definite M, -log det X >= log det M + p - <M, X>. So a symmetric v is
the negative slope of a minorant if M = S + v is definite, and f exceeds that minorant by

    <M, X> - log det M - log det X - p = the sum of q - log(1 + q),

over the eigenvalues q of M X - I. Here v is exact, and M is what floats only enclose.
"""

from functools import cached_property
from typing import cast

import numpy as np

from irpn_ref.certificate.dual import Evaluation, Minorant
from irpn_ref.losses.log_det import LogDetExpansion
from irpn_ref.numerics.accurate import EPS, Enclosure, power_of_two
from irpn_ref.numerics.arithmetic import Indices, Vector, norm
from irpn_ref.numerics.means import Poll
from irpn_ref.numerics.triangular import cholesky_factor

_NEAR = 1e-3  # eigenvalues q up to this leave the bound by their squares right to three digits


def log_det_bound(M: Vector, radius: Vector, side: int) -> float:
    """A lower (side -1) or upper (side 1) bound on log det of all symmetric matrices near M.

    A finite lower bound proves them definite. If Cholesky's method succeeds on M + shift I, then
    L L' differs from that matrix by at most (p + 1) eps times its trace (Demmel). A shift that
    exceeds this and the radius puts L L' on one side of them all.
    """
    if not (M.diagonal() > 0).all():
        return side * np.inf
    units = power_of_two(np.sqrt(M.diagonal()))
    M, radius, p = M / units / units[:, None], radius / units / units[:, None], len(M)
    shift = (p + 3) * EPS * M.trace() + 2 * norm(radius.ravel())
    if side > 0 and not shift < M.trace() / p:  # it would add too much to the trace
        return np.inf
    M.flat[:: p + 1] += side * shift
    if (L := cholesky_factor(M)) is None:
        return side * np.inf
    logs = 2 * np.log([L.diagonal(), units])
    return float(logs.sum() + side * (2 * p + 8) * EPS * abs(logs).sum())


def _inner(M: Vector, X: Vector, radius: Vector | float = 0.0) -> Enclosure:
    """<M, X>, for an M within the radius and an X that was rounded once."""
    error = (((2 * len(M) + 4) * EPS * abs(M) + 2 * radius) * abs(X)).sum()
    return Enclosure((M * X).sum(axis=1).sum(), error)


class LogDetEvaluation(Evaluation):
    """f has no least value to measure from, and its own value depends on the units of the data.

    At a minimizer under a norm, <S, X> + g(X) = p. So p stands for the misfit at every x.
    """

    f: LogDetExpansion

    def __init__(self, f: LogDetExpansion):
        self.f, self.rows, self.linear = f, f.S.size, None

    def tangent(self, shift: Vector | None = None) -> Minorant:
        slope = self.f.gradient + (0 if shift is None else self.f.hessian_product(shift))
        return _LogDetMinorant(self.f.S, -slope)

    @property
    def misfit(self) -> float:
        return len(self.f.S)

    @cached_property
    def misfit_bound(self) -> float:
        return self.distance(0 * self.f.S)

    def misfit_noise(self, rounding: float) -> float:
        return 0.0

    @cached_property
    def _least_log_det(self) -> float:
        return log_det_bound(self.f.X, EPS * abs(self.f.X), -1)

    @cached_property
    def _value(self) -> Enclosure:
        X = self.f.X
        low, high = self._least_log_det, log_det_bound(X, EPS * abs(X), 1)
        inner, error = _inner(self.f.S, X)
        error += (high - low) / 2 + 2 * EPS * (abs(inner) + abs(low) + abs(high))
        return Enclosure(inner - (low + high) / 2, error)

    @property
    def value_error(self) -> float:
        return abs(self.f.value - self._value.value) + self._value.radius

    def curvatures(self, indices: Indices) -> Vector:
        return self.f.column_scales[indices] ** 2

    def rise_to(self, other: Evaluation) -> Enclosure:
        start, end = self._value, cast(LogDetEvaluation, other)._value
        return Enclosure(end.value - start.value, start.radius + end.radius)

    def distance(self, V: Vector) -> float:
        """f less the minorant with the negative slope V, which may have been rounded once."""
        X, M, p = self.f.X, self.f.S + V, len(V)
        if self._least_log_det == -np.inf:
            return np.inf
        radius = EPS * (abs(M) + abs(V))
        # The sum of the q^2 is the trace of E^2, which no change of units alters.
        units = power_of_two(np.sqrt(X.diagonal()))
        units = np.outer(units, units)
        E = (M * units) @ (X / units) - np.eye(p)
        error = (((p + 3) * EPS * abs(M) + radius) * units) @ abs(X / units) + EPS * abs(E)
        squares = sum(_inner(E, E.T, error)) + (error * error.T).sum() * 2
        near = squares / (2 * (1 - squares**0.5)) * (1 + 8 * EPS) if 0 <= squares < 0.5 else np.inf
        if squares < _NEAR**2:
            return float(near)
        inner, error = _inner(M, X, radius)
        terms = np.array([inner, -log_det_bound(M, radius, -1), -self._least_log_det, -p])
        return float(np.fmin(near, terms.sum() + error + 4 * EPS * abs(terms).sum()))


class _LogDetMinorant(Minorant):
    def __init__(self, S: Vector, v: Vector):
        self._S, self.v = S, Enclosure(v, np.zeros(len(v)))

    def pin(self, free: Indices, others: Indices, targets: Vector, poll: Poll) -> bool:
        v, J, p = self.v.value.copy(), np.append(free, others), len(self._S)
        rows, columns = np.divmod(J, p)
        v[columns * p + rows] = targets[J]
        v[J] = targets[J]
        # Along a null vector of S that g does not penalise, F falls like a logarithm.
        is_empty = self._S.diagonal()[free[free % (p + 1) == 0] // (p + 1)] <= 0
        self.runs_off = bool(is_empty.any()) or (
            len(free) == len(v) and log_det_bound(self._S, 0 * self._S, -1) == -np.inf
        )
        self.v = Enclosure(v, self.v.radius)
        return np.array_equal(v[columns * p + rows], v[J])

    def distance(self, at: Evaluation, t: float) -> float:
        at = cast(LogDetEvaluation, at)
        V = self.v.value.reshape(at.f.S.shape)
        return at.distance(t * V) if np.array_equal(V, V.T) else np.inf
