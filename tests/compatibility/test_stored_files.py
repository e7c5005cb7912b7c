"""The files that each release wrote still open, whole."""

import gzip
import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from irpn_ref.files import read_vector
from irpn_ref.trace import read_trace
from verification import load_vectors, write_vectors
from verification.cli import main
from verification.experiments.store import load_runs, save_runs
from verification.experiments.tables import as_markdown

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())
PROBLEM = ["samples.svm", "--lam", "0.01"]


@pytest.fixture(autouse=True, params=RELEASES, ids=lambda folder: folder.name)
def release(request, monkeypatch):
    monkeypatch.chdir(request.param)


def stored_vectors():
    return [json.loads(gzip.decompress(path.read_bytes())) for path in Path().glob("*.json.gz")]


@pytest.mark.parametrize("name", ["x.txt", "x.npy", "x.txt.gz"])
def test_a_solution_is_read_exactly_and_is_optimal(name):
    assert read_vector(name).tolist() == np.load("x.npy").tolist()
    assert main(["check", *PROBLEM, "--solution", name]) == 0


def test_every_step_of_a_trace_is_read_and_passes_the_audit():
    _, *lines, _ = map(json.loads, Path("trace.jsonl").read_text().splitlines())
    *steps, last = read_trace("trace.jsonl", len(np.load("x.npy")))[1]
    assert [(s.alpha, s.mu) for s in steps] == [(line["alpha"], line["mu"]) for line in lines]
    assert last.x.tolist() == np.load("x.npy").tolist()
    assert main(["audit", *PROBLEM, "--trace", "trace.jsonl"]) == 0


def test_a_rescaled_trace_is_audited_in_the_same_variables():
    for trace in Path().glob("rescaled.jsonl"):  # the first release had no such traces
        assert main(["audit", *PROBLEM, "--intercept", "--trace", str(trace)]) == 0


def test_saved_runs_lose_nothing(tmp_path):
    runs = load_runs(Path("runs.json"))
    save_runs(tmp_path / "again.json", runs)
    old, new = (json.loads(p.read_text()) for p in (Path("runs.json"), tmp_path / "again.json"))
    assert all(a.items() <= b.items() for a, b in zip(old, new, strict=True))
    assert "newGLMNET" in as_markdown(runs)


def test_vectors_follow_the_current_schema(tmp_path):
    validator = jsonschema.Draft202012Validator(json.loads(write_vectors(tmp_path)[-1].read_text()))
    assert len(stored_vectors()) == 3
    for level in stored_vectors():
        validator.validate(level)


def test_a_port_that_conformed_is_asked_exactly_what_it_was_asked():
    old = {case["id"]: case for level in stored_vectors() for case in level["cases"]}
    features = {feature for case in old.values() for feature in case["needs"]}
    assert {case["id"]: case for case in load_vectors() if features >= {*case["needs"]}} == old
