"""An element of the generalized Jacobian of the prox."""

from irpn_ref.numerics.arithmetic import Scalar, Vector
from irpn_ref.regularizers import Regularizer
from irpn_ref.regularizers.free_tail import FreeTail
from verification.theory.dense import identity
from verification.theory.parts import theory_of


def prox_derivative(g: Regularizer, v: Vector, u: Vector, tau: Scalar) -> Vector:
    """The derivative at v of the prox of tau g, given the value u of that prox."""
    if not isinstance(g, FreeTail):
        return theory_of(g).prox_derivative(v, u, tau)
    P, head = identity(v), slice(g.head)
    P[head, head] = prox_derivative(g.g, v[head], u[head], tau)
    return P
