import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from verification import load_vectors, vectors, write_vectors
from verification.cli import main
from verification.vectors import LEVELS

ROOT = Path(__file__).parents[3]


def refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = write_vectors(tmp_path_factory.mktemp("vectors") / "new" / "folder")
    return {path.stem: json.loads(path.read_text("ascii"), parse_constant=refuse) for path in paths}


@pytest.fixture(scope="module")
def validator(files):
    jsonschema.Draft202012Validator.check_schema(files["schema"])
    return jsonschema.Draft202012Validator(files["schema"])


@pytest.mark.parametrize("level", LEVELS)
def test_each_level_follows_the_schema(files, validator, level):
    validator.validate(files[level])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda case: case["expect"]["mu"].pop("tolerance"),
        lambda case: case["request"].pop("x_hat"),
        lambda case: case["request"].update(op="walk"),
        lambda case: case["request"].update(x=["Infinity"]),
        lambda case: case["request"]["regularizer"].update(name="Box"),
    ],
)
def test_the_schema_refuses_a_spoiled_case(files, validator, spoil):
    case = json.loads(json.dumps(files["steps"]["cases"][0]))
    spoil(case)
    assert not validator.is_valid(files["steps"] | {"cases": [case]})


def test_coverage():
    cases = load_vectors()
    assert len({case["id"] for case in cases}) == len(cases)
    for op in ("point", "step", "solve"):
        tags = {tag for case in cases if case["request"]["op"] == op for tag in case["tags"]}
        assert tags >= {"S1", "S2", "S3", "S4"}
    assert {case["expect"].get("admissible") for case in cases} == {True, False, None}


def test_every_feature_is_documented():
    page = (ROOT / "docs/port/vectors.md").read_text()
    assert not {w for case in load_vectors() for w in case["needs"] if f"`{w}`" not in page}


def test_the_command_writes_the_shipped_bytes_with_no_extra_installed(tmp_path):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['mpmath', 'cvxpy', 'jsonschema']));"
        "from verification.cli import main; sys.exit(main(['vectors', sys.argv[1]]))"
    )
    (tmp_path / "steps.json").write_text("stale")
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 4), done.stderr
    shipped = sorted(Path(vectors.__file__).with_name("data").iterdir())
    assert len(shipped) == 3
    assert all((tmp_path / path.name).read_bytes() == path.read_bytes() for path in shipped)
    assert sum(path.stat().st_size for path in shipped) < 400_000


@pytest.mark.parametrize("name", ["file", "file/below", ""])
def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    Path("file").write_text("kept")
    assert main(["vectors", name]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
