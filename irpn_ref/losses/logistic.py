"""The logistic loss of (21), and its form for proportions."""

import warnings
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from irpn_ref.losses.divergence import ExponentialLoss, entropy_bound, relative_entropy
from irpn_ref.losses.samples import ALL, Rows, Standardised, Terms
from irpn_ref.numerics.accurate import power_of_two
from irpn_ref.numerics.arithmetic import Scalar, Vector, exp, expm1, log1p, sqrt
from irpn_ref.numerics.validation import label_vector


class _Logit(ExponentialLoss):
    """log(1 + exp(z)), up to terms that are linear in z."""

    slope_bound = 1.0

    def remainders(self, z: Vector, u: Vector) -> Vector:
        # The remainder depends neither on the label nor on a common sign of z and u. Choosing
        # z <= 0 keeps p <= 1/2, and so the argument of log1p away from -1.
        z, u = -abs(z), np.where(z > 0, -u, u)
        e = exp(z)
        p = e / (1 + e)
        change = log1p(p * expm1(np.minimum(u, 1)))
        far = u > 1  # here expm1 could overflow, and a plain difference does not cancel
        end = z[far] + u[far]
        change[far] = np.maximum(end, 0) + log1p(exp(-abs(end))) - log1p(e[far])
        return change - p * u

    @property
    @abstractmethod
    def outcomes(self) -> Vector:
        """The observed shares of success and of failure, in two rows."""

    def conjugates(self, s: Vector) -> Vector:
        """h*(s) for each sample, which is inf outside its domain."""
        return -entr(self.outcomes + np.array([s, -s])).sum(axis=0)

    def divergences(self, z: Vector, z_radius: Vector, s: Vector, radius: Vector | float) -> Vector:
        slopes = np.array([s, -s])
        bounds = entropy_bound(_log_probabilities(z), z_radius, self.outcomes, slopes, radius)
        return bounds.sum(axis=0)

    @property
    def slope_at_edge(self) -> Vector:
        return (self.outcomes == 0).any(axis=0)

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 0.25, 1 / (6 * sqrt(3))

    def standardised(
        self, has_constant: bool, unexplained: Callable[[Vector], Vector], pull: float
    ) -> Standardised:
        # A rare outcome makes F and its curvature as small as its share.
        other, level, z_unit, unit = super().standardised(has_constant, unexplained, pull)
        successes, failures = self.outcomes @ self.weights
        if min(successes, failures) > 0:
            unit = float(power_of_two(min(successes, failures)))
            other.weights = self.weights / unit
            if has_constant:
                odds = np.log(successes / failures)
                offset = np.zeros(len(self.b)) if other.offset is None else other.offset
                other.offset, level = offset + odds, level + odds
        return Standardised(other, level, z_unit, unit)


class Logistic(_Logit):
    """The mean of log(1 + exp(-b z)), with z = Ax + v. See `SampleLoss` for the parameters.

    Of any two label values in b, the larger stands for +1 and the smaller for -1; strings are
    sorted. If there is only one, it must be 1 (for +1), or 0 or -1 (for -1).
    """

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        b = label_vector("b", b, m)
        classes = np.unique(b).tolist()
        if len(classes) > 2:
            raise ValueError(
                f"b has {len(classes)} classes, but the logistic loss takes two label values; "
                "use the multinomial loss for more, or the binomial loss for proportions"
            )
        if len(classes) == 1 and classes[0] not in (-1, 0, 1):
            raise ValueError(
                f"b holds only the label {classes[0]!r}, which could stand for either class"
            )
        if b.dtype.kind != "U" and all(0 < label < 1 for label in classes):
            warnings.warn(
                f"b holds {classes[0]} and {classes[1]}, which Logistic takes as two class labels; "
                "for proportions use Binomial",
                stacklevel=4,
            )
        return np.where(b == (classes[1] if len(classes) == 2 else 1), 1.0, -1.0)

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        b = self.b[rows]
        margin = b * z
        e = exp(-abs(margin))
        likelier = 1 / (1 + e)
        miss = np.where(margin >= 0, e * likelier, likelier)  # the other label's probability
        return Terms(log1p(e) - np.minimum(margin, 0), -b * miss, e * likelier * likelier)

    @property
    def outcomes(self) -> Vector:
        return np.array([self.b > 0, self.b < 0], dtype=float)


class Binomial(_Logit):
    """The mean of log(1 + exp(z)) - b z, with z = Ax + v and proportions b in [0, 1].

    Give the numbers of trials as `sample_weight`. See `SampleLoss` for the parameters.
    """

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        b = super()._targets(b, m)
        if b.min() < 0 or b.max() > 1:
            raise ValueError(
                f"b must hold proportions in [0, 1] for the binomial loss, but holds "
                f"{b.min() if b.min() < 0 else b.max()}; divide counts by the numbers of trials"
            )
        return b

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        # Everything is written for the less likely outcome, whose probability does not round to 1.
        b, e = self.b[rows], exp(-abs(z))
        share, rare = np.where(z > 0, 1 - b, b), e / (1 + e)
        slopes = np.where(z > 0, share - rare, rare - share)
        return Terms(log1p(e) + share * abs(z), slopes, rare / (1 + e))

    def slope_sizes(self, z: Vector, terms: Terms) -> Vector:
        # The probability, at most 2 h'', is rounded before b is subtracted.
        return super().slope_sizes(z, terms) + 2 * terms.curvatures

    @property
    def outcomes(self) -> Vector:
        return np.array([self.b, 1 - self.b])

    def deviances(self, z: Vector, terms: Terms) -> Vector:
        return relative_entropy(_log_probabilities(z), self.outcomes).sum(axis=0)


def _log_probabilities(z: Vector) -> Vector:
    return -np.logaddexp(0, [-z, z])
