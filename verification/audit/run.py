"""The audit: each line of a trace is read, recomputed, judged and dropped."""

from collections.abc import Callable, Iterator

import numpy as np

from irpn_ref.checks import in_domain, step_checks
from irpn_ref.files.source import FilePath, naming
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite
from irpn_ref.numerics.validation import positive
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.result import Tally
from irpn_ref.step import Step
from irpn_ref.trace import Record, TraceError, read_trace
from verification.audit import rules
from verification.audit.mistakes import Diagnosis, of_digits, of_update
from verification.audit.precision import in_precision
from verification.audit.report import MAX_LISTED, AuditReport, Finding

_DEFINING = ("(6a)", "(6b)", "(7)")
_NO_MU = NotRun("mu", "the trace does not give it")
_UNREADABLE = {
    "empty": "the port crashed, or did not flush or close its trace",
    "cut-off": 'the port crashed, did not flush its trace, or omits the closing {"x": ...}',
    "non-finite": "the port overflowed or divided by zero; guard exp, and columns that are zero",
}


def audit_trace(problem: Problem, trace: FilePath, *, precision: str = "float64") -> AuditReport:
    """Judge every step of a trace by the conditions of Algorithm 1.

    Parameters
    ----------
    problem : Problem
        The problem that the port solved.
    trace : path
        A file or a pipe in the format irpn-trace/1, compressed or not.
    precision : {"float64", "float32", "mixed"}
        The arithmetic of the port, which sets every rounding allowance. With "mixed" the matrix
        is rounded to float32, and the run is judged as strictly as one in float64.

    Returns
    -------
    AuditReport
        Its `ok` is false also for a trace that is empty, cut off or not finite.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is not a trace of this problem, or Algorithm 1 does not allow its parameters.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    problem, report = in_precision(problem, precision), AuditReport()
    try:
        header, records = read_trace(trace, problem.n)
        with naming(trace):
            tol, params = positive("tol", header.pop("tol")), Parameters(**header)
        report.tol = tol
        with np.errstate(all="ignore"):  # whatever overflows becomes a violation
            _Audit(problem, params, tol, next(records), report).follow(records)
    except TraceError as error:
        if error.kind == "malformed":
            raise
        hint = _UNREADABLE[error.kind]
        _add(report, Finding(error.step or 0, error.kind, None, None, str(error), hint))
    return report


def assert_admissible(
    problem: Problem, trace: FilePath, *, precision: str = "float64"
) -> AuditReport:
    """`audit_trace` for a test suite: it raises AssertionError with the report unless it is ok."""
    __tracebackhide__ = True
    report = audit_trace(problem, trace, precision=precision)
    if not report.ok:
        raise AssertionError(str(report))
    return report


class _Audit:
    """One pass over the records of a trace, from `first` on."""

    def __init__(
        self, problem: Problem, params: Parameters, tol: float, first: Record, report: AuditReport
    ):
        self.problem, self.params, self.tol, self.report = problem, params, tol, report
        self.record = first  # the line being judged
        self.diagnosis = Diagnosis(_inside(Point(problem, first.x)), params, tol)

    def follow(self, records: Iterator[Record]) -> None:
        """Judge `first` and the records after it."""
        start = rules.starts_in_domain(Point(self.problem, self.record.x))
        self._judge(0, start, lambda _: "x^0 is not moved into dom g")
        point = self.diagnosis.first
        try:
            while (x_hat := self.record.x_hat) is not None:
                k = self.report.steps
                self.report.steps += 1
                step = self._judge_step(k, point, x_hat)
                following = next(records)
                point = _inside(self._judge_update(step, x_hat, following.x))
                self.record = following
            self._judge_end(self.report.steps, point)
        finally:
            self._name_model_mistake()

    def _judge_step(self, k: int, point: Point, x_hat: Vector) -> Step | None:
        """The step, or None if it is too faulty for the remaining checks to mean anything."""
        if not self._is_finite(k, point):
            return None
        params, mu = self.params, self.record.mu
        step = Step.from_vectors(point, x_hat, self.record.alpha, params, k)

        def judge(outcome: Inequality | NotRun) -> bool:
            return self._judge(k, outcome, lambda failed: self.diagnosis.of_step(failed, step, mu))

        judge(rules.not_yet_converged(point, self.tol))
        judge(_NO_MU if mu is None else rules.shift_rule(point, mu, params))
        if not (domain := in_domain(step.proposal)).holds:
            judge(domain)
            return None
        if not 0 < step.alpha <= 1:
            judge(rules.step_size_in_range(step.alpha))
            return None
        if not np.array_equal(inside := self.problem.g.project(x_hat), x_hat):
            step = Step.from_vectors(point, inside, step.alpha, params, k)
        if not all_finite(step.x_hat - step.proposal.gradient):
            self._overflow(k, "the gradient of the model at x_hat")
            return None

        sound, limited = True, False
        try:
            for outcome in step_checks(step, params):
                # What fails after the first fault usually follows from it, and so gets no hint.
                sound &= judge(outcome) if sound else self._judge(k, outcome, lambda _: "")
                if isinstance(outcome, Inequality) and outcome.rule in _DEFINING:
                    limited |= not outcome.met
        except np.linalg.LinAlgError:  # the prox of the nuclear norm, given inf
            self._overflow(k, "the gradient at x + alpha d")
            return None
        if sound and limited:
            self.report.rounding_limited_count += 1
            if len(self.report.rounding_limited_steps) < MAX_LISTED:
                self.report.rounding_limited_steps.append(k)
        self.diagnosis.remember(step)
        return step

    def _judge_update(self, step: Step | None, x_hat: Vector, x_next: Vector) -> Point:
        """The problem at the next x of the trace."""
        if step is not None:
            x = self.record.x  # as written, like x_hat: `step` may hold their projections
            update = rules.lands_on(step, x + step.alpha * (x_hat - x), x_next)
            self._judge(step.k, update, lambda _: of_update(step, x_next))
            if np.array_equal(x_next, step.x_next):
                return step.end  # its gradient is already known
        return Point(self.problem, x_next)

    def _judge_end(self, k: int, point: Point) -> None:
        if self._is_finite(k, point):
            self.report.residual = float(point.r)
            stop = rules.converged(point, self.tol)
            self._judge(k, stop, lambda _: self.diagnosis.of_stop(point, k))

    def _is_finite(self, k: int, point: Point) -> bool:
        finite = rules.is_finite(point)
        if not finite:
            self._overflow(k, "F or its gradient at x")
        return finite

    def _overflow(self, k: int, quantity: str) -> None:
        message = f"overflow at step {k}: {quantity} is not finite"
        _add(self.report, Finding(k, "overflow", None, None, message, "the iterates diverge"))

    def _judge(
        self, k: int, outcome: Inequality | NotRun, hint: Callable[[Inequality], str]
    ) -> bool:
        """Count the outcome or report it; return whether it is free of fault."""
        report, record = self.report, self.record
        if isinstance(outcome, NotRun) or outcome.holds:
            report.checks.setdefault(outcome.rule, Tally()).add(outcome)
            return True
        text = hint(outcome) if len(report.violations) < MAX_LISTED else ""
        if not report.violations:
            written = record.x if record.x_hat is None else record.x_hat
            text = of_digits(outcome, written, self.problem.eps) or text
        sides = _finite_or_none(outcome.observed), _finite_or_none(outcome.bound)
        _add(report, Finding(k, outcome.rule, *sides, str(outcome.violation(k)), text))
        return False

    def _name_model_mistake(self) -> None:
        """The hint for (6a) draws on several steps, so it is filled in last."""
        violations = self.report.violations
        for i, finding in enumerate(violations):
            if finding.rule == "(6a)" and not finding.hint:
                violations[i] = finding._replace(hint=self.diagnosis.of_model())


def _inside(point: Point) -> Point:
    """A port's x + alpha d may round to just outside dom g, where F would be infinite."""
    x = point.problem.g.project(point.x)
    return point if np.array_equal(x, point.x) else Point(point.problem, x)


def _add(report: AuditReport, finding: Finding) -> None:
    report.violation_count += 1
    if len(report.violations) < MAX_LISTED:
        report.violations.append(finding)


def _finite_or_none(number: Scalar) -> float | None:
    return float(number) if all_finite(number) else None
