"""The search for a dual point whose lower bound is near F*."""

from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import numpy as np

from verification.certificates.blocks import blocks_of
from verification.certificates.digits import CONTEXT, Array, decimals
from verification.certificates.newton import Newton, floats
from verification.certificates.pinning import MAX_PINS, pinned
from verification.certificates.tangents import tangents_of
from verification.checker import BadInput, Certificate, Unproved, Vector, need, short

#: The norms in g are lowered by this share, so that v ends strictly inside dom g*.
_MARGIN = Decimal("1e-18")
_TIGHT = Fraction(1, 10**12)  # a relative gap that is not worth a dearer attempt

_MAX_TABLE = 3 * 10**7  # floats in the columns that a Newton step or the pinning takes out of A
_MAX_FACE = 2000  # coordinates in a Newton step
_WORK = 10**8  # multiplications of decimals in a run of Newton steps: about half a minute
_CHEAP = 10**6  # of them in a step, where float64 would save nothing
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
        self._floor = Fraction(0)  # the part of F that no x removes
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
            self._summed = [j for b in self._blocks if b.sums_to_zero for j in b.indices]
            self._f = tangents_of(certificate.f)
            self.shrinks = self._f.shrinks

    def improve(self, point: Array, penalty: float) -> None:
        """Go on from a float64 point near a minimizer, at which g is `penalty`."""
        if self.lower is None and self._offer([Fraction(0)] * self.certificate.f.duals):
            self._floor += self.lower or 0
        # Too many v_j that must not pass zero cannot all be made zero, so they are kept off it.
        lean = self._signs[0].astype(int) - self._signs[1]
        lean *= np.count_nonzero(self._signs.any(axis=0) & (point != 0)) > MAX_PINS
        with localcontext(CONTEXT) as context, np.errstate(all="ignore"):
            blocks = blocks_of(self.certificate, 1 - _MARGIN)
            newton = Newton(self._f, blocks, decimals(point), lean)
            context.prec += newton.more_digits
            for dual, value in self._candidates(newton, newton.f_at(newton.y) + Decimal(penalty)):
                self._offer_mended(dual)
                self.is_tight = value.is_finite() and self.is_near(Fraction(value))
                if self.is_tight:
                    return

    def is_near(self, value: Fraction) -> bool:
        """Whether the lower bound shows that a value of F is as good as optimal."""
        return self.lower is not None and value - self.lower <= _TIGHT * abs(value - self._floor)

    def _candidates(self, newton: Newton, value: Decimal) -> Iterator[tuple[Vector, Decimal]]:
        """Dual points, the dearer ones later, each with the least F that is known."""
        first, f, rows = newton.dual, self.certificate.f, self._f.M.shape[0]
        size = int(np.count_nonzero((newton.y != 0) | self._signs.all(axis=0)))
        # The multiplications in one step; an exponential costs as much as a few hundred.
        step = 4 * f.stored + 1000 * f.duals + sum(block.work for block in newton.blocks)
        hessian = (rows + size) * size**2
        if is_dear := step + hessian > _CHEAP:
            yield first, value
            if size <= _MAX_FACE and rows * size <= _MAX_TABLE and 2 * step <= _WORK:
                value = newton.run(floats, min(_FLOAT_STEPS, _WORK // step))
                yield newton.dual, value
        if 2 * (step + hessian) <= _WORK:
            value = newton.run(decimals, min(_STEPS, _WORK // (step + hessian)))
            yield newton.dual, value
        if not is_dear:
            yield first, value
        yield self._f.without_runaways(newton.dual), value

    def _offer_mended(self, dual: Vector) -> None:
        """With the zeros that v needs, and shrunk if v is still outside dom g*."""
        dual = self._pinned(dual)
        if self._offer(dual):
            return
        v = decimals(self.certificate.f.v(dual))
        gauge = max(block.gauge(v[block.indices]) for block in self._blocks)
        if gauge > 1:
            factor = Fraction(Context(prec=20).divide(1 - _MARGIN, gauge))
            # A linear term does not shrink along, so the zeros may have to be made again.
            self._offer(self._pinned([s * factor for s in dual]))

    def _pinned(self, dual: Vector) -> Vector:
        return pinned(self._f, dual, self._signs[0], self._signs[1], self._summed)

    def _offer(self, dual: Vector) -> bool:
        """Whether the checker accepts the dual point, which is kept if it is the best."""
        try:
            lower = self.certificate.lower(short(dual, self.certificate.bits))
        except (Unproved, BadInput):
            return False
        if self.lower is None or lower > self.lower:
            self.dual, self.lower = dual, lower
        return True
