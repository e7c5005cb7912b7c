"""A port in C with an active set, in three precisions and with faults behind one switch."""

import atexit
import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

SOURCES = Path(__file__).parent
#: The mistake that each planted fault stands for, by its name.
FAULTS = dict(re.findall(r'^X\((\w+), "(.*)"\)', (SOURCES / "faults.h").read_text(), re.MULTILINE))
PLACEHOLDERS = ("lam", "tol", "rho", "c", "eta", "theta", "zeta", "beta", "x0")


@cache
def built(precision="float64"):
    """The program, compiled once for each process. Without a compiler the test is skipped."""
    compiler = shutil.which(os.environ.get("CC", "cc"))
    if compiler is None:
        reason = "the C port needs a compiler, and no cc is on the PATH"
        if os.environ.get("IRPN_REQUIRE_PORT"):
            pytest.fail(f"{reason}, while IRPN_REQUIRE_PORT is set")
        pytest.skip(reason)
    folder = tempfile.mkdtemp(prefix="irpn-c-port-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    program = os.path.join(folder, "port")
    flags = ["-std=c99", "-O1", f"-D{precision.upper()}", "-o", program]
    subprocess.run([compiler, *flags, *sorted(SOURCES.glob("*.c")), "-lm"], check=True)
    return program


def by_protocol(precision="float64", fault=None):
    """The command that answers the protocol."""
    return [built(precision), *([f"fault={fault}"] if fault else [])]


def by_files(precision="float64", fault=None, placeholders=PLACEHOLDERS):
    """The command that reads files."""
    program, *switch = by_protocol(precision, fault)
    return [program, "{data}", *(f"{name}={{{name}}}" for name in placeholders), *switch]
