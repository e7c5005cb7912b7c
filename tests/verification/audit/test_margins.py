"""--steps and --plot."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from irpn_ref import Problem
from irpn_ref.losses import LeastSquares
from irpn_ref.regularizers import L1
from tests.ports.bridge import problem_of
from tests.ports.correct import Port
from tests.ports.seeded import correlated_problem
from verification import audit_trace
from verification.audit.plot import draw
from verification.cli import main

# F = (x - 2)^2 / 2 + |x| with mu = 1. From x = 0, r = 1, r_k(y) = min(y, |2 y - 1|) for y > 1/3,
# l_k falls by y, q_k by y - y^2 and F by y - y^2 / 2.
LINE = Problem(LeastSquares([[1]], [2]), L1(1))
HEADER = {"format": "irpn-trace/1", "c": 1, "rho": 0, "eta": 0.5, "theta": 0.25, "zeta": 0.4}
HEADER |= {"beta": 0.25, "tol": 0.7}
COMMAND = ["audit", "data.svm", "--loss", "least-squares", "--lam", "1", "--trace", "run.jsonl"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.svm").write_text("2 1:1\n")
    write_step(0.375)


def write_step(y):
    lines = [HEADER, {"x": [0], "x_hat": [y], "alpha": 1}, {"x": [y]}]
    Path("run.jsonl").write_text("\n".join(map(json.dumps, lines)))
    return "run.jsonl"


@pytest.mark.parametrize(
    ("y", "margins", "constants", "violated"),
    [
        (0.375, (0.5, 0.5625, 2.25), (0.25, 0.625, 0.8125), ()),
        (0.875, (-0.5, -0.6875, 1.25), (0.75, 0.125, 0.5625), ("(6a)",)),
        (3, (-5, -6, -3), (3, -2, -0.5), ("(6a)",)),
    ],
)
def test_a_row_in_closed_form(y, margins, constants, violated):
    report = audit_trace(LINE, write_step(y), margins=True)
    (row,) = report.margins
    assert row[:9] == pytest.approx((0, 1, 1, *margins, *constants))
    assert (row.violated, report.tightest) == (violated, pytest.approx(constants))


def test_no_constants_suit_a_step_that_raises_the_linear_model():
    report = audit_trace(LINE, write_step(-1), margins=True)
    assert report.tightest.zeta < 0 > report.tightest.theta
    assert "Algorithm 1 needs" in report.steps_table()


def test_the_tightest_constants_pass_and_tighter_ones_fail():
    port = Port(**correlated_problem(0), eta=0.9, theta=0.01, zeta=0.02, c=0.05, tol=1e-5)
    port = replace(port, inner="over-relaxed", rho=0).run()
    problem, path = problem_of(port), Path("run.jsonl")
    eta, zeta, _ = audit_trace(problem, port.write(path)).tightest

    def broken(name, value):
        setattr(port, name, value)
        return [diagnosis.rule for diagnosis in audit_trace(problem, port.write(path)).diagnoses]

    assert broken("eta", 0.9999 * eta) == ["(6a)"]
    assert broken("eta", eta) == []
    assert broken("zeta", 1.0001 * zeta) == ["(6b)"]
    assert broken("zeta", zeta) == []


def test_steps_that_rounding_decides_set_no_constant():
    port = Port(**correlated_problem(0), rho=1, tol=1e-300).run()
    report = audit_trace(problem_of(port), port.write(Path("run.jsonl")), margins=True)
    assert report.margins[-1].eta is None
    assert report.tightest.eta <= port.eta
    assert "where rounding does not decide" in report.steps_table()
    assert "~" in report.steps_table().splitlines()[report.steps]


def test_the_table_and_its_json(capsys):
    assert main([*COMMAND, "--steps"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "0 1.00e+00 1 0.5 0.562 2.25 0.25 0.625 0.812" in lines
    assert lines[-1].startswith("Tightest constants: eta = 0.25, zeta = 0.62")
    assert main([*COMMAND, "--steps", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["margins"][0]["margin_6a"], report["tightest"]["eta"]) == (0.5, 0.25)


def test_the_figure_shows_the_rows():
    residuals, _, margins = draw(audit_trace(LINE, write_step(0.9), margins=True)).axes
    assert residuals.lines[0].get_ydata() == pytest.approx([0, -1])
    curves = {line.get_label(): line.get_ydata()[0] for line in margins.lines}
    assert [curves[rule] for rule in ("(6a)", "(6b)", "(7)")] == pytest.approx([-0.6, -0.75, 1.2])


@pytest.mark.parametrize(("text", "name"), [("", "empty.svg"), (None, "wild.png")])
def test_a_failed_audit_is_drawn_too(text, name):
    write_step(1e150) if text is None else Path("run.jsonl").write_text(text)
    assert main([*COMMAND, "--plot", name]) == 1
    assert Path(name).read_bytes().startswith(b"<?xml" if text == "" else b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.txt", "--plot must end in"), ("run.jsonl", "overwrite"), ("a.png", "irpn-ref[plot]")],
)
def test_a_plot_that_cannot_be_made_is_refused(monkeypatch, capsys, name, cause):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main([*COMMAND, "--plot", name]) == 2
    assert cause in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["data.svm", "run.jsonl"]
