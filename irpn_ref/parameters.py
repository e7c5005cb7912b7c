"""The constants of Algorithm 1."""

from dataclasses import dataclass, fields

from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.arithmetic import Scalar
from irpn_ref.numerics.validation import real_number


@dataclass(frozen=True)
class Parameters:
    """The constants of Algorithm 1, with the values of the paper's Section 5 as defaults.

    Attributes
    ----------
    rho : float in [0, 1]
        The exponent in mu = c r^rho and in (6a). The local order is 1 + rho.
    c : float > 0
        The factor in mu.
    eta : float in (0, 1)
        The factor in (6a).
    theta : float in (0, 1/2)
        The fraction of the linear decrease that (7) asks for.
    zeta : float in (theta, 1/2)
        The fraction of the linear decrease that (6b) asks for.
    beta : float in (0, 1)
        The backtracking factor.
    """

    rho: float = 0.5
    c: float = 1e-6
    eta: float = 0.5
    theta: float = 0.25
    zeta: float = 0.4
    beta: float = 0.25

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, real_number(field.name, getattr(self, field.name)))
        for name, inside, interval in [
            ("rho", 0 <= self.rho <= 1, "[0, 1]"),
            ("c", self.c > 0, "(0, inf)"),
            ("eta", 0 < self.eta < 1, "(0, 1)"),
            ("theta", 0 < self.theta < 0.5, "(0, 1/2)"),
            ("zeta", self.theta < self.zeta < 0.5, f"(theta, 1/2) = ({self.theta}, 0.5)"),
            ("beta", 0 < self.beta < 1, "(0, 1)"),
        ]:
            if not inside:
                raise ArgumentError(name, f"must lie in {interval}, but is {getattr(self, name)}")

    def mu(self, r: Scalar) -> Scalar:
        """The shift of the Hessian at a point with residual r."""
        return self.c * r**self.rho

    def accuracy(self, r: Scalar) -> Scalar:
        """The right side of (6a), eta min(r, r^(1 + rho))."""
        return self.eta * r * min(1, r**self.rho)
