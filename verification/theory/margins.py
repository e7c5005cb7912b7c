"""The statements that need no kappa, along a run on a user's own problem."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from irpn_ref import Parameters, Problem, Step, irpn
from irpn_ref.files.source import FilePath
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.numerics.arithmetic import Vector, all_finite
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Point
from irpn_ref.rounding import residual_error
from irpn_ref.trace import read_trace
from verification.audit import audit_trace
from verification.audit.precision import in_precision
from verification.report import Report
from verification.theory import lemmas
from verification.theory.coverage import Coverage, coverage
from verification.theory.degenerate import Degenerate
from verification.theory.floor import FLOOR, is_at_floor, minimize_to_floor, solve_to_floor
from verification.theory.geometry import Geometry
from verification.theory.ledger import STATEMENTS, Ledger, Row
from verification.theory.monitor import runtime_checks

_OF_STEP = "Assumption 1, Fact 1, Corollary 2, Proposition 2, (17)"
_WITH_MINIMIZER = "Corollary 1, Lemma 1, (8), Lemma 5"
_WITH_SOLUTION = "Fact 2, Lemma 3, Lemma 4, (16)"


@dataclass
class TheoryReport(Report):
    """What `irpn-verify theory` found. ``str(report)`` is the text that it prints.

    Attributes
    ----------
    rows : list of Row
        The statements that were tried, in the order of the paper.
    not_run : dict
        For each reason, the statements that it kept from being tried in some steps.
    coverage : Coverage or None
        The case of Theorem 1; None if a trace does not even give its parameters.
    steps : int
        The steps that were tried.
    fault : str
        Why the run is not a whole run of Algorithm 1, if it is not.
    """

    rows: list[Row] = field(default_factory=list)
    not_run: dict[str, list[str]] = field(default_factory=dict)
    coverage: Coverage | None = None
    steps: int = 0
    fault: str = ""

    @property
    def ok(self) -> bool:
        """Whether the run is sound and every statement held. Theorem 1 need not cover it."""
        return not self.fault and all(row.ok for row in self.rows)

    def as_dict(self) -> dict[str, Any]:
        """The fields of ``--json``."""
        keys = "statement", "cases", "failures", "worst_ratio", "worst_case", "verdict"
        theorem = self.coverage and {
            "case": self.coverage.case,
            "verdict": self.coverage.verdict,
            "findings": [finding._asdict() for finding in self.coverage.findings],
        }
        return {
            "ok": self.ok,
            "steps": self.steps,
            "statements": [{key: getattr(row, key) for key in keys} for row in self.rows],
            "not_run": self.not_run,
            "theorem_1": theorem,
            "fault": self.fault or None,
        }

    def __str__(self) -> str:
        lines = [f"{'statement':27}{'cases':>6}{'worst ratio':>13}  {'verdict':9}at"] * bool(
            self.rows
        )
        for row in self.rows:
            counts = f"{row.statement:27}{row.cases:6}{row.ratio_text:>13}"
            lines.append(f"{counts}  {row.verdict:9}{row.worst_case}".rstrip())
        lines += [f"Not tried where {why}: {', '.join(what)}" for why, what in self.not_run.items()]
        if self.coverage is not None:
            lines += ["", str(self.coverage), ""]
        failed = "; ".join(row.statement for row in self.rows if not row.ok)
        if self.ok:
            return "\n".join([*lines, f"ok: every statement tried holds in all {self.steps} steps"])
        return "\n".join([*lines, f"FAILED: {'. '.join(filter(None, [self.fault, failed]))}"])


def check_theory(
    problem: Problem, x0: Vector | None = None, *, kappa: float | None = None, **options: Any
) -> TheoryReport:
    """Try the statements along a run of `irpn`, and find the case of Theorem 1.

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
    tol = positive("tol", options.setdefault("tol", 1e-8))
    margins = _Margins(problem, params, kappa)
    if x0 is None and problem.start().r <= tol:
        x0 = np.ones(problem.n)
    result = irpn(problem, x0, check=False, callback=margins.add, **options)
    return margins.report("" if result.success else f"the run ended early. {result.message}")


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
        margins, inside = _Margins(problem, params, kappa), problem.g.project
        for k, (_, x, x_hat, alpha, *_) in enumerate(islice(records, sound)):
            assert x_hat is not None
            margins.add(
                Step.from_vectors(Point(problem, inside(x)), inside(x_hat), alpha, params, k)
            )
    return margins.report(fault)


class _Margins:
    """The record of one run, which keeps no step."""

    def __init__(self, problem: Problem, params: Parameters, kappa: float | None):
        if not isinstance(problem, Problem):
            raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
        self.problem, self.params = problem, params
        self.kappa = None if kappa is None else positive("kappa", kappa)
        self.ledger, self.steps = Ledger(()), 0
        self.not_run: dict[str, dict[str, None]] = defaultdict(dict)
        self.least_L1 = self.least_L2 = 0.0

    @cached_property
    def solution(self) -> Point:
        """One point of X, which stands for x_bar in every step."""
        return solve_to_floor(self.problem)

    def add(self, step: Step) -> None:
        self.steps += 1
        with np.errstate(all="ignore"):
            for check in self._checks(step):
                if isinstance(check, NotRun):
                    self.not_run[check.reason][check.rule] = None
                elif check.rule in STATEMENTS or not check.holds:
                    self.ledger.add([check], f"step {step.k}")
                    self._learn(check, step)

    def _learn(self, check: Inequality, step: Step) -> None:
        """What a step shows of the Hessian bounds the constants from below."""
        if check.rule == "Fact 1":
            self.least_L1 = max(self.least_L1, float(check.observed - check.allowance))
        elif check.rule == "Assumption 1(b)" and step.taken.length > 0:
            slope = (check.observed - check.allowance) / step.taken.length
            self.least_L2 = max(self.least_L2, float(slope))

    def _checks(self, step: Step) -> Iterator[Inequality | NotRun]:
        loss, params, solution = self.problem.loss, self.params, self.solution
        L1, L2 = constants = loss.lipschitz(step.x, step.x_hat, tight=True)
        yield from runtime_checks(step, params, constants)
        if L1 is None or L2 is None or not all_finite(constants):
            rules = _OF_STEP, _WITH_MINIMIZER, _WITH_SOLUTION
            yield from (NotRun(rule, "no finite L1 and L2 are known") for rule in rules)
            return
        case = Degenerate("", None, self.problem, (), lambda _: solution.x)
        at = Geometry(case, step, minimize_to_floor)
        yield from lemmas.checks_of_step(at, params, L1, L2)
        try:
            yield from lemmas.checks_with_minimizer(at, params, L1)
        except (ArithmeticError, np.linalg.LinAlgError):
            reason = "the minimizer of q_k was not found to full precision"
            yield from (NotRun(rule, reason) for rule in (_WITH_MINIMIZER, _WITH_SOLUTION))
            return
        to_solution = loss.lipschitz(step.x, solution.x, tight=True)
        wider = max(L1, to_solution.L1 or 0), max(L2, to_solution.L2 or 0)
        # Where F falls without end, x grows until its rounding error passes for a floor of r.
        is_sharper = FLOOR * residual_error(solution) < step.r
        if is_at_floor(solution) and is_sharper and all_finite(wider):
            yield from lemmas.checks_with_solution(at, params, *wider)
        else:
            yield NotRun(
                _WITH_SOLUTION, "no minimizer of F was found that is clearly better than x"
            )

    def report(self, fault: str) -> TheoryReport:
        places = {rule: place for place, rule in enumerate(STATEMENTS)}
        rows = sorted(self.ledger.rows.values(), key=lambda row: places.get(row.statement, -1))
        return TheoryReport(
            rows,
            {reason: [*rules] for reason, rules in self.not_run.items()},
            coverage(self.problem, self.params, self.least_L1, self.least_L2, self.kappa),
            self.steps,
            fault or ("" if self.steps else "the run has no step, so nothing was tried"),
        )
