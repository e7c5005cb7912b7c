"""The l_{1,p} norm of scenario S3."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.accurate import EPS, middle_scale
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, epsilon, like, norm
from irpn_ref.numerics.validation import non_negative, real_array, weight_vector
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Blocks, Dual, Scalable
from irpn_ref.regularizers.fenchel import fenchel_bound, norm_rounding
from irpn_ref.regularizers.p_norm import dual_exponent, moreau_split, norm_changes
from irpn_ref.regularizers.segments import Segments
from irpn_ref.regularizers.separable import Zero

_MANY = 2000  # coordinates, from which it pays to leave out the groups whose terms are zero


class GroupSum(Blocks, Dual, Scalable):
    """The sum of radii_J ||x_J||_p, where the groups J are the runs of x[members].

    The radii are positive, and the arguments are already validated. An infinite radius holds its
    group at zero.
    """

    homogeneous = True

    def __init__(self, members: Indices, sizes: Indices, radii: Vector, p: Scalar) -> None:
        self.members, self.runs, self.radii, self.p = members, Segments(sizes), radii, p
        self.extent = int(members.max(initial=-1)) + 1
        self._labels: Indices | None = None
        self._excluded = members[self.runs.spread(radii == np.inf)]
        in_order = len(members) == self.extent and (members[1:] > members[:-1]).all()
        self._span = slice(len(members)) if in_order else members

    def _is_long(self, x: Vector) -> bool:
        return len(self.members) > _MANY and x.dtype == float and len(x) >= self.extent

    def _groups_with(self, coordinates: Vector) -> Vector:
        """The mask of the groups that have a coordinate in the given mask."""
        groups = np.zeros(len(self.radii), bool)
        places = coordinates[self._span].nonzero()[0]
        groups[self.runs.starts.searchsorted(places, "right") - 1] = True
        return groups

    def _part(self, groups: Vector) -> "GroupSum":
        """The terms of the groups in a mask, and always of the first."""
        groups[0] = True
        members = self.members[self.runs.spread(groups)]
        return GroupSum(members, self.runs.sizes[groups], self.radii[groups], self.p)

    def _gather(self, x: Vector) -> tuple[Vector, Vector, Scalar]:
        """x[members], the radii and p, all in the precision of x."""
        self._require_length(len(x))
        if x.dtype == object:
            return like(x[self.members], x), like(self.radii, x), like(self.p, x)
        return x[self.members].astype(float, copy=False), self.radii, self.p

    def _require_length(self, n: int) -> None:
        if n < self.extent:
            raise ValueError(
                f"groups hold the index {self.extent - 1}, but g has only {n} coordinates, "
                "counted from 0"
            )

    def _scatter(self, grouped: Vector, elsewhere: Vector) -> Vector:
        result = elsewhere.astype(grouped.dtype)
        result[self.members] = grouped
        return result

    def value(self, x: Vector) -> Scalar:
        g = self._part(self._groups_with(x != 0)) if self._is_long(x) else self
        grouped, radii, p = g._gather(x)
        return np.inf if x[self._excluded].any() else _total(radii, g.runs.norms(grouped, p))

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        if self.p == 2 and len(self.radii) == 1 and len(v) == len(self.members) == self.extent:
            # One block of a coordinate method, where the general path is all overhead.
            length = norm(v)
            radius = (like(self.radii, v) if v.dtype == object else self.radii)[0] * tau
            return v * ((length - radius) / length) if length > radius else v - v
        grouped, radii, p = self._gather(v)
        return self._scatter(moreau_split(self.runs, grouped, radii * tau, p)[0], v)

    def project(self, x: Vector) -> Vector:
        self._require_length(len(x))
        if x[self._excluded].any():
            x = x.copy()
            x[self._excluded] *= 0
        return x

    def residual(self, x: Vector, gradient: Vector) -> Vector:
        g, elsewhere = self, gradient
        if self._is_long(x) and gradient.dtype == float and self.p == 2:
            # A group at zero whose gradient is clearly inside its ball has no residual.
            with np.errstate(over="ignore", under="ignore"):
                lengths = np.sqrt(self.runs.sum(np.square(gradient[self._span])))
            g = self._part(self._groups_with(x != 0) | ~(1.001 * lengths + 1e-140 < self.radii))
            elsewhere = gradient.copy()
            elsewhere[self._span] = 0
        (x, radii, p), gradient = g._gather(x), gradient[g.members]
        u, w = moreau_split(g.runs, x - gradient, radii, p)
        return g._scatter(np.where(u == 0, x, gradient + w), elsewhere)

    def change(self, x: Vector, y: Vector) -> Scalar:
        g = self._part(self._groups_with(x != y)) if self._is_long(x) else self
        x, radii, p = g._gather(x)
        return _total(radii, norm_changes(g.runs, x, g._gather(y)[0], p))

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        return 2 * (norm(x) + norm(gradient))

    def change_size(self, x: Vector, y: Vector, gradient: Vector) -> Scalar:
        d, radii, p = self._gather(y - x)
        return 4 * _total(radii, self.runs.norms(d, p))

    def block_labels(self, n: int) -> Indices:
        """The groups in their order, and then each other coordinate by itself."""
        self._require_length(n)
        labels = self._group_of(np.arange(n))
        free = labels < 0
        labels[free] = len(self.radii) + np.arange(np.count_nonzero(free))
        return labels

    def _group_of(self, indices: Indices) -> Indices:
        """The group of each coordinate; -1 if it has none."""
        if self._labels is None:
            labels = np.full(self.extent + 1, -1)
            labels[self.members] = self.runs.spread(np.arange(len(self.radii)))
            self._labels = labels
        return self._labels.take(indices, mode="clip")

    def restricted(self, indices: Indices) -> Regularizer:
        labels = self._group_of(indices)
        members = labels.argsort(kind="stable")[np.count_nonzero(labels < 0) :]
        if len(members) == 0:
            return Zero()
        groups, sizes = np.unique(labels[members], return_counts=True)
        return GroupSum(members, sizes, self.radii[groups], self.p)

    def conjugate(self, v: Vector) -> Scalar:
        return 0.0

    def dual_projection(self, v: Vector) -> Vector:
        return self._scatter(moreau_split(self.runs, *self._gather(v))[1], np.zeros_like(v))

    def dual_scale(self, v: Vector) -> Scalar:
        v, radii, p = self._gather(v)
        # Rounded up, so that `dual_projection` leaves t v alone.
        lengths = self.runs.norms(v, dual_exponent(p)) * (1 + 8 * epsilon(v))
        outside = ~(lengths <= radii)
        return np.min(radii[outside] / lengths[outside], initial=1.0)

    def dual_ends_at_zero(self, n: int) -> tuple[Vector, Vector]:
        free = self._group_of(np.arange(n)) < 0
        return free, free

    def dual_scale_within(self, v: Vector, radius: Vector) -> Scalar:
        t = self.dual_scale(abs(v) * (1 + norm_rounding(self.runs.sizes.max(initial=0))) + radius)
        return t if t == 1 else t * (1 - 4 * EPS)

    def fenchel_gap(self, x: Vector, v: Vector, radius: Vector) -> Scalar:
        return fenchel_bound(self.value(x), 0.0, x, v, radius)

    def allowed_scales(self, wanted: Vector, unit: float) -> Vector:
        grouped = wanted[self.members]
        common = middle_scale(-self.runs.max(-grouped), self.runs.max(grouped))
        return self._scatter(self.runs.spread(common), wanted)

    def rescaled(self, scales: Vector, unit: float) -> Regularizer:
        radii = self.radii * scales[self.members[self.runs.starts]] / unit
        return GroupSum(self.members, self.runs.sizes, radii, self.p)


class GroupNorm(GroupSum):
    """lam * sum of w_J ||x_J||_p over disjoint groups J.

    Parameters
    ----------
    lam : float
        The strength, >= 0.
    groups : sequence of sequences of int
        The coordinates of each group, counted from 0. No coordinate may appear twice. One that is
        in no group is in no term of the sum, and so is unpenalised.
    p : float, optional
        Any number in [1, 2], or inf.
    weights : array_like, optional
        One w_J >= 0 for each group, 1 by default. 0 leaves it free, and inf holds it at 0.
    """

    def __init__(
        self,
        lam: float,
        groups: Iterable[ArrayLike],
        p: float = 2,
        weights: ArrayLike | None = None,
    ) -> None:
        self.lam = non_negative("lam", lam)
        self.groups = _index_lists(groups)
        count = len(self.groups)
        self.weights = None if weights is None else weight_vector("weights", weights, count, True)
        radii = np.ones(count) if self.weights is None else self.weights
        radii = radii * np.where(radii == np.inf, 1, self.lam)
        members, sizes = np.concatenate(self.groups), np.array([len(J) for J in self.groups])
        _require_disjoint(members)
        kept = radii > 0
        super().__init__(members[kept.repeat(sizes)], sizes[kept], radii[kept], _exponent(p))
        self.extent = int(members.max()) + 1


def _total(radii: Vector, terms: Vector) -> Scalar:
    """The sum of the products, over the groups that are not held at zero."""
    return np.sum(np.where(radii < np.inf, radii, 0) * terms)


def _exponent(p: float) -> Scalar:
    array = real_array("p", p, infinite=True)
    if array.ndim != 0 or not (1 <= array <= 2 or array == np.inf):
        raise ArgumentError("p", f"must be a number in [1, 2] or inf, but is {p}")
    return array.item()


def _index_lists(groups: Iterable[ArrayLike]) -> tuple[Indices, ...]:
    form = "groups must be a list of index lists, such as [[0, 1], [2]]"
    if type(groups) is np.ndarray and groups.ndim == 2 and groups.size and groups.dtype.kind == "i":
        return tuple(groups.astype(np.intp))
    try:
        arrays = [np.asarray(sorted(J) if isinstance(J, set) else J) for J in groups]
    except (TypeError, ValueError):
        raise ValueError(form) from None
    if not arrays:
        raise ValueError(f"{form}, but is empty")
    for number, J in enumerate(arrays):
        if J.size == 0:
            raise ValueError(f"groups[{number}] is empty")
        if J.ndim != 1 or J.dtype.kind not in "iu":
            raise ValueError(f"{form}, but groups[{number}] is not a list of integers")
    return tuple(J.astype(np.intp) for J in arrays)


def _require_disjoint(members: Indices) -> None:
    if members[0] >= 0 and (members[1:] > members[:-1]).all():
        return
    indices, counts = np.unique(members, return_counts=True)
    if indices[0] < 0:
        raise ArgumentError("groups", f"must not hold a negative index, but hold {indices[0]}")
    if counts.max() > 1:
        raise ArgumentError(
            "groups", f"must not overlap, but index {indices[counts.argmax()]} repeats"
        )
