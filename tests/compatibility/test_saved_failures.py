"""A failure that a release saved still convicts the faulty port, and clears the sound one."""

from pathlib import Path

import pytest

from tests.ports import c
from verification import hunt_port

RELEASES = Path(__file__).with_name("releases")
FAULTS = {
    "failure-by-files": (lambda fault: c.by_files(fault=fault, placeholders=FILES), "label_first"),
    "failure-by-protocol": (lambda fault: c.by_protocol(fault=fault), "norm_tail"),
}
FILES = ("lam", "tol", "x0")


@pytest.mark.parametrize("folder", sorted(RELEASES.glob("*/failure-*")), ids=lambda p: p.name)
def test_a_saved_failure_is_replayed(folder, tmp_path):
    command, fault = FAULTS[folder.name]
    assert hunt_port(command(fault), replay=folder, save=tmp_path).failure is not None
    assert hunt_port(command(None), replay=folder).ok
