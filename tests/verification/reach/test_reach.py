"""Both ways of reaching a port: what it is told, and each way in which it can fail."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from irpn_ref import Parameters, read_libsvm
from tests.ports import c
from verification.reach import PortFault, Task, reach_port
from verification.reach.spelling import STYLES, Spelling, libsvm_text

# (x - 2)^2 / 2 + |x| is least at 1.
TASK = Task("LeastSquares", [[1]], [2], {"name": "L1", "lam": 1}, [5], Parameters(c=0.125), 1e-9)
HEADER = json.dumps({"format": "irpn-trace/1", **TASK.constants})


def shell(script):
    return ["sh", "-c", script, "{data}", "{lam}"]


def replying(reply):
    hello = json.dumps({"format": "irpn-vectors/1", "supports": ["solve"]})
    script = f"""while read -r line; do case $line in
        *hello*) echo '{hello}';; *) {reply};; esac; done"""
    return ["sh", "-c", script]


def test_both_ways_give_the_same_run():
    with reach_port(c.by_protocol()) as port:
        first = port.solve(TASK)
        assert {"solve", "LeastSquares"} <= port.scope.features
    with reach_port([*c.by_files(), "loss=least-squares"], loss="least-squares") as port:
        second = port.solve(TASK)
        assert port.scope.varied == {"data", *c.PLACEHOLDERS}
    for run in first, second:
        assert run.success and run.traced and run.constants == TASK.constants
        assert run.records[0].x == [5] and run.x == pytest.approx([1], abs=1e-9)
    assert [step.x for step in first.records] == [step.x for step in second.records]


def test_a_request_larger_than_a_pipe_gets_through():
    wide = replace(TASK, A=np.ones((1, 100_000)), x0=np.zeros(100_000))
    with reach_port(c.by_protocol()) as port:
        assert port.solve(wide).x.sum() == pytest.approx(1)


def test_a_whole_trace_with_an_exit_status_is_giving_up():
    with reach_port(shell(f"""echo '{HEADER}'; echo '{{"x": [5]}}'; exit 3""")) as port:
        assert not port.solve(TASK).success


def test_other_braces_are_left_alone():
    script = f"""print({HEADER!r}); x = [5]; print(f'{{{{"x": {{x}}}}}}')"""
    with reach_port([sys.executable, "-S", "-c", script, "--in={data},{lam}"]) as port:
        assert port.solve(TASK).x == [5]


@pytest.mark.parametrize(
    ("command", "rule", "words"),
    [
        (shell("kill -SEGV $$"), "crash", "signal 11"),
        (shell(f"echo '{HEADER}'; exit 2"), "crash", "exit status 2; trace: .*cut off"),
        (shell("echo usage; exit 2"), "crash", "exit status 2"),
        (shell("true"), "malformed", "the trace is empty"),
        (shell("sleep 60"), "hang", "did not end within 0.5 s"),
        (shell(f"""echo '{HEADER}'; echo '{{"x": [1, 0]}}'"""), "length", "2 entries"),
        (shell(f"""echo '{HEADER}'; echo '{{"x": [-nan]}}'; exit 1"""), "non-finite", "line 2"),
        (replying("exit 4"), "crash", "exit status 4"),
        (replying("sleep 60"), "hang", "no reply within 0.5 s"),
        (replying("""echo '{"error": "too big"}'"""), "refusal", "too big"),
        (replying("""echo '{"x": [1]}'"""), "malformed", '"success"'),
        (replying("""echo '{"success": true}'"""), "malformed", '"x"'),
        (replying("""echo '{"x": [], "success": true}'"""), "length", "0 entries"),
        (replying("""echo '{"x": ["nan"], "success": false}'"""), "non-finite", "not finite"),
        (replying("""echo '{"x": [1], "success": true, "trace": 3}'"""), "malformed", "a list"),
    ],
)
def test_a_fault_is_named_and_the_port_can_be_asked_again(command, rule, words):
    with reach_port(command) as port:
        for _ in range(1 if rule == "hang" else 2):
            with pytest.raises(PortFault, match=words) as caught:
                port.solve(TASK, timeout=0.5 if rule == "hang" else None)
            assert caught.value.rule == rule


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (["{data}"], {}, "needs {lam}, or --lam"),
        (["{lam}"], {}, "needs {data} too"),
        (["{data}", "lam={lambda}"], {}, "{lambda} is no placeholder"),
        (["{data}", "{lam}"], {"lam": 1}, "lam must not be given"),
        (["{data}", "{lam}", "{l2}"], {}, "l2 does not apply"),
        (["{data}"], {"lam": -1}, "lam must"),
        (["{data}"], {"reg": "box"}, "needs {lower} or {upper}"),
        (["{data}"], {"reg": "box", "lower": 1, "upper": 0}, "lower must not exceed"),
        (["{data}", "{lam}"], {"reg": "nuclear"}, "multinomial"),
        (["{data}", "{lam}"], {"loss": "hinge"}, "loss must be one of"),
        ([], {"lam": 1}, "lam must be left out"),
        (["{data}", "{C}"], {"lam": 0}, "lam must not be 0"),
        (["{data}", "{C}"], {"reg": "zero"}, "C does not apply"),
    ],
)
def test_a_command_that_does_not_fit_its_options_is_refused(arguments, options, words):
    with pytest.raises(ValueError, match=words), reach_port(["true", *arguments], **options):
        pass


@pytest.mark.parametrize("arguments", [[], ["{data}", "{lam}"]])
def test_a_missing_program_is_bad_input(arguments):
    command = ["./no-such-port", *arguments]
    with pytest.raises(ValueError, match="cannot run"), reach_port(command) as port:
        port.solve(TASK)


LAYOUTS = [
    *(Spelling(labels=style, values=style) for style in STYLES),
    Spelling(separator="\t", line_end="\r\n", last_line_ends=False),
    Spelling(zero_based=True, descending=True, comments=True),
]


@pytest.mark.parametrize("spelling", LAYOUTS)
def test_every_spelling_holds_the_same_numbers(spelling, tmp_path):
    A = [[0, 1 / 3, -1e-12, 0], [0, 0, 0, 0], [0, 2e22, 0.1, 0]]  # the outer columns are empty
    task = replace(TASK, A=A, b=[2, -10, 0])
    (tmp_path / "data").write_bytes(libsvm_text(task.A, task.b, spelling).encode())
    read, labels = read_libsvm(tmp_path / "data")
    assert read.toarray().tolist() == A and labels.tolist() == [2, -10, 0]


def writing(script, *others):
    return ["sh", "-c", script, "{solution}", "{data}", "{lam}", *others]


@pytest.mark.parametrize("script", ['echo 1.5 > "$0"', 'echo "[1.5]" > "$0.txt"; echo log'])
def test_a_solution_is_read_from_its_file(script):
    with reach_port(writing(script), loss="least-squares") as port:
        run = port.solve(TASK)
    assert (run.x.tolist(), run.success, run.stops_by_r) == ([1.5], True, False)


def test_weights_and_offsets_are_files():
    task = replace(TASK, A=np.eye(2, 3), b=[1, 2], x0=np.zeros(3), sample_weight=[0.5, 2])
    task = replace(task, regularizer=TASK.regularizer | {"weights": [7, 0, 1]})
    script = 'echo "$6" | cat "$3" "$4" "$5" - >&2; exit 1'
    command = writing(script, "{sample_weight}", "{offset}", "{weights}", "{C}")
    with reach_port(command, loss="least-squares") as port:
        assert not port.solve(task).success
        assert port.stderr.split("\n") == ["0.5", "2", "0", "0", "7", "0", "1", "0.4"]


@pytest.mark.parametrize(
    ("script", "rule", "words"),
    [
        ("true", "malformed", "did not write {solution}"),
        ('echo 1 2 > "$0"', "length", "2 entries"),
        ('echo -nan > "$0"', "non-finite", "{solution}"),
        ('echo none > "$0"', "malformed", "{solution}"),
        ("kill -SEGV $$", "crash", "signal 11"),
    ],
)
def test_a_solution_that_cannot_be_used_is_not_replaced_by_the_last_one(script, rule, words):
    command = writing(f'if [ "$2" = 1 ]; then echo 1 > "$0"; else {script}; fi')
    with reach_port(command, loss="least-squares") as port:
        assert port.solve(TASK).x == [1]
        with pytest.raises(PortFault, match=words) as caught:
            port.solve(replace(TASK, regularizer={"name": "L1", "lam": 2}))
    assert caught.value.rule == rule


def test_a_port_that_speaks_the_protocol_can_be_aimed():
    with reach_port(c.by_protocol(), loss="least-squares", reg="l1") as port:
        assert "LeastSquares" in port.scope.features and "Logistic" not in port.scope.features
    with pytest.raises(ValueError, match="not declare Simplex"):
        reach_port(c.by_protocol(), reg="simplex").__enter__()
