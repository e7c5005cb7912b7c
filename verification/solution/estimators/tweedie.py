"""Tweedie regression with a log link, of which Gamma regression is the case of power 2."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from irpn_ref.losses import CustomSampleLoss, Poisson
from irpn_ref.numerics.arithmetic import Vector
from verification.solution.estimators.fit import LossBuilder

POWERS = "with a log link, the deviance is convex only for a power from 1 to 2"


def log_link_loss(power: float) -> LossBuilder:
    """The loss for a power from 1 to 2."""
    return Poisson if power == 1 else Tweedie(power)


@dataclass(frozen=True)
class Tweedie:
    """Builds the loss for a power p with 1 < p <= 2, and is called like the class of a loss.

    h is half the deviance of the mean exp(z), so h' = exp((2 - p) z) - b exp((1 - p) z). It is 0
    at z = log b, so that the size of F, and with it the verdict, does not depend on the units of b.
    """

    power: float

    def __str__(self) -> str:
        return (
            "Gamma (log link)" if self.power == 2 else f"Tweedie (power {self.power:g}, log link)"
        )

    def __call__(
        self, A: Any, b: Vector, sample_weight: Vector, **options: Any
    ) -> CustomSampleLoss:
        counted = b[sample_weight > 0]
        if np.any(counted <= 0 if self.power == 2 else counted < 0):
            need = "positive" if self.power == 2 else "at least 0"
            raise ValueError(f"y must be {need} for {self}, but holds {counted.min():g}")
        functions = self.value, self.slope, self.curvature
        return CustomSampleLoss(A, b, *functions, sample_weight=sample_weight, **options)

    def value(self, z: Vector, b: Vector) -> Vector:
        """h, through u = z - log b, where exprel(t) = (exp(t) - 1) / t is exact near 0."""
        up, down = 2 - self.power, 1 - self.power
        u = z - np.log(np.where(b > 0, b, 1))
        at_zero = np.exp(up * z) / up if up else np.inf
        return np.where(b > 0, b**up * u * (exprel(up * u) - exprel(down * u)), at_zero)

    def slope(self, z: Vector, b: Vector) -> Vector:
        """h'."""
        rising, falling = self._parts(z, b)
        return rising - falling

    def curvature(self, z: Vector, b: Vector) -> Vector:
        """h''."""
        rising, falling = self._parts(z, b)
        return (2 - self.power) * rising + (self.power - 1) * falling

    def _parts(self, z: Vector, b: Vector) -> tuple[Vector, Vector]:
        falling = np.where(b > 0, b * np.exp((1 - self.power) * z), 0)
        return np.exp((2 - self.power) * z), falling
