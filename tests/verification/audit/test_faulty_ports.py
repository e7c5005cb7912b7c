"""Each faulty port is caught at its first wrong step, and its mistake is named."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.ports.bridge import problem_of
from tests.ports.correct import Port
from tests.ports.faulty import FAULTS, first_wrong_step
from tests.ports.seeded import correlated_problem
from verification import assert_admissible, audit_trace

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_caught_where_it_first_shows(tmp_path, name):
    faulty, rule, hint, settings = FAULTS[name]
    findings = []
    for seed in range(8):
        arguments = correlated_problem(seed) | settings
        sound, port = Port(**arguments), faulty(**arguments).run()
        report = audit_trace(problem_of(sound), port.write(tmp_path / "run"))
        steps = [finding.step for finding in report.violations]
        assert steps == sorted(steps)
        assert (steps[0] if steps else None) == first_wrong_step(sound, port)
        findings += report.diagnoses[:1]
    assert {finding.rule for finding in findings} == {rule}
    texts = [" ".join(finding.lines()) for finding in findings]
    assert [text for text in texts if hint not in text] == []


@pytest.mark.parametrize("name", ["HessianWithoutMean", "NoLineSearch", "MuMultipliedUp"])
def test_the_allowance_for_float32_hides_no_real_fault(tmp_path, name):
    faulty, rule, hint, settings = FAULTS[name]
    port = faulty(**correlated_problem(0) | settings, dtype=np.float32, tol=1e-5)
    problem = problem_of(port)
    first = audit_trace(
        problem, port.run().write(tmp_path / "run"), precision="float32"
    ).violations[0]
    assert first.rule == rule
    assert hint in first.hint


def test_a_fixed_floor_is_caught_in_the_last_digits(tmp_path):
    class FixedFloor(Port):
        def accuracy(self):
            return max(super().accuracy(), 1e-11)

    arguments = correlated_problem(0) | {"rho": 1, "tol": 1e-11}
    port = FixedFloor(**arguments).run()
    first = audit_trace(problem_of(port), port.write(tmp_path / "run")).violations[0]
    assert (first.step, first.rule) == (first_wrong_step(Port(**arguments), port), "(6a)")
    assert first.bound < first.observed < 1e-11


def test_too_few_digits_are_named(tmp_path):
    port = Port(**correlated_problem(0)).run()
    report = audit_trace(problem_of(port), port.write(tmp_path / "run", digits=6))
    assert "%.17g" in report.violations[0].hint


def test_the_helper_raises_with_the_report(tmp_path):
    port = Port(**correlated_problem(0), max_steps=2).run()
    with pytest.raises(AssertionError, match=r"FAILED at step 2.*\n.*early stop.*\n.*ended early"):
        assert_admissible(problem_of(port), port.write(tmp_path / "run"))


def test_the_ports_are_independent():
    code = "import sys, tests.ports.faulty, tests.ports.seeded; sys.exit('irpn_ref' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
