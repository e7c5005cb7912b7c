import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_file():
    """Finds a data set in the folder IRPN_DATA, or skips the test."""

    def find(name):
        path = Path(os.environ.get("IRPN_DATA", ""), name)
        if "IRPN_DATA" not in os.environ or not path.is_file():
            pytest.skip(f"needs the file {name} in the folder named by IRPN_DATA")
        return path

    return find
