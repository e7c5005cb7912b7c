"""irpn-verify check and audit, as a user runs them."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from irpn_ref import __version__
from irpn_ref.cli import main as irpn_ref
from verification.cli import main

PROBLEM = ["data.svm", "--lam", "0.1"]
OPTIMUM = math.log(9)


@pytest.fixture(autouse=True)
def solved(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("data.svm").write_text("1 1:1\n-1 1:-1\n")
    assert irpn_ref(["solve", *PROBLEM, "--out", "x.txt", "--trace", "run.jsonl"]) == 0
    capsys.readouterr()


def test_check_reads_text_npy_and_models(capsys):
    np.save("x.npy", [OPTIMUM])
    header = "solver_type L1R_LR\nnr_class 2\nlabel -1 1\nnr_feature 1\nbias -1\nw\n"
    Path("model").write_text(f"{header}{-OPTIMUM}\n")
    for name in ["x.txt", "x.npy", "model"]:
        assert main(["check", *PROBLEM, "--solution", name]) == 0
        assert capsys.readouterr().out.startswith("OPTIMAL")


def test_check_flags(capsys):
    Path("x.txt").write_text("2.2\n")
    command = ["check", *PROBLEM, "--solution", "x.txt"]
    assert main([*command, "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    gap = math.log1p(math.exp(-2.2)) + 0.22 - math.log(10 / 9) - 0.1 * OPTIMUM
    assert report["ok"] is False
    assert gap <= report["gap"] <= 1.002 * gap
    assert report["residual"] == pytest.approx(0.1 - 1 / (1 + math.exp(2.2)))
    assert main([*command, "--rtol", "1e-5"]) == 0
    assert main([*command, "--rtol", "1e-5", "--tol", "1e-5"]) == 1
    capsys.readouterr()
    assert main([*command, "--no-polish"]) == 1  # the gap at x alone refutes nothing
    assert capsys.readouterr().out.startswith("UNDECIDED")


def test_audit_passes_our_trace_and_fails_it_on_another_problem(capsys):
    assert main(["audit", *PROBLEM, "--trace", "run.jsonl", "--precision", "float32"]) == 0
    assert capsys.readouterr().out.startswith("PASSED")
    assert main(["audit", "data.svm", "--lam", "0.2", "--trace", "run.jsonl", "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    first = report["violations"][0]
    assert (report["ok"], first["step"], first["rule"]) == (False, 0, "mu")
    assert [first["observed"], first["bound"]] == pytest.approx([1e-6 * 0.4**0.5, 1e-6 * 0.3**0.5])
    assert "threshold is half" in first["hint"]


def test_a_cut_off_trace_fails(capsys):
    Path("cut.jsonl").write_text(Path("run.jsonl").read_text()[:-10])
    assert main(["audit", *PROBLEM, "--trace", "cut.jsonl"]) == 1
    assert "cut off" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "COMMAND"),
        (["audit", *PROBLEM], "--trace"),
        (["audit", *PROBLEM, "--trace", "missing"], "missing: No such file"),
        (["audit", *PROBLEM, "--trace", "x.txt"], "x.txt: line 1"),
        (["audit", *PROBLEM, "--intercept", "--trace", "run.jsonl"], "2 variables"),
        (["check", *PROBLEM, "--solution", "missing"], "missing: No such file"),
        (["check", *PROBLEM, "--intercept", "--solution", "x.txt"], "2 are needed"),
        (["check", *PROBLEM, "--solution", "x.txt", "--rtol", "0"], "--rtol must be positive"),
    ],
)
def test_bad_input(capsys, arguments, cause):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


@pytest.mark.parametrize("command", ["check --solution x.txt", "audit --trace run.jsonl"])
def test_a_verdict_comes_with_the_note_on_the_data(capsys, command):
    assert main([*command.split(), *PROBLEM]) == 0
    assert capsys.readouterr().err.count("data.svm: 2 samples") == 1


def test_the_modules_run_in_a_pipe():
    solve = [sys.executable, "-m", "irpn_ref", "solve", *PROBLEM, "--trace", "-"]
    solved = subprocess.run(solve, capture_output=True, check=True)
    assert b"converged" in solved.stderr
    command = [sys.executable, "-m", "verification", "audit", *PROBLEM, "--trace", "-"]
    run = subprocess.run(command, input=solved.stdout, capture_output=True)
    assert (run.returncode, run.stdout[:6]) == (0, b"PASSED")


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"irpn-verify {__version__}\n"


def test_no_extra_is_needed():
    extras = ["cvxpy", "mpmath", "matplotlib", "jsonschema", "pytest", "sklearn"]
    code = f"""
import sys
sys.modules.update(dict.fromkeys({extras}))
from verification.cli import main
audit = main(["audit", *{PROBLEM}, "--trace", "run.jsonl"])
sys.exit(audit or main(["check", *{PROBLEM}, "--solution", "x.txt"]))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
