"""The gap of a run's last point, and what a user should know about its accuracy.

r(x) <= tol says little by itself: r depends on the scale of the data, and it also vanishes along a
ray on which F only approaches its infimum. So a success comes with a warning unless there are
grounds to accept its F.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.evaluation import evaluate
from irpn_ref.certificate.gap import first_certificate, reported
from irpn_ref.certificate.scale import NEAR_ZERO
from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.numerics.formatting import rounded_down, rounded_up
from irpn_ref.problem import Point
from irpn_ref.regularizers.capabilities import dual_of
from irpn_ref.result import Status
from irpn_ref.run.bracket import RTOL, Bracket, brackets, open_bracket
from irpn_ref.run.restless import FAR, about_small_columns, about_spacing, far_move

_WARN = 1e-3  # the relative excess of F that success without a warning never leaves
_GRACE = 0.3  # seconds that a run which is out of time still gets for its first bound

_STALLS = Status.STALLED, Status.INNER_STALLED, Status.LINE_SEARCH_FAILED
_OUT_OF_STEPS = Status.ITERATION_LIMIT, Status.INNER_LIMIT


class Assessment(NamedTuple):
    """The gap, sentences to warn with, one more for the message, and what is taken on trust."""

    gap: float | None
    warnings: list[str]
    remark: str = ""
    assumptions: tuple[str, ...] = ()


class _OutOfTime(Exception):
    pass


def assess(point: Point, status: Status, tol: Scalar, deadline: float) -> Assessment:
    """The first bound settles most runs. Others are sought until `deadline` at most."""
    if point.x.dtype == object:
        warnings = about_spacing(point, tol) or about_small_columns(
            point, None, far_move(point, tol)
        )
        remark = "F(x) - F* is not bounded in this precision."
        return Assessment(None, warnings if status is Status.CONVERGED else [], remark)
    inquiry = _Inquiry(point, tol, deadline)
    try:
        return inquiry.run(status)
    except _OutOfTime:
        cause = "The time ran out before F(x) - F* was bounded closely: raise max_time."
    except Exception as error:  # whatever went wrong, the solve itself is finished
        cause = f"Bounding F(x) - F* failed ({type(error).__name__}: {error}), so x is unconfirmed."
    return (
        inquiry.conclusion([cause]) if status is Status.CONVERGED else inquiry.conclusion([], cause)
    )


class _Inquiry:
    """It keeps the best bracket, so that a deadline or an error loses none of it."""

    def __init__(self, point: Point, tol: Scalar, deadline: float):
        self.point, self.tol = point, tol
        self._until = max(deadline, time.perf_counter() + _GRACE)
        self.known = Bracket(0.0, np.inf, 0.0)
        self.at: Evaluation | None = None
        self.grounds: tuple[str, ...] | None = None
        self.far = far_move(point, tol)

    def poll(self) -> None:
        if time.perf_counter() > self._until:
            raise _OutOfTime

    def run(self, status: Status) -> Assessment:
        point, problem = self.point, self.point.problem
        self.at, g = evaluate(problem.loss, point.f), dual_of(problem.g, problem.n)
        self.known = known = open_bracket(point, self.at)
        if self.at is not None and g is not None:
            first = first_certificate(self.at, g, self.poll)
            self.known = replace(known.with_upper(first, problem), runs_off=first.runs_off)
        if status is Status.CONVERGED:
            warnings = about_spacing(point, self.tol) or self._about_F() or self._about_small_x()
            return self.conclusion(warnings or about_small_columns(point, self.at, self.far))
        if self.at is None or g is None or status not in _STALLS + _OUT_OF_STEPS:
            return self.conclusion([])
        if self._is_optimal(polish=status in _STALLS) and self.known.high < np.inf:
            verb = "puts" if self.grounds else "proves"
            proof = f"the gap {verb} it within {rounded_up(self.known.high, 3)} of F*"
            return self.conclusion([], f"F is optimal all the same: {proof}.")
        return self.conclusion([])

    def conclusion(self, warnings: list[str], remark: str = "") -> Assessment:
        assumed = (self.known.assumptions if self.gap is not None else ()) + (self.grounds or ())
        return Assessment(self.gap, warnings, remark, tuple(dict.fromkeys(assumed)))

    @property
    def gap(self) -> float | None:
        is_known = self.known.high < np.inf
        return reported(self.at, self.known.high) if is_known and self.at is not None else None

    def _settle(
        self, limits: Callable[[Bracket], tuple[float, float]], rtol: float, polish: bool
    ) -> bool:
        """Narrow the bracket until it accepts or rejects x. Returns whether it accepts."""
        if (grounds := self.known.grounds(*limits(self.known))) is None:
            first = self.known
            for known in brackets(self.point, polish, self.poll):
                if known.low <= first.high < known.high and not first.of_columns:
                    known = replace(known, high=first.high, of_data=first.of_data, of_columns=())
                self.known, grounds = known, known.grounds(*limits(known))
                if grounds is not None or known.exceeds(
                    limits(known)[known.noise is not None], rtol
                ):
                    break
        self.grounds = self.grounds if grounds is None else grounds
        return grounds is not None

    def _is_optimal(self, polish: bool) -> bool:
        is_accepted = self._settle(lambda k: (RTOL * k.scale, k.allowed(RTOL)), RTOL, polish)
        return is_accepted and not self.known.runs_off

    def _warning_limits(self, known: Bracket) -> tuple[float, float]:
        """F must be within `_WARN` of F*, both with its constant and without.

        Where F* is zero, x must instead have come to rest, and explain nearly all that there is to
        explain. If x = 0 is an exact fit as well, there is nothing to measure that by.
        """
        size = min(known.scale, max(abs(self.point.fun), NEAR_ZERO * known.scale))
        if_zero = known.allowed(_WARN)
        if known.low > 0 and known.distance > self.far:
            if_zero = if_zero if known.high < np.inf else 0.0  # only a bound excuses a long move
        elif known.noise is not None:
            if_zero = max(if_zero, _WARN * known.null.stand_in / NEAR_ZERO or np.inf)
        return _WARN / (1 + _WARN) * size, if_zero

    def _about_F(self) -> list[str]:
        is_accepted = self.known.runs_off or self._settle(self._warning_limits, _WARN, polish=True)
        known, fun, gap = self.known, float(self.point.fun), self.gap
        if known.runs_off or known.seems_unbounded:
            return [
                f"x has not come to rest (||x|| = {float(norm(self.point.x)):.3g}), so it is far "
                "from a minimizer or F has no minimizer: lower tol, or add a penalty or bounds."
            ]
        if is_accepted:
            return []
        if known.low > self._warning_limits(known)[0]:
            if gap is None:
                return [
                    f"Further steps lower F = {fun:.3g} by {known.low:.3g} and move x by "
                    f"{known.distance:.3g}, so x is far from a minimizer or F has no minimizer: "
                    "lower tol."
                ]
            excess = f"F is at least {rounded_down(known.low, 3)} above its minimum"
            return [
                f"The duality gap is still {gap:.3g}, with F = {fun:.3g}, and {excess}: lower tol."
            ]
        doubt = f"Nothing confirms that F = {fun:.3g} is near its minimum"
        if known.obstacle:
            return [f"{doubt}, though further steps gain only {known.low:.3g}: {known.obstacle}."]
        if gap is None:
            return [f"{doubt}, so x may be far from optimal: lower tol."]
        return [
            f"The duality gap is still {gap:.3g}, with F = {fun:.3g}, so x may be far from "
            "optimal: lower tol."
        ]

    def _about_small_x(self) -> list[str]:
        """Under a strong penalty r(x) is at most ||x||, so it says nothing about a tiny x."""
        point, high = self.point, self.known.high
        if not FAR * norm(point.x) < point.r <= self.tol < norm(point.f.gradient):
            return []
        if high == np.inf or self._is_optimal(polish=True):
            return []
        return [
            f"r(x) is small only because x is, and the duality gap is still {high:.3g}: lower tol."
        ]
