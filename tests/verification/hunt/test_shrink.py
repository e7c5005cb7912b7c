"""Shrinking, against failures whose least example is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from irpn_ref import Parameters
from tests.verification.hunt.reference_port import FEATURES
from verification.hunt.shrink import Shrunk, shrink
from verification.hunt.tasks import Generation
from verification.reach import CONSTANTS, Scope, Task
from verification.reach.placeholders import scope_of
from verification.reach.spelling import Spelling

VARIED = frozenset({"data", "x0", "tol", "lam", *CONSTANTS})
SCOPE = scope_of(VARIED, "logistic", "l1", {})
RNG = np.random.default_rng(0)
TASK = Task(
    "Logistic",
    RNG.standard_normal((75, 12)) * (np.arange(75) != 40)[:, None],
    RNG.choice([2, 4], 75),
    {"name": "L1", "lam": 0.01234},
    RNG.standard_normal(12),
    Parameters(rho=1, beta=0.7, theta=0.45, zeta=0.49),
    spelling=Spelling(labels="signed", last_line_ends=False),
)


@pytest.mark.parametrize(
    ("fails", "shape", "needs"),
    [
        (lambda t: True, (2, 1), ()),
        (lambda t: t.A.shape[0] >= 32 and t.A.shape[0] % 8, (33, 1), ("33 rows",)),
        (lambda t: t.A.shape[0] >= 50 and t.A.shape[1] > 2, (50, 3), ("50 rows", "3 columns")),
        (lambda t: t.parameters.beta > 0.5, (2, 1), ("beta = 0.7, not 0.25",)),
        (lambda t: t.b.min() > 0, (2, 1), ("the labels 2 and 4",)),
        (lambda t: not t.spelling.last_line_ends, (2, 1), ("a last line without a line feed",)),
        (lambda t: not np.diff(t.A.indptr).all(), (2, 1), ("an empty row",)),
    ],
)
def test_what_is_needed_stays_and_is_named(fails, shape, needs):
    task, found, finished, _ = shrink(TASK, SCOPE, fails, math.inf)
    assert (task.A.shape, found, finished) == (shape, needs, True)
    assert fails(task) and len(set(task.b)) == 2
    assert set(abs(task.A.data)) == {1} and not task.x0.any()


def test_it_stops_at_the_deadline():
    assert shrink(TASK, SCOPE, lambda task: True, 0) == Shrunk(TASK, (), finished=False)


def test_what_the_port_cannot_be_told_stays():
    scope = scope_of(frozenset({"data"}), "logistic", "l1", {"lam": 0.01234})
    task = shrink(replace(TASK, x0=np.zeros(12)), scope, lambda task: True, math.inf).task
    assert task.regularizer == TASK.regularizer and task.tol == TASK.tol


@pytest.mark.parametrize("index", range(12))
def test_every_model_stays_valid_on_the_way(index):
    varied = VARIED | {"l2", "lower", "upper", "total"}
    scope = Scope(frozenset(FEATURES), varied, {}, by_files=False)
    task = Generation(scope, max_rows=12, max_columns=6).task_at(index)

    def keeps_its_model(other):
        assert np.allclose(other.problem.start(other.x0).x, other.x0)
        return other.regularizer.keys() == task.regularizer.keys()

    shrunk = shrink(task, scope, keeps_its_model, math.inf).task
    assert shrunk.A.shape[1] == 1 and shrunk.A.shape[0] <= 5 and not shrunk.intercept
