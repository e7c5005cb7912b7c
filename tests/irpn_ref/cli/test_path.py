"""Several values of --lam. On `identity` the solution is (3, -4, 0.5, 0), soft-thresholded."""

import os
import signal
import sys

import numpy as np
import pytest

from irpn_ref.cli import path as command

LASSO = "identity --loss least-squares --lam 5 2 0.25"
SOLUTIONS = [[0, 0, 0, 0], [1, -2, 0, 0], [2.75, -3.75, 0.25, 0]]


@pytest.mark.parametrize(("name", "load"), [("x.txt", np.loadtxt), ("x.npy", np.load)])
@pytest.mark.parametrize("method", ["irpn", "fista"])
def test_a_row_and_a_solution_for_each_lam(solve, method, name, load):
    status, out, err = solve(f"{LASSO} --method {method} --out {name}")
    header, *rows = (line.split() for line in out.splitlines())
    assert (status, header[:2], err.count("4 samples")) == (0, ["lam", "non-zeros"], 1)
    assert [row[:2] for row in rows] == [["5", "0"], ["2", "2"], ["0.25", "3"]]
    assert [float(row[2]) for row in rows] == pytest.approx([12.625, 10.125, 1.78125])
    np.testing.assert_allclose(load(name), SOLUTIONS, atol=1e-7)


def test_json_has_the_full_result_of_each(solve):
    fields = solve(f"{LASSO} --json --quiet").json
    assert fields["success"]
    assert [(row["lam"], row["non_zeros"]) for row in fields["path"]] == [(5, 0), (2, 2), (0.25, 3)]
    assert all(row["gap"] < 1e-6 and row["checks"]["(6a)"]["met"] for row in fields["path"][1:])


def test_one_failure_fails_the_command_and_says_why(solve):
    status, out, _ = solve("binary --lam 10 0.001 --max-iter 1")
    assert status == 1
    assert "converged" in out.splitlines()[1] and "Raise --max-iter" in out.splitlines()[2]


def test_ctrl_c_keeps_the_rows_so_far(solve, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # ignored in a batch job
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    row = command.path_row
    monkeypatch.setattr(command, "path_row", lambda *a: (a[0] == 5 and interrupt()) or row(*a))

    def interrupt():
        os.kill(os.getpid(), signal.SIGINT)

    status, out, _ = solve(f"{LASSO} --out x.txt")
    assert (status, np.loadtxt("x.txt").shape) == (1, (2, 4))
    assert "interrupted" in out.splitlines()[2]


def test_the_plot_names_the_curves_as_plain_text(solve, folder):
    matplotlib = pytest.importorskip("matplotlib")
    table = "_age,$\\bad$,idle,y\n1,0,0,3\n0,1,0,-2\n1,1,0,1\n"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        arguments = "t.csv --loss least-squares --label-column y --lam 9 0.1 0 --plot p.svg"
        assert solve(arguments, **{"t.csv": table}).status == 0
    drawing = (folder / "p.svg").read_text()
    assert ">_age<" in drawing and ">$\\bad$<" in drawing and "idle" not in drawing


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (f"{LASSO} --trace t.jsonl", "--trace holds one run"),
        ("identity --lam 1 --plot p.png", "several values"),
        (f"{LASSO} --plot p.doc", ".png, .svg, .pdf"),
        (f"{LASSO} -1", "must not be negative"),
    ],
)
def test_refusals(refusal, arguments, cause):
    assert cause in refusal(arguments)


def test_a_plot_without_matplotlib_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "irpn-ref[plot]" in refusal(f"{LASSO} --plot p.png")
