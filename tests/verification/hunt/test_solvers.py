"""Hunts on functions, and on solvers that give only their result.

scripts/hunt_solvers.py does the same with all faults, ten seeds and more problems.
"""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import hstack

from irpn_ref import Problem, literal
from irpn_ref.losses import LeastSquares
from irpn_ref.regularizers import L1
from tests.ports import wrappers
from verification import HuntReport, assert_survives_hunt, hunt_port, measure_port_order
from verification.hunt.examiner import Examiner
from verification.hunt.judge import Ruling
from verification.hunt.search import Search
from verification.reach import Task, reach_port
from verification.solution import SolutionReport

# A count of problems decides, so that a slow machine does the same.
SMALL = {"budget": 600, "timeout": 60, "max_rows": 40, "max_columns": 8}
LASSO = {"loss": "least-squares", **SMALL}


def lasso(A, b, lam):
    """Coordinate descent."""
    Q, c, x = (A.T @ A).toarray() / len(b), A.T @ b / len(b), np.zeros(A.shape[1])
    for _ in range(2000):
        before = x.copy()
        for j in np.flatnonzero(Q.diagonal()):
            pull = c[j] - Q[j] @ x + Q[j, j] * x[j]
            x[j] = np.sign(pull) * max(abs(pull) - lam, 0) / Q[j, j]
        if abs(x - before).max() <= 1e-10 * abs(x).max():
            break
    return x


def test_the_literal_algorithm_survives_and_has_its_order():
    report = assert_survives_hunt(literal.solve, problems=4, **SMALL)
    assert report.steps > 30 and not report.untraced and report.port_effort.steps > 0
    assert measure_port_order(literal.solve, [1]).ok


def test_steps_are_audited_although_the_function_stops_where_it_likes(tmp_path):
    assert hunt_port(lambda A, b, lam: literal.solve(A, b, lam, tol=1e-5), problems=3).steps > 5
    other_c = hunt_port(lambda A, b, lam: literal.solve(A, b, lam, c=1e-3), save=tmp_path)
    assert other_c.failure.rule == "mu" and "no such parameter" in str(other_c)


@pytest.mark.parametrize("name", ["liblinear", "lasso", "logistic"])
def test_a_sound_solver_raises_no_alarm(name):
    port, options = wrappers.SOUND[name]()
    report = assert_survives_hunt(port, problems=12, **options, **SMALL)
    assert (report.tried, report.untraced, report.undecided) == (12, 12, 0)


@pytest.mark.parametrize("fault", ["penalised_intercept", "stale_weights", "lost_empty_rows"])
def test_a_planted_fault_is_found_and_shrunk(fault, tmp_path):
    wrapper, words = wrappers.FAULTS[fault]
    (port, options), (anew, _) = wrapper(fault), wrapper(fault)
    report = hunt_port(port, problems=60, save=tmp_path, **options, **SMALL)
    assert words in str(report) and (report.failure.m, report.failure.n) == (2, 1)
    assert hunt_port(anew, replay=tmp_path, **options).failure.message == report.failure.message


def ruling(x, A=((1.0,),), b=(2,), lam=1, **options):
    """(x - 2)^2 / 2 + |x| is least at 1, and rises by (x - 1)^2 / 2 from 1.5."""
    task = Task("LeastSquares", np.array(A), b, {"name": "L1", "lam": lam}, np.zeros(len(x)))
    with reach_port(lambda lam: x, loss="least-squares") as port:
        search = Search(Examiner(port, HuntReport(), **options))
        find = search.first_failure([task], np.inf)
    return find.ruling.rule if find else "undecided" * search.report.undecided


def test_a_result_fails_by_its_objective_and_not_by_its_residual():
    assert (ruling([1.054]), ruling([1.056])) == ("", "not optimal")
    assert ruling([1.054], rtol=1e-4) == "not optimal"


def test_a_poor_result_on_a_hard_problem_is_no_failure():
    hard = {"A": [[1, 0], [0, 1e-5]], "b": [1, 1], "lam": 1e-8}
    problem = Problem(LeastSquares(hard["A"], hard["b"]), L1(1e-8))
    assert problem.objective([1, 0]) > 100 * problem.objective([1, 1e5])
    assert ruling([1, 0], **hard) == "undecided"


@pytest.mark.parametrize(("m", "is_hang"), [(2000, True), (2001, False)])
def test_another_solver_may_take_its_time_on_a_large_problem(m, is_hang):
    task = Task("LeastSquares", np.ones((m, 1)), np.full(m, 2), {"name": "L1", "lam": 1}, [0])
    with reach_port(lasso, loss="least-squares", timeout=600) as port:
        assert (
            Examiner(port, HuntReport()).is_inexcusable(task, Ruling("failed", "hang")) == is_hang
        )


def test_an_undecided_result_is_no_failure(monkeypatch):
    undecided = SolutionReport("undecided", "")
    monkeypatch.setattr("verification.hunt.judge.check_solution", lambda *_, **__: undecided)
    assert ruling([5.0]) == "undecided"


def test_shrinking_keeps_to_the_exception_that_was_found(tmp_path):
    def port(A, b, lam):
        if A.shape[0] < 3:
            raise ValueError("too few")
        raise ValueError("the bug")

    failure = hunt_port(port, save=tmp_path).failure
    assert (failure.rule, failure.m, failure.n) == ("crash", 3, 1) and "the bug" in failure.message
    assert eval(failure.replay, {"hunt_port": hunt_port, "port": port}).failure.m == 3


def test_the_report_holds_all_that_the_failure_needs(tmp_path):
    def port(lam, groups, weights, offset, sample_weight):
        assert not (offset.any() and np.ptp(sample_weight) and np.ptp(weights)), "found"
        return np.zeros(sum(map(len, groups)))

    text = str(hunt_port(port, reg="group", rtol=1e6, save=tmp_path, **SMALL))
    assert all(f"  {name} = [" in text for name in ("groups", "weights", "offset", "sample_weight"))


def test_giving_up_on_one_option_is_a_failure_however_rare_that_is():
    plain = Task("LeastSquares", [[1]], [2], {"name": "L1", "lam": 1}, [0])
    shifted = Task("LeastSquares", [[1]], [2], {"name": "L1", "lam": 1}, [0], offset=[1])
    with reach_port(
        lambda lam, offset: None if offset.any() else [1], loss="least-squares"
    ) as port:
        search = Search(Examiner(port, HuntReport(tried=1000)))
        assert search.first_failure([plain, *[shifted] * 4], np.inf) is None
        assert search.first_failure([shifted], np.inf).task is shifted


def test_the_report_says_what_was_tried():
    report = hunt_port(lambda A, b, lam, x0, offset: lasso(A, b - offset, lam), problems=1, **LASSO)
    assert report.plain == {"LeastSquares + L1": 1} and report.coverage["offset"] == 0
    assert "Never tried: offset, " in str(report) and "Losses: LeastSquares (1)." in str(report)
    assert "sequence" in json.loads(json.dumps(report.as_dict()))["never_tried"]


def test_a_folder_of_failures_grows_and_is_replayed_first(tmp_path):
    def faulty(A, b, lam):
        return lasso(A, b, lam)[: 2 if A.shape[1] == 3 else None]

    folder = tmp_path / "failures"
    found = hunt_port(faulty, failures=folder, **LASSO).failure
    assert [Path(found.folder)] == list(folder.iterdir()) and found.n == 3
    again = hunt_port(faulty, failures=folder, problems=1, **LASSO)
    assert (again.tried, again.failure.folder) == (1, found.folder)
    mended = assert_survives_hunt(lasso, failures=folder, problems=2, **LASSO)
    assert (mended.tried, mended.replayed) == (3, 1)
    assert assert_survives_hunt(lasso, replay=folder, loss="least-squares").tried == 1
    assert hunt_port(literal.solve, failures=folder, problems=1).unfit == 1
    with pytest.raises(ValueError, match="it needs LeastSquares"):
        hunt_port(literal.solve, replay=found.folder)


@pytest.mark.parametrize("is_faulty", [False, True])
def test_an_interrupted_hunt_reports_what_it_has(is_faulty, tmp_path):
    calls = iter(range(3))

    def port(A, b, lam):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return [] if is_faulty else lasso(A, b, lam)

    with pytest.raises(KeyboardInterrupt) as caught:
        hunt_port(port, save=tmp_path, **LASSO)
    report = caught.value.report
    assert report.interrupted and not report.ok
    if is_faulty:
        assert not report.failure.fully_shrunk and (tmp_path / "problem.json").exists()
    else:
        assert str(report).startswith(f"INTERRUPTED: no failure in {report.tried} problems")


def test_a_cause_that_shrinking_would_hide_is_named(tmp_path):
    def penalising(A, b, lam, x0, tol, rho):
        return literal.solve(hstack([A, np.ones((len(b), 1))]), b, lam, x0, tol, rho)

    failure = hunt_port(penalising, intercept=True, save=tmp_path, **SMALL).failure
    assert (failure.hint, failure.n) == ("the intercept is penalised", 1) and failure.m <= 3


def test_a_crash_of_the_interpreter_is_shrunk_in_isolation(tmp_path):
    def port(A, b, lam):
        return os.abort() if A.shape[1] > 2 else lasso(A, b, lam)

    failure = hunt_port(port, isolate=True, save=tmp_path, **LASSO).failure
    assert (failure.rule, failure.needs) == ("crash", ("3 columns",))
