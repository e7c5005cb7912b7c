"""Bounds, verdicts and warnings on data in raw units, against 100-digit arithmetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irpn_ref import Problem
from tests.raw.disguises import DISGUISES, disguised
from tests.raw.families import COLUMNS, LOSSES, NEARLY_DEPENDENT, PENALTIES, raw_case
from tests.raw.judge import findings

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("penalties", [["none"], PENALTIES[1:]], ids=["free", "penalised"])
@pytest.mark.parametrize("loss", LOSSES)
@settings(max_examples=4)
@given(data=st.data())
def test_no_claim_is_false(loss, penalties, data):
    case = raw_case(data.draw(seeds), loss, data.draw(st.sampled_from(penalties)))
    found = list(findings(case))
    assert "bounds" in found
    assert [name for name in found if name.isupper() or "needless" in name] == [], case.name


@pytest.mark.parametrize("columns", COLUMNS)
@pytest.mark.parametrize(
    ("loss", "penalty"), [("squares", "none"), ("squares", "l1"), ("logistic", "l1")]
)
def test_everyday_fits_are_solved_and_decided(loss, penalty, columns):
    found = list(findings(raw_case(1, loss, penalty, columns)))
    assert {"rescale solves", "optimal: optimal"} <= set(found)
    assert [name for name in found if name.isupper() or "undecided" in name] == []


def test_the_judge_sees_a_bound_that_is_too_small(monkeypatch):
    monkeypatch.setattr(Problem, "gap", lambda problem, x: np.finfo(float).tiny)
    assert "FALSE PROBLEM.GAP" in findings(raw_case(1, "squares", "none", "coordinates"))


@pytest.mark.parametrize("columns", NEARLY_DEPENDENT)
@pytest.mark.parametrize("loss", ["squares", "poisson"])
def test_nearly_dependent_columns_with_the_exact_checker_as_witness(loss, columns):
    found = list(findings(raw_case(3, loss, "none", columns), certify=True))
    assert "bounds" in found and [name for name in found if name.isupper()] == []


def test_a_verdict_without_a_gap_names_the_columns_that_it_concedes():
    case = disguised(raw_case(30340, columns="raw time"), "subclass of f")
    assert [name for name in findings(case) if name.isupper()] == []


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_users_code_in_raw_units(disguise):
    found = list(findings(disguised(raw_case(1, "squares", "l1", "mixed units"), disguise)))
    assert {"optimal: optimal", "yes on trust"} <= set(found) and "yes with a proof" not in found
    assert [name for name in found if name.isupper()] == []
