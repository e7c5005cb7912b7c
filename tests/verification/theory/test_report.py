import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from irpn_ref.inequality import Inequality
from verification.theory.ledger import Ledger, ratio
from verification.theory.report import as_json

SCRIPTS = Path(__file__).parents[3] / "scripts"
ONE = ["--problems", "singular-logistic"]


@pytest.fixture
def script(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(SCRIPTS / name), run_name="__main__")
        return stop.value.code, *capsys.readouterr()

    return run


def test_every_statement_is_tried_and_comes_out_as_predicted(script, tmp_path):
    status, out, _ = script("check_constants.py", *ONE, "--json", tmp_path / "rows.json")
    report = json.loads((tmp_path / "rows.json").read_text())
    rows = {row["statement"]: row for row in report["statements"]}
    assert status == 0 and report["ok"]
    for statement, row in rows.items():
        assert row["cases"] > 0 and f"\n{statement}  " in out
        assert row["verdict"] == ("refuted" if statement.endswith("as printed") else "holds")
        assert row["refuted"] or (row["worst_ratio"] or 0) <= 1.0001
    assert rows["Lemma 2, as printed"]["worst_ratio"] == pytest.approx(31.25)
    assert rows["Proposition 3(i), as printed"]["worst_ratio"] == pytest.approx(30)
    assert rows["(6a)"]["worst_ratio"] > 0.98


@pytest.mark.parametrize(
    ("constant", "statement"), [("L1", "Fact 1"), ("L2", "Assumption 1(b)"), ("kappa", "(5)")]
)
def test_too_small_a_constant_fails(script, constant, statement):
    status, out, _ = script("check_constants.py", *ONE, "--trials", 0, f"--{constant}-factor", 0.9)
    assert status == 1
    assert "FAILS" in next(line for line in out.splitlines() if line.startswith(f"{statement}  "))


def test_an_untried_statement_fails(script):
    status, out, _ = script("check_constants.py", "--problems", "sharp-face", "--trials", 0)
    assert status == 1 and "UNTRIED" in out and "FAILS" not in out
    assert "Not tried" in out and "Not as predicted" not in out


def test_a_users_file(script, tmp_path):
    data = SCRIPTS.parent / "docs/example-port/samples.svm", "--lam", 0.01, "--trials", 2
    status, out, _ = script("check_constants.py", *data, "--json", tmp_path / "rows.json")
    report = json.loads((tmp_path / "rows.json").read_text())
    verdicts = {row["statement"]: row["verdict"] for row in report["statements"]}
    assert status == 0 and report["ok"] and out.startswith("Every statement that was tried")
    assert (verdicts["Theorem 1(iii)"], verdicts["(14) for alpha < 1"]) == ("holds", "UNTRIED")
    status, out, _ = script("check_constants.py", *data, "--kappa-factor", 0.99)
    assert status == 1 and out.startswith("Not as predicted: (5)")


@pytest.mark.parametrize(
    "arguments",
    [
        ["--problems", "line"],
        ["--trials", -1],
        ["--L1-factor", 0],
        ["--kappa-factor", "nan"],
        ["--lam", 1],
        ["a.svm", *ONE],
    ],
)
def test_bad_input_gets_one_line(script, arguments):
    status, out, err = script("check_constants.py", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_the_plot(script, tmp_path):
    pytest.importorskip("matplotlib")
    path = tmp_path / "orders.png"
    status, out, _ = script("plot_orders.py", "--problems", "sharp-face", "--out", path)
    assert status == 0 and path.read_bytes().startswith(b"\x89PNG")
    assert out.count("finite termination") == 10 and "1.750 +- 0.000" in out


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        (Inequality.at_most("", "", 1, 4), 0.25),
        (Inequality.at_least("", "", 1, 4), 4),
        (Inequality.at_most("", "", -4, -1), 0.25),
        (Inequality.at_most("", "", 1, 0), None),
        (Inequality.at_most("", "", 2e-16, 1e-16, lambda: 1e-16), None),
    ],
)
def test_ratio(check, expected):
    assert ratio(check) == expected


def test_a_counterexample_that_holds_is_no_counterexample():
    ledger = Ledger([])
    ledger.expect("claim", refuted=True)
    ledger.add([Inequality.at_most("claim", "", 1, 2)], "problem", "step")
    assert not ledger.ok and ledger.rows["claim"].verdict == "NOT REFUTED"


def test_a_failure_without_a_ratio_is_the_worst_case():
    ledger = Ledger(["claim"])
    for source, observed in [("first", 0.5), ("second", np.nan), ("third", 0.9)]:
        ledger.add([Inequality.at_most("claim", "", observed, 1)], "problem", source)
    (row,) = json.loads(as_json(ledger))["statements"]
    assert (row["verdict"], row["failures"], row["cases"]) == ("FAILS", 1, 3)
    assert (row["worst_case"], row["worst_ratio"]) == ("problem, second", None)
