"""One line of a trace, recomputed and judged."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from irpn_ref.checks import in_domain, step_checks
from irpn_ref.inequality import SAFETY, Inequality, NotRun
from irpn_ref.numerics.arithmetic import Vector, all_finite
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.step import Step
from irpn_ref.trace import Claims, Record, TraceError
from verification.audit import rules
from verification.audit.allowances import Allowances, growth_from_ties

MODEL_RULES = ("(6a)", "(6b)")
SEARCH_RULES = ("alpha = beta^i", "(7)", "(7) largest step")
_OWN_RULES = ("late stop", "mu", "dom g", "update", "early stop", "overflow")
_JUMPING = ("(7) largest step", "Lemma 2", "(14)")  # their allowance lies in (7), not in alpha
_NO_MU = NotRun("mu", "the trace does not give it")


class Overflow(NamedTuple):
    """A quantity that is not finite, so that the checks that need it mean nothing."""

    quantity: str
    rule: str = "overflow"


Entry: TypeAlias = tuple[Record, Claims]
Fault: TypeAlias = Inequality | Overflow


@dataclass(frozen=True)
class Standard:
    """What a trace is judged by."""

    problem: Problem
    params: Parameters
    tol: float
    allowances: Allowances


@dataclass(frozen=True, eq=False)
class Visit:
    """A step, or the point returned. Each quantity is computed when first asked for.

    Attributes
    ----------
    k : int
        The number of the step. The point returned has that of the step that would follow.
    point : Point
        The problem at the line's x, moved into dom g.
    x_next : ndarray or None
        The next line's x, if there is one.
    """

    standard: Standard
    k: int
    record: Record
    claims: Claims
    point: Point
    x_next: Vector | None

    @property
    def is_last(self) -> bool:
        """Whether this is the point returned."""
        return self.record.x_hat is None

    @cached_property
    def is_finite(self) -> bool:
        """Whether F, the gradient and r are. r comes last, since a prox may refuse inf."""
        return all_finite(self.point.x - self.point.f.gradient) and self.point.is_finite

    @cached_property
    def step(self) -> Step | None:
        """The step, or None if it is too faulty for its conditions to mean anything."""
        return None if self.is_last or not self.is_finite or self._obstacle else self._step

    @cached_property
    def outcomes(self) -> list[Fault | NotRun]:
        """The outcome of each rule, a cause before its consequences."""
        outcomes = list(self._judge())
        # Counting ties takes a sort of the data, so it is done only if they could matter.
        if self._could_be_ties([o for o in outcomes if _is_fault(o)]) and self.growth > 1:
            return self._judge_widened(self.growth)
        return outcomes

    @cached_property
    def growth(self) -> float:
        """The factor on the allowances that ties in the data call for."""
        if self.greatest_growth == 1:
            return 1.0
        return growth_from_ties(self.point, self.standard.allowances)

    @cached_property
    def greatest_growth(self) -> float:
        """A cheap bound on `growth`."""
        return growth_from_ties(self.point, self.standard.allowances, bound=True)

    @property
    def faults(self) -> list[Fault]:
        """The outcomes that are violations."""
        return [o for o in self.outcomes if not isinstance(o, NotRun) and _is_fault(o)]

    @cached_property
    def primary_rules(self) -> tuple[str, ...]:
        """The rules that are violated, less those that follow from another of this step."""
        broken = [fault.rule for fault in self.faults]
        model = [rule for rule in broken if rule in MODEL_RULES]
        search = [rule for rule in broken if rule in SEARCH_RULES and "(6b)" not in broken]
        kept = [*model[:1], *search[:1]] or [rule for rule in broken if rule not in _OWN_RULES][:1]
        return tuple(dict.fromkeys(rule for rule in broken if rule in (*_OWN_RULES, *kept)))

    def outcome(self, rule: str) -> Inequality | None:
        """That of one rule, if it was run."""
        found = (o for o in self.outcomes if isinstance(o, Inequality) and o.rule == rule)
        return next(found, None)

    @cached_property
    def _written_step(self) -> Step:
        record = self.record
        assert record.x_hat is not None
        return Step.from_vectors(
            self.point, record.x_hat, record.alpha, self.standard.params, self.k
        )

    @cached_property
    def _step(self) -> Step:
        step = self._written_step
        inside = self.standard.problem.g.project(step.x_hat)
        same = np.array_equal(inside, step.x_hat)
        return step if same else replace(step, proposal=step.model.at(inside))

    @cached_property
    def _obstacle(self) -> Fault | None:
        step = self._written_step
        if not (domain := in_domain(step.proposal)).holds:
            return domain
        if not 0 < step.alpha <= 1:
            return rules.step_size_in_range(step.alpha)
        if not all_finite(self._step.x_hat - self._step.proposal.gradient):
            return Overflow("the gradient of the model at x_hat")
        return None

    def _judge(self) -> Iterator[Fault | NotRun]:
        standard, point, mu = self.standard, self.point, self.record.mu
        if self.k == 0:
            yield rules.starts_in_domain(Point(point.problem, self.record.x))
        if not self.is_finite:
            yield Overflow("F or its gradient at x")
        elif self.is_last:
            yield rules.converged(point, standard.tol, standard.allowances)
        else:
            yield rules.not_yet_converged(point, standard.tol, standard.allowances)
            yield (
                _NO_MU
                if mu is None
                else rules.shift_rule(point, mu, standard.params, standard.allowances)
            )
            yield from [self._obstacle] if self._obstacle else self._judge_step(self._step)

    def _judge_step(self, step: Step) -> Iterator[Fault | NotRun]:
        applied = self.standard.allowances.applied
        try:
            for check in step_checks(step, self.standard.params):
                yield check if isinstance(check, NotRun) else applied(check, step.proposal)
        except np.linalg.LinAlgError:  # the prox of the nuclear norm, given inf
            yield Overflow("the gradient at x + alpha d")
            return
        if self.x_next is not None:
            x = self.record.x  # as written, like x_hat: `step` may hold their projections
            target = x + step.alpha * (self._written_step.x_hat - x)
            yield applied(rules.lands_on(step, target, self.x_next), step.proposal)

    def _could_be_ties(self, faults: list[Fault | NotRun]) -> bool:
        if not (faults and self.is_finite and (growth := self.greatest_growth) > 1):
            return False
        return any(
            isinstance(fault, Inequality)
            and (fault.rule in _JUMPING or fault.within(SAFETY * growth))
            for fault in faults
        ) and sum(map(_is_fault, self._judge_widened(growth))) < len(faults)

    def _judge_widened(self, factor: float) -> list[Fault | NotRun]:
        problem = self.standard.problem
        wider = Problem(problem.loss, problem.regularizer, eps=problem.eps * factor)
        return list(replace(self, point=Point(wider, self.point.x))._judge())


def visits(standard: Standard, entries: Iterable[Entry]) -> Iterator[Visit]:
    """The lines of a trace. The step before a `TraceError` comes before the error."""
    problem, entries = standard.problem, iter(entries)
    entry, visit, k = next(entries, None), None, 0
    while entry is not None:
        record, claims = entry
        point, error = _point_after(visit, problem, record.x), None
        try:
            entry = next(entries, None)
        except TraceError as caught:
            entry, error = None, caught
        visit = Visit(standard, k, record, claims, point, None if entry is None else entry[0].x)
        yield visit
        if error is not None:
            raise error
        k += 1


def _point_after(previous: Visit | None, problem: Problem, x: Vector) -> Point:
    # A port's x + alpha d may round to just outside dom g, where F would be infinite.
    x = problem.g.project(x)
    step = None if previous is None else vars(previous).get("_step")
    if step is not None and np.array_equal(x, step.x_next):
        return step.end  # its gradient is already known
    return Point(problem, x)


def _is_fault(outcome: Fault | NotRun) -> bool:
    return isinstance(outcome, Overflow) or (isinstance(outcome, Inequality) and not outcome.holds)
