import json
from typing import NamedTuple

import numpy as np
import pytest

from irpn_ref.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with two small data sets.

    `identity` makes the least-squares loss ||x - (3, -4, 0.5, 0)||^2 / 2, so that its solution
    is a prox.
    """
    monkeypatch.chdir(tmp_path)
    (tmp_path / "identity").write_text("6 1:2\n-8 2:2\n1 3:2\n0 4:2\n")
    rng = np.random.default_rng(0)
    rows = [" ".join(f"{j}:{v}" for j, v in enumerate(row, 1)) for row in rng.normal(size=(30, 5))]
    (tmp_path / "binary").write_text("".join(f"{i % 2} {row}\n" for i, row in enumerate(rows)))
    return tmp_path


@pytest.fixture
def solve(folder, capsys):
    """Runs ``irpn-ref solve`` in this process, after saving each keyword as a file."""

    def run(arguments, **files):
        for name, text in files.items():
            (folder / name).write_text(text)
        return Outcome(main(["solve", *arguments.split()]), *capsys.readouterr())

    return run


@pytest.fixture
def refusal(solve):
    """The one line with which the command refuses these arguments."""

    def run(arguments, **files):
        status, out, err = solve(arguments, **files)
        assert (status, out, err.count("\n")) == (2, "", 1), err
        return err

    return run
