"""Record what a release promises, so that the tests hold every later version to it.

    python tests/compatibility/record.py CHECKOUT tests/compatibility/releases/VERSION

CHECKOUT is the source tree of the release. Its own code writes the stored files. The folders
`failure-*` are added with its `hunt --save`, on the faults that test_saved_failures.py names.
"""

import ast
import gzip
import importlib
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import interface

SCRIPTS = ["audit_cost", "benchmark", "check_constants", "paper_tables", "plot_orders"]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PREFIXES = ["", "irpn_ref.", "verification.theory."]  # what the manual's tables leave out
PROBLEM = ["samples.svm", "--lam", "0.01"]


def lookup(name):
    """The thing of ours that has this dotted name, or None."""
    try:
        return pkgutil.resolve_name(name) if name.split(".")[0] in interface.PACKAGES else None
    except (ImportError, AttributeError, ValueError):
        return None


def exported_names():
    for root in map(importlib.import_module, interface.PACKAGES):
        walk = pkgutil.walk_packages(root.__path__, f"{root.__name__}.")
        for package in [root.__name__, *(module.name for module in walk if module.ispkg)]:
            yield from (f"{package}.{name}" for name in getattr(lookup(package), "__all__", ()))


def names_on(page):
    """What a page imports, names in full, or names beside the module that defines it."""
    nodes = [node for block in EXAMPLE.findall(page) for node in ast.walk(ast.parse(block))]
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    yield from (f"{node.module}.{alias.name}" for node in imports for alias in node.names)
    words = [w.removesuffix(".py").replace("/", ".") for w in re.findall(r"`([\w./]+)[`(]", page)]
    yield from (prefix + word for word in words if "." in word for prefix in PREFIXES)
    for module in {*words, *(node.module for node in imports)}:
        for name in (f"{module}.{word}" for word in words if inspect.ismodule(lookup(module))):
            if getattr(lookup(name), "__module__", None) == module:
                yield name


def write_entries(path, entries):
    """JSON with one entry on each line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(entries.items()))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_interface(checkout, folder):
    paths = [checkout / "README.md", *(checkout / "docs").rglob("*.md")]
    pages = {path.relative_to(checkout).as_posix(): path.read_text("utf-8") for path in paths}
    names = {*exported_names(), *(name for page in pages.values() for name in names_on(page))}
    things = {name: thing for name in names if (thing := lookup(name)) is not None}
    signatures = {n: interface.describe(t) for n, t in things.items() if not inspect.ismodule(t)}
    write_entries(folder / "signatures.json", signatures)
    flags = {}
    for program in [*interface.PACKAGES, *(f"scripts/{name}.py" for name in SCRIPTS)]:
        flags |= interface.describe_flags(interface.parser_of(program, checkout), f"{program} ")
    write_entries(folder / "flags.json", flags)
    examples = {name: EXAMPLE.findall(page) for name, page in pages.items()}
    write_entries(folder / "examples.json", {name: code for name, code in examples.items() if code})


def record_files(checkout, folder):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)

    shutil.copy(checkout / "docs/example-port/samples.svm", folder)
    run("-m", "irpn_ref", "solve", *PROBLEM, "--out", "x.txt", "--trace", "trace.jsonl")
    run(
        "-m", "irpn_ref", "solve", *PROBLEM, "--intercept", "--rescale", "--trace", "rescaled.jsonl"
    )
    for name in ("x.npy", "x.txt.gz"):
        run("-m", "irpn_ref", "solve", *PROBLEM, "--out", name)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "colon-cancer").write_text("1 1:1\n1 1:1\n-1 1:1\n1 2:1\n")  # a stand-in
        flags = ["--no-figure", "--starts", "zero", "--methods", "newglmnet", "irpn-0.5"]
        run(checkout / "scripts/paper_tables.py", "--data-dir", scratch, "--out", scratch, *flags)
        shutil.copy(Path(scratch, "runs.json"), folder)
        run("-m", "verification", "vectors", scratch)
        for level in ("values", "steps", "solves"):
            content = Path(scratch, f"{level}.json").read_bytes()
            (folder / f"{level}.json.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    checkout, folder = (Path(argument).resolve() for argument in sys.argv[1:])
    folder.mkdir(parents=True)  # the record of a release is never rewritten
    sys.path[:0] = [str(checkout), str(checkout / "scripts")]
    record_interface(checkout, folder)
    record_files(checkout, folder)
