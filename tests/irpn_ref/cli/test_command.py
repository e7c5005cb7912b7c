import gzip
import os
import subprocess
import sys

import numpy as np
import pytest

from irpn_ref import Violation, __version__
from irpn_ref.cli import main
from irpn_ref.cli.command import Parser, print_json, run_command
from irpn_ref.errors import ArgumentError

SOLVE = [sys.executable, "-m", "irpn_ref", "solve"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pipes and limits")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"irpn-ref {__version__}\n"


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (Violation("(7) violated", "(7)", 0, 1, 2), 1, "tool: (7) violated"),
        (KeyboardInterrupt(), 1, "tool: interrupted"),
        (ValueError("a\nb\x1b"), 2, "tool: error: a\\nb\\x1b"),
        (ArgumentError("max_time", "is odd"), 2, "tool: error: --max-time is odd"),
        (ArgumentError("b", "is odd"), 2, "tool: error: b is odd"),
        (ValueError("max_time must be a file"), 2, "tool: error: max_time must be a file"),
        (ImportError("install it"), 2, "tool: error: install it"),
        (MemoryError(), 2, "tool: error: the input is too large for the memory at hand"),
    ],
)
def test_an_error_is_one_line(capsys, error, status, line):
    def run(args):
        raise error

    parser = Parser(prog="tool")
    parser.set_defaults(run=run, max_time=None)
    assert run_command(parser, []) == status
    assert capsys.readouterr() == ("", line + "\n")


def test_json_is_strict(capsys):
    print_json({"a": [np.float64("nan"), {"b": -np.inf}], "c": np.True_})
    assert capsys.readouterr().out == '{"a": [null, {"b": null}], "c": true}\n'


@linux
def test_data_from_a_pipe_and_output_to_a_closed_one(folder):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*SOLVE, "-", "--lam", "0.01", "--quiet", "--out", "x"],
        input=gzip.compress((folder / "binary").read_bytes()),
        stdout=writing,
        stderr=subprocess.PIPE,
        timeout=60,
    )
    os.close(writing)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)
    assert np.loadtxt("x").shape == (5,)


@linux
@pytest.mark.parametrize("kind", ["index", "line", "shape"])
def test_limits_hold_under_a_cap_on_memory_and_time(folder, kind):
    with open("huge", "wb") as file:
        if kind == "index":
            file.write(b"1 99999999999:1\n")
        elif kind == "line":
            file.write(gzip.compress(b"1" * 2**20) * 2**12)
        else:
            np.savez(file, format="csr", shape=[2, 10**12], data=[], b=[0, 1])
    done = subprocess.run(
        ["sh", "-c", 'ulimit -v 1000000; ulimit -t 20; exec "$@"', "sh", *SOLVE, "huge", "--lam=1"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "limit" in done.stderr.splitlines()[-1]
    assert "100,000,000" in done.stderr
