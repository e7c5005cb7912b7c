"""A cause fits the whole trace or is absent, and each distinct one is shown."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Parameters, Problem, irpn
from irpn_ref.losses import Binomial, LeastSquares, Logistic, Poisson
from irpn_ref.regularizers import L1
from irpn_ref.trace import write_trace
from tests.ports import c, causes, faulty, parts, subtle
from tests.ports.bridge import problem_of
from tests.ports.correct import Port
from tests.ports.seeded import correlated_problem
from verification import audit_trace
from verification.audit import replay
from verification.hunt.tasks import Generation
from verification.reach import reach_port


@pytest.fixture
def audit(tmp_path):
    def run(*kinds, edit=lambda lines: None, **settings):
        arguments = correlated_problem(0) | {"max_steps": 12} | settings
        port = type("Faulty", kinds, {})(**arguments).run()
        lines = list(map(json.loads, port.write(tmp_path / "run").read_text().splitlines()))
        edit(lines)
        (tmp_path / "run").write_text("\n".join(map(json.dumps, lines)))
        return audit_trace(problem_of(Port(**arguments)), tmp_path / "run")

    return run


def shown(report):
    return [diagnosis for diagnosis in report.diagnoses if not diagnosis.follows_from]


@pytest.mark.parametrize("name", subtle.SUBTLE)
def test_a_mistake_without_a_variant_gets_no_wrong_cause(audit, name):
    kind, settings, _ = subtle.SUBTLE[name]
    reports = [audit(kind, **settings, writes_mu=flag, writes_evidence=flag) for flag in (0, 1)]
    assert not reports[1].ok
    assert "wrong" not in [causes.graded(report, name) for report in reports]


@pytest.mark.parametrize("fault", ["stale_product", "active_buffer", "dot_tail"])
def test_the_causes_of_faults_in_the_c_port(fault):
    with reach_port([*c.by_files(fault=fault), "evidence=1"]) as port:
        tasks = map(Generation(port.scope, max_rows=300, max_columns=300).task_at, range(100))
        runs = ((task, port.solve(task)) for task in tasks)
        reports = (audit_trace(t.problem, run.path) for t, run in runs if len(run.records) < 100)
        grades = (causes.graded(report, fault) for report in reports)
        assert next(grade for grade in grades if grade != "absent") == "right"


def test_a_run_that_ends_where_the_square_of_r_meets_tol_is_not_blamed_for_it(audit):
    report = audit(faulty.StopsOnSquare)
    (diagnosis,) = report.diagnoses
    assert (report.ended_early, diagnosis.cause) == (True, "")
    assert "rules out another norm" in diagnosis.hint == report.violations[0].hint
    assert "root" not in str(report)


@pytest.mark.parametrize(
    ("status", "cause", "text"),
    [
        ("Converged", "stopping test", "met by r(x)^2"),
        (True, "stopping test", "met by r(x)^2"),
        ("not converged", "", "gave up, with the status 'not converged'"),
        ("inner_stalled", "", "gave up, with the status 'inner_stalled'"),
        ("\x1b[2J3", "", r"'\x1b[2J3'"),
        ([1], "", "a status on the last line"),
    ],
)
def test_the_status_tells_giving_up_from_a_wrong_test(audit, status, cause, text):
    report = audit(
        faulty.StopsOnSquare,
        writes_evidence=True,
        edit=lambda lines: lines[-1].update(status=status),
    )
    assert cause in report.diagnoses[0].cause if cause else not report.diagnoses[0].cause
    assert text in str(report)


@pytest.mark.parametrize(
    "claims",
    [{"r": 7, "gradient": [1] * 6}, {"r": "x", "gradient": [1]}, {"r": None, "gradient": {}}],
)
def test_claims_never_change_a_verdict(audit, claims):
    def edit(lines):
        for line in lines[1:]:
            line.update(claims, status="failed")

    assert audit(Port, edit=edit).ok
    cautious = audit(faulty.StartsAtBeta, edit=edit)
    assert cautious.diagnoses[0] == audit(faulty.StartsAtBeta).diagnoses[0]  # mu overrules them


def test_r_printed_for_a_log_still_counts_as_right(audit):
    def edit(lines):
        for line in lines[1:-1]:
            line.update(r=float(f"{line['r']:.2e}"), gradient=None)

    report = audit(faulty.InnerCap, rho=1, writes_mu=False, writes_evidence=True, edit=edit)
    assert "own values fit the true r" in report.diagnoses[0].hint


class StaleProduct(Port):
    drift = 0

    def expand(self):
        x, self.x = self.x, self.x + self.drift
        super().expand()
        self.x = x
        self.r = self.residual(x, self.gradient)

    def advance(self, x_hat, alpha):
        self.drift = self.drift + (1 - alpha) * (x_hat - self.x)
        return super().advance(x_hat, alpha)


def test_a_fault_after_a_backtrack_is_not_blamed_on_the_problem(audit):
    (diagnosis,) = shown(report := audit(StaleProduct, **faulty.DISTANT, max_steps=2, c=1e-3))
    assert (diagnosis.step, "moved by the full step" in diagnosis.cause) == (1, True)
    assert "same problem there, and the fault follows the first alpha < 1" in str(report)
    assert "lam" not in str(report)


def test_a_variant_must_fit_the_last_step_too(audit):
    assert "without the exponent" in audit(faulty.MuWithoutExponent).diagnoses[0].cause
    spoiled = audit(faulty.MuWithoutExponent, edit=lambda lines: lines[-2].update(mu=1e-3))
    assert spoiled.diagnoses[0].cause == ""


def test_a_trace_too_long_to_keep_gets_the_same_diagnoses(audit, monkeypatch):
    kept = audit(faulty.StaleHessian, eta=0.1)
    monkeypatch.setattr(replay, "_KEPT_ENTRIES", 0)
    assert audit(faulty.StaleHessian, eta=0.1) == kept


def test_the_gradient_shows_where_it_is_wrong(audit):
    assert "print r and the gradient" in str(audit(subtle.LastEntryOfGradientUnset, rho=1))
    (diagnosis,) = shown(audit(subtle.LastEntryOfGradientUnset, writes_evidence=True))
    assert (diagnosis.cause, diagnosis.coordinates) == ("the port's gradient is wrong", (5,))
    assert "it is wrong from coordinate 5 on, and right before" in diagnosis.observed


def test_the_coordinates_that_an_inner_solver_or_an_update_skips(audit):
    class SkipsTheFirst(Port):
        def inexact_minimizer(self):
            self.gradient, self.H = self.gradient.copy(), self.H.copy()
            self.gradient[0] = self.H[0, 1:] = 0
            return super().inexact_minimizer()

    first = audit(SkipsTheFirst).diagnoses[0]
    assert ("leaves out coordinates" in first.cause, first.coordinates) == (True, (0,))
    first = audit(subtle.UpdateSkipsTheLastEntry, **faulty.DISTANT).diagnoses[0]
    assert (first.coordinates, "did not move" in first.hint) == ((5,), True)


def test_each_distinct_cause_is_shown_with_its_effect(audit):
    report = audit(faulty.StartsAtBeta, faulty.MuMultipliedUp, max_steps=4)
    assert [(d.rule, d.step, d.count, d.voids_guarantees) for d in shown(report)] == [
        ("(7) largest step", 0, 4, False),
        ("mu", 1, 3, True),
    ]
    for text in ["over-cautious", "costs speed at most", "running product", "voids the paper's"]:
        assert str(report).count(text) == 1


def test_the_fourth_departure_is_told_from_the_first(audit):
    report = audit(faulty.InnerStopsAtTol, faulty.MuMultipliedUp, rho=1, tol=1e-6)
    mu, last = shown(report)
    assert "running product" in mu.cause
    assert (last.step, last.voids_guarantees) == (report.steps - 1, False)
    assert "as the authors' code does" in last.cause


def test_a_larger_eta_than_the_header_has(audit):
    report = audit(Port, rho=1, tol=1e-12, edit=lambda lines: lines[0].update(eta=0.01))
    assert "larger eta" in report.diagnoses[0].cause


def test_a_wrong_shift_in_the_model_is_not_taken_for_a_larger_eta(audit):
    class NoShiftInTheModel(Port):
        def hessian(self):
            return super().hessian() - 0.9 * self.mu * np.eye(self.n)

    (diagnosis,) = shown(audit(NoShiftInTheModel, c=0.1, eta=0.1, rho=1, tol=1e-12))
    assert (diagnosis.rule, diagnosis.count > 2, "eta" in diagnosis.cause) == ("(6a)", True, False)


def test_a_stop_at_tol_is_only_a_possibility_while_the_gradient_may_be_wrong(audit):
    (diagnosis,) = shown(audit(faulty.InnerStopsAtTol, rho=1, tol=1e-6, writes_mu=False))
    assert (diagnosis.cause, diagnosis.voids_guarantees) == ("", False)
    assert "as the authors' code does, but also with a slightly wrong gradient" in diagnosis.hint


def test_an_r_with_few_digits_does_not_clear_the_gradient(audit):
    def edit(lines):
        for line in lines[1:]:
            line.update(r=float(f"{line['r']:.2e}"), gradient=None)

    report = audit(subtle.SlopesInFloat32, writes_evidence=True, tol=1e-4, edit=edit)
    assert [(d.rule, d.cause) for d in shown(report)] == [("mu", "")]


def test_a_mu_that_contradicts_a_right_r_casts_no_doubt_on_it(audit):
    report = audit(subtle.RoundedMu, writes_evidence=True, rho=0.5, c=1.0, max_steps=6)
    assert "the port's r is right" in report.diagnoses[0].cause
    assert "differs" not in str(report)


@pytest.mark.parametrize("start", [{}, faulty.DISTANT])
def test_x_written_after_its_update_explains_everything(audit, start):
    (diagnosis,) = shown(audit(subtle.WritesXAfterItsUpdate, writes_evidence=True, **start))
    assert ("after its update" in diagnosis.cause, diagnosis.voids_guarantees) == (True, None)


def test_a_factor_near_one_is_spelled_out(audit):
    class RoundsLam(Port):
        def run(self):
            self.g = parts.Separable(self.g.l1 * (1 + 3e-8))
            return super().run()

    assert "penalty is (1 + 3e-08) times" in audit(RoundsLam).diagnoses[0].cause


RNG = np.random.default_rng(0)
A, V, SHARES, B = RNG.normal(size=(21, 4)), RNG.normal(size=21), RNG.random(21), RNG.random((21, 2))
SPARSE, Y = sparse.csr_array(A * (abs(A) > 0.3)), SHARES > 0.5
UNIT = sparse.csr_array(SPARSE / np.linalg.norm(SPARSE.toarray(), axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("asked", "solved", "lam", "cause"),
    [
        (Poisson(A, Y, offset=V), Poisson(A, Y), 0.01, "offset is left out"),
        (Logistic(A, Y, offset=V), Logistic(A, ~Y, offset=V), 0.01, "labels are swapped"),
        (Logistic(SPARSE, Y), Logistic(UNIT, Y), 0.01, "--unit-rows"),
        (Logistic(A, Y, sample_weight=SHARES), Logistic(A, Y), 0.01, "weights are ignored"),
        (Binomial(A, SHARES), Binomial(A, 1 - SHARES), 0.01, "share of failures"),
        (LeastSquares(A, B), LeastSquares(A[:16], B[:16]), 0.01, "first 16 of the 21 samples"),
        (LeastSquares(A, B, offset=B / 2), LeastSquares(A, B, offset=B / 2), 0.0137, "1.37 times"),
    ],
)
def test_a_run_on_another_problem(tmp_path, asked, solved, lam, cause):
    with write_trace(tmp_path / "run", asdict(Parameters()) | {"tol": 1e-8}) as trace:
        steps = []
        result = irpn(Problem(solved, L1(lam)), tol=1e-8, callback=steps.append)
        for step in steps:
            trace.step(step.x, step.x_hat, step.alpha, step.mu)
        trace.finish(result.x)
    assert audit_trace(Problem(solved, L1(lam)), tmp_path / "run").ok
    (diagnosis,) = shown(audit_trace(Problem(asked, L1(0.01)), tmp_path / "run"))
    assert cause in diagnosis.cause


def test_data_too_plain_to_tell_mistakes_apart_get_no_cause(tmp_path):
    port = Port(**correlated_problem(0) | {"A": np.array([[1.0], [0]]), "b": np.ones(2)})
    path = replace(port, A=port.A[:1], b=port.b[:1]).run().write(tmp_path / "run")
    assert audit_trace(problem_of(port), path).diagnoses[0].cause == ""  # f is doubled, too
