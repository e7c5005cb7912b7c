"""The CPU time of an audit beside that of the solve, and its memory on a short and a long trace.

python scripts/audit_cost.py FILE --lam 5e-4 --unit-rows
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from irpn_ref import Parameters, Problem, irpn
from irpn_ref.cli.command import SUCCESS, Parser, run_command
from irpn_ref.cli.problem_options import add_problem_options, read_problem
from irpn_ref.trace import write_trace
from verification import assert_admissible

TOL = 1e-8


def record(problem: Problem, params: Parameters, path: Path) -> int:
    """Writes the trace of a solve, and returns its number of steps."""
    with write_trace(path, asdict(params) | {"tol": TOL}) as trace:
        result = irpn(
            problem,
            tol=TOL,
            inner="cd",
            callback=lambda step: trace.step(step.x, step.x_hat, step.alpha, step.mu),
            **asdict(params),
        )
        trace.finish(result.x)
    return result.nit


def seconds(task: Callable[[], object]) -> float:
    """The least CPU time of three runs."""
    times = []
    for _ in range(3):
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return min(times)


def peak_megabytes(task: Callable[[], object]) -> float:
    """The most memory that the task holds at once, beyond what exists before it."""
    tracemalloc.start()
    task()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def measure(problem: Problem, params: Parameters, path: Path) -> str:
    """One row of the table."""
    steps = record(problem, params, path)
    solve = seconds(lambda: irpn(problem, tol=TOL, inner="cd", **asdict(params)))
    audit = seconds(lambda: assert_admissible(problem, path))
    peak = peak_megabytes(lambda: assert_admissible(problem, path))
    cells = params.rho, steps, f"{solve:.2f}", f"{audit:.2f}", f"{audit / solve:.2f}", f"{peak:.0f}"
    return f"| {' | '.join(map(str, cells))} |"


def run(args: argparse.Namespace) -> int:
    """Prints the table. rho = 0 converges only linearly, and so gives the long trace."""
    problem = read_problem(args)[0]
    print("| rho | steps | solve, s | audit, s | ratio | audit's peak, MB |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for rho in (0.5, 0):
            print(measure(problem, Parameters(rho=rho), Path(folder, "run.jsonl")), flush=True)
    return SUCCESS


if __name__ == "__main__":
    parser = Parser(description=__doc__)
    add_problem_options(parser)
    parser.set_defaults(run=run)
    raise SystemExit(run_command(parser))
