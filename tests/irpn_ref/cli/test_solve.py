import os
import signal
import threading

import numpy as np
import pytest

import irpn_ref
from irpn_ref import Problem, irpn, read_libsvm
from irpn_ref.cli import progress
from irpn_ref.cli.summary import summary_text
from irpn_ref.losses import CustomLoss, Logistic
from irpn_ref.regularizers import L1
from irpn_ref.trace import read_trace

CONSTANTS = {
    "rho": 0.25,
    "c": 0.01,
    "eta": 0.3,
    "theta": 0.1,
    "zeta": 0.2,
    "beta": 0.5,
    "tol": 1e-9,
}


def test_every_parameter_reaches_the_solver_and_the_trace(solve):
    flags = " ".join(f"--{name} {value}" for name, value in CONSTANTS.items())
    flags += " --inner cd-random --seed 3 --x0 start --out x.npy --trace run --json"
    outcome = solve(f"binary --lam 0.01 {flags}", start="9 8 7 6 5")
    problem, steps = Problem(Logistic(*read_libsvm("binary")), L1(0.01)), []
    result = irpn(
        problem, [9, 8, 7, 6, 5], inner="cd-random", seed=3, callback=steps.append, **CONSTANTS
    )
    assert outcome.status == 0
    for name in ("fun", "residual", "gap", "nit", "success", "status", "message"):
        assert outcome.json[name] == getattr(result, name)
    parameters, (*records, closing) = read_trace("run", 5)
    assert parameters == CONSTANTS
    assert closing.x.tolist() == np.load("x.npy").tolist() == result.x.tolist()
    assert [(*r.x, *r.x_hat, r.alpha, r.mu) for r in records] == [
        (*s.x, *s.x_hat, s.alpha, s.mu) for s in steps
    ]
    rows = [line.split() for line in outcome.err.splitlines()[3:]]
    assert [(int(row[0]), int(row[5])) for row in rows] == [
        (s.k, s.inner_iterations) for s in steps
    ]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("fista", {}),
        ("sparsa", {}),
        ("sparsa", {"variant": "authors"}),
        ("cgd", {"seed": 5}),
        ("cgd", {"variant": "authors"}),
        ("newGLMNET", {"variant": "sweep-first"}),
    ],
)
def test_each_baseline_gets_its_options(solve, method, options):
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    fields = solve(f"binary --lam 0.01 --method {method} {flags} --json").json
    problem = Problem(Logistic(*read_libsvm("binary")), L1(0.01))
    result = getattr(irpn_ref, method.lower())(problem, **options)
    assert (fields["success"], fields["residual"]) == (True, result.residual)


def test_table_2a(solve, data_file):
    flags = "--lam 5e-4 --unit-rows --inner cd --json"
    fields = solve(f"{data_file('colon-cancer')} {flags}").json
    assert fields["nit"] == 6
    assert fields["fun"] == pytest.approx(0.244586922182, abs=1e-9)


def test_the_summary_tells_passed_from_not_run(solve):
    assert "passed: dom g, (6a), (6b)" in solve("binary --lam 0.01").out
    assert solve("binary --lam 0.01 --no-check").out.endswith("checks     not run\n")
    loss = CustomLoss(
        n=1, value=lambda x: x @ x / 2, gradient=lambda x: x, hessian_product=lambda x, v: v
    )
    passed, not_run = summary_text(irpn(Problem(loss), [1])).split("\nnot run", 1)
    assert "Lemma 2" in not_run
    assert "Lemma 2" not in passed


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--max-iter 1", "iteration_limit"),
        ("--max-time 1e-9", "time_limit"),
        ("--max-inner 1 --inner cd --rho 1", "inner_limit"),
    ],
)
def test_a_limit_gives_status_1_and_still_writes_the_point(solve, flags, status):
    outcome = solve(f"binary --lam 0.01 {flags} --json --out x")
    assert (outcome.status, outcome.json["status"]) == (1, status)
    assert np.loadtxt("x").shape == (5,)
    remedy = f"Raise {flags.split()[0]},"
    assert remedy in outcome.json["message"]
    assert remedy in solve(f"binary --lam 0.01 {flags}").out


@pytest.mark.parametrize("lam", [0.001, 0.01, 0.03])
def test_the_trace_of_a_stalled_run_ends_where_its_last_step_leads(solve, lam):
    assert solve(f"binary --lam {lam} --tol 1e-300 --inner cd --trace run").status == 1
    *_, last, closing = read_trace("run", 5)[1]
    assert last.alpha == 1
    assert closing.x.tolist() == last.x_hat.tolist()


def test_a_doubt_is_one_line(solve):
    outcome = solve("data --reg zero --quiet", data="1 1:1\n-1 1:-1\n")
    assert outcome.status == 0
    assert {line.split()[0] for line in outcome.err.splitlines()[1:]} == {"warning:"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rho 2", "error: --rho must lie in [0, 1]"),
        ("--tol 0", "--tol must be positive"),
        ("--max-iter -1", "--max-iter must be a whole number"),
        ("--seed 1", "--seed applies only"),
        ("--method cgd --variant authors --seed 1", "--seed applies only"),
        ("--method fista --rho 1", "--rho does not apply to --method fista"),
        ("--method newglmnet --trace run", "--trace does not apply to --method newglmnet"),
        ("--variant authors", "--variant does not apply to --method irpn"),
        ("--max 1", "unrecognized arguments: --max 1 (see irpn-ref solve --help)"),
        ("--out - --json", "--json and --out - cannot share standard output"),
        ("--out - --trace -", "--out - and --trace - cannot share standard output"),
        ("--out nowhere/x", "nowhere/x: its folder does not exist"),
        ("--trace .", "not a folder"),
        ("--out ./absent", "would overwrite the input absent"),
        ("--x0 binary --trace binary", "would overwrite the input binary"),
        ("--weights binary --out binary", "would overwrite the input binary"),
        ("--out x --trace x", "would overwrite the file of --out"),
    ],
)
def test_refused_before_the_data_are_read(refusal, flags, message):
    assert message in refusal(f"absent --lam 1 {flags}")
    assert sorted(os.listdir()) == ["binary", "identity"]


def test_a_late_refusal_is_one_line_too_and_keeps_the_old_files(refusal, folder):
    line = refusal("binary --reg simplex --inner cd --trace run", run="old")
    assert "--inner 'cd' needs" in line
    assert "'apg'" in line
    assert (folder / "run").read_text() == "old"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_best_point_and_the_trace(solve, monkeypatch, request, number):
    def say(line):
        if line.split()[0] == "1":
            signal.raise_signal(number)

    previous = signal.signal(number, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(number, previous))
    monkeypatch.setattr(progress, "say", say)
    outcome = solve("binary --lam 0.01 --tol 1e-14 --json --out x --trace run")
    assert (outcome.status, outcome.json["status"], outcome.json["nit"]) == (1, "interrupted", 2)
    _, (_, last, closing) = read_trace("run", 5)
    np.testing.assert_allclose(closing.x, last.x + last.alpha * (last.x_hat - last.x))
    assert closing.x.tolist() == np.loadtxt("x").tolist()
    assert signal.getsignal(number) is signal.default_int_handler


def test_a_long_inner_solve_shows_signs_of_life(solve, monkeypatch):
    heard, lines = threading.Event(), []
    add_candidate = progress.Progress.add_candidate

    def say(line):
        lines.append(line)
        if "(6a) asks for" in line:
            heard.set()

    def slowly(*arguments):
        add_candidate(*arguments)
        assert heard.wait(30)

    monkeypatch.setattr(progress, "PATIENCE", 0.001)
    monkeypatch.setattr(progress, "say", say)
    monkeypatch.setattr(progress.Progress, "add_candidate", slowly)
    solve("binary --lam 0.01")
    assert any(line.startswith("... step 0: inner iteration 1, r_k = ") for line in lines)


def test_what_the_gap_assumes_is_shown(solve):
    table = "c,f,y\n" + "".join(
        f"{c},{1.8 * c + 32},{c % 3}\n" for c in (0.1, 3.7, 11.3, 20.9, 8.2)
    )
    flags = "t --loss least-squares --intercept --rescale --quiet --lam 0"
    (sentence,) = solve(f"{flags} --json", t=table).json["assumptions"]
    assert "dependent" in sentence and sentence in solve(flags).out
    assert sentence in solve(f"{flags} 0").out
