"""A data loss at one point, with bounds on the rounding errors."""

from functools import cached_property
from typing import cast

import numpy as np

from irpn_ref.certificate import data
from irpn_ref.certificate.dual import Evaluation, Minorant
from irpn_ref.certificate.sample_dual import SampleMinorant
from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.divergence import ExponentialLoss
from irpn_ref.losses.samples import SampleExpansion, per_sample
from irpn_ref.numerics.accurate import EPS, Enclosure, column_lengths, two_sum
from irpn_ref.numerics.arithmetic import Indices, Vector, dot
from irpn_ref.numerics.matrix import StoredMatrix

#: exp and its relatives are assumed right to a few units in the last place. This covers them and
#: the dozen operations of a term.
_TERM_ERROR = 32 * EPS
_LONG = 1000  # entries of x, from which a second bound on its products is worth a pass over A


class SampleEvaluation(Evaluation):
    """With `accurate`, z is right to its last digit however much its terms cancel."""

    f: SampleExpansion

    def __init__(self, f: SampleExpansion, accurate: bool):
        self.f, self.loss, self.accurate = f, f.loss, accurate
        loss, self.rows = f.loss, f.loss.b.size
        self.linear = loss.linear if loss.linear is not None and loss.linear.any() else None
        self.counted, self.assumptions = loss.weights > 0, data.assumed_of(loss.A)
        self.entries = loss.A.size if isinstance(loss.A, StoredMatrix) else 0
        self.lengths = data.lengths(loss.A, self.counted)
        self._X = f.x.reshape(-1, *loss.b.shape[1:])
        self._offset = [] if loss.offset is None else [loss.offset]
        self._sizes = self._reach(self._X)
        self._plain = data.rounded(f.z, self._X, self._offset, self._sizes)
        if accurate:
            plus = self._offset
            if loss.is_quadratic:  # the misfit may be far below the spacing of b
                self.loss, plus = uncached_copy(loss), [*plus, -loss.b]
                self.loss.b = 0 * loss.b
            self.z = self._product(self._X, plus, self._sizes)
            self.terms = self.loss.terms(self.z.value)
        else:
            self.z, self.terms = self._plain, f.terms

    def _reach(self, X: Vector) -> Vector:
        """A bound on every row of |A| |X|."""
        used = X.nonzero()[0] if X.ndim == 1 else X.any(axis=1)
        reach = self.lengths[used] @ abs(X[used])
        if np.count_nonzero(X) < _LONG:
            return reach
        return np.fmin(
            reach, self.loss.A.largest_row_norm() * column_lengths(X.reshape(len(X), -1))
        )

    def _product(self, X: Vector, plus: list[Vector], sizes: Vector) -> Enclosure:
        value, radius = data.product(self.loss.A, X, plus, sizes, self.accurate)
        value[~self.counted] = 0
        return Enclosure(value, radius)

    def mean(self, values: Vector) -> float:
        """The weighted mean over the samples that count."""
        return dot(self.loss.weights, np.where(self.counted, per_sample(values), 0))

    def divergence(self, s: Vector, radius: Vector | float) -> float:
        """An upper bound on the mean of h(z) + h*(s) - s z, for all slopes within a radius of s."""
        bounds = self.loss.divergences(self.z.value, self.z.radius, s, radius)
        return self.mean(bounds) * (1 + _TERM_ERROR + 2 * len(s) * EPS)

    def tangent(self, shift: Vector | None = None) -> Minorant:
        slopes, gradient = self.terms.slopes, None if self.accurate else self.f.gradient
        if shift is not None:
            slopes, gradient = slopes + self.f.bend(self.loss.image(shift)), None
        return SampleMinorant(self, slopes, gradient)

    @cached_property
    def misfit(self) -> float:
        return self.mean(self.loss.deviances(self.z.value, self.terms))

    @cached_property
    def misfit_bound(self) -> float:
        return self.divergence(0 * self.z.value, 0.0)

    def misfit_noise(self, rounding: float) -> float:
        A = self.loss.A
        sizes = A.magnitude_times(abs(self._X)) if isinstance(A, StoredMatrix) else self._sizes
        noise = rounding * sum(map(abs, self._offset), sizes + abs(self.f.z))
        if not isinstance(self.loss, ExponentialLoss):
            return self.mean(self.terms.curvatures * noise * noise / 2)
        # These losses round a probability or a mean too.
        return self.mean((self.terms.curvatures + 1) * (noise + rounding) ** 2)

    @cached_property
    def value_error(self) -> float:
        terms, growth = self.f.terms, _TERM_ERROR + 2 * len(self.counted) * EPS
        radius = self._plain.radius + _TERM_ERROR * abs(self.f.z)
        from_z = 2 * (abs(terms.slopes) + terms.curvatures * radius) * radius
        sizes = self.f.loss.value_sizes(self.f.z, terms)
        linear = 0.0 if self.linear is None else dot(abs(self.linear), abs(self.f.x))
        return self.mean(per_sample(from_z) + growth * sizes) + self.loss.n * EPS * linear

    def curvatures(self, indices: Indices) -> Vector:
        if not isinstance(self.loss.A, StoredMatrix):
            return self.f.column_scales[indices] ** 2
        typical = self.mean(self.terms.curvatures) / self.terms.curvatures.size
        return self.lengths[indices // self.loss.outputs] ** 2 * typical

    def rise_to(self, other: Evaluation) -> Enclosure:
        end, loss = cast(SampleEvaluation, other), self.loss
        d, lost = two_sum(end._X, -self._X)
        u, u_radius = self._product(d, [loss.image(lost.ravel())], self._reach(d))
        u_radius = u_radius + loss.n * EPS * self._reach(lost)
        linear, remainders = self.terms.slopes * u, loss.remainders(self.z.value, u)
        # The rise of each sample has the derivative h'(z + u) in u, and h'(z + u) - h'(z) in z.
        before, after = (e._slope_error for e in (self, end))
        change = abs(end.terms.slopes - self.terms.slopes) + before + after
        errors = u_radius * (abs(end.terms.slopes) + after) + self.z.radius * change
        growth = _TERM_ERROR + 2 * len(u) * EPS
        errors = 2 * errors + before * abs(u) + growth * abs(linear)
        rise = self.mean(per_sample(linear) + remainders)
        inexact = growth * abs(remainders) + 4 * EPS * loss.remainder_sizes(self.z.value, u)
        error = self.mean(per_sample(errors) + inexact)
        if self.linear is not None:
            rise += dot(self.linear, d.ravel())
            error += (loss.n + 2) * EPS * dot(abs(self.linear), abs(d).ravel())
        return Enclosure(rise, error)

    @property
    def _slope_error(self) -> Vector:
        """How far the computed h' may be from h' anywhere within the radius of z."""
        change = self.loss.slope_changes(self.z.value, self.z.radius, self.terms)
        return change + _TERM_ERROR * self.loss.slope_sizes(self.z.value, self.terms)
