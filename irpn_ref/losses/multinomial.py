"""The multinomial logistic loss."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, xlog1py

from irpn_ref.losses.divergence import ExponentialLoss, entropy_bound
from irpn_ref.losses.samples import ALL, Rows, SampleExpansion, Terms
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Scalar, Vector, exp, expm1, log1p, sqrt
from irpn_ref.numerics.validation import label_vector


class Multinomial(ExponentialLoss):
    """The mean of log(sum over k of exp(z_k)) - z_b, with one row z of A X for each sample.

    x is the matrix X, with a row for each column of A and a column for each class, flattened row
    by row. The attribute `classes` holds the distinct labels in increasing order. With
    `intercept`, x ends in one more entry for each class. See `SampleLoss` for the parameters.
    """

    slope_bound = 1.0
    slopes_sum_to_zero = True

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        b = label_vector("b", b, m)
        self.classes = np.unique(b)
        if len(self.classes) < 2:
            raise ValueError("b must hold at least two classes for the multinomial loss")
        if len(self.classes) > 2 and b.dtype.kind != "U" and np.any(self.classes % 1 != 0):
            raise ValueError("b must hold whole numbers as the labels of more than two classes")
        return b[:, None] == self.classes

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        log_p, b = _log_softmax(z), self.b[rows]
        p, rest = exp(log_p), -expm1(log_p)
        slopes = np.where(b == 1, -rest, p)
        return Terms(-(log_p * b).sum(axis=1), slopes, p * rest)

    def remainders(self, z: Vector, u: Vector) -> Vector:
        # With u centred under p, the remainder is the logarithm of the mean of exp(u).
        log_p = _log_softmax(z)
        p = exp(log_p)
        u = _centred(u, p)
        near = log1p((p * (expm1(np.minimum(u, 1)) - u)).sum(axis=1))
        if len(far := np.unique((u > 1).nonzero()[0])):
            end = log_p[far] + u[far]
            near[far] = end.max(axis=1) - _log_softmax(end).max(axis=1)
        return near

    def conjugates(self, s: Vector) -> Vector:
        """h*(s) for each sample, which is inf outside its domain."""
        label = np.where(s >= -1, xlog1py(1 + s, s), np.inf)  # 1 + s would round a small s away
        return np.where(self.b == 1, label, -entr(s)).sum(axis=1)

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        # log p depends on every class, through differences of z and a sum over all of them.
        spread = np.broadcast_to(z_radius, z.shape).max(axis=1, keepdims=True)
        return entropy_bound(_log_softmax(z), 2 * spread + self.outputs * EPS, self.b, s, radius)

    @property
    def slope_at_edge(self) -> Vector:
        return np.ones(self.b.shape, dtype=bool)

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        # Along u the derivatives are the central moments of u under p. They are at most
        # range^2 / 4 and range^3 / (6 sqrt(3)), and the range is at most sqrt(2) ||u||.
        return 0.5, sqrt(2 / 27)

    def at(self, x: Vector) -> SampleExpansion:
        return _MultinomialExpansion(self, x)


class _MultinomialExpansion(SampleExpansion):
    """Here h'' is diag(p) - p p', of which `terms.curvatures` holds only the diagonal."""

    @cached_property
    def p(self) -> Vector:
        return exp(_log_softmax(self.z))

    def bend(self, u: Vector) -> Vector:
        return self.p * _centred(u, self.p)


def _centred(u: Vector, p: Vector) -> Vector:
    """Each row of u less its mean under p, also accurate where one class has p near 1."""
    u = u - np.take_along_axis(u, p.argmax(axis=1)[:, None], axis=1)
    return u - (p * u).sum(axis=1, keepdims=True)


def _log_softmax(z: Vector) -> Vector:
    """The log-probabilities of each row, with a small relative error even near 0."""
    top = np.arange(len(z)), z.argmax(axis=1)
    z = z - z[top][:, None]
    others = exp(z)
    others[top] = 0
    return z - log1p(others.sum(axis=1, keepdims=True))
