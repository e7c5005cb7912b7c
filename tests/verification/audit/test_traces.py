"""Small traces with known answers, and broken ones."""

import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irpn_ref import Problem
from irpn_ref.losses import LeastSquares, Logistic, Poisson
from irpn_ref.regularizers import L1, Box, GroupNorm, NuclearNorm, Simplex
from verification import audit_trace

HEADER = {"format": "irpn-trace/1", "c": 1, "rho": 0, "eta": 0.5, "theta": 0.25, "zeta": 0.4}
HEADER |= {"beta": 0.25, "tol": 0.3}

# F = (x - 2)^2 / 2 + |x|. On x >= 0 it has r = |x - 1| and H_k = 2, so exact steps halve r.
LINE = Problem(LeastSquares([[1]], [2]), L1(1))
FIRST = {"x": [0], "x_hat": [0.5], "alpha": 1}
SECOND = {"x": [0.5], "x_hat": [0.75], "alpha": 1}
END = {"x": [0.75]}


@pytest.fixture(scope="module")
def audit(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "run.jsonl"

    def run(*lines, problem=LINE, header=HEADER):
        texts = [line if isinstance(line, str) else json.dumps(line) for line in (header, *lines)]
        path.write_text("\n".join(texts))
        report = audit_trace(problem, path)
        assert json.loads(json.dumps(report.as_dict(), allow_nan=False))["ok"] is bool(report)
        assert str(report).startswith("PASSED" if report.ok else "FAILED")
        return report

    return run


def test_exact_steps_pass(audit):
    report = audit(FIRST | {"mu": 1}, SECOND, END)
    assert (report.ok, report.steps, report.residual, report.tol) == (True, 2, 0.25, 0.3)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([FIRST | {"mu": 2}, SECOND, END], (0, "mu", 2, 1)),
        ([FIRST | {"mu": -1}, SECOND, END], (0, "mu", -1, 1)),
        ([FIRST | {"x_hat": [0.125]}, {"x": [0.125]}], (0, "(6a)", 0.75, 0.5)),
        ([FIRST | {"x_hat": [0.75]}, END], (0, "(6b)", -0.1875, -0.3)),
        ([FIRST | {"alpha": 0.25}, {"x": [0.125]}], (0, "(7) largest step", 0.25, 1)),
        ([FIRST | {"alpha": 0.3}, {"x": [0.15]}], (0, "alpha = beta^i", 0.3, 0.25)),
        ([FIRST | {"alpha": 1.5}, END], (0, "alpha = beta^i", 1.5, 1)),
        ([FIRST | {"alpha": 0}, {"x": [0]}], (0, "alpha = beta^i", 0, 0)),
        ([FIRST | {"alpha": -1}, {"x": [-0.5]}], (0, "alpha = beta^i", -1, 0)),
        ([FIRST, END], (0, "update", 0.25, 0)),
        ([FIRST, {"x": [0.5]}], (1, "early stop", 0.5, 0.3)),
        ([{"x": [0]}], (0, "early stop", 1, 0.3)),
        ([END | {"x_hat": [0.875], "alpha": 1}, {"x": [0.875]}], (0, "late stop", 0.25, 0.3)),
    ],
)
def test_both_sides_of_the_first_violation(audit, lines, expected):
    assert audit(*lines).violations[0][:4] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("lines", "step", "rule"),
    [
        ([], 0, "cut-off"),
        ([FIRST, SECOND], 2, "cut-off"),
        ([FIRST, SECOND, '{"x": [0.7'], 2, "cut-off"),
        ([FIRST, '{"x": [0.5], "x_hat": [-nan], "alpha": 1}', END], 1, "non-finite"),
        ([FIRST, SECOND, '{"x": [1e999]}'], 2, "non-finite"),
        ([FIRST | {"mu": float("inf")}, SECOND, END], 0, "non-finite"),
        ([{"x": [1e200]}], 0, "overflow"),
        ([FIRST | {"x_hat": [1.7e308]}, END], 0, "overflow"),
    ],
)
def test_a_broken_trace_never_passes(audit, lines, step, rule):
    assert [finding[:4] for finding in audit(*lines).violations] == [(step, rule, None, None)]


def test_only_the_cause_gets_a_hint(audit):
    cause, *others = audit(FIRST | {"x_hat": [5]}, {"x": [5]}).violations
    consequences = {finding.rule: finding.hint for finding in others if finding.step == 0}
    assert (cause.rule, bool(cause.hint)) == ("(6a)", True)
    assert consequences["(6b)"] == consequences["(7)"] == ""


def test_a_mu_with_few_digits_is_not_taken_for_another_formula(audit):
    assert "%.17g" in audit(FIRST | {"mu": 1.000001}, SECOND, END).violations[0].hint


def test_an_empty_file_never_passes(audit):
    assert [finding.rule for finding in audit(header="").violations] == ["empty"]


def test_the_steps_before_a_cut_are_judged(audit):
    first, last = audit(FIRST | {"x_hat": [0.125]}).violations
    assert (first.rule, bool(first.hint), last.rule) == ("(6a)", True, "cut-off")


def test_points_outside_the_domain(audit):
    box = Problem(LINE.loss, Box(0, 0.4))
    assert audit({"x": [0.5]}, problem=box).violations[0][:4] == pytest.approx((0, "dom g", 0.1, 0))
    assert audit(FIRST, {"x": [0.5]}, problem=box).violations[0].rule == "dom g"
    assert audit({"x": [np.nextafter(0.4, 1)]}, problem=box).ok


def test_a_huge_x_does_not_round_its_residual_away(audit):
    problem = Problem(Logistic([[1], [-1]], [1, -1]), L1(0.5))
    (finding,) = audit({"x": [1e20]}, problem=problem).violations
    assert finding[:4] == (0, "early stop", 0.5, 0.3)


@pytest.mark.parametrize(
    ("lines", "header", "cause"),
    [
        ([{"x": [0, 0]}], HEADER, "2 entries"),
        ([FIRST, "done", END], HEADER, "line 3"),
        ([END], HEADER | {"eta": 2}, "run.jsonl: eta must lie in"),
        ([END], HEADER | {"tol": 0}, "run.jsonl: tol must be positive"),
    ],
)
def test_what_is_no_trace_of_algorithm_1_is_bad_input(audit, lines, header, cause):
    with pytest.raises(ValueError, match=cause):
        audit(*lines, header=header)


def test_bad_arguments():
    with pytest.raises(ValueError, match="precision"):
        audit_trace(LINE, "run.jsonl", precision="float16")
    with pytest.raises(ValueError, match="problem"):
        audit_trace("run.jsonl", LINE)


WILD = st.sampled_from([0, 1, 0.25, -3, 5e-324, 1e-200, 800, -1e20, 1e155, 1.7e308, -1.7e308])
VECTORS = st.lists(WILD, min_size=4, max_size=4)


@settings(max_examples=200)
@given(
    st.sampled_from([Logistic, LeastSquares, Poisson]),
    st.sampled_from(
        [
            L1(0.1),
            Box(-1, 1),
            GroupNorm(0.1, [[0, 1], [2, 3]], 1.5),
            NuclearNorm(0.1, (2, 2)),
            Simplex(),
        ]
    ),
    st.lists(
        st.fixed_dictionaries({"x": VECTORS, "x_hat": VECTORS, "alpha": WILD, "mu": WILD}),
        max_size=2,
    ),
    VECTORS,
    st.sampled_from([0, 0.5, 1]),
)
def test_wild_numbers_give_violations(audit, loss, g, steps, end, rho):
    problem = Problem(loss([[1, 2, -1, 0.5], [3, -1, 2, 1], [1, 1, 0, -2]], [1, 0, 1]), g)
    header = HEADER | {"rho": rho, "tol": 1e-8}
    assert not audit(*steps, {"x": end}, problem=problem, header=header).ok


@pytest.mark.parametrize("alpha", [1, 0.5], ids=["sound", "faulty"])
def test_memory_does_not_grow_with_the_steps(tmp_path, alpha):
    n, c = 5000, 999  # mu = 999 beside a Hessian of 1 gives steps of a thousandth

    def peak(steps):
        A = np.zeros((1, n))
        A[0, 0] = 1
        x = [{"n": n, "index": [0], "value": [0.999**k]} for k in range(steps + 1)]
        lines = [{"x": x[k], "x_hat": x[k + 1], "alpha": alpha} for k in range(steps)]
        header = HEADER | {"c": c, "tol": 0.999 ** (steps - 0.5)}
        (tmp_path / "run").write_text("\n".join(map(json.dumps, [header, *lines, {"x": x[-1]}])))
        tracemalloc.start()
        report = audit_trace(Problem(LeastSquares(A, [0])), tmp_path / "run")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert (report.steps, report.ok) == (steps, alpha == 1)
        assert len(report.violations) == min(report.violation_count, 100)
        return most

    assert peak(400) < 1.25 * peak(60)


@pytest.mark.parametrize("x_hat", [0.015625, 0.99609375, 0.499999, 0.12345])
def test_more_digits_are_not_advised_for_numbers_that_may_be_exact(audit, x_hat):
    report = audit(FIRST | {"x_hat": [x_hat], "alpha": 0.5}, {"x": [x_hat]})
    assert not report.ok and "digits" not in str(report) and "float32" not in str(report)


def test_more_digits_are_not_advised_for_a_mu_that_is_c(audit):
    header = HEADER | {"rho": 1}
    report = audit(FIRST | {"x": [1e-7], "mu": 1}, {"x": [0.5]}, header=header)
    assert report.violations[0].rule == "mu" and "digits" not in str(report)
