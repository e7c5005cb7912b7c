"""Ports that misbehave, through the Python function and the command."""

import json
import os
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest

from verification import assert_conforms, conform_port, load_vectors
from verification.cli import main
from verification.conform.history import blame

# It knows the prox of g = 0 and of the l1 norm, and runs `misdeed` for the first of the four cases.
PORT = """
import json, os, signal, subprocess, sys, time
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] == "hello":
        reply = {{"format": "irpn-vectors/1", "supports": ["prox", "Zero", "L1"]}} | {hello}
    else:
        v, lam = request["v"], request["regularizer"].get("lam", 0)
        t = lam * request["tau"]
        reply = {{"value": lam * sum(map(abs, v)), "prox": [s - min(max(s, -t), t) for s in v]}}
        if lam == 0 and request["tau"] == 1:
            {misdeed}
    print(json.dumps(reply), flush=True)
"""
FOUR = ["prox/zero/*", "prox/l1/*"]
HOSTILE = "\x1b[2J\x00\n<b>&]]>\ud800\uffff"


def port(misdeed="pass", **hello):
    return [sys.executable, "-S", "-c", PORT.format(misdeed=misdeed, hello=ascii(hello))]


def spawning(path, then):
    """A port that starts a child and writes both process numbers to `path`."""
    return port(
        f"child = subprocess.Popen(['sleep', '60']); "
        f"open({str(path)!r}, 'w').write(f'{{os.getpid()}} {{child.pid}}\\n'); {then}"
    )


def soon(condition):
    deadline = time.monotonic() + 30
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return met


def have_ended(path):
    """A zombie has ended too: in a container nothing may reap an orphan."""

    def has_ended(pid):
        try:
            os.kill(int(pid), 0)
            with open(f"/proc/{pid}/stat") as status:
                return status.read().rpartition(")")[2].split()[0] == "Z"
        except ProcessLookupError:
            return True
        except FileNotFoundError:
            return False

    return soon(lambda: all(map(has_ended, path.read_text().split())))


def test_a_sound_port_passes_and_the_rest_is_skipped():
    report = assert_conforms(port(name="soft", supports=["prox", "Zero", "L1", "logistic"]))
    assert report.counts["passed"] > 4
    assert sum(report.counts.values()) == len(load_vectors())
    assert (report.name, report.unknown) == ("soft", ("logistic",))
    assert "Logistic" in report.undeclared


@pytest.mark.parametrize(
    ("misdeed", "message"),
    [
        ("sys.exit(3)", "exit status 3"),
        ("sys.exit(0)", "exit status 0"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "signal 9"),
        ("print('iteration 1')", "not one JSON object on one line: 'iteration 1'"),
        ("os.write(1, b'\\xff\\x00\\n')", "not one JSON object"),
        ("print('[' * 100000)", "not one JSON object"),
        ("reply = [reply]", "not one JSON object"),
        ("while True: os.write(1, b'x' * 65536)", "longer than 8 MiB"),
        ("while True: print(json.dumps(reply))", "after its reply"),
        ("print(json.dumps(reply))", "after its reply"),
        ("print(json.dumps(reply), flush=True); sys.exit(1)", "after its reply"),
        ("reply = {}", 'must hold "value"'),
        ("reply['value'] = 10**400", "value is inf"),
        ("reply['prox'][2] = float('nan')", "prox[2] is nan"),
        ("reply['prox'][2] += 1e-12", "prox[2] is"),
    ],
)
def test_a_fault_fails_its_own_case_alone(misdeed, message):
    report = conform_port(port(misdeed), only=FOUR)
    assert [case.status for case in report.cases] == ["failed", "passed", "passed", "passed"]
    assert message in report.cases[0].message
    assert not report


@pytest.mark.parametrize(
    "misdeed",
    ["signal.signal(signal.SIGTERM, signal.SIG_IGN); time.sleep(60)",
     "os.close(1); os.close(2); time.sleep(60)",
     "while True: os.write(2, b'x' * 4096); time.sleep(0.001)"],
)  # fmt: skip
def test_a_hang_fails_its_own_case_alone(misdeed):
    report = conform_port(port(misdeed), only="prox/zero/*", timeout=2)
    assert [case.status for case in report.cases] == ["failed", "passed"]
    assert "no reply within 2 s" in report.cases[0].message
    assert len(report.cases[0].stderr) <= 1000


def test_much_on_standard_error_is_no_fault():
    assert conform_port(port("sys.stderr.write('x' * 1000000)"), only=FOUR).ok


def test_a_port_that_cannot_be_started_again_fails_the_later_cases(tmp_path):
    script = tmp_path / "port"
    script.write_text(f'#!/bin/sh\nexec {sys.executable} "$@"\n')
    script.chmod(0o700)
    report = conform_port([script, *port(f"os.remove({str(script)!r}); sys.exit()")[1:]], only=FOUR)
    assert "did not start again" in report.cases[-1].message


@pytest.mark.parametrize("then", ["pass", "sys.exit(1)", "print('garbage')"])
def test_no_process_is_left_behind(tmp_path, then):
    report = conform_port(spawning(tmp_path / "pids", then), only=FOUR)
    assert report.counts["passed"] == (4 if then == "pass" else 3)
    assert have_ended(tmp_path / "pids")


def test_no_process_is_left_behind_when_the_command_is_ended(tmp_path):
    path = tmp_path / "pids"
    command = [sys.executable, "-m", "verification", "conform", "--"]
    with subprocess.Popen([*command, *spawning(path, "time.sleep(60)")]) as harness:
        assert soon(lambda: path.exists() and path.read_text().endswith("\n"))
        harness.send_signal(signal.SIGTERM)
    assert harness.returncode == 1
    assert have_ended(path)


def test_a_port_sees_requests_and_nothing_else(tmp_path):
    log = tmp_path / "log"
    everything = {feature for case in load_vectors() for feature in case["needs"]}
    hello = {"format": "irpn-vectors/1", "supports": sorted(everything)}
    script = f"""
import sys
for line in sys.stdin:
    open({str(log)!r}, "a").write(line)
    print({json.dumps(hello)!r}, flush=True)
"""
    report = conform_port([sys.executable, "-S", "-c", script])
    seen = [json.loads(line) for line in log.read_text().splitlines()]
    assert seen[1::2] == [case["request"] for case in load_vectors()]
    assert all(request == {"op": "hello", "format": "irpn-vectors/1"} for request in seen[::2])
    assert report.counts["failed"] == len(load_vectors())


@pytest.mark.parametrize(
    "command",
    [["true"], ["cat"], ["yes"], port(supports=[]), port(supports="prox"), port(format="irpn/9")],
    ids=["silent", "echo", "flood", "nothing", "no list", "other format"],
)
def test_a_run_with_nothing_tested_fails_in_every_report(tmp_path, capsys, command):
    assert main(["conform", "--json", "--junit", str(tmp_path / "r.xml"), "--", *command]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["ok"], report["passed"]) == (False, 0)
    assert ElementTree.parse(tmp_path / "r.xml").find("testsuite").get("failures") == "1"
    with pytest.raises(AssertionError, match="FAILED"):
        assert_conforms(command)


def test_what_a_port_prints_stays_text():
    misdeed = f"print({HOSTILE!a}, file=sys.stderr, flush=True); reply = {{'error': {HOSTILE!a}}}"
    supports = ["prox", "Zero", HOSTILE]
    report = conform_port(port(misdeed, name=HOSTILE, supports=supports), only=FOUR)
    shown = r"\x1b[2J\x00\n<b>&]]>\ud800\uffff"
    assert all(line.isprintable() for line in str(report).split("\n"))
    assert str(report).count(shown) == 3
    assert json.loads(json.dumps(report.as_dict(), ensure_ascii=False).encode())["name"] == shown
    suite = ElementTree.fromstring(report.as_junit().encode()).find("testsuite")
    assert suite.attrib == {
        "name": shown,
        "tests": "4",
        "failures": "1",
        "errors": "0",
        "skipped": "2",
    }
    assert suite.find("testcase/failure").get("message").endswith(shown)
    assert suite.find("testcase/system-err").text == shown


def test_junit_on_standard_output_stands_alone(capfd):
    assert main(["conform", "--junit", "-", "--only", FOUR[0], "--", *port()]) == 0
    assert len(ElementTree.fromstring(capfd.readouterr().out.encode()).findall("*/testcase")) == 2


def test_the_command_hands_over_the_ports_own_arguments(capsys):
    command = port("assert sys.argv[1:] == ['--json', '--', 'a b']")
    assert main(["conform", "--only", FOUR[0], "--", *command, "--json", "--", "a b"]) == 0
    assert capsys.readouterr().out == "PASSED: 2 passed, 0 failed, 0 skipped.\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "command is missing"),
        (["--"], "command is missing"),
        (["--", "./no-such-port"], "cannot run './no-such-port'"),
        (["--", "."], "cannot run"),
        (["--timeout", "0", "--", "true"], "timeout"),
        (["--timeout", "nan", "--", "true"], "timeout"),
        (["--json", "--junit", "-", "--", "true"], "standard output"),
        (["--only", "steps", "--", "true"], "no case"),
        (["--junit", "no/such/folder.xml", "--", "true"], "folder"),
    ],
)
def test_bad_input(capsys, arguments, cause):
    assert main(["conform", *arguments]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert cause in err


@pytest.mark.parametrize("command", ["node port.js", [], [1], None])
def test_a_command_must_be_a_list_of_words(command):
    with pytest.raises(ValueError, match="command"):
        conform_port(command)


def test_the_text_of_a_junit_failure_holds_its_reason():
    report = conform_port(port("reply = {}"), only=FOUR)
    text = ElementTree.fromstring(report.as_junit().encode()).find(".//failure").text
    assert 'must hold "value"' in text and report.cases[0].about in text


def test_it_can_stop_at_the_first_failure(capsys):
    only = [word for pattern in FOUR for word in ("--only", pattern)]
    assert main(["conform", "--fail-fast", *only, "--", *port("reply = {}")]) == 1
    assert capsys.readouterr().out.startswith("FAILED: 0 passed, 1 failed, 0 skipped, 3 not run.")


def test_an_interrupted_run_reports_what_it_has(capsys, tmp_path):
    command = port("os.kill(os.getppid(), signal.SIGTERM); time.sleep(60)")
    command[-1] = command[-1].replace("lam == 0 and", "lam > 0 and")
    only = [word for pattern in FOUR for word in ("--only", pattern)]
    assert main(["conform", "--junit", str(tmp_path / "r.xml"), *only, "--", *command]) == 1
    assert capsys.readouterr().out == "INTERRUPTED: 2 passed, 0 failed, 0 skipped, 2 not run.\n"
    assert "interrupted" in ElementTree.parse(tmp_path / "r.xml").find(".//failure").text


def test_a_case_that_fails_only_after_another_is_told_so():
    command = port("stale = True")
    spoil = "reply['value'] += lam * ('stale' in dir())\n        if lam == 0 and"
    command[-1] = command[-1].replace("if lam == 0 and", spoil)
    report = conform_port(command, only=FOUR)
    assert [case.status for case in report.cases] == ["passed", "passed", "failed", "failed"]
    assert all(c.message.endswith(f"only after {report.cases[0].id}") for c in report.failures)


@pytest.mark.parametrize(
    ("fails", "words"),
    [
        (lambda ids: True, ""),
        (lambda ids: False, "It fails only in some runs"),
        (lambda ids: 3 in ids, "It passes in a new process, and fails only after 3"),
        (lambda ids: len(ids) > 4, "It passes in a new process, and fails only after 5 and the 3 "),
    ],
)
def test_the_earlier_cases_that_a_failure_needs(fails, words):
    *history, case = ({"id": k} for k in range(10))
    found = blame(case, history, lambda cases: fails([each["id"] for each in cases]))
    assert found.startswith(words) and bool(found) == bool(words)
