"""What counts as a failure and what does not, on ports that are scripted to do one thing."""

import json
import sys
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

from irpn_ref import Parameters
from tests.ports import c
from verification import hunt_port
from verification.hunt import HuntReport
from verification.hunt.ease import is_easy, is_easy_to_finish
from verification.hunt.examiner import Examiner
from verification.hunt.judge import AUDITED_STEPS, judge
from verification.hunt.pace import Pace
from verification.hunt.search import Search
from verification.reach import CONSTANTS, PortFault, Scope, Solver, Task

# (x - 2)^2 / 2 + |x| is least at 1, and r = |x - 1| near it. With mu = 9 a step closes a tenth.
TASK = Task("LeastSquares", [[1]], [2], {"name": "L1", "lam": 1}, [2], Parameters(0, 9), 1e-7)
STEPS = [{"x": [1 + 0.9**k], "x_hat": [1 + 0.9 ** (k + 1)], "alpha": 1} for k in range(153)]


class Scripted(Solver):
    scope = Scope(frozenset(), frozenset({"x0", "tol", *CONSTANTS}), {}, by_files=False)
    header: ClassVar = {}

    def __init__(self, folder, steps, x=None, success=True):
        super().__init__([], 10, folder)
        self.steps, self.success, self.x = steps, success, x or steps[-1]["x_hat"]

    def solve(self, task, timeout=None):
        header = {"format": "irpn-trace/1", **task.constants, **self.header}
        self.trace = "\n".join(map(json.dumps, [header, *self.steps, {"x": self.x}]))
        return self._read(task, self.success, 0.0, traced=bool(self.steps))

    def close(self, *, at_once=False):
        pass


def verdict(solver, task=TASK, **options):
    return judge(solver, task, "float64", **options)


def test_a_long_run_is_audited_at_both_ends(tmp_path):
    assert len(STEPS) > 2 * AUDITED_STEPS and verdict(Scripted(tmp_path, STEPS)).status == "passed"
    for k in (3, 150):
        steps = [step | {"mu": 9 + (i == k)} for i, step in enumerate(STEPS)]
        assert verdict(Scripted(tmp_path, steps)).message.startswith(f"mu violated at step {k}:")


def test_stopping_early_is_a_failure_only_if_success_is_claimed(tmp_path):
    assert verdict(Scripted(tmp_path, STEPS[:5], success=False)).status == "gave up"
    assert verdict(Scripted(tmp_path, STEPS[:5]))[:2] == ("failed", "early stop")


def test_giving_up_excuses_no_wrong_step(tmp_path):
    steps = [STEPS[0] | {"mu": 8}]
    assert verdict(Scripted(tmp_path, steps, success=False))[:2] == ("failed", "mu")


def test_without_a_trace_the_result_is_checked(tmp_path):
    assert verdict(Scripted(tmp_path, [], [1.0])).status == "passed"
    assert verdict(Scripted(tmp_path, [], [1.001])).rule == "early stop"


def test_a_point_so_large_that_rounding_excuses_its_residual_is_refuted(tmp_path):
    task = replace(TASK, A=[[1, 1]], regularizer={"name": "Zero"}, x0=[0, 0])
    assert verdict(Scripted(tmp_path, [], [2.0**60, -(2.0**60)]), task).rule == "not optimal"


def test_reaching_a_loose_tolerance_is_no_failure(tmp_path):
    assert verdict(Scripted(tmp_path, STEPS[:2]), replace(TASK, tol=0.85)).status == "passed"


def test_a_margin_lets_a_slight_violation_pass(tmp_path):
    task = replace(TASK, tol=0.95)
    solver = Scripted(tmp_path, [STEPS[0] | {"mu": 9 + 1e-12}])
    assert verdict(solver, task).rule == "mu" and verdict(solver, task, margin=100).rule == ""


def test_a_header_that_algorithm_1_forbids_is_the_fault_of_the_port(tmp_path):
    solver = Scripted(tmp_path, STEPS)
    solver.scope, solver.header = solver.scope._replace(varied=frozenset()), {"eta": 2}
    assert verdict(solver).message.startswith("in the trace's header, eta must")


def shaped(m, n):
    return replace(TASK, A=np.eye(m, n), b=np.full(m, 2), x0=np.zeros(n))


def test_a_port_whose_work_is_quadratic_in_the_columns_is_spared():
    pace = Pace()
    assert pace.affords(shaped(10, 10), 2) and not pace.affords(shaped(4, 2000), 2)
    pace.record(shaped(2, 2), 0.3)  # its start-up
    pace.record(shaped(4, 2000), 0.7)
    assert pace.affords(shaped(4, 4000), 2) and not pace.affords(shaped(4, 8000), 2)


class Hanging(Scripted):
    def solve(self, task, timeout=None):
        if task.tol < 1e-3:
            raise PortFault("no reply", "hang")
        return super().solve(task)


def test_running_out_of_time_on_a_hard_problem_is_no_hang(tmp_path):
    hard = replace(TASK, parameters=Parameters(0, 1e6))  # ten million steps
    assert is_easy(TASK, 600) and not is_easy(hard, 1)
    search = Search(Examiner(Hanging(tmp_path, [], [1.0]), HuntReport()))
    assert search.first_failure([hard], np.inf) is None and search.report.timed_out == 1
    search.examiner.solver.timeout = 600
    assert search.first_failure([TASK], np.inf).ruling.rule == "hang"


def test_running_out_of_time_on_a_problem_at_the_limit_of_its_pace_is_no_hang(tmp_path):
    solver = Hanging(tmp_path, [], [1.0] + [0.0] * 2999)
    search = Search(Examiner(solver, HuntReport()))
    solver.timeout = 600
    search.examiner.pace.record(shaped(1, 1), 0)
    search.examiner.pace.record(shaped(1, 1500), 25)
    assert search.first_failure([shaped(1, 3000)], np.inf) is None
    assert (search.report.timed_out, search.report.too_large) == (1, 0)


def test_a_hang_is_found_and_shrunk(tmp_path):
    # It sleeps on any file of three lines or more.
    script = 'if [ "$(grep -c "" "$1")" -gt 2 ]; then exec sleep 60; fi; exec "$0" "$@"'
    command = ["sh", "-c", script, *c.by_files()]
    failure = hunt_port(command, timeout=2, max_rows=3, max_columns=1, save=tmp_path).failure
    assert (failure.rule, failure.needs[0]) == ("hang", "3 rows")


# It relays the protocol, and dies on the second solve that one process is asked for.
SECOND_SOLVE = """
import subprocess, sys
port = subprocess.Popen(sys.argv[1:], stdin=-1, stdout=-1, text=True)
solves = 0
for line in sys.stdin:
    solves += '"solve"' in line
    if solves == 2:
        sys.exit(3)
    print(line, end="", file=port.stdin, flush=True)
    print(port.stdout.readline(), end="", flush=True)
"""


def test_a_failure_that_needs_an_earlier_request_is_replayed_with_one(tmp_path):
    command = [sys.executable, "-c", SECOND_SOLVE, *c.by_protocol()]
    failure = hunt_port(command, max_rows=3, max_columns=1, save=tmp_path).failure
    assert failure.rule == "crash" and "an earlier request to the same process" in failure.needs
    assert hunt_port(command, replay=tmp_path).failure.rule == "crash"


def test_a_failure_that_comes_and_goes_is_called_so(tmp_path):
    script = f'if rm "{tmp_path}/mark"; then kill -SEGV $$; fi; touch "{tmp_path}/mark"; exec "$@"'
    command = ["sh", "-c", script, "sh", *c.by_files()]
    report = hunt_port(command, max_rows=3, max_columns=1, save=tmp_path / "saved")
    assert report.failure.rule == "crash" and "only in some runs" in str(report)


@pytest.fixture
def never_succeeds():
    return ["sh", "-c", '"$0" "$@"; exit 1', *c.by_files()]


def test_giving_up_twice_is_counted_apart(never_succeeds):
    report = hunt_port(never_succeeds, problems=2, timeout=60)
    assert (report.ok, report.tried, report.gave_up, report.gave_up_on_easy) == (True, 2, 2, 2)
    assert str(report).startswith("INCONCLUSIVE")


def test_giving_up_often_is_a_failure_that_is_shrunk_and_replayed(never_succeeds, tmp_path):
    report = hunt_port(never_succeeds, save=tmp_path, timeout=60)
    assert (report.failure.rule, report.failure.m, report.failure.n) == ("gave up", 2, 1)
    assert report.tried < 15 and hunt_port(never_succeeds, replay=tmp_path).failure


def test_a_tol_near_the_rounding_error_is_a_reason_to_give_up():
    quick = replace(TASK, parameters=Parameters())
    assert is_easy_to_finish(quick, 600, "float64")
    assert not is_easy_to_finish(quick, 600, "float32")
    assert not is_easy_to_finish(TASK, 600, "float64")  # it takes 153 steps


def test_strict_makes_it_a_failure(never_succeeds, tmp_path):
    failure = hunt_port(never_succeeds, strict=True, save=tmp_path, timeout=60).failure
    assert (failure.rule, failure.m, failure.n) == ("gave up", 2, 1)
    assert "--strict" in failure.replay


def test_a_port_that_never_takes_a_step_does_not_pass():
    report = HuntReport(tried=5, gave_up=5)
    assert not report and "nothing was tested" in str(report)
    assert "<failure" in report.as_junit()


# It relays the protocol, and keeps the targets that it first saw with the current matrix.
STALE_TARGETS = """
import json, subprocess, sys
port, kept = subprocess.Popen(sys.argv[1:], stdin=-1, stdout=-1, text=True), {}
for request in map(json.loads, sys.stdin):
    if loss := request.get("loss"):
        kept = kept if (kept.get("A"), kept.get("name")) == (loss["A"], loss["name"]) else loss
        loss["b"] = kept["b"]
    print(json.dumps(request), file=port.stdin, flush=True)
    print(port.stdout.readline(), end="", flush=True)
"""


def test_a_cache_that_goes_stale_on_the_same_matrix_is_found_and_replayed(tmp_path):
    command = [sys.executable, "-S", "-c", STALE_TARGETS, *c.by_protocol()]
    small = {"max_rows": 8, "max_columns": 2, "budget": 600, "problems": 100}
    failure = hunt_port(command, save=tmp_path, **small).failure
    assert failure.needs[-1].endswith("the same A and other targets") and failure.n == 1
    assert (tmp_path / "request.json").read_text().count("\n") == 2
    assert hunt_port(command, replay=tmp_path).failure.message == failure.message
