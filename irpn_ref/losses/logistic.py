"""The logistic loss of (21)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, xlog1py

from irpn_ref.losses.samples import ALL, Rows, SampleLoss, Terms
from irpn_ref.numerics.arithmetic import Scalar, Vector, exp, expm1, log1p, sqrt
from irpn_ref.numerics.validation import label_vector


class Logistic(SampleLoss):
    """The mean of log(1 + exp(-b z)), with z = Ax. See `SampleLoss` for the parameters.

    Of any two label values in b, the larger stands for +1 and the smaller for -1; strings are
    sorted. If there is only one, it must be 1 (for +1), or 0 or -1 (for -1).
    """

    def _targets(self, b: ArrayLike, m: int) -> Vector:
        b = label_vector("b", b, m)
        classes = np.unique(b).tolist()
        if len(classes) > 2:
            raise ValueError(
                f"b has {len(classes)} classes, but the logistic loss takes two label values; "
                "use the multinomial loss for more"
            )
        if len(classes) == 1 and classes[0] not in (-1, 0, 1):
            raise ValueError(
                f"b holds only the label {classes[0]!r}, which could stand for either class"
            )
        return np.where(b == (classes[1] if len(classes) == 2 else 1), 1.0, -1.0)

    def terms(self, z: Vector, rows: Rows = ALL) -> Terms:
        b = self.b[rows]
        margin = b * z
        e = exp(-abs(margin))
        likelier = 1 / (1 + e)
        miss = np.where(margin >= 0, e * likelier, likelier)  # the other label's probability
        return Terms(log1p(e) - np.minimum(margin, 0), -b * miss, e * likelier * likelier)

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

    def conjugates(self, s: Vector) -> Vector:
        miss = -self.b * s
        return np.where(miss <= 1, xlog1py(1 - miss, -miss) - entr(miss), np.inf)

    def derivative_bounds(self, x: Vector, y: Vector) -> tuple[Scalar, Scalar]:
        return 0.25, 1 / (6 * sqrt(3))
