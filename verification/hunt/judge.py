"""The verdict on a port's run on one problem."""

import json
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from irpn_ref import Parameters, Problem
from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import norm
from verification.audit import AuditReport, audit_trace
from verification.audit.precision import epsilon_of, in_precision
from verification.reach import PortFault, Run, Solver, Task
from verification.solution import check_solution

#: Of a longer trace only this many steps at each end are audited, or one run could use the budget.
AUDITED_STEPS = 60
_SAFE_SUM = 128  # N roundings in one direction add up to N eps / 4 at most, and SAFETY allows 32
_SAME_CONSTANT = 1e-6  # relative; a port may hold its constants in float32
_FAR_FROM_OPTIMAL = 1e-3  # relative, in F: ten thousand times the eps of float32


class Verdict(NamedTuple):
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
) -> Verdict:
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
        return Verdict("failed", fault.rule, str(fault), solver.trace, solver.stderr, run)
    audit = _audit(run, task.problem, solver.trace, precision)
    margin *= _longest_biased_sum(task) / _SAFE_SUM
    if margin > 1 and not audit.ok:
        eps = margin * epsilon_of(precision)
        lenient = Problem(task.problem.loss, task.problem.regularizer, eps=eps)
        audit = _audit(run, lenient, solver.trace, precision)
    passed = Verdict("passed", "", "", solver.trace, solver.stderr, run, audit)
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


def _longest_biased_sum(task: Task) -> int:
    """The allowances take a sum's roundings to be independent. Those of equal terms are not.

    Data with few distinct values, which shrinking strives for, give such terms in every sum. In the
    norm of R they come from any data, since many of its entries may be near lam.
    """
    repeats = 4 * len(np.unique(task.A.data)) < task.A.nnz
    return max(_SAFE_SUM, len(task.x0), task.A.shape[0] * repeats)


def _audit(run: Run, problem: Problem, trace: str, precision: str) -> AuditReport:
    def of(path: Path) -> AuditReport:
        return audit_trace(problem, path, precision=precision, diagnose=False)

    if len(run.records) <= 2 * AUDITED_STEPS:
        return of(run.path)
    lines, part = trace.split("\n"), run.path.with_name("part.jsonl")
    first, cut, resumed = (run.records[k] for k in (0, AUDITED_STEPS, -AUDITED_STEPS))
    part.write_text("\n".join([*lines[: cut.line - 1], json.dumps({"x": cut.x.tolist()})]), "utf-8")
    if not ((beginning := of(part)).ok or beginning.ended_early):
        return beginning
    part.write_text("\n".join([*lines[: first.line - 1], *lines[resumed.line - 1 :]]), "utf-8")
    ending = of(part)
    # A finding must count its steps from the true beginning.
    return ending if ending.ok or (ending.ended_early and not run.success) else of(run.path)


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
