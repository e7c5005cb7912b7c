"""The order of convergence of a sequence of errors."""

from collections.abc import Iterable
from itertools import takewhile
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from irpn_ref.numerics.arithmetic import Scalar, Vector, log, norm

#: Five errors make four pairs. The fit takes two, which leaves two to judge it by.
MIN_POINTS = 5


class TooFewPoints(ValueError):
    """The sequence does not determine an order."""


class FiniteTermination(TooFewPoints):
    """The run landed exactly on a solution, which is faster than any order."""


class Order(NamedTuple):
    """A fit of e_(k+1) = C e_k^order.

    Attributes
    ----------
    order, uncertainty : float
        The exponent, and the half-width of its 95% confidence interval. The interval treats the
        scatter about the fit as random, so it can miss a slow drift of C.
    points : int
        The number of errors used; of steps, if each has a start of its own.
    factor : float
        The geometric mean of e_(k+1) / e_k, which is the rate if the order is 1.
    """

    order: float
    uncertainty: float
    points: int
    factor: float


def estimate_order(errors: Iterable[Scalar], floor: Scalar = 0, ceiling: Scalar = inf) -> Order:
    """Fit a line to log e_(k+1) against log e_k. Its intercept absorbs the constant C.

    Parameters
    ----------
    errors : iterable of float or mpmath numbers
        e_0, e_1, ..., all finite and >= 0.
    floor : float
        The sequence ends before its first error at or below this level of noise.
    ceiling : float
        It begins after the last error above this, where it was not yet asymptotic.

    Raises
    ------
    TooFewPoints
        If fewer than `MIN_POINTS` errors are left, or they do not fall.
    """
    errors = list(errors)
    if not all(0 <= e < inf for e in errors):
        raise ValueError("errors must be finite and not negative")
    resolved = list(takewhile(lambda e: e > max(floor, 0), errors))
    usable = list(takewhile(lambda e: e <= ceiling, reversed(resolved)))[::-1]
    if len(usable) < MIN_POINTS:
        raise TooFewPoints(f"an order needs {MIN_POINTS} usable errors, but has {len(usable)}")
    logs = np.array([float(log(e)) for e in usable])
    if not logs[-2:].max() < logs[0]:
        raise TooFewPoints("an order needs errors that fall")
    return fit_order(logs[:-1], logs[1:])._replace(points=len(logs))


def fit_order(before: Vector, after: Vector) -> Order:
    """The least-squares line through the logarithms of the errors at both ends of some steps."""
    x, y, freedom = before - before.mean(), after - after.mean(), len(before) - 2
    slope = x @ y / (x @ x)
    uncertainty = norm(y - slope * x) / norm(x) / freedom**0.5 * stdtrit(freedom, 0.975)
    factor = np.exp(np.mean(after - before))
    return Order(float(slope), float(uncertainty), len(before), float(factor))
