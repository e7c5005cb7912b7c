"""The example port, sound and with faults put in, through conform and audit."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from irpn_ref import Problem, read_libsvm
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1
from verification import assert_admissible, assert_conforms, conform_port

DOCS = Path(__file__).parents[3] / "docs"
PORT = DOCS / "example-port"


@pytest.fixture(autouse=True)
def _node():
    if shutil.which("node") is None:
        reason = "the example port needs Node, and no node is on the PATH"
        if os.environ.get("IRPN_REQUIRE_PORT"):
            pytest.fail(f"{reason}, while IRPN_REQUIRE_PORT is set")
        pytest.skip(reason)


def audited(port, folder, data, lam, tol, rho):
    with open(folder / "run.jsonl", "w") as trace:
        arguments = map(str, [port / "trace.js", data, lam, tol, rho])
        subprocess.run(["node", *arguments], stdout=trace, check=True, timeout=60)
    return assert_admissible(Problem(Logistic(*read_libsvm(data)), L1(lam)), folder / "run.jsonl")


def test_it_conforms():
    report = assert_conforms(["node", PORT / "conform.js"])
    passed = [case for case in report.cases if case.status == "passed"]
    assert len(passed) > 140
    assert sum(case.audited for case in passed) > 35
    assert not report.unknown


@pytest.mark.parametrize("rho", [0, 0.5, 1])
@pytest.mark.parametrize("name", ["samples.svm", "heart_scale"])
def test_the_audit_raises_no_false_alarm(tmp_path, data_file, name, rho):
    data = PORT / name if name == "samples.svm" else data_file(name)
    report = audited(PORT, tmp_path, data, 0.001, 1e-12, rho)
    assert report.residual <= 1e-12


def test_the_commands_of_the_guide(tmp_path):
    shutil.copytree(PORT, tmp_path / "docs" / "example-port")
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / "port/start.md").read_text(), re.DOTALL)
    script = f'irpn-verify() {{ "{sys.executable}" -m verification "$@"; }}\n' + "".join(blocks)
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    verdicts = re.findall(r"^(PASSED|FAILED|caught)", done.stdout, re.MULTILINE)
    assert verdicts == ["PASSED", "PASSED", "PASSED", "FAILED", "caught"]
    assert "needs 33 rows" in done.stdout


def with_fault(folder, right, wrong):
    port = shutil.copytree(PORT, folder / "port")
    (path,) = [path for path in port.glob("*.js") if right in path.read_text()]
    path.write_text(path.read_text().replace(right, wrong))
    return port


# The right code, the wrong code, and a case that tells them apart.
UNSEEN_BY_AN_AUDIT = {
    "(6b) is never tested": (" && descends;", ";", "step/logistic+l1/6b-missed"),
    "(6b) has theta for zeta": ("zeta * linear;", "theta * linear;", "step/logistic+l1/6b-missed"),
    "(6a) lacks the minimum": (
        "Math.min(r, r ** (1 + rho))", "r ** (1 + rho)", "step/logistic+l1/6a-missed-far"),
    "(7) is never tested": ("if (point.decrease(y) >=", "if (Infinity >=", "step/*+l1/backtracks"),
    "(7) is a plain decrease": ("theta * linearDecrease(y)", "0", "step/logistic+l1/7-missed"),
    "(7) has zeta for theta": ("theta * linearD", "zeta * linearD", "step/logistic+l1/7-met"),
    "(7) is Armijo's rule": (
        "theta * linearDecrease(y)", "theta * alpha * linearDecrease(xHat)", "step/*/7-kink"),
    "beta is fixed": ("alpha *= beta", "alpha *= 0.3", "step/logistic+l1/backtracks"),
    "dom g is not tested": ("if (!contains(y)) return Infinity;", "", "step/logistic+box/outside"),
    "the inner solver stops at a silent cap": (
        "if (admissible) return", "if (admissible || (model.n = (model.n ?? 0) + 1) > 300) return",
        "solve/collinear"),
    "the loss overflows": (
        "log1p(exp(-abs(z))) + max(-b * z, 0)", "log1p(exp(-b * z))", "loss/logistic-overflow"),
    "decreases cancel": ("if (abs(u) > 1) return", "return", "decrease/logistic+l1/short"),
    "the norm overflows": (
        "largest * sqrt(sum(v.map((t) => (t / largest) ** 2)))", "sqrt(dot(v, v))", "point/huge"),
    "the intercept is penalised": ("j < penalised", "true", "point/logistic-intercept+l1"),
    "the ridge term of the prox lacks tau": ("1 + tau * c.l2", "1 + c.l2", "prox/elastic/tau-2.5"),
    "weights are not normalised": ("sum(sample_weight)", "b.length", "loss/logistic-weighted"),
}  # fmt: skip


@pytest.mark.parametrize("fault", UNSEEN_BY_AN_AUDIT)
def test_the_vectors_catch_what_an_audit_cannot_see(tmp_path, fault):
    right, wrong, case = UNSEEN_BY_AN_AUDIT[fault]
    port = with_fault(tmp_path, right, wrong)
    assert audited(port, tmp_path, PORT / "samples.svm", 0.01, 1e-6, 0.5).steps > 3
    (first, *_) = conform_port(["node", port / "conform.js"], only=case).failures
    assert re.search("expected|violated", first.message)


def test_a_returned_trace_shows_a_fault_that_the_solution_hides(tmp_path):
    port = with_fault(tmp_path, "mu = c * r ** rho", "mu = (loss.mu = (loss.mu ?? c) * r ** rho)")
    report = conform_port(["node", port / "conform.js"], only=["s*/logistic+l1*"])
    (failure,) = report.failures
    assert failure.message.startswith("audit: mu violated at step 1")
    assert "expected" not in failure.message
