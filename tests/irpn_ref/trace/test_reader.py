import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irpn_ref.trace import TraceError, read_trace

STORED = Path(__file__).with_name("irpn-trace-1.jsonl")
TEXT = STORED.read_text()
HEADER, STEP, _, CLOSING = TEXT.splitlines(keepends=True)
PARAMETERS = {"c": 1e-6, "rho": 0.5, "eta": 0.5, "theta": 0.25, "zeta": 0.4, "beta": 0.25}
RECORDS = [
    ([0, 0, 0], [0.4, 0, -0.6], 0.25, 1e-6),
    ([0.1, 0, -0.15], [0, 0, 0], 1, None),
    ([0, 0, 0], None, None, None),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "run.jsonl"

    def read_all(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [tuple(np.array(v).tolist() for v in r[1:]) for r in read_trace(path, 3)[1]]

    return read_all


def fault(read, content):
    with pytest.raises(TraceError) as caught:
        read(content)
    return caught.value


def test_every_release_opens_the_stored_trace(read):
    parameters, records = read_trace(STORED, 3)
    assert parameters == PARAMETERS | {"tol": 1e-8}
    assert [record.line for record in records] == [2, 3, 4]
    assert read(TEXT) == RECORDS


@pytest.mark.parametrize(
    "content",
    [
        TEXT.rstrip(),
        TEXT.replace("\n", "\r\n\r\n").encode("utf-16"),
        gzip.compress(TEXT.encode("utf-8-sig")),
        ("# größe\n" + TEXT.replace("stored", "größe")).encode("latin-1"),
        TEXT.replace('"sweeps": 3', '"gap": -nan(ind), "note": "nan ' + "[" * 99 + '"'),
        TEXT.replace(CLOSING, '{"x": [0, 0, 0], "x_hat": null, "alpha": null}'),
    ],
)
def test_the_same_trace_however_it_is_saved(read, content):
    assert read(content) == RECORDS


@pytest.mark.parametrize(
    "word",
    ["nan", "-nan", "NaN", "inf", "-Inf", "Infinity", "-nan(ind)", "1.#INF", "1e999", "null"],
)
@pytest.mark.parametrize("number", ["-6e-1", "0.25"])
def test_non_finite_numbers_as_ports_print_them(read, word, number):
    error = fault(read, HEADER + STEP + STEP.replace(number, word) + CLOSING)
    assert (error.kind, error.line, error.step) == ("non-finite", 3, 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"x": [0, 0, 0', "not one JSON object"),
        ("[0, 0, 0]", "not a JSON object"),
        ('{"x": [0, 0]}', "2 entries, but the problem has 3"),
        ('{"x": [0, "1", 0]}', "other than a number"),
        ('{"x": [0, true, 0]}', "other than a number"),
        ('{"x": 0}', "list of numbers"),
        ('{"x": [0, 0, 0], "x": [1, 1, 1]}', "repeated"),
        ('{"x": [0, 0, 0], "alpha": 1}', '"x_hat" is missing'),
        ('{"x": [0, 0, 0], "x_hat": [0, 0, 0]}', '"alpha" is missing'),
        ('{"x": {"n": 1e15, "index": [], "value": []}}', "the problem has 3"),
        ('{"x": {"n": 3, "index": [3], "value": [1]}}', "from 0 to 2"),
        ('{"x": {"n": 3, "index": [-1], "value": [1]}}', "from 0 to 2"),
        ('{"x": {"n": 3, "index": [0.5], "value": [1]}}', "whole number"),
        ('{"x": {"n": 3, "index": [1, 1], "value": [1, 2]}}', "repeated index"),
        ('{"x": {"n": 3, "index": [1], "value": []}}', "1 indices but 0 values"),
        pytest.param('{"a": ' + "[" * 100_000, "nested more than 64", id="deep"),
    ],
)
def test_a_malformed_line_is_named(read, line, cause):
    error = fault(read, f"{HEADER}{STEP}{line}\n{CLOSING}")
    assert (error.kind, error.line, error.step) == ("malformed", 3, 1)
    assert "line 3: " in str(error)
    assert cause in str(error)


@pytest.mark.parametrize(
    ("content", "kind", "line", "step"),
    [
        ("\n", "empty", None, None),
        (STEP, "malformed", 1, None),
        (TEXT.replace("trace/1", "trace/2"), "malformed", 1, None),
        (TEXT.replace('"rho"', '"p"'), "malformed", 1, None),
        (TEXT + TEXT, "malformed", 5, 2),
        (HEADER + STEP, "cut-off", 2, 1),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut-off", None, None),
    ],
    ids=["empty", "no header", "version", "parameter", "two runs", "no end", "archive"],
)
def test_faults_of_the_whole_trace(read, content, kind, line, step):
    error = pickle.loads(pickle.dumps(fault(read, content)))
    assert (error.kind, error.line, error.step) == (kind, line, step)


def test_every_beginning_of_a_trace_is_cut_off(read):
    assert {fault(read, TEXT[:size]).kind for size in range(1, len(TEXT) - 1)} == {"cut-off"}


def test_steps_before_a_fault_are_delivered(tmp_path):
    (tmp_path / "run").write_text(HEADER + STEP + "oops\n")
    _, records = read_trace(tmp_path / "run", 3)
    assert next(records).alpha == 0.25
    with pytest.raises(TraceError):
        next(records)


@settings(max_examples=300)
@given(
    st.integers(0, len(TEXT)), st.integers(0, 8), st.text('01.e-,:"\\[]{}\n\x00naéul', max_size=5)
)
def test_an_edited_trace_gives_sound_records_or_a_trace_error(read, start, cut, insert):
    try:
        records = read(TEXT[:start] + insert + TEXT[start + cut :])
    except TraceError as error:
        assert str(error).isprintable()
    else:
        assert [x_hat is None for _, x_hat, _, _ in records] == [False] * (len(records) - 1) + [
            True
        ]
        assert all(len(x) == 3 and np.isfinite(x).all() for x, *_ in records)


def test_a_wrong_length_is_an_attribute(read):
    error = fault(read, HEADER + '{"x": [1, 2]}\n')
    assert (error.kind, pickle.loads(pickle.dumps(error)).length) == ("malformed", 2)
    assert fault(read, HEADER + '{"x": 1}\n').length is None
