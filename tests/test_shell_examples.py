"""The manual's lines that call irpn-ref and irpn-verify run, and succeed.

Those that run a port need Node. The start page for ports is run with the example port's tests.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import irpn_ref.cli
import verification.cli

ROOT = Path(__file__).parent.parent
HAS_NODE = shutil.which("node") is not None
COMMANDS = {"irpn-ref": irpn_ref.cli.main, "irpn-verify": verification.cli.main}


def command_lines(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    lines = (shlex.split(line, comments=True) for line in "".join(blocks).splitlines())
    return [words for words in lines if words and words[0] in COMMANDS]


@pytest.mark.parametrize(
    "pages",
    [
        ["README.md"],
        ["docs/fit/command-line.md", "docs/fit/check.md", "docs/port/audit.md"],
        ["docs/fit/start.md"],
        ["docs/port/vectors.md"],
        ["docs/paper/start.md", "docs/paper/theory.md"],
    ],
    ids=" ".join,
)
def test_commands_succeed(pages, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs/example-port", "docs/example-port")
    shutil.copy("docs/example-port/samples.svm", "colon-cancer")  # a stand-in
    Path("visits.csv").write_text("age,dose,count\n0.3,1,2\n0.5,0,0\n0.7,2,5\n0.2,1,1\n")
    Path("groups.txt").write_text("1 2\n")
    lines = [words for page in pages for words in command_lines(page)]
    lines = [words for words in lines if "--" not in words or ("node" in words and HAS_NODE)]
    assert lines
    for command, *arguments in lines:
        assert COMMANDS[command](arguments) == 0, arguments
