"""The command that produces the paper's tables and figure, on tiny files."""

import bz2
import csv
import sys
from functools import partial

import numpy as np
import pytest

from irpn_ref import Problem, irpn, irpn_authors, read_libsvm, sparsa
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1
from verification.experiments import runs as runs_module
from verification.experiments.command import main
from verification.experiments.data import find_data
from verification.experiments.figure import draw, plotted
from verification.experiments.published import COLUMNS, published_counts
from verification.experiments.store import load_runs

TEXT = b"1 1:2 2:1\n-1 1:1 2:1\n1 1:-1 2:3\n-1 1:3 2:-1\n1 1:1 2:-2\n-1 1:-2 2:1\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "rcv1_train.binary.bz2").write_bytes(bz2.compress(TEXT))
    for name in "reuters.svm", "newsgroups.svm":
        (tmp_path / name).write_bytes(TEXT)
    monkeypatch.setenv("IRPN_DATA", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def tabulate(*arguments):
    return main(["--out", "out", "--no-figure", "--starts", "zero", *arguments])


def cells():
    with open("out/tables.csv") as stream:
        return list(csv.DictReader(stream))


def replace_solver(monkeypatch, name, solve):
    monkeypatch.setitem(runs_module.METHODS, name, runs_module.METHODS[name]._replace(solve=solve))


def test_the_papers_files_are_preferred_to_stand_ins(folder):
    found, notes = find_data(folder, None)
    assert list(found) == ["rcv1", "newsgroups"]
    assert ["colon-cancer" in notes[0], "news20.binary" in notes[1]] == [True, True]


def test_all_tables_and_the_figure(folder, capsys):
    pytest.importorskip("matplotlib")
    assert main(["--out", "out", "--figure-format", "png", "pdf", "svg"]) == 0
    markdown = (folder / "out/tables.md").read_text()
    assert capsys.readouterr().out == markdown
    assert "not the paper's file, which is 20,242 x 47,236" in markdown
    assert "news20" not in markdown
    assert len(cells()) == 2 * 2 * 13 * 3
    assert "| FISTA | FISTA, authors' |" in markdown and "inferred from the counts" in markdown
    assert (folder / "out/figure.pdf").read_bytes().startswith(b"%PDF")
    assert b"<svg" in (folder / "out/figure.svg").read_bytes()
    for cell in cells():
        assert cell["status"] == "converged"
        assert bool(cell["published_inner"]) == (cell["data"] == "rcv1")
    assert (folder / "out/figure.png").read_bytes().startswith(b"\x89PNG")

    curves = plotted(load_runs(folder / "out/runs.json"))
    by_step, by_time, *others = draw(curves).axes
    assert (len(by_step.lines), len(by_time.lines), len(others)) == (3, 3, 2)
    assert list(by_step.lines[0].get_ydata()) == [step.residual for step in curves[0].steps]
    assert len(by_time.lines[0].get_xdata()) == len(curves[0].steps) + curves[0].steps[-1].inner
    assert np.all(np.diff(by_time.lines[0].get_xdata()) >= 0)


@pytest.mark.filterwarnings("ignore::irpn_ref.AccuracyWarning")
@pytest.mark.parametrize(
    ("name", "solve"), [("irpn-0", partial(irpn, inner="cd")), ("irpn-0-authors", irpn_authors)]
)
def test_a_cell_is_what_a_run_to_its_tolerance_gives(folder, name, solve):
    assert tabulate("--data", "reuters", "--methods", name) == 0
    problem = Problem(Logistic(*read_libsvm("reuters.svm", unit_rows=True)), L1(5e-4))
    for cell, tol in zip(cells(), (1e-4, 1e-6, 1e-8), strict=True):
        result = solve(problem, tol=tol, rho=0)
        assert (int(cell["outer"]), int(cell["inner"])) == (result.nit, result.inner_iterations)


def test_ctrl_c_keeps_finished_cells_and_the_next_call_goes_on(folder, monkeypatch):
    def interrupted(problem, x0, tol, **options):
        sparsa(problem, x0, 1e-4, **options)
        raise KeyboardInterrupt

    arguments = "--data", "reuters", "--methods", "fista", "sparsa", "irpn-1"
    with monkeypatch.context() as patch:
        replace_solver(patch, "sparsa", interrupted)
        assert tabulate(*arguments) == 1
    first = cells()
    assert [cell["status"] for cell in first[:4]] == ["converged"] * 4
    assert (len(first), first[-1]["status"], first[-1]["inner"]) == (6, "interrupted", "")

    replace_solver(monkeypatch, "fista", None)  # it must not be called again
    assert tabulate(*arguments) == 0
    assert (len(cells()), cells()[:3]) == (9, first[:3])


def test_a_run_out_of_time_is_marked_and_repeated_only_with_more_time(folder, monkeypatch, capsys):
    arguments = "--data", "rcv1", "--methods", "fista", "--budget"
    assert tabulate(*arguments, "1e-9") == 1
    assert "out of time (1e-09 s)" in capsys.readouterr().out
    assert {(cell["status"], cell["inner"]) for cell in cells()} == {("time_limit", "")}
    with monkeypatch.context() as patch:
        replace_solver(patch, "fista", None)
        assert tabulate(*arguments, "1e-9") == 1
    assert tabulate(*arguments, "60") == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--data", "news20"], "holds no news20.binary"),
        (["--data-dir", "nowhere"], "holds none of"),
        (["--data-dir", ""], "IRPN_DATA"),
        (["--budget", "0"], "--budget"),
        (["--methods", "newton"], "newton"),
    ],
)
def test_bad_input_gets_one_line(folder, capsys, arguments, cause):
    assert tabulate(*arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("text", ["", "[1]", '[{"data": "rcv1"}]', "[" * 10**5], ids=len)
def test_a_damaged_store_is_refused_and_left_alone(folder, capsys, text):
    (folder / "out").mkdir()
    (folder / "out/runs.json").write_text(text)
    assert tabulate() == 2
    assert "does not hold saved runs" in capsys.readouterr().err
    assert (folder / "out/runs.json").read_text() == text


def test_a_missing_matplotlib_is_reported_before_any_run(folder, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["--out", "out"]) == 2
    assert "irpn-ref[plot]" in capsys.readouterr().err
    assert not (folder / "out").exists()


def test_published_counts_line_up_with_their_columns():
    row = [published_counts("news20", "far", column, 1e-6) for column in COLUMNS]
    assert row == [(None, 1055), (None, 302), (None, 108), (20, 166), (14, 154), (7, 155), (6, 179)]


def test_the_reproduced_cells_of_colon_cancer(data_file, tmp_path, monkeypatch):
    data = "--data-dir", str(data_file("colon-cancer").resolve().parent), "--data", "colon-cancer"
    monkeypatch.chdir(tmp_path)
    assert tabulate(*data, "--methods", "newglmnet", "irpn-0", "irpn-0.5", "irpn-1") == 0
    assert [cell["outer"] for cell in cells()] == [cell["published_outer"] for cell in cells()]
    assert [cell["inner"] for cell in cells()[:3]] == ["33", "92", "144"]
