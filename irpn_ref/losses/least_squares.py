"""The least-squares loss."""

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Terms, per_sample
from irpn_ref.numerics.arithmetic import Scalar, Vector
from irpn_ref.numerics.validation import real_array


class LeastSquares(SampleLoss):
    """The mean of |z - b|^2 / 2, with z = Ax + v. See `SampleLoss` for the parameters.

    b may have a column for each of several responses. x is then a matrix with a row for each
    column of A and a column for each response, flattened row by row.
    """

    is_quadratic = True

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        b = real_array("b", b)
        if b.ndim != 2 or b.shape[1] < 2:
            return super()._targets(b, m)
        if len(b) != m:
            raise ValueError(f"b must have a row for each of {m} samples, but has shape {b.shape}")
        return b

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        misfit = z - self.b[rows]
        return Terms(per_sample(misfit * misfit / 2), misfit, np.ones(z.shape))

    def remainders(self, z: Vector, u: Vector) -> Vector:
        return per_sample(u * u / 2)

    def conjugates(self, s: Vector) -> Vector:
        return per_sample(s * (s / 2 + self.b))

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 1.0, 0.0
