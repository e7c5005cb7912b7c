"""What the theory asks of g."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, epsilon, norm
from irpn_ref.problem import Point
from verification.theory.dense import matrix_of

#: If g is curved, a minimizer without strict complementarity is found only to a root of the
#: precision. Two numbers that agree to this fraction of their size then count as equal.
CURVED_TIE = 1e-6

#: The indices of the entries of a linear form that are not zero, and those entries.
Form = tuple[Any, Any]


class Face(NamedTuple):
    """The polyhedron of the points y at which a given v is a subgradient of g.

    It holds the y that agree with the minimizer x outside `coordinates`, and satisfy
    ``equations @ (y - x) = 0`` and ``inequalities @ y >= levels``. Some y must satisfy every
    inequality strictly.

    Attributes
    ----------
    equations, inequalities : sparse arrays with a column for each entry of x
    margin : float
        A subgradient that is nearer to v than this belongs to a point of the face.
    curvatures : ndarray or float
        If g is a polyhedral function plus the sum of l2_j y_j^2 / 2, these l2_j. That sum counts
        as a part of f.
    """

    coordinates: Indices
    equations: Any
    inequalities: Any
    levels: Vector
    margin: float
    curvatures: Any = 0.0


class Scenario(NamedTuple):
    """The case of Fact 3 that g allows, or None; and the reason, as the end of a sentence."""

    name: str | None
    remark: str = ""


class RegularizerTheory:
    """The defaults, which assume nothing about g."""

    #: Whether `face` is a face of the epigraph, so that scenario S2 and its kappa apply.
    is_polyhedral = False

    def __init__(self, g: Any):
        self.g = g

    def scenario(self, has_linear_term: bool, has_intercept: bool) -> Scenario:
        """For f = h(Ax) + <c, x> with an h that is strongly convex on compact sets."""
        if self.is_polyhedral:
            return Scenario("S2", "since g is polyhedral")
        return Scenario(None, f"cannot be tested on this {type(self.g).__name__}")

    def prox_derivative(self, v: Vector, u: Vector, tau: Scalar) -> Vector:
        """The derivative at v of the prox of tau g, whose value is u; here to half the digits."""
        h = epsilon(v) ** 0.5 * (norm(v) or 1)
        return matrix_of(lambda unit: (self.g.prox(v + unit * h, tau) - u) / h, v)

    def face(self, x: Vector, v: Vector, tolerance: Vector) -> Face:
        """The face at a minimizer x, where v is minus the gradient up to `tolerance`."""
        raise ValueError(f"the solution set of a {type(self.g).__name__} cannot be described")

    def is_strictly_complementary(self, point: Point) -> bool | None:
        """The answer for a g without a `face`, given a minimizer; None leaves it to the face."""
        return None


def rows_of(forms: Sequence[Form], n: int) -> Any:
    """The sparse matrix with these rows."""
    starts = np.cumsum([0, *(len(indices) for indices, _ in forms)])
    indices = np.concatenate([np.zeros(0, int), *(indices for indices, _ in forms)])
    values = np.concatenate([np.zeros(0), *(values for _, values in forms)])
    return sparse.csr_array((values, indices, starts), shape=(len(forms), n))


def prox_tolerance(x: Vector) -> float:
    """What a prox that mixes the entries of x adds to the error of a subgradient."""
    return SAFETY * EPS * float(abs(x).max(initial=0))


def require_resolved(tolerance: Any, strength: Any) -> None:
    """Refuse a penalty so weak that rounding cannot tell its kinks apart."""
    if np.any((strength > 0) & (tolerance >= strength)):
        raise ValueError(
            "the penalty is no larger than the rounding error of the gradient, so float64 cannot "
            "tell which coordinates are free; raise it, or rescale the data"
        )
