"""The audit: each line of a trace is read, recomputed and judged; then faults are diagnosed."""

from collections.abc import Iterator
from dataclasses import replace
from tempfile import SpooledTemporaryFile

import numpy as np

from irpn_ref.files.source import FilePath, naming
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.numerics.validation import positive
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.result import Tally
from irpn_ref.scaling.rescaling import rescaled
from irpn_ref.trace import TraceError, read_trace_with_claims
from verification.audit.allowances import Allowances
from verification.audit.diagnosis import diagnosed
from verification.audit.margins import CONDITIONS, finite_or_none, margins_of
from verification.audit.precision import in_precision
from verification.audit.replay import Replay
from verification.audit.report import MAX_LISTED, UNREADABLE, AuditReport, Diagnosis, Finding
from verification.audit.visit import Entry, Fault, Standard, Visit, visits

_SPOOLED_IN_MEMORY = 1 << 20  # bytes


def audit_trace(
    problem: Problem,
    trace: FilePath,
    *,
    precision: str = "float64",
    margins: bool = False,
    diagnose: bool = True,
) -> AuditReport:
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
    margins : bool
        Whether the report gets a row for each step.
    diagnose : bool
        Whether to look for the causes of violations, which can cost more than the audit itself.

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
    held, report = in_precision(problem, precision), AuditReport()
    try:
        header, entries = read_trace_with_claims(trace, problem.n)
    except TraceError as error:
        _add_unreadable(report, error)
        return report
    with naming(trace):
        if header.pop("rescaled"):
            report.rescaled, problem = True, rescaled(problem)
            held = in_precision(problem, precision)
        tol, params = positive("tol", header.pop("tol")), Parameters(**header)
    standard, report.tol = Standard(held, params, tol, Allowances(precision == "float32")), tol
    # Whatever overflows becomes a violation.
    with np.errstate(all="ignore"), SpooledTemporaryFile(_SPOOLED_IN_MEMORY) as spool:
        replay = Replay(standard, spool)
        _judge(replay, replay.recording(entries) if diagnose else entries, report, margins)
        if diagnose and replay.broken:
            report.diagnoses = diagnosed(report.diagnoses, replay, problem, precision)
            _add_hints(report, replay)
    return report


def assert_admissible(
    problem: Problem, trace: FilePath, *, precision: str = "float64"
) -> AuditReport:
    """`audit_trace` for a test suite: it raises AssertionError with the report unless it is ok."""
    __tracebackhide__ = True
    return audit_trace(problem, trace, precision=precision).require()


def _judge(replay: Replay, entries: Iterator[Entry], report: AuditReport, margins: bool) -> None:
    try:
        for visit in visits(replay.standard, entries):
            _add_outcomes(report, visit)
            for rule in visit.primary_rules:
                replay.broken.setdefault(rule, set()).add(visit.k)
            if not visit.is_last:
                _add_step(report, visit, margins)
            elif visit.is_finite:
                report.residual = float(visit.point.r)
    except TraceError as error:
        _add_unreadable(report, error)
    report.diagnoses = [
        replace(diagnosis, count=len(replay.broken.get(diagnosis.rule, [diagnosis.step])))
        for diagnosis in report.diagnoses
    ]


def _add_outcomes(report: AuditReport, visit: Visit) -> None:
    for outcome in visit.outcomes:
        if isinstance(outcome, NotRun) or (isinstance(outcome, Inequality) and outcome.holds):
            report.checks.setdefault(outcome.rule, Tally()).add(outcome)
        else:
            _add(report, _finding(visit.k, outcome), outcome.rule in visit.primary_rules)


def _add_step(report: AuditReport, visit: Visit, margins: bool) -> None:
    report.steps += 1
    row = margins_of(visit)
    report.tightest = report.tightest.including(row)
    if margins:
        report.margins.append(row)
    conditions = [outcome for rule in CONDITIONS if (outcome := visit.outcome(rule))]
    if visit.step and not visit.faults and not all(outcome.met for outcome in conditions):
        report.rounding_limited_count += 1
        report.high_floor_count += visit.standard.allowances.is_needless(visit.step.proposal)
        if len(report.rounding_limited_steps) < MAX_LISTED:
            report.rounding_limited_steps.append(visit.k)


def _finding(k: int, fault: Fault) -> Finding:
    if isinstance(fault, Inequality):
        sides = finite_or_none(fault.observed), finite_or_none(fault.bound)
        return Finding(k, fault.rule, *sides, str(fault.violation(k)))
    message = f"overflow at step {k}: {fault.quantity} is not finite"
    return Finding(k, fault.rule, None, None, message)


def _add_unreadable(report: AuditReport, error: TraceError) -> None:
    if error.kind == "malformed":
        raise error
    hint = UNREADABLE[error.kind]
    _add(report, Finding(error.step or 0, error.kind, None, None, str(error), hint), True)


def _add(report: AuditReport, finding: Finding, is_primary: bool) -> None:
    report.violation_count += 1
    if len(report.violations) < MAX_LISTED:
        report.violations.append(finding)
    if is_primary and all(finding.rule != known.rule for known in report.diagnoses):
        diagnosis = Diagnosis(finding.rule, finding.step, 1, finding.message, finding.hint)
        voids = None if finding.rule in UNREADABLE else True
        report.diagnoses.append(replace(diagnosis, voids_guarantees=voids))


def _add_hints(report: AuditReport, replay: Replay) -> None:
    hints = {diagnosis.rule: diagnosis.hint for diagnosis in report.diagnoses}
    for i, finding in enumerate(report.violations):
        if finding.step in replay.broken.get(finding.rule, ()):
            report.violations[i] = finding._replace(hint=hints[finding.rule])
