"""What Section 4 promises for given constants, with "for all large k" and O(.) made explicit.

docs/paper/errata.md derives the conditions that differ from the printed ones.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from irpn_ref.inequality import Inequality
from irpn_ref.parameters import Parameters
from verification.theory.degenerate import Degenerate
from verification.theory.error_bound import RADIUS, LocalKappa

#: A sampled kappa lies below the true one, so the checks use this multiple of it.
SAMPLING_MARGIN = 1.25


class Constants(NamedTuple):
    """L1 and L2 of Assumption 1, and kappa of (5), which is None without the error bound.

    A plain number for kappa claims (5) wherever r <= RADIUS. A `LocalKappa` says what it claims.
    """

    L1: float
    L2: float
    kappa: float | None

    @classmethod
    def of(cls, case: Degenerate) -> "Constants":
        """The constants of a degenerate problem."""
        (L1, L2), kappa = case.lipschitz, case.kappa
        if L1 is None or L2 is None:
            advice = "give Constants that hold on a convex set around the run"
            raise ValueError(f"the loss of {case.name} has no L1 and L2 on all of dom g; " + advice)
        if kappa is None:
            return cls(float(L1), float(L2), None)
        value = kappa.value if kappa.derived else LocalKappa(kappa.value * SAMPLING_MARGIN)
        return cls(float(L1), float(L2), value)

    def times(self, factors: tuple[float, float, float]) -> "Constants":
        """Each constant times its factor. What is claimed of kappa stays the same."""
        L1, L2, kappa = self.L1 * factors[0], self.L2 * factors[1], self.kappa
        if isinstance(kappa, LocalKappa):
            return Constants(L1, L2, LocalKappa(kappa * factors[2], kappa.kind, kappa.radius))
        return Constants(L1, L2, kappa and kappa * factors[2])


def theorem_parameters(rho: float, constants: Constants) -> Parameters:
    """A c and an eta that satisfy Theorem 1, as corrected, and are large enough to set the rate."""
    L1, L2, kappa = constants
    if kappa is None or 0 < rho < 1:
        return Parameters(rho, c=1.0, eta=0.5)
    if rho == 0:
        return Parameters(rho, c=min(1, 1 / (4 * kappa)), eta=1 / (4 * kappa * (L1 + 2) ** 2))
    L2 = max(L2, 1 / kappa)  # any upper bound will do, and 0 would leave no eta
    return Parameters(rho, c=kappa * L2, eta=min(0.5, 0.9 * kappa**2 * L2 / (2 * (L1 + 1))))


def printed_conditions(
    params: Parameters, L1: float, L2: float, kappa: float, proposition: bool = False
) -> list[Inequality]:
    """What Theorem 1, or Proposition 3, asks of c and then of eta; nothing in case (ii)."""
    c, eta = params.c, params.eta
    rule = ("Proposition 3" if proposition else "Theorem 1") + case_of(params.rho)
    if params.rho == 0:
        most_eta = 1 / (2 * (L1 + (3 if proposition else 2)) ** 2)
        on_c = Inequality.at_most(rule, "c", c, kappa / 4)
    elif params.rho == 1:
        most_eta = kappa**2 * L2 / (2 * (L1 + 1))
        on_c = Inequality.at_least(rule, "c", c, kappa * L2)
    else:
        return []
    return [on_c, Inequality.at_most(rule, "eta", eta, most_eta)]


def envelope_factor(params: Parameters, L1: float) -> float:
    """Delta of the repair of Theorem 1(i). With c < 1, a value below 1 gives an R-linear rate."""
    c, b = params.c, params.eta * (1 + L1)
    return b * b + (c + b * max(1, L1)) ** 2 / (1 + c)


def envelope_eta(c: float, L1: float) -> float:
    """The repair covers every eta below this, whatever kappa is. It is where Delta = 1."""
    if c >= 1 or math.isinf(L1):
        return 0.0
    m, room = max(1, L1), 1 + c - c * c
    return room / (c * m + math.sqrt((1 + c) * (m * m + room))) / (1 + L1)


def case_of(rho: float) -> str:
    """The case of Proposition 3 and of Theorem 1."""
    return "(i)" if rho == 0 else "(iii)" if rho == 1 else "(ii)"


@dataclass(frozen=True)
class Guarantee:
    """The constants of the local analysis. All of it needs the error bound."""

    params: Parameters
    L1: float
    L2: float
    kappa: float

    @property
    def residual_factor(self) -> float:
        """For rho = 0, a bound on the limit of r(x^(k+1)) / r(x^k)."""
        c, eta = self.params.c, self.params.eta
        return 2 * c * self.kappa + eta * (self.L1 + 2 * max(1, c))

    @property
    def distance_factor(self) -> float:
        """For rho = 0, the same for dist(x^k, X): the last left side in Section 4.2."""
        c, eta, L1 = self.params.c, self.params.eta, self.L1
        return self.kappa * (2 * c + eta * (L1 + 2) * (L1 + 2 * max(1, c)))

    @property
    def lemma_6_condition(self) -> Inequality:
        """The condition of Lemma 6(ii)."""
        c, eta, L2, kappa = self.params.c, self.params.eta, self.L2, self.kappa
        left = 2 * eta * L2 * (self.L1 + 2) + (kappa * L2) ** 2 + 2 * c * kappa * L2
        return Inequality.at_most("Lemma 6(ii)", "the left side of its condition", left, 6 * c * c)

    @property
    def lemma_6_as_printed(self) -> bool:
        """Whether that condition is met."""
        return self.lemma_6_condition.met

    @property
    def lemma_6_as_proved(self) -> bool:
        """The condition under which the paper obtains (15) for rho = 1."""
        c, eta, L2, kappa = self.params.c, self.params.eta, self.L2, self.kappa
        return 2 * eta * L2 * (self.L1 + 1) + (kappa * L2) ** 2 + 4 * c * kappa * L2 <= 6 * c * c

    @property
    def unit_step_residual(self) -> float:
        """The r from which Lemma 6 promises unit steps; 0 if it promises none."""
        rho, c = self.params.rho, self.params.c
        if rho == 1:
            return min(RADIUS, 1 / c) if self.lemma_6_as_printed else 0.0
        # For r <= 1, (15) follows from (linear + square w) w <= 3 c / L2, with w = r^(1 - rho).
        linear, square = self._inexactness + 2 * self.kappa, self.kappa**2 * self.L2 / (2 * c)
        slope = linear * self.L2
        w = 6 * c / max(slope + math.sqrt(slope * slope + 12 * c * square * self.L2), 6 * c)
        return min(RADIUS, w ** (1 / (1 - rho)))

    @property
    def _inexactness(self) -> float:
        """The bound of Lemma 5 over r, at its largest for r <= 1."""
        c = self.params.c
        return self.params.eta * (self.L1 + max(1, 2 * c - 1)) / c

    def region(self) -> "Region | None":
        """Where Proposition 3 takes hold; None if nowhere within the range of float64."""
        L1, L2, kappa = self.L1, self.L2, self.kappa
        rho, c, eta = self.params.rho, self.params.c, self.params.eta
        gamma = (1 + self.distance_factor) / 2 if rho == 0 else 0.5
        r = self.unit_step_residual if gamma < 1 else 0.0
        while r > 1e-300:
            sigma = self._inexactness * (L1 + 2) + L2 * kappa * r ** (1 - rho) / (2 * c) + 2  # (16)
            C = kappa * (  # (18)
                L2 * sigma**2 * (kappa * r) ** (1 - rho) / 2
                + (L1 + 2) ** rho * (c * sigma + eta * (L1 + 2))
            )
            if C * (kappa * r) ** rho <= gamma:
                return Region(r, sigma, C, gamma)
            r /= 2
        return None


class Region(NamedTuple):
    """The points with r(x) <= `residual`, which no step leaves.

    With D = dist(x^k, X), a step from there is at most sigma D long, and it ends within
    C D^(1 + rho) <= gamma D of X.
    """

    residual: float
    sigma: float
    C: float
    gamma: float
