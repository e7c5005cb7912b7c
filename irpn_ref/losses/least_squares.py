"""The least-squares loss."""

import numpy as np

from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Terms
from irpn_ref.numerics.arithmetic import Scalar, Vector


class LeastSquares(SampleLoss):
    """The mean of (z - b)^2 / 2, with z = Ax. See `SampleLoss` for the parameters."""

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        misfit = z - self.b[rows]
        return Terms(misfit * misfit / 2, misfit, np.ones(len(z)))

    def remainders(self, z: Vector, u: Vector) -> Vector:
        return u * u / 2

    def conjugates(self, s: Vector) -> Vector:
        return s * (s / 2 + self.b)

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 1.0, 0.0
