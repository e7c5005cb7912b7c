"""The vectors for ports in float32 and in mixed precision."""

import json

import numpy as np
import pytest

from tests.ports import c
from verification import assert_conforms, conform_port, load_vectors
from verification.cli import main
from verification.conform.judge import faults_in
from verification.conform.restate import Unfit, restated

CASES = {case["id"]: case for case in load_vectors()}


@pytest.mark.parametrize("precision", ["float32", "mixed"])
def test_a_port_passes_in_its_own_precision_only(precision):
    report = assert_conforms(c.by_protocol(precision), precision=precision)
    assert report.counts["passed"] >= 75
    assert sum(case.audited for case in report.cases) >= 20
    assert not conform_port(c.by_protocol(precision), only="loss/*").ok


def test_mixed_does_not_admit_float32(capsys):
    options = ["--precision", "mixed", "--only", "step/*", "--json"]
    assert main(["conform", *options, "--", *c.by_protocol("float32")]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["precision"], report["passed"]) == ("mixed", 0)


@pytest.mark.parametrize(
    ("fault", "cases"),
    [("fixed_eta", "step/*"), ("constant_mu", "step/*"), ("regrouped_change", "decrease/*")],
)
def test_float32_still_finds_what_float64_does(fault, cases):
    verdicts = [
        conform_port(c.by_protocol(precision, fault), only=cases, precision=precision).ok
        for precision in ("float64", "float32")
    ]
    assert verdicts == [fault == "regrouped_change"] * 2


@pytest.mark.parametrize("precision", ["float32", "mixed"])
def test_rounding_moves_each_value_by_less_than_the_tolerance_of_float32(precision):
    unfit = 0
    for name, case in CASES.items():
        try:
            expect = restated(case, precision)["expect"]
            single = restated(case, "float32")["expect"]
        except Unfit:
            unfit += 1
            continue
        for key, stored in case["expect"].items():
            if isinstance(stored, bool):
                assert expect[key] is stored
            elif not name.startswith(("solve", "decrease", "step")) and stored["value"] != "inf":
                moved = abs(expect[key]["value"] - np.array(stored["value"]))
                assert np.all(moved <= single[key]["tolerance"]), (name, key)
    assert unfit < len(CASES) / 10


def test_a_short_move_still_shows_a_difference_of_two_values():
    case = restated(CASES["decrease/logistic+l1/short"], "float32")
    decrease = float(case["expect"]["decrease"]["value"])
    assert faults_in({"decrease": float(np.float32(decrease))}, case, "float32") == []
    assert faults_in({"decrease": decrease + 2.0**-25}, case, "float32")


def test_cases_beyond_float32_are_skipped_with_the_reason():
    report = conform_port(c.by_protocol("float32"), only="point/huge", precision="float32")
    assert "beyond the range of float32" in report.cases[0].message
    assert "cannot hold or decide them: 1" in str(report)
    assert not report.ok
