"""Newton's method on the faces of g, far beyond the digits of float64.

In raw units the rounding of a float64 minimizer moves v by more than the width of dom g*. Here
the gradient is always exact. The Hessian only steers, so it may be in float64 if that is dear.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from verification.certificates.digits import (
    INFINITY,
    NOISE,
    ONE,
    ZERO,
    Array,
    decimals,
    fractions,
    solve,
)
from verification.certificates.faces import Block, Direction
from verification.certificates.tangents import Tangents
from verification.checker import Unproved, Vector

_SLOPE_DIGITS = 50  # beyond those that it takes to resolve dom g*
_SETTLED = 10**5  # of the grid: the error in v that counts as none
_TILT = 10**12  # of that error: more than making the zeros of v exact adds to it
_VALUE_NOISE = Decimal("1e-55")  # the checker has 60 digits
_FAR = Decimal("1e400")  # beyond float64
_MAX_ENTERING = 50  # directions out of a face in one step; more would mostly be dropped again


def floats(values: Any) -> Array:
    """An array of float64."""
    return np.asarray(values, dtype=float)


class Newton:
    """A point y and its dual point, which `run` improves.

    Where `lean` is 1 or -1, v ends a trifle below or above what optimality asks.
    """

    def __init__(self, f: Tangents, blocks: list[Block], y: Array, lean: Array):
        self.f, self.blocks, self.y = f, blocks, y
        largest = decimals(max(map(abs, f.dual(y)))) or ONE
        sizes = f.sizes() * largest
        spread = max(ONE, *(b.gauge(sign * sizes[b.indices]) for b in blocks for sign in (1, -1)))
        self.grid = ONE.scaleb(largest.adjusted() - spread.adjusted() - _SLOPE_DIGITS)
        self.more_digits = spread.adjusted()  # that the context needs for these data
        self.noise = f.sizes() * (self.grid * _SETTLED)
        self.tilt = self.noise * decimals(lean) * _TILT
        self.dual = f.dual(y, self.grid)

    def f_at(self, y: Array) -> Decimal:
        """f(y), or inf where y has run off."""
        try:
            return decimals(self.f.f.value(fractions(y))) if abs(y).max() < _FAR else INFINITY
        except Unproved:
            return INFINITY

    def _value(self, y: Array) -> Decimal:
        return self.f_at(y) + sum(block.value(y[block.indices]) for block in self.blocks)

    def run(self, convert: Callable[[Any], Array], steps: int) -> Decimal:
        """Step until v is settled or no step helps, and return F(y).

        `convert` makes the numbers of the Hessian.
        """
        self.y = self._by_blocks(lambda block, J: block.cleaned(self.y[J]))
        value, self.dual = self._value(self.y), self.f.dual(self.y, self.grid)
        for _ in range(steps):
            d = self._direction(self.dual, convert)
            found = None if d is None else self._line_search(d, value)
            if found is None:
                break
            self.y, value = found
            self.dual = self.f.dual(self.y, self.grid)
        return value

    def _by_blocks(self, part: Callable[[Block, Array], Array]) -> Array:
        y = self.y.copy()
        for block in self.blocks:
            y[block.indices] = part(block, block.indices)
        return y

    def _direction(self, dual: Vector, convert: Callable[[Any], Array]) -> Array | None:
        v = decimals(self.f.f.v(dual)) + self.tilt
        directions: list[Direction] = []
        bends = []
        for block in self.blocks:
            J = block.indices
            face = block.face(self.y[J], v[J], 100 * self.noise[J])
            bends.append((len(directions), face.curvature))
            directions += [e._replace(places=J[e.places]) for e in face.directions]
        pulls = np.array([v[e.places] @ e.entries - e.slope for e in directions])
        noise = np.array([self.noise[e.places] @ abs(e.entries) for e in directions])
        if (abs(pulls) <= noise).all():
            return None
        leaves = np.array([e.leaves for e in directions])
        ranked = sorted(np.flatnonzero(leaves), key=lambda k: -pulls[k] / (noise[k] or NOISE))
        taken = np.sort([*np.flatnonzero(~leaves), *ranked[:_MAX_ENTERING]])
        H = self._hessian(dual, [directions[k] for k in taken], convert)
        for first, curvature in bends:
            here = np.flatnonzero((first <= taken) & (taken < first + len(curvature)))
            part = convert(curvature)[taken[here] - first]
            if part.ndim == 1:
                H[here, here] += part
            else:
                H[np.ix_(here, here)] += part
        while len(taken):
            lengths = _shifted_solve(H, pulls[taken])
            if lengths is None:
                return None
            forwards = ~leaves[taken] | (lengths > 0)
            if forwards.all():
                d = np.full(len(v), ZERO)
                for k, t in zip(taken, lengths, strict=True):
                    d[directions[k].places] += directions[k].entries * t
                return d
            taken, H = taken[forwards], H[np.ix_(forwards, forwards)]
        return None

    def _hessian(
        self, dual: Vector, directions: list[Direction], convert: Callable[[Any], Array]
    ) -> Array:
        chosen = np.unique(np.concatenate([e.places for e in directions]))
        H = self.f.hessian(dual, chosen, convert)
        parts = [(chosen.searchsorted(e.places), convert(e.entries)) for e in directions]
        for _ in range(2):
            H = np.array([entries @ H[places] for places, entries in parts]).T
        return H

    def _line_search(self, d: Array, value: Decimal) -> tuple[Array, Decimal] | None:
        def trial(t: Decimal) -> tuple[Array, Decimal]:
            y = self._by_blocks(lambda block, J: block.moved(self.y[J], t * d[J]))
            return y, self._value(y)

        reach = min(block.reach(self.y[block.indices], d[block.indices]) for block in self.blocks)
        first = reach * (1 + NOISE) if reach < 1 else ONE / 4
        slack = _VALUE_NOISE * abs(value)
        for t in [ONE, *(first / 4**k for k in range(20))]:
            if (best := trial(t))[1] <= value + slack:
                break
        else:
            return None
        # Where the loss of some samples falls for ever, a Newton step gains only a factor e.
        for k in range(1, 9) if t == 1 and value - best[1] > slack else ():
            if not (further := trial(t * 2**k))[1] < best[1] - slack:
                break
            best = further
        return best


def _shifted_solve(H: Array, right: Array) -> Array | None:
    """With a diagonal raised just above rounding, for dependent columns. None on overflow."""
    diagonal = np.where(H.diagonal() > 0, H.diagonal(), 1)
    if H.dtype == object:
        return solve(H + np.diag(diagonal * Decimal("1e-80")), right)
    if not np.isfinite(H).all():
        return None
    scales = diagonal**-0.5
    right = right * decimals(scales)
    unit = abs(right).max() or ONE
    lengths = np.linalg.solve(
        H * scales * scales[:, None] + 1e-13 * np.eye(len(H)), floats(right / unit)
    )
    return decimals(lengths) * decimals(scales) * unit
