"""The verdict on a port's run on one problem."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from irpn_ref import Parameters, Problem
from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.numerics.formatting import rounded_down
from verification.audit import AuditReport, Finding, audit_trace
from verification.audit.precision import epsilon_of, in_precision
from verification.reach import PortFault, Run, Solver, Task
from verification.solution import SolutionReport, check_solution
from verification.solution.verdict import is_optimal

#: Of a longer trace only this many steps at each end are audited, or one run could use the budget.
AUDITED_STEPS = 60
_BACKTRACKS_PER_STEP = 10  # that cost the audit as much as the rest of a step
_SAME_CONSTANT = 1e-6  # relative; a port may hold its constants in float32
#: The relative error in F from which a result is wrong: ten thousand times the eps of float32.
RTOL = 1e-3


class Ruling(NamedTuple):
    """What became of one task.

    Attributes
    ----------
    status : {"passed", "gave up", "failed"}
    rule, message : str
        Unless it passed, the first thing that was wrong.
    trace, stderr : str
        What the port printed.
    run : Run or None
        None if the port gave no whole trace.
    audit : AuditReport or None
        The audit on which the verdict rests, without hints.
    check : SolutionReport or None
        For a point that is judged by F alone, the report that refutes it or leaves it undecided.
    site : str
        For an exception, its type and the line that raised it.
    """

    status: Literal["passed", "gave up", "failed"]
    rule: str = ""
    message: str = ""
    trace: str = ""
    stderr: str = ""
    run: Run | None = None
    audit: AuditReport | None = None
    check: SolutionReport | None = None
    site: str = ""

    @property
    def is_violation(self) -> bool:
        """Whether it is the audit that objects."""
        return self.status == "failed" and self.audit is not None and not self.audit.ok


def judge(
    solver: Solver,
    task: Task,
    precision: str,
    timeout: float | None = None,
    margin: float = 1,
    rtol: float = RTOL,
) -> Ruling:
    """Have the port solve the task, audit its steps and check its result.

    A violation counts only if it would with `margin` times the rounding allowances.
    """
    run = None
    try:
        run = solver.solve(task, timeout)
        _check_header(run, task, solver.scope.varied)
        if "x0" in solver.scope.varied and run.traced:
            _check_start(run, task, precision)
    except PortFault as fault:
        printed = solver.trace, solver.stderr
        return Ruling("failed", fault.rule, str(fault), *printed, run, site=fault.site)
    return ruling_on(run, task, precision, margin, rtol)._replace(stderr=solver.stderr)


def ruling_on(
    run: Run, task: Task, precision: str, margin: float = 1, rtol: float = RTOL
) -> Ruling:
    """The part of `judge` that does not need the port."""
    passed = Ruling("passed", trace=run.text, run=run)
    if not (run.traced or run.stops_by_r):
        return _by_value(passed, run, task, precision, rtol)
    eps = margin * epsilon_of(precision)
    audit = _audit(run, Problem(task.problem.loss, task.problem.regularizer, eps=eps), precision)
    passed = passed._replace(audit=audit)
    if not run.stops_by_r and (audit.ok or audit.ended_early):
        steps_alone = replace(audit, violations=[], violation_count=0)
        return _by_value(passed._replace(audit=steps_alone), run, task, precision, rtol)
    if not run.success and (audit.ok or audit.ended_early):
        message = f"the port gave up at r = {audit.residual:.3g}, with tol = {audit.tol:g}"
        return passed._replace(status="gave up", rule="gave up", message=message)
    if not audit.ok:
        first = audit.violations[0]
        message = first.message if run.traced else first.message.replace(" at step 0", "")
        return passed._replace(status="failed", rule=first.rule, message=message)
    if message := _refutation(run, task, audit, precision, rtol):
        return passed._replace(status="failed", rule="not optimal", message=message)
    return passed


def as_held(task: Task, precision: str) -> Problem:
    """The problem that a port of this precision is given, with the allowances of float64."""
    return in_precision(task.problem, "mixed" if precision == "mixed" else "float64")


def _by_value(passed: Ruling, run: Run, task: Task, precision: str, rtol: float) -> Ruling:
    """Only a proof fails a point."""
    if not run.success:
        return passed._replace(status="gave up", rule="gave up", message="the port gave up")
    problem = as_held(task, precision)
    if is_optimal(problem, run.x, rtol=rtol, tol=None, polish=True):
        return passed
    check = check_solution(problem, run.x, rtol=rtol)
    if check.verdict != "not optimal":
        return passed._replace(check=check)
    reason = check.message
    if check.gap_at_least and check.bound is not None:
        gap = rounded_down(check.gap_at_least, 3)
        reason = f"F(x) - F* is at least {gap}, and rtol = {rtol:g} allows {check.bound:.3g}"
    message = f"the result is not optimal: {reason}"
    return passed._replace(status="failed", rule="not optimal", message=message, check=check)


def _check_header(run: Run, task: Task, varied: frozenset[str]) -> None:
    for name, asked in task.constants.items():
        used = run.constants[name]
        if name in varied and abs(used - asked) > _SAME_CONSTANT * asked:
            message = f"the port was given {name} = {asked:g}, but its trace has {used:g}"
            raise PortFault(message, "ignored parameter")
    constants = dict(run.constants)
    try:
        if constants.pop("tol") <= 0:
            raise ValueError("tol must be positive")
        Parameters(**constants)
    except ValueError as error:
        raise PortFault(f"in the trace's header, {error}") from None


def _check_start(run: Run, task: Task, precision: str) -> None:
    """A port may round x0, and move it into dom g once more."""
    x = run.records[0].x
    if norm(x - task.x0) > SAFETY * epsilon_of(precision) * norm(task.x0):
        j = np.argmax(abs(x - task.x0))
        entries = f"x[{j}] is {float(x[j])!r}, not {float(task.x0[j])!r}"
        raise PortFault(f"the trace does not start at x0: {entries}", "start")


def audit_costs(run: Run) -> Vector:
    """The work of auditing each step, where a unit step costs 1. Every larger alpha is tested."""
    alphas = np.clip([step.alpha or 1 for step in run.records[:-1]], 1e-300, 1)
    return 1 + np.log(alphas) / np.log(run.constants["beta"]) / _BACKTRACKS_PER_STEP


def _audit(run: Run, problem: Problem, precision: str) -> AuditReport:
    def of(path: Path) -> AuditReport:
        return audit_trace(problem, path, precision=precision, diagnose=False)

    costs = audit_costs(run)
    head, tail = (np.searchsorted(c.cumsum(), AUDITED_STEPS) + 1 for c in (costs, costs[::-1]))
    if head + tail >= len(costs):
        return of(run.path)
    skipped = len(costs) - tail
    lines, part = run.text.split("\n"), run.path.with_name("part.jsonl")
    first, cut, resumed = (run.records[k] for k in (0, head, skipped))
    part.write_text("\n".join([*lines[: cut.line - 1], json.dumps({"x": cut.x.tolist()})]), "utf-8")
    if not ((beginning := of(part)).ok or beginning.ended_early):
        return beginning
    part.write_text("\n".join([*lines[: first.line - 1], *lines[resumed.line - 1 :]]), "utf-8")
    ending = of(part)
    ending.steps += beginning.steps
    ending.violations = [_later(finding, int(skipped)) for finding in ending.violations]
    return ending


def _later(finding: Finding, steps: int) -> Finding:
    k = finding.step + steps
    message = finding.message.replace(f"step {finding.step}", f"step {k}", 1)
    return finding._replace(step=k, message=message)


def _refutation(run: Run, task: Task, audit: AuditReport, precision: str, rtol: float) -> str:
    """Why x is no solution, if only rounding excuses its r. With r <= tol, the port has done all
    that was asked, whatever F(x) - F* is."""
    assert audit.residual is not None and audit.tol is not None
    if audit.residual <= 2 * audit.tol:
        return ""
    report = check_solution(as_held(task, precision), run.x, rtol=rtol)
    if report.verdict != "not optimal":
        return ""
    return f"the port claims success at r = {audit.residual:.3g}, where {report.message}"
