import re
from pathlib import Path

import numpy as np
import pytest

from irpn_ref.inequality import Inequality
from verification.theory.error_bound import sample_kappa
from verification.theory.extremal import EXTREMAL
from verification.theory.ledger import STATEMENTS
from verification.theory.report import try_statements
from verification.theory.terms import at_most_sum, needs, split

MANUAL = Path(__file__).parents[3] / "docs/paper/theory.md"
HALF = 0.5001


def slack_by_the_manual():
    """The first cell of a row names statements, and the last their slack terms or `all`."""
    table = MANUAL.read_text("utf-8").split("| slack |")[1].split("\n\n")[0]
    rows = [line.strip("|").split("|") for line in table.splitlines()[2:]]
    return {
        (statement.strip(), term)
        for cells in rows
        for statement in cells[0].split(";")
        for term in re.findall("`(.*?)`", cells[-1])
    }


def test_halving_a_term_is_caught_or_the_manual_calls_it_slack():
    ledger = try_statements([*EXTREMAL, "singular-logistic"], trials=16)
    assert not [row.statement for row in ledger.rows.values() if row.failures]
    slack = set()
    for row in (ledger.rows[statement] for statement in STATEMENTS):
        if row.worst_ratio is not None and row.worst_ratio <= HALF:
            slack.add((row.statement, "all"))
        else:
            slack |= {(row.statement, term) for term, need in row.terms.items() if need <= HALF}
    assert slack == slack_by_the_manual()
    assert ledger.rows["Lemma 5"].worst_ratio > 0.97


def test_every_statement_with_l2_fails_without_it():
    rows = try_statements(["overshoot", "cubic"], trials=0, factors=(1, 1e-12, 1)).rows
    cases = [
        f"{name}({case})" for name in ("Proposition 3", "Theorem 1") for case in ("i", "ii", "iii")
    ]
    for rule in (
        "Lemma 4",
        "(13)",
        "(14)",
        "(15)",
        "(16)",
        "(18)",
        "Lemma 6(i)",
        "Lemma 6(ii)",
        *cases,
    ):
        assert rows[rule].verdict == "FAILS", rule


@pytest.mark.parametrize("name", ["overshoot", "cubic", "hinge"])
def test_the_ramp_and_its_constants(name):
    case = EXTREMAL[name][0](40)
    loss, h = case.problem.loss, 1e-15
    assert case.problem.residual(case.project([0])) < 1e-38
    for x, d in np.random.default_rng(0).normal(size=(20, 2, 1)) * float(loss.b[0]):
        x, d = loss.vector("x", x), loss.vector("d", d)
        f, beside = loss.at(x), loss.at(x + h)
        assert abs((beside.value - f.value) / h - f.gradient[0]) < 1e-14
        assert abs((beside.gradient - f.gradient) / h - f.hessian_product(x / x))[0] < 1e-11
        assert abs(loss.value(x + d) - f.value - f.gradient @ d - f.along(d).remainder) < 1e-38
    plain = EXTREMAL[name][0](None)
    assert 0.9 < sample_kappa(plain.problem, plain.project).value / case.kappa.value <= 1


def test_the_share_of_a_term_that_a_step_needs():
    check = at_most_sum("rule", "quantity", 9, {"large": 8, "small": 2, "none": 0}, lambda: 0)
    assert check.bound == 10 and needs(check) == {"large": 7 / 8, "small": 1 / 2}
    shared = split(Inequality.at_most("rule", "quantity", 3, 10), {"large": 4, "small": 1})
    assert needs(shared) == {"large": 1 / 8, "small": 0}
