"""A Python function as the port: what it is given, what it may return, and how it can fail."""

import os
import signal
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from verification.reach import PortFault, Task, reach_port

TASK = Task("Logistic", [[1, 0], [0, 2], [3, 0]], [2, 4, 4], {"name": "L1", "lam": 0.25}, [0, 1])


def run(function, task=TASK, **options):
    with reach_port(function, **options) as port:
        return port.solve(task)


def given(function, task=TASK, **options):
    """The arguments of each call to a function that returns its `locals()`."""
    calls = []

    def spy(*args, **keywords):
        calls.append(function(*args, **keywords))

    spy.__wrapped__ = function
    run(spy, task, **options)
    return calls


def test_it_is_given_what_it_names():
    (call,) = given(lambda b, A, /, C, x0, *, offset, weights, l2=7, other=8: locals())
    assert isinstance(call["A"], csr_array) and call["A"].indices.dtype == np.int32
    assert call.pop("A").toarray().tolist() == [[1, 0], [0, 2], [3, 0]]
    assert {name: np.asarray(value).tolist() for name, value in call.items()} == {
        "b": [-1, 1, 1],
        "C": 4 / 3,
        "x0": [0, 1],
        "offset": [0, 0, 0],
        "weights": [1, 1],
        "l2": 7,
        "other": 8,
    }


def test_c_counts_the_sample_weights():
    (call,) = given(lambda C, sample_weight: locals(), replace(TASK, sample_weight=[1, 2, 5]))
    assert call["C"] == 0.5 and call["sample_weight"].tolist() == [1, 2, 5]


def test_a_sequence_has_one_matrix_unless_the_function_overwrites_it():
    task = replace(TASK, follows="lam")
    first, second = given(lambda A, lam: locals(), task)
    assert first["A"] is second["A"] and (first["lam"], second["lam"]) == (0.75, 0.25)

    def overwriting(A, x0, lam):
        total = A.sum() + x0.sum()
        A.data[:] = x0[:] = 0
        return total

    assert given(overwriting, task) == [7, 7]


@pytest.mark.parametrize("x", [[1, 2], (1, 2), np.array([[1, 2]], np.float32), ([1, 2], None)])
def test_the_forms_of_x(x):
    found = run(lambda lam: x)
    assert (found.x.tolist(), found.success, found.stops_by_r) == ([1, 2], True, False)


def test_none_gives_up_and_steps_make_a_trace():
    assert not run(lambda lam: None).success
    step = {"x": np.array([0, 1]), "x_hat": [1, 2], "alpha": np.float32(1)}
    found = run(lambda lam, tol: (np.array([1, 2]), [step]))
    assert found.traced and found.stops_by_r and found.records[0].x_hat.tolist() == [1, 2]


def spinning(lam):
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


@pytest.mark.parametrize("isolate", [False, True])
@pytest.mark.parametrize(
    ("function", "rule", "words"),
    [
        (lambda lam: 1 / 0, "crash", r"ZeroDivisionError: .*\(test_functions.py, line"),
        (lambda lam: exit(3), "crash", "SystemExit: 3"),
        (lambda lam: np.zeros(2**58), "memory", "MemoryError"),
        (lambda lam: [1, 2, 3], "length", "x has 3 entries"),
        (lambda lam: np.eye(2), "length", r"shape \(2, 2\)"),
        (lambda lam: [1, np.nan], "non-finite", r"x\[1\] is nan"),
        (lambda lam: ([1, 2], 0.5), "malformed", "must return x"),
        (lambda lam: ([1, 2], [{"x": [0, 1]}]), "malformed", "more follows"),
        (lambda lam: ([1, 2], [{"x": print}]), "malformed", "dictionary of numbers"),
        (spinning, "hang", "did not return within"),
    ],
)
def test_a_fault_is_named_and_it_can_be_called_again(function, rule, words, isolate):
    with reach_port(function, timeout=0.02 if rule == "hang" else 60, isolate=isolate) as port:
        for _ in range(2):
            with pytest.raises(PortFault, match=words) as caught:
                port.solve(TASK)
            assert caught.value.rule == rule


def test_a_crash_of_the_interpreter_takes_only_the_child():
    with reach_port(lambda lam: os.kill(os.getpid(), signal.SIGSEGV), isolate=True) as port:
        with pytest.raises(PortFault, match="signal 11"):
            port.solve(TASK)
        assert "test_functions.py" in port.stderr


def test_a_timer_of_the_caller_is_put_back():
    handler = signal.signal(signal.SIGALRM, signal.SIG_IGN)
    timer = signal.setitimer(signal.ITIMER_REAL, 1000)
    run(lambda lam: None)
    assert signal.setitimer(signal.ITIMER_REAL, *timer)[0] > 900
    assert signal.signal(signal.SIGALRM, handler) == signal.SIG_IGN


def test_a_warning_is_kept_and_is_no_fault():
    with reach_port(lambda lam: warnings.warn("slow", RuntimeWarning, stacklevel=1)) as port:
        port.solve(TASK)
        assert port.stderr == "RuntimeWarning: slow"


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda X, y, lam: 0, {}, "parameter X is no placeholder"),
        (lambda A, b: 0, {}, "needs the parameter lam, or lam="),
        (lambda A, b, lam: 0, {"lam": 1}, "lam must not be given"),
        (lambda A, b, lam, l2: 0, {}, "l2 does not apply"),
        (lambda A, b, lam: 0, {"reg": "lasso"}, "reg must be one of"),
    ],
)
def test_a_function_that_does_not_fit_is_refused(function, options, words):
    with pytest.raises(ValueError, match=words):
        run(function, **options)
