"""The statements of the paper, along a run on a user's own problem."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from irpn_ref import Parameters, Problem, Step, irpn
from irpn_ref.files.source import FilePath
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.losses.base import Lipschitz
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import Vector, all_finite
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Point
from irpn_ref.rounding import residual_error
from irpn_ref.trace import read_trace
from verification.audit import audit_trace
from verification.audit.precision import in_precision
from verification.theory import lemmas
from verification.theory.coverage import coverage
from verification.theory.degenerate import Degenerate
from verification.theory.floor import FLOOR, is_at_floor, minimize_to_floor, sharpest_minimizer
from verification.theory.geometry import Geometry
from verification.theory.guarantees import Constants
from verification.theory.ledger import STATEMENTS, Ledger
from verification.theory.lipschitz import constants_near
from verification.theory.margins_report import TheoryReport
from verification.theory.minimizers import SolutionSet
from verification.theory.monitor import BEYOND_KAPPA, LocalChecks, runtime_checks
from verification.theory.near_runs import near_parameters, near_start, near_steps

_OF_STEP = "Assumption 1, Fact 1, Corollary 2, Proposition 2, (17)"
_WITH_MINIMIZER = "Corollary 1, Lemma 1, (8), Lemma 5"
_WITH_SOLUTION = "Fact 2, Lemma 3, Lemma 4, (16)"

#: The statements with kappa: those that any step near X can try, and those of each case.
_WITH_KAPPA = "(5)", "(15) implies (14)", "(18)"
_OF_CASE = {
    0.0: ("Lemma 6(i)", "Proposition 3(i)", "Theorem 1(i)", "Theorem 1(i) by residuals"),
    0.5: ("(15)", "Proposition 3(ii)", "(20)", "Theorem 1(ii)"),
    1.0: ("Lemma 6(ii)", "Proposition 3(iii)", "Theorem 1(iii)"),
}


def check_theory(
    problem: Problem, x0: Vector | None = None, *, kappa: float | None = None, **options: Any
) -> TheoryReport:
    """Try the statements along a run of `irpn`, and find the case of Theorem 1.

    If `solution_set` gives a kappa, three short runs beside X add the statements about rates.

    Parameters
    ----------
    x0 : array_like, optional
        Zero by default, or all ones if zero is a solution and so would give no step.
    kappa : float, optional
        A constant for which (5) is known to hold. It serves only to find the case.
    **options
        Those of `irpn`.
    """
    params = Parameters(**{key: options[key] for key in asdict(Parameters()) if key in options})
    margins = Margins(problem, kappa)
    fault = margins.follow(x0, params, options)
    margins.add_near_runs()
    return margins.report(params, fault)


def check_theory_of_trace(
    problem: Problem, trace: FilePath, *, precision: str = "float64", kappa: float | None = None
) -> TheoryReport:
    """The same along a port's trace, up to the first step that `audit_trace` does not accept.

    The statements are about steps of Algorithm 1, and promise nothing of any other.
    """
    with TemporaryDirectory(prefix="irpn-") as folder:
        if not Path(trace).is_file():  # a pipe can be read only once
            with open(trace, "rb") as source, open(trace := Path(folder, "trace"), "wb") as copy:
                shutil.copyfileobj(source, copy)
        audit = audit_trace(problem, trace, precision=precision)
        sound, fault = audit.steps, ""
        if audit.violations:
            sound = min(sound, audit.violations[0].step)
            fault = f"the audit rejects the trace: {audit.violations[0].message}"
        if audit.tol is None:
            return TheoryReport(fault=fault)
        problem = in_precision(problem, precision)
        header, records = read_trace(trace, problem.n)
        params = Parameters(**{key: header[key] for key in asdict(Parameters())})
        margins, inside = Margins(problem, kappa), problem.g.project
        for k, (_, x, x_hat, alpha, *_) in enumerate(islice(records, sound)):
            assert x_hat is not None
            step = Step.from_vectors(Point(problem, inside(x)), inside(x_hat), alpha, params, k)
            margins.add(step, params)
    return margins.report(params, fault)


class Margins:
    """The record of the runs on one problem. `factors` multiply L1, L2 and kappa."""

    def __init__(
        self,
        problem: Problem,
        kappa: float | None = None,
        factors: tuple[float, float, float] = (1, 1, 1),
    ):
        if not isinstance(problem, Problem):
            raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
        self.problem, self.factors = problem, factors
        self.kappa = None if kappa is None else positive("kappa", kappa)
        self.ledger, self.steps, self.beyond_kappa = Ledger(()), 0, 0
        self.not_run: dict[str, dict[str, None]] = defaultdict(dict)
        self.least_L1 = self.least_L2 = 0.0
        self._local: LocalChecks | None = None
        self._why_untried = dict.fromkeys(_OF_CASE, "no step meets their hypotheses")

    @cached_property
    def _found(self) -> tuple[Point, SolutionSet | None, str]:
        """A minimizer; X, if it can be described; and why there is no kappa, if there is none."""
        point = sharpest_minimizer(self.problem)
        try:
            X = SolutionSet(point)
        except (ValueError, ArithmeticError) as refusal:
            return point, None, str(refusal)
        name = type(self.problem.regularizer).__name__
        return point, X, "" if X.is_polyhedral else f"kappa is not computed for a {name}"

    @property
    def solutions(self) -> SolutionSet | None:
        """X, if it has a projection and a kappa."""
        _, X, refusal = self._found
        return None if refusal else X

    @cached_property
    def constants(self) -> Constants | None:
        """L1, L2 and kappa near X."""
        if (X := self.solutions) is None:
            return None
        L1, L2, reach = constants_near(X.point)
        return Constants(L1, L2, X.kappa).times(self.factors) if reach > 0 else None

    def follow(
        self, x0: Vector | None, params: Parameters, options: dict[str, Any], label: str = ""
    ) -> str:
        """Add the steps of a run of `irpn`, and say why it ended early if it did."""
        tol = positive("tol", options.get("tol", 1e-8))
        if x0 is None and self.problem.start().r <= tol:
            x0 = np.ones(self.problem.n)
        add = partial(self.add, params=params, label=label)
        result = irpn(self.problem, x0, check=False, callback=add, **asdict(params) | options)
        return "" if result.success else f"the run ended early. {result.message}"

    def add(self, step: Step, params: Parameters, label: str = "") -> None:
        """Try every statement on a step. `label` names its run."""
        self.steps += 1
        self._record(self._checks(step, params), step, label)

    def add_near_runs(self) -> None:
        """Try the statements with kappa on a short run for each case of Theorem 1."""
        if (X := self.solutions) is None or (constants := self.constants) is None:
            return
        for rho in _OF_CASE:
            params, reach = near_parameters(rho, constants)
            self._why_untried[rho] = (
                f"their proofs for rho = {rho:g} need r <= {reach:.1g}, and float64 resolves no "
                "such point outside X"
            )
            local, label = LocalChecks(params, constants), f"near X, rho = {rho:g}, "
            with np.errstate(all="ignore"):
                start = near_start(X, params, constants)
                for step in near_steps(start, params) if start else ():
                    x_tilde = partial(QuadraticModel.at, y=step.proposal)  # the steps are exact
                    self._record(local(Geometry(self._case, step, x_tilde)), step, label)

    def _record(self, checks: Iterator[Inequality | NotRun], step: Step, label: str) -> None:
        with np.errstate(all="ignore"):
            for check in checks:
                if check is BEYOND_KAPPA:
                    self.beyond_kappa += 1
                elif isinstance(check, NotRun):
                    self.not_run[check.reason][check.rule] = None
                elif check.rule in STATEMENTS or not check.holds:
                    self.ledger.add([check], f"{label}step {step.k}")
                    self._learn(check, step)

    def _learn(self, check: Inequality, step: Step) -> None:
        """What a step shows of the Hessian bounds the constants from below."""
        if check.rule == "Fact 1":
            self.least_L1 = max(self.least_L1, float(check.observed - check.allowance))
        elif check.rule == "Assumption 1(b)" and step.taken.length > 0:
            slope = (check.observed - check.allowance) / step.taken.length
            self.least_L2 = max(self.least_L2, float(slope))

    @cached_property
    def _case(self) -> Degenerate:
        """Without X, one minimizer stands for x_bar. Only the statements with kappa need more."""
        X, solution = self.solutions, self._found[0]
        return Degenerate("", None, self.problem, (), X.project if X else lambda _: solution.x)

    def _lipschitz(self, x: Vector, y: Vector) -> Lipschitz:
        L1, L2 = self.problem.loss.lipschitz(x, y, tight=True)
        return Lipschitz(L1 and L1 * self.factors[0], L2 and L2 * self.factors[1])

    def _checks(self, step: Step, params: Parameters) -> Iterator[Inequality | NotRun]:
        L1, L2 = constants = self._lipschitz(step.x, step.x_hat)
        yield from runtime_checks(step, params, constants)
        if L1 is None or L2 is None or not all_finite(constants):
            rules = _OF_STEP, _WITH_MINIMIZER, _WITH_SOLUTION
            yield from (NotRun(rule, "no finite L1 and L2 are known") for rule in rules)
            return
        at, solution = Geometry(self._case, step, minimize_to_floor), self._found[0]
        yield from lemmas.checks_of_step(at, params, L1, L2)
        try:
            yield from lemmas.checks_with_minimizer(at, params, L1)
        except (ArithmeticError, np.linalg.LinAlgError):
            reason = "the minimizer of q_k was not found to full precision"
            yield from (NotRun(rule, reason) for rule in (_WITH_MINIMIZER, _WITH_SOLUTION))
            return
        to_solution = self._lipschitz(step.x, at.nearest.x)
        L1, L2 = max(L1, to_solution.L1 or 0), max(L2, to_solution.L2 or 0)
        # Where F falls without end, x grows until its rounding error passes for a floor of r.
        is_sharper = FLOOR * residual_error(solution) < step.r
        if not (is_at_floor(solution) and is_sharper and all_finite((L1, L2))):
            reason = "no minimizer of F was found that is clearly better than x"
            yield NotRun(_WITH_SOLUTION, reason)
            return
        yield from lemmas.checks_with_solution(at, params, L1, L2)
        if near := self.constants:
            wider = Constants(max(float(L1), near.L1), max(float(L2), near.L2), near.kappa)
            if not self._local or (self._local.params, self._local.constants) != (params, wider):
                self._local = LocalChecks(params, wider)
            yield from self._local(at)

    def untried(self) -> dict[str, list[str]]:
        """For each reason, the statements with kappa that have no row."""
        refusal = self._found[2] or ("" if self.constants else "no finite L1 and L2 are known")
        reasons = dict.fromkeys(_WITH_KAPPA, "no step is near enough to X")
        reasons |= {rule: self._why_untried[rho] for rho in _OF_CASE for rule in _OF_CASE[rho]}
        untried = defaultdict(list)
        for rule in STATEMENTS:
            if rule in reasons and rule not in self.ledger.rows:
                untried[refusal or reasons[rule]].append(rule)
        return dict(untried)

    def report(self, params: Parameters, fault: str) -> TheoryReport:
        """All that was found, with the case of Theorem 1 for these parameters."""
        places, X = {rule: place for place, rule in enumerate(STATEMENTS)}, self._found[1]
        rows = sorted(self.ledger.rows.values(), key=lambda row: places.get(row.statement, -1))
        return TheoryReport(
            rows,
            {reason: [*rules] for reason, rules in self.not_run.items()},
            coverage(self.problem, params, self.least_L1, self.least_L2, self.kappa, X),
            self.steps,
            fault or ("" if self.steps else "the run has no step, so nothing was tried"),
            X,
            self.constants,
            self.untried(),
            self.beyond_kappa,
        )
