"""The verdict on a port's run on one problem."""

import json
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from irpn_ref import Parameters, Problem
from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import Vector, norm
from verification.audit import AuditReport, Finding, audit_trace
from verification.audit.precision import epsilon_of, in_precision
from verification.reach import PortFault, Run, Solver, Task
from verification.solution import check_solution

#: Of a longer trace only this many steps at each end are audited, or one run could use the budget.
AUDITED_STEPS = 60
_BACKTRACKS_PER_STEP = 10  # that cost the audit as much as the rest of a step
_SAME_CONSTANT = 1e-6  # relative; a port may hold its constants in float32
_FAR_FROM_OPTIMAL = 1e-3  # relative, in F: ten thousand times the eps of float32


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
    """

    status: Literal["passed", "gave up", "failed"]
    rule: str = ""
    message: str = ""
    trace: str = ""
    stderr: str = ""
    run: Run | None = None
    audit: AuditReport | None = None

    @property
    def is_violation(self) -> bool:
        """Whether it is the audit that objects."""
        return self.status == "failed" and self.audit is not None and not self.audit.ok


def judge(
    solver: Solver, task: Task, precision: str, timeout: float | None = None, margin: float = 1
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
        return Ruling("failed", fault.rule, str(fault), solver.trace, solver.stderr, run)
    return verdict_on(run, task, precision, margin)._replace(stderr=solver.stderr)


def verdict_on(run: Run, task: Task, precision: str, margin: float = 1) -> Ruling:
    """The part of `judge` that does not need the port."""
    eps = margin * epsilon_of(precision)
    audit = _audit(run, Problem(task.problem.loss, task.problem.regularizer, eps=eps), precision)
    passed = Ruling("passed", trace=run.text, run=run, audit=audit)
    if not run.success and (audit.ok or audit.ended_early):
        message = f"the port gave up at r = {audit.residual:.3g}, with tol = {audit.tol:g}"
        return passed._replace(status="gave up", rule="gave up", message=message)
    if not audit.ok:
        first = audit.violations[0]
        message = first.message if run.traced else first.message.replace(" at step 0", "")
        return passed._replace(status="failed", rule=first.rule, message=message)
    if message := _refutation(run, task, audit, precision):
        return passed._replace(status="failed", rule="not optimal", message=message)
    return passed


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


def _refutation(run: Run, task: Task, audit: AuditReport, precision: str) -> str:
    """Why x is no solution, if only rounding excuses its r. With r <= tol, the port has done all
    that was asked, whatever F(x) - F* is."""
    assert audit.residual is not None and audit.tol is not None
    if audit.residual <= 2 * audit.tol:
        return ""
    problem = in_precision(task.problem, "mixed" if precision == "mixed" else "float64")
    report = check_solution(problem, run.x, rtol=_FAR_FROM_OPTIMAL)
    if report.verdict != "not optimal":
        return ""
    return f"the port claims success at r = {audit.residual:.3g}, where {report.message}"
