"""The options of a data loss, from their whole range."""

import numpy as np
from numpy.random import Generator

from irpn_ref.numerics.arithmetic import Vector
from verification.families.draws import magnitudes, pick, rounded


def draw_sample_weight(m: int, classes: Vector | None, decades: float, rng: Generator) -> Vector:
    """Each of the `classes`, which has an entry for each sample, keeps some weight."""
    match pick(rng, "few values", "counts", "fractions", "far apart", "equal"):
        case "few values":
            weights = rng.choice([0.5, 1, 2, 7], m)
        case "counts":
            weights = rng.integers(1, pick(rng, 4, 30), m).astype(float)
        case "fractions":
            weights = rounded(rng.uniform(0.05, 1, m), 2)
        case "far apart":
            weights = magnitudes(rng, decades / 2, m)
        case _:
            weights = np.full(m, pick(rng, 0.5, 3.0))
    if m >= 8 and rng.random() < 0.4:
        is_zero = rng.random(m) < pick(rng, 0, 0.1, 0.5)
        is_zero[pick(rng, 0, -1, int(rng.integers(m)))] = True
        kinds = np.zeros(m) if classes is None else classes
        for kind in np.setdiff1d(kinds, kinds[~is_zero]):
            is_zero[kinds == kind] = False
        weights[is_zero] = 0
    return weights * 10.0 ** round(rng.uniform(-decades, decades) * (rng.random() < 0.3))


def draw_offset(shape: tuple[int, ...], is_tame: bool, rng: Generator) -> Vector:
    """As the logarithm of an exposure, it need not lie around 0."""
    spread = pick(rng, 1, 1, 1, 0.1, 0, 1.5 if is_tame else 4)
    centre = pick(rng, *[0] * 3 * (spread > 0), -2, 1, *[-8, 6] * (not is_tame))
    return np.round(centre + spread * rng.standard_normal(shape), pick(rng, 1, 1, 4))
