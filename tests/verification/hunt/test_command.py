"""irpn-verify hunt: its reports, its files and its refusals."""

import json
import shlex
from xml.etree import ElementTree

import pytest

from tests.ports import c
from verification import assert_survives_hunt
from verification.cli import main


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    for precision in ("float64", "mixed"):  # before the temporary folder is moved
        c.built(precision)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def hunt(capsys, *arguments):
    status = main(["hunt", *arguments])
    return status, *capsys.readouterr()


def test_a_pass_leaves_no_files(capsys, tmp_path):
    options = "--problems", "3", "--json", "--save", "found"
    status, out, _ = hunt(capsys, *options, "--", *c.by_files())
    told = [json.loads(out)[key] for key in ("ok", "tried", "gave_up", "failure")]
    assert (status, told) == (0, [True, 3, 0, None])
    assert not list(tmp_path.iterdir())


def test_the_budget_ends_it_and_progress_is_shown(capsys, monkeypatch):
    monkeypatch.setattr("irpn_ref.cli.progress.PATIENCE", 0.01)
    status, out, err = hunt(capsys, "--budget", "0.5", "--", *c.by_protocol())
    assert status == 0 and out.startswith("PASSED") and "problems tried" in err


@pytest.mark.parametrize("way", [c.by_files, c.by_protocol])
def test_the_replay_command_fails_again_until_the_port_is_mended(capsys, way):
    options = "--json", "--precision", "mixed", "--junit", "hunt.xml"
    status, out, _ = hunt(capsys, *options, "--", *way("mixed", "constant_mu"))
    failure = json.loads(out)["failure"]
    assert (status, failure["n"]) == (1, 1) and failure["m"] <= 2
    assert ElementTree.parse("hunt.xml").find(".//failure").get("message") == failure["message"]
    replay = shlex.split(failure["replay"])
    replay = replay[replay.index("hunt") + 1 :]
    status, out, _ = hunt(capsys, *replay)
    assert status == 1 and failure["message"] in out and "mixed" in replay
    assert hunt(capsys, *replay[:-1])[0] == 0


def test_a_port_with_a_fixed_lam_and_no_other_placeholder(capsys):
    command = c.built(), "{data}", "lam=5e-4"
    assert hunt(capsys, "--lam", "5e-4", "--problems", "10", "--", *command)[0] == 0
    status, out, _ = hunt(capsys, "--lam", "6e-4", "--", *command)
    assert status == 1 and "--lam 0.0006" in out


def test_saved_files_are_whole_or_absent(capsys, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    status, _, err = hunt(capsys, "--save", "found", "--", *c.by_files(fault="beta_argument"))
    assert status == 2 and "No space left" in err
    assert not list((tmp_path / "found").iterdir())


def test_what_a_port_prints_stays_text(capsys):
    command = "sh", "-c", r"printf '\033[2J<&]]>' >&2; exit 3", "{data}", "{lam}"
    status, out, _ = hunt(capsys, "--junit", "hunt.xml", "--", *command)
    assert status == 1 and "\033" not in out and r"\x1b[2J<&]]>" in out
    assert ElementTree.parse("hunt.xml").find(".//system-err").text == r"\x1b[2J<&]]>"


def test_a_port_that_does_not_greet_has_failed(capsys):
    status, out, _ = hunt(capsys, "--json", "--", "false")
    assert status == 1 and json.loads(out)["failure"]["rule"] == "hello"


HELLO = """while read -r line; do echo '{"format": "irpn-vectors/1", "supports": ["prox"]}'; done"""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "command is missing"),
        (["--budget", "0", "--", "true"], "--budget must"),
        (["--budget", "nan", "--", "true"], "--budget must"),
        (["--seed", "-1", "--", "true"], "--seed must"),
        (["--max-rows", "1", "--", "true"], "--max-rows must"),
        (["--save", "taken/below", "--", "true"], "a folder is needed"),
        (["--replay", "taken", "--", "true"], "not a problem that hunt saved"),
        (["--replay", "absent", "--", "true"], "No such file"),
        (["--replay", "taken", "--seed", "1", "--", "true"], "--seed does not apply"),
        (["--json", "--junit", "-", "--", "true"], "cannot share"),
        (["--", "./absent"], "cannot run"),
        (["--", "sh", "-c", HELLO], 'must declare "solve"'),
    ],
)
def test_bad_input_is_refused_in_one_line(capsys, tmp_path, arguments, words):
    (tmp_path / "taken").write_text('{"format": "irpn-failure/1"}')
    status, out, err = hunt(capsys, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err


def test_the_assertion_holds_the_report():
    with pytest.raises(AssertionError, match=r"(?s)needs beta = .*Replay: "):
        assert_survives_hunt(c.by_files(fault="beta_argument"))


def test_one_command_runs_the_vectors_the_saved_failures_and_a_hunt(capsys):
    options = "--conform", "--failures", "known", "--problems", "3", "--junit", "hunt.xml", "--"
    status, out, _ = hunt(capsys, *options, *c.by_protocol(fault="constant_mu"))
    assert status == 1 and out.startswith("FAILED on the test vectors")
    assert "step/" in ElementTree.parse("hunt.xml").find(".//failure/..").get("name")
