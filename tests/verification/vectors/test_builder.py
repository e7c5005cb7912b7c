"""The builder, on a sample: a whole rebuild would take half a minute."""

import json
from itertools import islice

import pytest

from tests import vector_witness as witness
from verification.conform.judge import faults_in
from verification.vectors import builder, load_vectors, write_vectors

SHIPPED = {case["id"]: case for case in load_vectors()}


def _first(cases, count):
    return lambda *arguments: islice(cases(*arguments), count)


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rebuilt")
    with pytest.MonkeyPatch.context() as patch:
        for name, count in [("value_cases", None), ("step_cases", 1), ("solve_cases", 2)]:
            patch.setattr(builder, name, _first(getattr(builder, name), count))
        builder.rebuild(folder)
    return {p.stem: json.loads(p.read_text(), parse_int=float)["cases"] for p in folder.iterdir()}


@pytest.mark.parametrize("level", ["values", "solves"])
def test_rebuilt_answers_pass_the_shipped_cases(rebuilt, level):
    assert rebuilt[level]
    for case in rebuilt[level]:
        shipped = SHIPPED[case["id"]]
        assert (case["request"], case["needs"]) == (shipped["request"], shipped["needs"])
        reply = {k: v["value"] if isinstance(v, dict) else v for k, v in case["expect"].items()}
        assert faults_in({"x": case.get("minimizer")} | reply, shipped) == []


def test_a_rebuilt_step_is_right(rebuilt):
    # Which step the search finds depends on the inner solver, so it need not be the shipped one.
    (case,) = rebuilt["steps"]
    reply = json.loads(json.dumps(witness.answer(case["request"]), default=_plain))
    assert faults_in(reply, case) == []


def test_a_rebuild_keeps_the_shipped_cases_and_appends_what_they_lack(tmp_path, monkeypatch):
    before = {path.stem: path.read_text() for path in write_vectors(tmp_path)}
    changed = {"id": "loss/logistic", "expect": "something else"}
    monkeypatch.setattr(builder, "value_cases", lambda: [{"id": "loss/new"}, changed])
    monkeypatch.setattr(builder, "solve_cases", lambda degenerate: [])
    builder.rebuild(tmp_path)
    appended = before["values"].replace("\n]}\n", ',\n{"id":"loss/new"}\n]}\n')
    assert {p.stem: p.read_text() for p in tmp_path.iterdir()} == before | {"values": appended}


def _plain(value):
    return value.tolist() if hasattr(value, "tolist") else float(value)
