"""The search for a dual point whose lower bound is near F*."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from verification.certificates.digits import CONTEXT, ONE, Array, decimals
from verification.certificates.faces import blocks_of
from verification.certificates.newton import Newton, floats
from verification.certificates.pinning import MAX_PINS, pinned
from verification.certificates.tangents import tangents_of
from verification.checker import BadInput, Certificate, Unproved, Vector, integers, need

#: The norms in g are lowered by this share, so that v ends strictly inside dom g*.
_MARGIN = Decimal("1e-18")
_TIGHT = Fraction(1, 10**13)  # a relative gap that is not worth a dearer attempt

_MAX_TABLE = 3 * 10**7  # floats in the columns that a Newton step or the pinning takes out of A
_MAX_FACE = 2000  # coordinates in a Newton step
_DECIMAL_WORK = 10**8  # multiplications for all Hessians in decimals: about half a minute
_CHEAP = 10**5  # of one such Hessian, where float64 would save nothing
_STEPS = 100  # a good start needs 3 to 6; the rest are for changes of the face
_FLOAT_STEPS = 15  # each gains 10 digits or more, unless float64 is of no use


class Search:
    """The best dual point so far, and its lower bound; both are None until there is one.

    Raises
    ------
    BadInput
        If too many coefficients are free.
    """

    def __init__(self, certificate: Certificate):
        self.certificate = certificate
        self.dual: Vector | None = None
        self.lower: Fraction | None = None
        self.is_tight = False
        with localcontext(CONTEXT):
            self._blocks = blocks_of(certificate)
            self._signs = np.zeros((2, len(certificate.x)), dtype=bool)
            for block in self._blocks:
                self._signs[0, block.indices], self._signs[1, block.indices] = (
                    block.required_signs()
                )
            free, most = self._signs.all(axis=0).sum(), _MAX_TABLE // certificate.f.duals
            need(
                free <= min(MAX_PINS, most),
                f"the problem has {free:,} coefficients without a penalty or a bound, and the "
                f"size limit is {min(MAX_PINS, most)}",
            )
            self._f = tangents_of(certificate.f)
        self._offer([Fraction(0)] * certificate.f.duals)
        self._floor = self.lower or 0  # the part of F that no x removes

    def improve(self, point: Array) -> None:
        """Go on from a float64 point near a minimizer."""
        with localcontext(CONTEXT) as context, np.errstate(all="ignore"):
            newton = Newton(self._f, blocks_of(self.certificate, 1 - _MARGIN), decimals(point))
            context.prec += newton.more_digits
            for dual in self._candidates(newton, point):
                self._offer(self._feasible(dual))
                value = newton.value(newton.y)
                self.is_tight = value.is_finite() and self.is_near(Fraction(value))
                if self.is_tight:
                    return

    def is_near(self, value: Fraction) -> bool:
        """Whether the lower bound shows that a value of F is as good as optimal."""
        return self.lower is not None and value - self.lower <= _TIGHT * abs(value - self._floor)

    def _candidates(self, newton: Newton, point: Array) -> Iterator[Vector]:
        """Dual points, the dearer ones later."""
        first, rows = newton.dual, self._f.M.shape[0]
        size = max(1, int(np.count_nonzero(point)), self._signs.all(axis=0).sum())
        work = (rows + size) * size**2
        if work > _CHEAP and size <= _MAX_FACE and rows * size <= _MAX_TABLE:
            newton.run(floats, _FLOAT_STEPS)
            yield newton.dual
        if steps := min(_STEPS, _DECIMAL_WORK // work):
            newton.run(decimals, steps)
            yield newton.dual
        yield first
        yield self._f.without_runaways(newton.dual)

    def _feasible(self, dual: Vector) -> Vector:
        dual = pinned(self._f, dual, *self._signs)
        v = decimals(self.certificate.f.v(dual))
        return self._shrunk(dual, max(block.gauge(v[block.indices]) for block in self._blocks))

    def _shrunk(self, dual: Vector, gauge: Decimal) -> Vector:
        if gauge <= 1 or self._offer(dual):
            return dual
        with localcontext() as context:
            context.prec = 20
            factor = Fraction(ONE / gauge * (1 - _MARGIN))
        # A linear term does not shrink along, so the zeros of v must be made again.
        return pinned(self._f, [s * factor for s in dual], *self._signs)

    def _offer(self, dual: Vector) -> bool:
        """Whether the checker accepts the dual point, which is kept if it is the best."""
        try:
            integers(dual, self.certificate.bits)
            lower = self.certificate.lower(dual)
        except (Unproved, BadInput):
            return False
        if self.lower is None or lower > self.lower:
            self.dual, self.lower = dual, lower
        return True
