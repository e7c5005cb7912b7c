"""A test of a user's prox, value and dual norm against one another, for any scale of g and of x.

p is the prox of v if and only if w = (v - p) / tau is a subgradient of g at p, which means that
g(y) >= g(p) + w' (y - p) for every y. One y that breaks this is a proof of a mistake.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, dot, norm

#: A smaller relative mismatch passes, so that single precision and an iterative prox do.
_TOLERANCE = 1e-6
#: The sizes of v beside the gradient, of which a useful penalty is between a thousandth and all;
#: each with a tau. A prox that ignores tau is right at 1, and one that squares it is too.
_PROBES = (0.003, 0.3), (0.03, 2.5), (0.3, 1.0), (3.0, 0.3), (30.0, 2.5)
#: Where the prox moves v by less than this fraction, v - p has lost digits that the test needs.
_VISIBLE = 0.01
_SEARCHES = 60  # for the scale of a norm, which a wrong dual norm misses by any factor


class _G(Protocol):
    def value(self, x: Vector) -> Scalar: ...
    def prox(self, v: Vector, tau: Scalar = 1) -> Vector: ...


class _Probe(NamedTuple):
    v: Vector
    tau: float
    p: Vector
    value: float

    @property
    def w(self) -> Vector:
        return (self.v - self.p) / self.tau


def check_prox(g: _G, x: Vector, gradient: Vector) -> None:
    """Raise a ValueError on clear evidence that the prox is not that of a convex `value`.

    x lies in dom g. It and the gradient of f there only lend the scales at which g is tested.
    """
    probes = [_probe(g, x, v, tau) for v, tau in _arguments(x, gradient)]
    for probe in probes:
        v, tau, p, _ = probe
        reach = norm(v) + norm(p)
        # Towards v and away from it, along p, and towards points that are known to lie in dom g.
        moves = [v - p, p - v, p, -p, x - p, *(other.p - p for other in probes)]
        for y in (p + move * share for move in moves if move.any() for share in (0.5, 0.01)):
            rise, value = dot(probe.w, y - p), g.value(y)
            size = abs(value) + abs(probe.value) + reach * (norm(probe.w) + norm(y - p) / tau)
            if value - probe.value < rise - _TOLERANCE * size:
                raise ValueError(
                    f"the regularizer's prox does not match its value, or g is not convex: if p = "
                    f"prox(v, {tau:g}) were right for a test vector v, g would change by at least "
                    f"{rise:.6g} from p to a point nearby, but it changes by "
                    f"{value - probe.value:.6g}"
                )


def check_dual_norm(g: _G, dual_norm: Callable[[Vector], float], x: Vector) -> None:
    """Raise a ValueError on clear evidence that g is no norm, or that this is not its dual."""
    gaussian = np.random.default_rng(1).standard_normal(len(x))
    # A wrong formula is often right where one entry stands out, or where all are alike.
    for v, size in ((gaussian, 1.3), (gaussian, 8), (np.sign(gaussian), 2), (gaussian**5, 2)):
        probe = _probe(g, x, v * (size / unit if 0 < (unit := dual_norm(v)) < np.inf else 1), 1.0)
        for _ in range(_SEARCHES):
            reach = norm(probe.w) * norm(probe.v)
            if norm(probe.w) < _VISIBLE * norm(probe.v):
                probe = _probe(g, x, probe.v / 10, 1.0)
            elif not abs(probe.value - dot(probe.w, probe.p)) <= _TOLERANCE * reach:
                raise ValueError("dual_norm is only for a g that is a norm, which this g is not")
            elif probe.value < _VISIBLE * reach:  # then w may lie inside the dual ball
                probe = _probe(g, x, probe.v * 3, 1.0)
            else:
                break
        else:
            continue
        for factor in (1, 3):
            if (
                not abs((found := dual_norm(factor * probe.w)) / factor - 1)
                <= _TOLERANCE / _VISIBLE
            ):
                raise ValueError(
                    f"the regularizer's dual_norm does not match its value and prox: it gives "
                    f"{found:.6g} for a vector whose dual norm is {factor}. The strength of g "
                    "divides the dual norm"
                )


def _arguments(x: Vector, gradient: Vector) -> Iterator[tuple[Vector, float]]:
    rng, slope = np.random.default_rng(0), abs(gradient).max() or 1.0
    for size, tau in _PROBES:
        yield rng.standard_normal(len(x)) * (size * slope * tau), tau
    yield x - gradient, 1.0
    yield x + rng.standard_normal(len(x)) * (abs(x).max() or 1.0), 0.3  # the scale of a constraint


def _probe(g: _G, x: Vector, v: Vector, tau: float) -> _Probe:
    p = g.prox(v, tau)
    if all_finite(p) and (value := g.value(p)) == np.inf:  # perhaps only by rounding
        p = p + (x - p) * (_TOLERANCE / 100)
        value = g.value(p)
    if not (all_finite(p) and value < np.inf):
        raise ValueError(
            "the regularizer's prox returned a point at which its value is inf; either the prox "
            "is wrong, or the test of the constraints must allow for rounding"
        )
    return _Probe(v, tau, p, value)
