"""The generated problems: seeded, within the port's scope, and aimed where the manual says."""

from functools import cache

import numpy as np
import pytest

from tests.verification.hunt.reference_port import FEATURES
from verification import HuntReport
from verification.families import LOSSES, REGULARIZERS
from verification.hunt.coverage import Coverage
from verification.hunt.shapes import shape_at
from verification.hunt.tasks import Generation
from verification.reach import CONSTANTS, Scope
from verification.reach.placeholders import scope_of
from verification.reach.spelling import Spelling
from verification.reach.task import CHANGES

ALL = frozenset({"data", "x0", "tol", "lam", *CONSTANTS})


def by_protocol(*features):
    return Scope(frozenset(features), ALL | {"l2", "lower", "upper", "total"}, {}, by_files=False)


def tasks(scope, count, **options):
    generation = Generation(scope, **{"max_rows": 80, "max_columns": 40, **options})
    return [generation.task_at(index) for index in range(count)]


@cache
def usual_tasks():
    return tasks(scope_of(ALL, "logistic", "l1", {}), 200)


def test_the_seed_decides():
    scope = by_protocol("Logistic", "L1")
    first, again, other = ([t.request() for t in tasks(scope, 3, seed=s)] for s in (1, 1, 2))
    assert first == again != other


def test_the_first_hundred_pass_every_integer_type():
    shapes = [shape_at(index, np.random.default_rng(index))[0] for index in range(100)]
    assert {shape.kind for shape in shapes[:25]} == {shape.kind for shape in shapes}
    assert len({shape.kind for shape in shapes}) == 11
    assert max(shape.m * shape.n for shape in shapes) > 2**32
    for is_sparse in (False, True):
        alike = [shape for shape in shapes if shape.is_sparse == is_sparse]
        assert max(shape.m for shape in alike) > 2**16 < max(shape.n for shape in alike)
    assert max(shape.m * shape.n for shape in shapes if shape.kind == "full") > 2**17
    assert max(shape.n for shape in shapes if shape.kind == "diagonal") > 2**12


@pytest.mark.parametrize(
    "trait",
    {
        "an empty row": lambda t: not np.diff(t.A.indptr).all(),
        "an empty column": lambda t: len(set(t.A.indices)) < t.A.shape[1],
        "a repeated column": lambda t: np.unique(t.A.toarray(), axis=1).shape != t.A.shape,
        "a tie with lam": lambda t: t.regularizer["lam"] in abs(t.problem.start().f.gradient),
        "a far start": lambda t: abs(t.A @ t.x0).max() > 1000,
        "a start that is optimal": lambda t: t.problem.residual(t.x0) == 0,
        "labels that are both positive": lambda t: t.b.min() > 0,
        "no last line feed": lambda t: not t.spelling.last_line_ends,
    }.items(),
    ids=lambda trait: trait[0],
)
def test_it_aims_at(trait):
    assert any(map(trait[1], usual_tasks()))


def test_every_constant_is_varied():
    for name in (*CONSTANTS, "tol"):
        assert len({task.constants[name] for task in usual_tasks()}) > 3


def test_a_file_is_never_ambiguous():
    for task in usual_tasks():
        assert len(set(task.b)) == 2 and task.A[:, [-1]].count_nonzero()
        assert task.A.shape[0] <= 80 and task.A.shape[1] <= 40
        assert task.spelling[-3:] == Spelling()[-3:] and task.spelling.separator != "\t"


def test_all_layouts_adds_the_rare_ones():
    spellings = [
        t.spelling for t in tasks(scope_of(ALL, "logistic", "l1", {}), 40, all_layouts=True)
    ]
    assert any(s.zero_based for s in spellings) and any("\r" in s.line_end for s in spellings)


def test_only_what_is_declared_is_asked():
    for task in tasks(by_protocol("Logistic", "L1"), 40):
        request = task.request()
        assert request["loss"].keys() == {"name", "A", "b"} and set(task.b) == {-1, 1}
        assert request["regularizer"].keys() == {"name", "lam"}


def test_all_that_is_declared_is_asked():
    requests = [task.request() for task in tasks(by_protocol(*FEATURES), 150)]
    assert {request["loss"]["name"] for request in requests} == set(LOSSES)
    assert len({request["regularizer"]["name"] for request in requests}) == len(REGULARIZERS)
    keys = {key for r in requests for key in (*r["loss"], *r["regularizer"])}
    assert keys >= {"sample_weight", "intercept", "linear", "offset", "weights", "lower"}


def test_only_what_has_a_placeholder_is_varied():
    scope = scope_of(frozenset({"data", "rho"}), "poisson", "l1", {"lam": 5e-4, "lower": -1.0})
    drawn = tasks(scope, 20)
    assert len({task.parameters.rho for task in drawn}) > 1
    for task in drawn:
        assert task.regularizer == {"name": "L1", "lam": 5e-4, "lower": -1, "upper": "inf"}
        assert task.loss == "Poisson" and task.parameters.c == 1e-6 and not task.x0.any()


def test_a_short_hunt_meets_every_part_and_the_plain_problem_often():
    report = HuntReport()
    coverage = Coverage(scope := by_protocol(*FEATURES), report)
    for task in tasks(scope, 150):
        coverage.add(task)
    assert set(report.never_tried) == {"no_features", "rounded_Q"}
    assert report.plain["Logistic + L1"] >= 150 / 5


def test_inputs_leave_their_usual_range():
    drawn = tasks(by_protocol("Poisson", "L1", "sample_weight", "offset", "weights"), 100)
    assert any((t.b % 1).any() for t in drawn) and max(t.b.max() for t in drawn) > 1e5
    weights = [t.sample_weight for t in drawn if t.sample_weight is not None]
    assert min(w.min() for w in weights) == 0 and max(w.max() for w in weights) > 1000
    assert max(abs(t.offset.mean()) for t in drawn if t.offset is not None) > 5
    assert {t.follows for t in drawn} == {"", *CHANGES}
