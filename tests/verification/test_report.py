import pytest

import verification
from verification.report import Report

NAMES = [name for name in verification.__all__ if name.endswith("Report")]


@pytest.mark.parametrize("name", NAMES)
def test_every_report_takes_its_truth_from_ok(name):
    assert getattr(verification, name).__bool__ is Report.__bool__


def test_a_failed_report_is_false_and_raises_its_text():
    report = verification.SolutionReport("not optimal", "x lies 3 outside dom g")
    assert not report
    with pytest.raises(AssertionError, match="NOT OPTIMAL: x lies 3"):
        report.require()
