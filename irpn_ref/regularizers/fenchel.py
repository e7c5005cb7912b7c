"""The rounding in the Fenchel-Young inequality g(x) + g*(v) >= v' x."""

from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Scalar, Vector, dot


def fenchel_bound(value: Scalar, conjugate: Scalar, x: Vector, v: Vector, radius: Vector) -> Scalar:
    """`Dual.fenchel_gap`, from g(x) and an upper bound on g* within `radius` of v."""
    rounding = norm_rounding(len(x)) * (abs(value) + abs(conjugate) + dot(abs(v), abs(x)))
    return max(value + conjugate - dot(v, x) + dot(radius, abs(x)) + rounding, 0.0)


def norm_rounding(entries: int) -> float:
    """A bound on the relative error of a norm: its sum, and the powers or the SVD in it."""
    return (entries + 128) * EPS
