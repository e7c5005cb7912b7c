"""The paper's files stand alone at the root of irpn_ref, and imports point one way."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def imports(package):
    """For each module, those that it imports anywhere in its text, also inside functions."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    graph = {name.removesuffix(".__init__"): set() for name in paths}
    for name, path in paths.items():
        targets = graph[name.removesuffix(".__init__")]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                targets.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                full_names = (f"{base}.{alias.name}" for alias in node.names)
                targets.update(full if full in graph else base for full in full_names)
    return graph


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("package", ["irpn_ref", "verification"])
def test_no_import_circle(package):
    assert circle_in(imports(ROOT / package)) == []


@pytest.mark.parametrize("line", ["from p.a import f", "from . import a", "import p.a"])
def test_a_circle_cannot_hide_in_a_function(tmp_path, line):
    package = tmp_path / "p"
    package.mkdir()
    (package / "a.py").write_text("from p.b import g")
    (package / "b.py").write_text(f"def g():\n    {line}")
    assert set(circle_in(imports(package))) == {"p.a", "p.b"}


def test_the_method_never_imports_the_harness():
    targets = set().union(*imports(ROOT / "irpn_ref").values())
    assert "verification" not in {target.split(".")[0] for target in targets}


def folders(graph):
    """The imports between the folders and the modules at the root of a package."""
    merged = {}
    for module, targets in graph.items():
        package, _, rest = module.partition(".")
        names = {t.split(".")[1] for t in targets if t.startswith(f"{package}.")}
        folder = rest.partition(".")[0]
        merged.setdefault(folder, set()).update(names - {folder})
    return merged


@pytest.mark.parametrize("package", ["irpn_ref", "verification"])
def test_no_folders_import_in_a_circle(package):
    assert circle_in(folders(imports(ROOT / package))) == []


def test_a_circle_of_folders_need_not_be_one_of_modules():
    graph = {"p.a.first": {"p.b.second"}, "p.b.third": {"p.a.fourth"}}
    assert circle_in(graph) == [] and set(circle_in(folders(graph))) == {"a", "b"}


def test_the_root_holds_only_the_method_and_the_ways_in_and_out():
    method = "literal problem model parameters step algorithm conditions checks inequality rounding"
    ways = "__init__ __main__ solve path result errors catalogue"
    found = {path.stem for path in (ROOT / "irpn_ref").glob("*.py")}
    assert found <= {*method.split(), *ways.split()}
