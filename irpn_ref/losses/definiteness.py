"""Whether Q is symmetric and positive semidefinite, up to the rounding of its data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.numerics.formatting import rounded_up
from irpn_ref.numerics.matrix import Matrix, StoredMatrix, as_matrix

_DOUBLE, _SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
_LARGEST_SPECTRUM = 2000  # rows; the eigenvalues of a larger Q take many seconds
_SEARCH_STEPS = 50  # products, about those of one step; they find an eigenvalue of -0.01 ||Q||
_FEWEST_DECIMALS = 5  # an entry such as 1.001 was more likely typed than rounded
_LARGEST_SHIFT = 1e-3  # of the diagonal; data that need more do not define a problem


class Convex(NamedTuple):
    """A Q that is fit for use."""

    Q: Matrix
    entrywise: bool  # False if it is semidefinite only beside its largest eigenvalue


def convex_matrix(Q: Matrix) -> Convex:
    """Q, mended if only rounding keeps it from being symmetric or semidefinite."""
    if not isinstance(Q, StoredMatrix):
        _require_symmetric_operator(Q)
        _search_negative_curvature(Q.times, Q.shape[0])
        return Convex(Q, True)
    n = Q.shape[0]
    floats = Q.data.astype(float) if Q.data.dtype == object else Q.data
    scales = np.sqrt(abs(floats.diagonal()))
    inverse = 1 / np.where(scales > 0, scales, 1)
    single = _fits_single(floats.data if Q.is_sparse else floats)
    if skew := abs(floats - floats.T).max():
        # An inverse is symmetric only to eps times its condition, so allow for half the digits.
        beyond_rounding = skew > SAFETY * n * _DOUBLE * abs(floats).max()
        if beyond_rounding and abs(_scaled(floats - floats.T, inverse)).max() > SAFETY * _SINGLE:
            raise ValueError(f"Q must be symmetric, but differs from its transpose by {skew:.3g}")
        Q, floats = as_matrix("Q", Q.data / 2 + Q.data.T / 2), floats / 2 + floats.T / 2
    if n > _LARGEST_SPECTRUM and (sparse.issparse(floats) or not single):
        if not single:  # whose rounding may leave a little
            _search_negative_curvature(lambda v: inverse * (floats @ (inverse * v)), n)
        flat_rows = abs(floats[scales == 0]).sum()
        return Convex(Q, bool(floats.diagonal().min() >= 0 and flat_rows == 0))

    dense = floats.toarray() if sparse.issparse(floats) else floats
    least, largest = np.linalg.eigvalsh(_scaled(dense, inverse))[[0, -1]]
    flat_rows_vanish = not dense[scales == 0].any()
    if flat_rows_vanish and least >= -SAFETY * n * _DOUBLE * largest:
        return Convex(Q, True)
    # With a unit diagonal, rounding each entry moves an eigenvalue by less than n eps. Independent
    # errors of up to half a decimal place move it by about 0.58 sqrt(n) places.
    rounding = max(single * n * _SINGLE, 0.7 * n**0.5 * _last_decimal(dense) * inverse.max() ** 2)
    if flat_rows_vanish and least >= -min(rounding, _LARGEST_SHIFT):
        shift = -least * scales**2
        diagonal = sparse.diags_array(shift) if sparse.issparse(Q.data) else np.diag(shift)
        return Convex(as_matrix("Q", Q.data + diagonal), True)
    least, largest = np.linalg.eigvalsh(dense)[[0, -1]]
    if least < -SAFETY * n * _DOUBLE * largest:
        raise ValueError(
            f"Q must be positive semidefinite, but has the eigenvalue {least:.3g}; if rounding "
            f"is the cause, add {rounded_up(-least, 3)} to its diagonal"
        )
    return Convex(Q, False)


def _search_negative_curvature(product: Callable[[Vector], Vector], n: int) -> None:
    """Conjugate gradients meet it as soon as Lanczos's method would find a negative eigenvalue."""
    r = p = np.random.default_rng(0).standard_normal(n)
    largest = 0.0
    for _ in range(min(n, _SEARCH_STEPS)):
        image, length = product(p), norm(p)
        curvature, largest = (p / length) @ (image / length), max(largest, norm(image) / length)
        if curvature < -(_LARGEST_SHIFT**2) * largest:
            raise ValueError("Q must be positive semidefinite, but has negative curvature")
        if not curvature > _DOUBLE * largest:
            return
        before, r = norm(r), r - image * ((norm(r) / length) ** 2 / curvature)
        if not norm(r) > _DOUBLE * before:
            return
        r, p = r / norm(r), r / norm(r) + p * (norm(r) / before**2)


def _scaled(Q: Any, factors: Vector) -> Any:
    if sparse.issparse(Q):
        return sparse.diags_array(factors) @ Q @ sparse.diags_array(factors)
    return Q * factors * factors[:, None]


def _last_decimal(entries: Vector) -> float:
    """The place to which all entries were rounded; 0 if none was, or if it is a short one."""
    with np.errstate(all="ignore"):
        places = next((d for d in range(13) if (entries.round(d) == entries).all()), 0)
    return 10.0**-places if places >= _FEWEST_DECIMALS else 0.0


def _fits_single(entries: Vector) -> bool:
    """Whether the entries are single-precision numbers, other than whole ones, which are exact."""
    with np.errstate(over="ignore", under="ignore"):
        return bool((entries.astype(np.float32) == entries).all() and (entries % 1).any())


def _require_symmetric_operator(Q: Matrix) -> None:
    probe = np.random.default_rng(0).standard_normal(Q.shape[0])
    image = Q.times(probe)
    if norm(image - Q.transpose_times(probe)) > SAFETY * len(probe) * _DOUBLE * norm(image):
        raise ValueError("Q must be symmetric")
