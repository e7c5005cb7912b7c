"""What a trace tells of the port's own r, through its mu, r and gradient, beside the true one."""

import re
from collections.abc import Iterable
from functools import cached_property
from statistics import median_high
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from verification.audit.diagnosis.digits import digits_of, may_be_exact
from verification.audit.diagnosis.explanation import one_of
from verification.audit.diagnosis.variants import (
    State,
    Variant,
    states,
    tells_variants_apart,
    wrong_shifts,
)
from verification.audit.replay import Replay
from verification.audit.report import counted
from verification.audit.visit import Visit

_TRUTH = Variant("")
_SHARP = 100  # a match counts if it is this many times closer than chance would have it
_MANY = 3  # matches, on data so plain that one or two may be chance
_SUCCESS = re.compile(r"true|ok|success(ful)?|converged|optimal|solved", re.IGNORECASE)
_FAILURE = re.compile(
    r"false|g[ai]ve.?up|limit|stall|fail|max|not.?conv|unconv|diverg|overflow|interrupt|time.?out",
    re.IGNORECASE,
)


class Gaps(NamedTuple):
    """How far each claim lies from a variant's value, in tolerances; None without a claim."""

    mu: Scalar | None
    r: Scalar | None
    gradient: Scalar | None

    @property
    def widest(self) -> Scalar:
        return np.max([gap for gap in self if gap is not None], initial=0.0)  # NaN stays


class Comparison:
    """The claims of a trace, compared with the truth at every line."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.params = replay, replay.standard.params
        entries = [(record.mu, claims.r) for record, claims in replay.entries()]
        self._mu_spacing = _spacing((mu for mu, _ in entries if mu), least=6)
        is_exact = all(may_be_exact(mu) for mu, _ in entries if mu)
        self._mu_is_cut = self._mu_spacing > 1e-14 and not is_exact
        self._r_spacing = _spacing((r for _, r in entries if r), least=2)

        self._gaps: dict[int, Gaps] = {}
        #: The lines at which the port's r is shown to be right, and those at which it is not.
        self.confirmed: list[int] = []
        self.refuted: list[int] = []
        self._mu_contradicts_r = False
        for state in states(replay):
            self._compare(state)

    @property
    def gives_r(self) -> bool:
        """Whether the trace has r itself."""
        return any(gaps.r is not None for gaps in self._gaps.values())

    @property
    def is_right(self) -> bool:
        """Whether the trace shows the port's r, and it is right wherever it does."""
        return bool(self.confirmed or self.shift_cause) and self.doubted_from == np.inf

    @cached_property
    def doubted(self) -> set[int]:
        """The lines at which the port's r is wrong or may be."""
        is_mu_to_blame = not self.refuted and (self._mu_contradicts_r or self.shift_cause)
        if self.params.rho == 0 or is_mu_to_blame:
            return set(self.refuted)
        return set(self.refuted) | (self.replay.broken.get("mu", set()) - set(self.confirmed))

    @cached_property
    def doubted_from(self) -> float:
        """The first line at which the port's gradient or r may be wrong; inf if there is none."""
        first = min(self.doubted, default=np.inf)
        # At x = 0 the gradient can have the wrong sign, and r be right.
        return 0 if first == 1 and not next(iter(self.replay)).point.x.any() else first

    @cached_property
    def shift_cause(self) -> str:
        """The wrong formula that gives every mu from the true r, if there is one."""
        if "mu" not in self.replay.broken:
            return ""
        if self._mu_is_cut and all((g.mu or 0) <= 1 for g in self._gaps.values()):
            return "mu is right to the digits that it has: print it with %.17g"
        return self.cause_among(wrong_shifts(self.params))

    @property
    def status(self) -> str | None:
        """What the last line says of the run."""
        return self.replay.last.claims.status

    @property
    def claims_success(self) -> bool:
        """Whether `status` is a known word for success."""
        return bool(_SUCCESS.fullmatch((self.status or "").strip()))

    @property
    def admits_failure(self) -> bool:
        """Whether `status` holds a known word for giving up."""
        return bool(_FAILURE.search(self.status or ""))

    def agreement(self) -> str:
        """An observation on a port whose r is right or unknown."""
        if self.refuted:
            return f"the port's own r differs from ours from step {self.refuted[0]} on"
        if not self.confirmed:
            return "the trace does not show the port's own r: print r and gradient in each step"
        return (
            f"the port's {'own' if self.gives_r else 'mu'} values fit the true r at "
            f"{counted(len(self.confirmed), 'point')}, which rules out another norm and speaks "
            "against another problem"
        )

    def cause_among(self, variants: Iterable[Variant]) -> str:
        """The mistakes that reproduce every claim, if enough claims set them apart."""
        needed = 1 if tells_variants_apart(self.replay.standard.problem) else _MANY
        return one_of(v.mistake for v in variants if self.matches(v) >= needed + v.fitted)

    def matches(self, variant: Variant) -> int:
        """At how many lines the variant alone gives the claims; -1 if it ever fails to."""
        count = 0
        for state in states(self.replay):
            if not self._gaps_of(variant, state).widest <= 1:
                return -1
            count += self._gaps[state.visit.k].widest > _SHARP
        return count

    def claimed_r(self, visit: Visit) -> Scalar | None:
        """The port's r as the trace gives it, or else as its mu implies it."""
        mu, params = visit.record.mu, self.params
        if visit.claims.r is not None or mu is None or mu < 0 or params.rho == 0:
            return visit.claims.r
        return np.power(mu / params.c, 1 / params.rho)

    def gradient_errors(self, visit: Visit) -> Vector:
        """The port's gradient less the true one, beyond rounding; zero unless that changes R."""
        claimed, point = visit.claims.gradient, visit.point
        if claimed is None or (self._gaps[visit.k].gradient or 0) <= 1:
            return 0 * point.x
        tolerance = visit.standard.allowances.of_gradient(point) * visit.growth
        error = claimed - point.f.gradient
        return np.where(abs(error) > tolerance + _entry_spacing(claimed) * abs(claimed), error, 0)

    def has_right_gradient(self, visit: Visit) -> bool:
        """Whether the line's gradient gives the true r, while its r or mu is clearly another."""
        gaps = self._gaps[visit.k]
        return gaps.gradient is not None and gaps.gradient <= 1 and gaps.widest > _SHARP

    def has_wrong_r(self, visit: Visit) -> bool:
        """Whether the line gives r itself, and it is clearly not the true one."""
        return (self._gaps[visit.k].r or 0) > _SHARP

    def _compare(self, state: State) -> None:
        visit = state.visit
        gaps = self._gaps[visit.k] = self._gaps_of(_TRUTH, state)
        is_sharp = _SHARP * self._slack(visit) < visit.point.r
        is_mu_wrong = self.replay.violates(visit, "mu")
        r_agrees = gaps.r is not None and gaps.r <= 1
        if is_mu_wrong and self.params.rho > 0:
            if r_agrees and self._contradicts_own_r(visit):
                self._mu_contradicts_r = True
            elif r_agrees or gaps.widest < _SHARP:
                return  # within the digits of r, or near rounding, it looks like a wrong r too
        mu_agrees = gaps.mu is not None and self.params.rho > 0 and not is_mu_wrong
        # A port may log an r or a gradient other than the one it works with, which mu then shows.
        if mu_agrees or r_agrees:
            self.confirmed += [visit.k] * bool(is_sharp)
        elif not gaps._replace(mu=None).widest <= 1:
            self.refuted.append(visit.k)
        elif gaps.gradient is not None and gaps.mu is None:
            self.confirmed += [visit.k] * bool(is_sharp)

    def _contradicts_own_r(self, visit: Visit) -> bool:
        mu, r = visit.record.mu, visit.claims.r
        assert mu is not None and r is not None
        tolerance = self._mu_spacing + self._r_spacing + _drift(visit)
        return bool(abs(mu - self.params.mu(abs(r))) > tolerance * abs(mu))

    def _slack(self, visit: Visit) -> Scalar:
        return max(visit.standard.allowances.of_residual(visit.point)) * visit.growth

    def _gaps_of(self, variant: Variant, state: State) -> Gaps:
        visit, (problem, x) = state.visit, (state.point.problem, state.point.x)
        mu, claims = visit.record.mu, visit.claims
        if mu is None and claims.r is None and claims.gradient is None:
            return Gaps(None, None, None)
        gradient = variant.f * variant.expansion(state).gradient
        R = variant.residual(problem, x, gradient)
        r = variant.size(R, x)
        slack = self._slack(visit) * max(1, variant.f, 2 * r / norm(R) - 1 if r else 1)
        if variant is not _TRUTH:  # it may be worse conditioned, or have a fitted number
            slack += problem.eps**0.75 * r

        gaps: list[Scalar | None] = [None] * 3
        if mu is not None:
            low, high = (variant.shift(end, state) for end in (max(r - slack, 0.0), r + slack))
            width = (high - low) / 2 + (self._mu_spacing + _drift(visit)) * abs(mu)
            gaps[0] = _in_units(mu - (low + high) / 2, width)
        if claims.r is not None:
            gaps[1] = _in_units(claims.r - r, slack + self._r_spacing * abs(claims.r))
        if (claimed := claims.gradient) is not None:
            # Only through R: a port need not keep the entries of coordinates that stay at zero.
            change = norm(variant.residual(problem, x, claimed) - R)
            gaps[2] = _in_units(change, slack + _entry_spacing(claimed) * norm(claimed))
        return Gaps(*gaps)


def _drift(visit: Visit) -> Scalar:
    """The relative error of a mu that is rounded anew in every step."""
    return visit.standard.allowances.safety * visit.point.problem.eps * (visit.k + 1)


def _in_units(difference: Scalar, tolerance: Scalar) -> Scalar:
    return np.divide(abs(difference), tolerance) if difference else 0.0


def _spacing(numbers: Iterable[float], least: int) -> float:
    """The relative error of printed numbers, from their usual digits but at least `least`."""
    return 10.0 ** (1 - max(median_high([*map(digits_of, numbers)] or [0]), least)) / 2


def _entry_spacing(vector: Vector) -> float:
    return _spacing(vector[vector != 0][:10], least=6)
