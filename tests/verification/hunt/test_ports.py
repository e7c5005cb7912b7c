"""Hunts on real ports: no alarm on the sound ones, and planted faults found and shrunk.

scripts/hunt_faults.py does the same with all faults, more seeds and the full budget.
"""

import sys
from pathlib import Path

import pytest

from tests.ports import c
from verification import assert_conforms, assert_survives_hunt, hunt_port

# A count of problems decides, so that a slow machine does the same.
PATIENT = {"budget": 600, "timeout": 60}


@pytest.mark.parametrize("precision", ["float64", "float32", "mixed"])
@pytest.mark.parametrize("way", [c.by_files, c.by_protocol])
def test_the_sound_c_port_raises_no_alarm(way, precision):
    report = assert_survives_hunt(way(precision), precision=precision, problems=20, **PATIENT)
    assert report.steps > 50 and report.gave_up <= 2 and not report.inconclusive


def test_it_conforms():
    assert assert_conforms(c.by_protocol()).counts["passed"] > 80


def test_it_reads_all_layouts():
    assert assert_survives_hunt(c.by_files(), all_layouts=True, problems=20, **PATIENT).steps > 50


def test_the_reference_raises_no_alarm_on_any_model():
    command = [sys.executable, Path(__file__).with_name("reference_port.py"), "auto"]
    report = assert_survives_hunt(command, problems=40, max_rows=70, max_columns=30, **PATIENT)
    assert report.steps > 100 and report.gave_up <= 4


def test_a_lower_precision_than_declared_is_found(tmp_path):
    assert not hunt_port(c.by_protocol("mixed"), problems=5, save=tmp_path, **PATIENT)


# conform misses each of these. The clue follows from how the fault is planted.
CLUES = {
    "last_line": "a last line without a line feed",
    "empty_rows": "an empty row",
    "label_sign": "the labels",
    "width_of_last_row": "2 columns",
    "beta_argument": "beta =",
    "x0_argument": "an x0 other than 0",
    "row_uint8": "257 rows",
    "full_tile": "64 rows",
    "norm_tail": "17 columns",
    "drifting_product": "an x0 other than 0",
    "active_stop": "9 columns",
    "empty_columns": "an empty column",
}


@pytest.mark.parametrize("fault", CLUES)
def test_a_planted_fault_is_found_and_shrunk(fault, tmp_path):
    command = c.by_files(fault=fault)
    sizes = {"max_rows": 300 if " rows" in CLUES[fault] else 40, "max_columns": 20}
    failure = hunt_port(command, problems=100, save=tmp_path, **sizes, **PATIENT).failure
    assert failure.fully_shrunk and min(failure.m, failure.n) <= 3
    assert CLUES[fault] in "; ".join(failure.needs) and len(failure.needs) <= 4
    assert hunt_port(command, replay=tmp_path).failure.message == failure.message
    assert hunt_port(c.by_files(), replay=tmp_path).ok
