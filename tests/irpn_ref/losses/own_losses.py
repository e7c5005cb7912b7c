"""Users' h, each with h' and h'', a maker of targets, and h* in closed form for mpmath numbers."""

from typing import NamedTuple

import mpmath
import numpy as np
from scipy.special import expit


class Own(NamedTuple):
    value: object
    slope: object
    curvature: object
    targets: object  # (rng, z) -> b
    exact: object  # h for mpmath numbers
    conjugate: object

    @property
    def functions(self):
        return self[:3]


def _entropy(p):
    return mpmath.inf if p < 0 else p * mpmath.log(p) if p else 0


def _signs(rng, z):
    return np.where(z + rng.logistic(size=len(z)) > 0, 1.0, -1.0)


def _huber(r):
    return np.where(abs(r) <= 1, r * r / 2, abs(r) - 0.5)


OWN = {
    "logistic": Own(
        lambda z, b: np.logaddexp(0, -b * z),
        lambda z, b: -b * expit(-b * z),
        lambda z, b: expit(z) * expit(-z),
        _signs,
        lambda z, b: mpmath.log1p(mpmath.exp(-b * z)),
        lambda s, b: _entropy(-b * s) + _entropy(1 + b * s),
    ),
    "squares": Own(
        lambda z, b: (z - b) ** 2 / 2,
        lambda z, b: z - b,
        lambda z, b: 1.0,
        lambda rng, z: z + rng.normal(size=len(z)),
        lambda z, b: (z - b) ** 2 / 2,
        lambda s, b: s * s / 2 + s * b,
    ),
    "poisson": Own(
        lambda z, b: np.exp(z) - b * z,
        lambda z, b: np.exp(z) - b,
        lambda z, b: np.exp(z),
        lambda rng, z: rng.poisson(np.exp(z)).astype(float),
        lambda z, b: mpmath.exp(z) - b * z,
        lambda s, b: _entropy(s + b) - (s + b),
    ),
    "gamma": Own(
        lambda z, b: z + b * np.exp(-z),
        lambda z, b: 1 - b * np.exp(-z),
        lambda z, b: b * np.exp(-z),
        lambda rng, z: rng.gamma(2, np.exp(z) / 2),
        lambda z, b: z + b * mpmath.exp(-z),
        lambda s, b: _entropy(1 - s) - (1 - s) * (1 + mpmath.log(b)),
    ),
    "inverse link": Own(  # Gamma regression with its canonical link, finite only for z > 0
        lambda z, b: b * z - np.log(z),
        lambda z, b: b - 1 / z,
        lambda z, b: 1 / z**2,
        lambda rng, z: rng.gamma(2, 0.5 / (1 + abs(z))),
        lambda z, b: b * z - mpmath.log(z) if z > 0 else mpmath.inf,
        lambda s, b: -1 - mpmath.log(b - s) if s < b else mpmath.inf,
    ),
    "huber": Own(
        lambda z, b: _huber(z - b),
        lambda z, b: np.clip(z - b, -1, 1),
        lambda z, b: abs(z - b) <= 1,
        lambda rng, z: z + rng.standard_t(2, size=len(z)),
        lambda z, b: (z - b) ** 2 / 2 if abs(z - b) <= 1 else abs(z - b) - 0.5,
        lambda s, b: s * s / 2 + s * b if abs(s) <= 1 else mpmath.inf,
    ),
    "squared hinge": Own(
        lambda z, b: np.maximum(1 - b * z, 0) ** 2,
        lambda z, b: -2 * b * np.maximum(1 - b * z, 0),
        lambda z, b: 2.0 * (b * z < 1),
        _signs,
        lambda z, b: max(1 - b * z, 0) ** 2,
        lambda s, b: s * s / 4 + s * b if s * b <= 0 else mpmath.inf,
    ),
}
