"""What the theory asks of f. A new loss takes a line in each of the tables that fits it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from irpn_ref import losses
from irpn_ref.inequality import SAFETY
from irpn_ref.losses import Loss, Quadratic
from irpn_ref.losses.base import uncached_copy
from irpn_ref.losses.samples import SampleExpansion, SampleLoss
from irpn_ref.numerics.arithmetic import Vector, context_of
from irpn_ref.numerics.matrix import Matrix, StoredMatrix
from irpn_ref.numerics.provenance import users_methods
from irpn_ref.problem import Point

Convert = Callable[[Any], Vector]  # gives an array in the working precision

#: Those of the form h(Ax) + <c, x>, with an h that is strongly convex on compact sets. For the
#: multinomial loss, A gives the differences of the scores. For a quadratic, Q = A'A.
_AS_IN_FACT_3 = (
    losses.LeastSquares,
    losses.Logistic,
    losses.Binomial,
    losses.Poisson,
    losses.Multinomial,
    losses.Quadratic,
)

#: Strictly convex in `invariants`, but finite on only a part of the space, which Fact 3 excludes.
_RESTRICTED = losses.LinearPoisson, losses.LogDet

_MOST_ENTRIES = 40_000_000  # of a dense matrix: 320 MB


def is_as_in_fact_3(loss: Loss) -> bool:
    """Whether f is known to have the form that the scenarios S2 to S4 ask for."""
    return isinstance(loss, _AS_IN_FACT_3) and not users_methods(loss)


def require_fixed_image(point: Point) -> None:
    """Refuse an f for which Ax may differ between this minimizer and another.

    It cannot differ if h is strictly convex around Ax, whatever h does farther away.
    """
    loss, f = point.problem.loss, point.f
    if is_as_in_fact_3(loss) or (isinstance(loss, _RESTRICTED) and not users_methods(loss)):
        return
    if not isinstance(f, SampleExpansion):
        cause = "it is not known to have the form h(Ax) + <c, x>"
    elif not np.all(f.terms.curvatures[f.loss.weights > 0] > 0):
        cause = "its h has no curvature at some sample"
    else:
        return
    raise ValueError(f"the solution set of this {type(loss).__name__} is not described: {cause}")


def invariants(point: Point, direction: Callable[[int], Vector], count: int) -> Vector:
    """A matrix with a column for each direction. f is linear along the combinations that it annuls.

    A has the same kernel as the Hessian, and shows it with twice the digits.
    """
    loss = point.problem.loss

    def change(d: Vector) -> Vector:
        if not isinstance(loss, SampleLoss):
            return point.f.hessian_product(d)
        z = loss.image(d)
        if isinstance(loss, losses.LinearPoisson):  # without a count, h is linear
            return z * (loss.counts > 0)
        return (z[:, 1:] - z[:, :1] if loss.slopes_sum_to_zero else z).ravel()

    height = len(change(np.zeros(loss.n)))
    if height * count > _MOST_ENTRIES:
        raise ValueError(
            f"the solution set is too large to describe: it takes a dense {height:,} x {count:,} "
            "matrix; use fewer samples or a stronger penalty"
        )
    matrix = np.empty((height, count), order="F")
    for number in range(count):
        matrix[:, number] = change(direction(number))
    return matrix


def doubling_distance(point: Point, L1: float, L2: float) -> float:
    """A distance within which the constants at the point, which depend on it, grow at most twice.

    For the Poisson loss, L1 / (2 L2) changes no z by more than 1/2. The restricted losses have the
    inverse square and cube of the distance to their edge, of which a fifth may be used up.
    """
    loss, f = point.problem.loss, point.f
    if isinstance(loss, losses.LogDet):
        return L1**-0.5 / 5
    if isinstance(loss, losses.LinearPoisson) and isinstance(f, SampleExpansion):
        return float(f.z[loss.counts > 0].min(initial=np.inf) / loss.A.largest_row_norm() / 5)
    return L1 / (2 * L2)


def is_convertible(loss: Loss) -> bool:
    """Whether `converted_loss` can take this f."""
    return isinstance(loss, tuple(_CONVERSIONS))


def converted_loss(loss: Loss, real: Convert) -> Loss:
    """A dense copy in the precision of `real`. It raises ValueError if f has none."""
    for kind, conversion in _CONVERSIONS.items():
        if isinstance(loss, kind):
            return conversion(loss, real)
    raise ValueError(f"a {type(loss).__name__} cannot be run in high precision")


def _dense(A: Matrix, real: Convert) -> Vector:
    return real(A.data if isinstance(A.data, np.ndarray) else A.data @ np.eye(A.shape[1]))


def _samples(loss: SampleLoss, real: Convert) -> SampleLoss:
    """Every array of numbers is converted, so that no option of the loss can be left behind."""
    copied = uncached_copy(loss)
    for name, value in list(vars(copied).items()):
        if isinstance(value, np.ndarray) and value.dtype.kind in "fO":
            setattr(copied, name, real(value))
    copied.A = StoredMatrix(_dense(loss.A, real))
    copied.eps = copied.A.eps
    shares = copied.weights / copied.weights.max()  # takes the rounding out of 1 / m
    copied.weights = shares / shares.sum()
    return copied


def _quadratic(loss: Any, real: Convert) -> Quadratic:
    """A Q that is semidefinite only up to rounding gets that much added to its diagonal."""
    Q = _dense(loss.Q, real)
    Q, unit = (Q + Q.T) / 2, real(np.eye(loss.n))
    if (context := context_of(Q)) is not None and (size := Q.trace()):
        try:
            context.cholesky(context.matrix((Q / size + unit * context.eps**0.5).tolist()))
        except ValueError:
            missed = max(-np.linalg.eigvalsh(Q.astype(float))[0], 0)
            Q = Q + unit * (size * (SAFETY * np.finfo(np.float64).eps) + missed)
    return Quadratic(Q, real(loss.linear))


_CONVERSIONS: dict[type, Callable[[Any, Convert], Loss]] = {
    SampleLoss: _samples,
    Quadratic: _quadratic,
    losses.LogDet: lambda loss, real: losses.LogDet(real(loss.S)),
}
