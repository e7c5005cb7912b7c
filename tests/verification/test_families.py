"""No built-in f or g lacks a part. The abstract methods of a family already demand each one."""

import argparse
from pathlib import Path

import numpy as np
import pytest

from irpn_ref import Problem, catalogue
from irpn_ref.catalogue import Entry, Kind, find_entry
from irpn_ref.cli.problem_options import add_problem_options
from verification import families, generate, load_vectors
from verification.families import FAMILIES, LOSSES, REGULARIZERS
from verification.hunt.plan import missing_feature
from verification.hunt.tasks import Generation
from verification.reach import Scope
from verification.solution.variations import multiplied
from verification.vectors.builder.examples import PAIRS, hard_cases

DOCS = Path(__file__).parents[2] / "docs"
CASES = load_vectors()
each_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def scope(*names):
    return Scope(frozenset({"solve", *names}), frozenset({"x0", "tol", "lam"}), {}, False)


def test_an_entry_without_a_module_is_noticed():
    with pytest.raises(ModuleNotFoundError, match=r"families\.new_loss"):
        families._families({"NewLoss": Entry(object, None)})


@each_family
def test_it_has_shipped_vectors_of_each_level(family):
    name = family.entry.name
    operations = {case["request"]["op"] for case in CASES if name in case["needs"]}
    assert operations >= {"loss" if name in LOSSES else "prox", "point", "step", "solve"}


def test_every_example_is_shipped():
    wanted = {f"{op}/{pair.name}" for pair in PAIRS for op in ("point", "solve")}
    wanted |= {f"step/{pair.name}/{kind}" for pair in PAIRS for kind in pair.steps.split()}
    for op in ("loss", "prox", "point", "decrease", "solve", "refuse"):
        wanted |= {f"{op.replace('refuse', 'solve')}/{hard.name}" for hard in hard_cases(op)}
    assert wanted - {case["id"] for case in CASES} == set(), "run scripts/build_vectors.py"


@each_family
def test_it_has_generated_problems(family):
    name = family.entry.name
    assert family.generated()
    for kind in family.generated():
        if name in LOSSES:
            part = generate.ALL_LOSSES[kind](*generate.generated_data(kind, 8, 4))
        else:
            part = generate.REGULARIZERS[kind](0.1, 6)
        assert find_entry(part) is family.entry


@each_family
def test_the_hunt_draws_it_and_starts_where_it_is_finite(family):
    name = family.entry.name
    others = (family.partners or ["L1"]) if name in LOSSES else ["LeastSquares"]
    generation = Generation(scope(name, *others), max_rows=12, max_columns=4)
    for task in map(generation.task_at, range(12)):
        assert name in (task.loss, task.regularizer["name"])
        problem = catalogue.problem_of(task.request())
        assert problem.at(task.x0).is_finite
        assert problem.objective(task.x0) == pytest.approx(task.problem.objective(task.x0))


def test_the_hunt_pairs_a_loss_only_with_its_partners(monkeypatch):
    monkeypatch.setattr(LOSSES["Poisson"], "partners", ("Box",))
    generation = Generation(scope("Poisson", "Logistic", "L1", "Box"), max_rows=12, max_columns=4)
    pairs = {(t.loss, t.regularizer["name"]) for t in map(generation.task_at, range(20))}
    assert ("Poisson", "Box") in pairs and ("Poisson", "L1") not in pairs
    assert missing_feature(scope("Poisson", "L1")) == "a regularizer that suits its loss"


@pytest.mark.parametrize("kind", generate.REGULARIZERS)
def test_multiplying_the_strengths_multiplies_g(kind):
    g = generate.REGULARIZERS[kind](0.1, 6)
    x = g.project(np.sin(np.arange(1, 7)))
    assert multiplied(g, 3).value(x) == pytest.approx(3 * g.value(x))


@pytest.mark.parametrize("kind", generate.ALL_LOSSES)
def test_a_loss_is_rebuilt_from_its_own_arguments(kind):
    f = generate.ALL_LOSSES[kind](*generate.generated_data(kind, 8, 4))
    assert Problem(catalogue.rebuilt(f)).start().fun == pytest.approx(Problem(f).start().fun)


@each_family
def test_the_manual_names_it(family):
    for page in ("fit/problems.md", "port/vectors.md"):
        assert f"`{family.entry.name}" in (DOCS / page).read_text("utf-8"), page


@pytest.mark.parametrize("family", REGULARIZERS.values(), ids=REGULARIZERS)
def test_each_argument_of_a_regularizer_has_a_flag_with_help(family):
    parser = argparse.ArgumentParser()
    add_problem_options(parser)
    flags = vars(parser.parse_args(["FILE", "--reg", family.entry.command]))
    for name, argument in catalogue.options(*Kind).items():
        assert name in flags and (argument.help or name == "lam")
