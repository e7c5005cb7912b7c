"""A program written against any release keeps working. `record.py` adds a release."""

import argparse
import json
import pkgutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.compatibility.interface import (
    describe,
    describe_flags,
    flag_breaks,
    parser_of,
    signature_breaks,
)

ROOT = Path(__file__).parents[2]
RELEASES = {path.name: path for path in sorted(Path(__file__).with_name("releases").iterdir())}


def recorded(release, kind):
    return json.loads((RELEASES[release] / f"{kind}.json").read_text())


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures_are_kept(release):
    breaks = []
    for name, old in recorded(release, "signatures").items():
        try:
            new = describe(pkgutil.resolve_name(name))
        except (ImportError, AttributeError):
            breaks.append(f"{name} is gone")
        else:
            breaks += [f"{name}: {cause}" for cause in signature_breaks(old, new)]
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize("release", RELEASES)
def test_flags_are_kept(release, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    old, new = recorded(release, "flags"), {}
    for program in {flag.split()[0] for flag in old}:
        new |= describe_flags(parser_of(program, ROOT), f"{program} ")
    breaks = list(flag_breaks(old, new))
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize(
    ("release", "page"), [(r, page) for r in RELEASES for page in recorded(r, "examples")]
)
def test_the_examples_of_its_manual_run_unchanged(release, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in recorded(release, "examples")[page]:
        if not block.startswith("from sklearn") or find_spec("sklearn"):  # it is one of the peers
            exec(compile(block, page, "exec"), namespace)


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (lambda A, b, tol=1, seed=0, *, check=True, rescale=False: 0, None),
        (lambda A, b=None, tol=1, check=True: 0, None),
        (lambda A, b, tol=1: 0, "check is gone"),
        (lambda A, y, tol=1, *, check=True: 0, "b is gone"),
        (lambda b, A, tol=1, *, check=True: 0, "the arguments were"),
        (lambda A, b, seed=0, tol=1, *, check=True: 0, "the arguments were"),
        (lambda A, b, *, tol=1, check=True: 0, "the arguments were"),
        (lambda A, b, tol=2, *, check=True: 0, "tol was 1, and is 2"),
        (lambda A, b, tol, *, check=True: 0, "tol was 1, and is None"),
        (lambda A, b, tol=1, *, check=True, seed: 0, "seed is new and required"),
    ],
)
def test_only_an_addition_to_a_signature_passes(later, cause):
    old, new = describe(lambda A, b, tol=1, *, check=True: 0), describe(later)
    for pair in [(old, new), ({"methods": {"run": old}}, {"methods": {"run": new}})]:
        breaks = "\n".join(signature_breaks(*pair))
        assert cause in breaks if cause else not breaks


def flags(arguments):
    parser = argparse.ArgumentParser()
    for name, options in arguments.items():
        parser.add_argument(name, **options)
    return describe_flags(parser)


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        ({"--loss": dict(choices="abc", default="a"), "--new": {}}, None),
        ({"--lost": dict(choices="ab", default="a")}, "--loss is gone"),
        ({"--loss": dict(choices="ab", default="b")}, "default was 'a'"),
        ({"--loss": dict(choices="a", default="a")}, "the choices were"),
        ({"--loss": dict(choices="ab", default="a", nargs="+")}, "nargs was None"),
        ({"--loss": dict(choices="ab", default="a"), "file": {}}, "argument 1 has become required"),
    ],
)
def test_only_an_addition_to_the_flags_passes(later, cause):
    breaks = "\n".join(
        flag_breaks(flags({"--loss": dict(choices="ab", default="a")}), flags(later))
    )
    assert cause in breaks if cause else not breaks
