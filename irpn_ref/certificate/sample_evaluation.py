"""A data loss at one point, with bounds on the rounding errors."""

from functools import cached_property
from typing import cast

import numpy as np

from irpn_ref.certificate import data
from irpn_ref.certificate.dual import Dual, Evaluation
from irpn_ref.certificate.sample_dual import SampleDual
from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.least_squares import LeastSquares
from irpn_ref.losses.samples import SampleExpansion, per_sample
from irpn_ref.numerics.accurate import EPS, Enclosure, two_sum
from irpn_ref.numerics.arithmetic import Indices, Vector, dot
from irpn_ref.numerics.matrix import StoredMatrix

#: exp and its relatives are assumed right to a few units in the last place. This covers them and
#: the dozen operations of a term.
_TERM_ERROR = 32 * EPS


class SampleEvaluation(Evaluation):
    """With `accurate`, z is right to its last digit however much its terms cancel."""

    f: SampleExpansion

    def __init__(self, f: SampleExpansion, accurate: bool):
        self.f, self.loss, self.accurate = f, f.loss, accurate
        loss, self.rows = f.loss, f.loss.b.size
        self.linear = loss.linear if loss.linear is not None and loss.linear.any() else None
        self.counted = loss.weights > 0
        self.lengths = data.lengths(loss.A, self.counted)
        self._X = f.x.reshape(-1, *loss.b.shape[1:])
        self._offset = [] if loss.offset is None else [loss.offset]
        self._sizes = self._reach(self._X)
        self._plain = data.rounded(f.z, self._X, self._offset, self._sizes)
        if accurate:
            plus = self._offset
            if isinstance(loss, LeastSquares):  # the misfit may be far below the spacing of b
                self.loss, plus = uncached_copy(loss), [*plus, -loss.b]
                self.loss.b = 0 * loss.b
            self.z = self._product(self._X, plus, self._sizes)
            self.terms = self.loss.terms(self.z.value)
        else:
            self.z, self.terms = self._plain, f.terms

    def _reach(self, X: Vector) -> Vector:
        """A bound on every row of |A| |X|."""
        used = X.nonzero()[0] if X.ndim == 1 else X.any(axis=1)
        return self.lengths[used] @ abs(X[used])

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

    def tangent(self, shift: Vector | None = None) -> Dual:
        slopes, gradient = self.terms.slopes, None if self.accurate else self.f.gradient
        if shift is not None:
            slopes, gradient = slopes + self.f.bend(self.loss.image(shift)), None
        return SampleDual(self, slopes, gradient)

    @cached_property
    def misfit(self) -> float:
        return self.mean(self.loss.deviances(self.z.value, self.terms))

    @cached_property
    def misfit_bound(self) -> float:
        return self.divergence(0 * self.z.value, 0.0)

    def misfit_noise(self, rounding: float) -> float:
        A = self.loss.A
        sizes = abs(A.data) @ abs(self._X) if isinstance(A, StoredMatrix) else self._sizes
        noise = rounding * sum(map(abs, self._offset), sizes + abs(self.f.z))
        if self.loss.is_quadratic:
            return self.mean(noise * noise / 2)
        # The other losses round a probability or a mean too.
        return self.mean((self.terms.curvatures + 1) * (noise + rounding) ** 2)

    @cached_property
    def value_error(self) -> float:
        terms, growth = self.f.terms, _TERM_ERROR + 2 * len(self.counted) * EPS
        radius = self._plain.radius + _TERM_ERROR * abs(self.f.z)
        from_z = 2 * (abs(terms.slopes) + terms.curvatures * radius) * radius
        sizes = abs(terms.values) + per_sample(terms.curvatures * (not self.loss.is_quadratic))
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
        error = self.mean(per_sample(errors) + growth * abs(remainders))
        if self.linear is not None:
            rise += dot(self.linear, d.ravel())
            error += (loss.n + 2) * EPS * dot(abs(self.linear), abs(d).ravel())
        return Enclosure(rise, error)

    @property
    def _slope_error(self) -> Vector:
        """How far the computed h' may be from h' anywhere within the radius of z."""
        curvatures, radius = self.terms.curvatures, self.z.radius
        if radius.ndim == 2 and self.loss.slopes_sum_to_zero:
            radius = 2 * radius.max(axis=1, keepdims=True)
        sizes = self.loss.slope_sizes(self.z.value, self.terms)
        if self.loss.is_quadratic:
            return radius + _TERM_ERROR * sizes
        return curvatures * np.expm1(radius) + _TERM_ERROR * (sizes + curvatures)  # |h'''| <= h''
