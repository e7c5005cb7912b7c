"""irpn-verify order and irpn-verify theory."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import irpn_ref.cli
import verification.cli
from tests.ports import c

ROOT = Path(__file__).parents[3]
DATA = [ROOT / "docs/example-port/samples.svm", "--lam", 0.01]

# Passes the C port's replies on without their traces.
NO_TRACE = """
import json, subprocess, sys
port = subprocess.Popen(sys.argv[1:], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
for request in sys.stdin:
    print(request.strip(), file=port.stdin, flush=True)
    reply = json.loads(port.stdout.readline())
    reply.pop("trace", None)
    print(json.dumps(reply), flush=True)
"""


@pytest.fixture
def verify(capsys):
    def run(*arguments):
        status = verification.cli.main([*map(str, arguments)])
        return status, *capsys.readouterr()

    return run


def by_files(*words):
    return [c.built("float64"), "{data}", "x0={x0}", *words]


WAYS = {
    "protocol": lambda fault: c.by_protocol(fault=fault),
    "no trace": lambda fault: [sys.executable, "-c", NO_TRACE, *c.by_protocol(fault=fault)],
    "files": lambda fault: by_files(
        "lam={lam}", "tol={tol}", "rho={rho}", "c={c}", *[f"fault={fault}"] * bool(fault)
    ),
}


@pytest.mark.parametrize("fault", [None, "constant_mu"])
@pytest.mark.parametrize("way", WAYS)
def test_a_correct_port_has_the_order_and_a_constant_mu_has_1(verify, way, fault):
    rhos = [0, 0.25, 0.5, 0.75, 1] if way == "protocol" else [0.5, 1]
    flags = [] if way == "protocol" else ["--rho", 0.5, "--rho", 1]
    status, out, _ = verify("order", "--json", *flags, "--", *WAYS[way](fault))
    report = json.loads(out)
    assert (status, report["ok"]) == ((1, False) if fault else (0, True))
    assert [found["rho"] for found in report["orders"]] == rhos
    for found in report["orders"]:
        assert found.keys() == {"rho", "order", "uncertainty", "points"}
        assert found["order"] == pytest.approx(1 if fault else 1 + found["rho"], abs=0.05)


def test_a_port_with_its_own_rho_and_lam_is_measured_and_drawn(verify, tmp_path):
    pytest.importorskip("matplotlib")
    flags = "--plot", tmp_path / "order.png", "--lam", 2, "--loss", "least-squares"
    status, out, _ = verify(
        "order", *flags, "--", *by_files("lam=2", "loss=least-squares", "c={c}")
    )
    assert status == 0 and "lacks {rho}" in out
    assert [*map(float, out.splitlines()[1].split()[:3])] == pytest.approx(
        [0.5, 1.5, 1.5], abs=0.05
    )
    assert (tmp_path / "order.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["tol=1e-3"], "too few points"),
        (["fault=no such"], "FAILED: the port"),
        (["fault=x0_argument"], "does not begin at the x0"),
    ],
)
def test_a_port_that_cannot_be_measured_does_not_pass(verify, words, complaint):
    status, out, _ = verify("order", "--", *by_files("lam={lam}", *words))
    assert status == 1 and complaint in out


def test_the_order_of_a_file(verify, tmp_path):
    status, out, _ = verify("order", *DATA, "--rho", 1, "--json")
    assert status == 0 and json.loads(out)["orders"][0]["order"] == pytest.approx(2, abs=0.02)
    status, out, _ = verify("order", DATA[0], "--lam", 9)
    assert status == 1 and "ends finitely" in out


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_order_of_the_distance_with_given_constants(verify, tmp_path, suffix, start):
    pytest.importorskip("matplotlib")
    flags = "--distance", "--rho", 0, "--c", 1, "--eta", 0.1, "--plot", tmp_path / f"a.{suffix}"
    status, out, _ = verify("order", *DATA, "--n-features", 2000, *flags)
    assert status == 0 and "factor 0.989 per step" in out  # kappa is 88
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["order"], "a data file, or --"),
        (["order", "--"], "command is missing"),
        (["order", *DATA, "--rho", 2], "--rho must lie in"),
        (["order", *DATA, "--eta", 1], "--eta must lie in"),
        (["order", *DATA, "--n-features", 2000], "too large"),
        (["order", *DATA, "--plot", DATA[0]], "overwrite"),
        (["order", "--", "port", "{data}", "{lam}"], "needs {x0}"),
        (["order", "--rho", 1, "--", "port", "{data}", "{lam}", "{x0}"], "needs {rho}"),
        (["order", "--loss", "poisson", "--", "port", "{data}", "{lam}", "{x0}"], "or the lasso"),
        (["order", "--lam", 1, "--unit-rows", "--", "port", "{data}", "{x0}"], "no degenerate"),
        (["theory", *DATA, "--kappa", 0], "--kappa must be positive"),
        (["theory", *DATA, "--trace", "run.jsonl", "--rho", 1], "--rho does not apply"),
        (["theory", *DATA, "--trace", DATA[0]], "JSON"),
        (["theory", *DATA, "--precision", "float32"], "only to --trace"),
    ],
)
def test_bad_input_gets_one_line(verify, arguments, cause):
    status, out, err = verify(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_only_a_file_needs_mpmath():
    program = "import sys; sys.modules['mpmath'] = None; from verification.cli import main; "
    program += f"main(['order', '--rho', '1', '--', *{[*map(str, c.by_protocol())]}]); "
    program += f"main(['theory', *{[*map(str, DATA)]}]); main(['order', *{[*map(str, DATA)]}])"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.count("\nok: ") == 2 and "pip install 'irpn-ref[verify]'" in done.stderr


def test_the_margins_of_the_reference(verify):
    status, out, _ = verify("theory", *DATA, "--rho", 1, "--n-features", 60, "--json")
    report = json.loads(out)
    ratios = {row["statement"]: row["worst_ratio"] for row in report["statements"]}
    assert status == 0 and report["theorem_1"]["verdict"] == "does not apply"
    assert ratios["Fact 1"] == pytest.approx(1, abs=1e-4)  # the Hessian is largest at x = 0
    assert ratios["Fact 2"] is None and 0 < ratios["Lemma 4"] < 1
    assert report["untried"] == {} and ratios["(5)"] == pytest.approx(1, abs=1e-3)
    assert {"(18)", "(20)", "Lemma 6(ii)", "Proposition 3(i)", "Theorem 1(iii)"} <= ratios.keys()
    assert report["solution_set"]["kappa"]["kind"] == "exact"


def test_a_run_starts_elsewhere_if_zero_is_a_solution(verify):
    status, out, _ = verify("theory", DATA[0], "--lam", 9)
    assert status == 0 and "Lemma 5" in out


@pytest.fixture
def trace(tmp_path, capsys):
    path = tmp_path / "run.jsonl"
    assert irpn_ref.cli.main([*map(str, ["solve", *DATA, "--c", 0.1, "--trace", path])]) == 0
    capsys.readouterr()
    return path


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_the_margins_of_a_trace_from_a_file_or_a_pipe(verify, trace):
    status, out, _ = verify("theory", *DATA, "--trace", trace)
    assert status == 0 and "Theorem 1(ii) applies" in out
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe:
        pipe.write(trace.read_bytes())
    with open(reading):
        assert verify("theory", *DATA, "--trace", f"/dev/fd/{reading}")[:2] == (0, out)


@pytest.mark.parametrize(("lines", "steps"), [(None, 2), (4, 3), (0, 0)])
def test_a_trace_is_followed_up_to_its_first_fault(verify, trace, lines, steps):
    records = [json.loads(line) for line in trace.read_text().splitlines()]
    if lines is None:
        records[3]["alpha"] = 0.25
    trace.write_text("".join(json.dumps(record) + "\n" for record in records[:lines]))
    status, out, _ = verify("theory", *DATA, "--trace", trace, "--json")
    report = json.loads(out)
    assert (status, report["steps"]) == (1, steps) and "the audit rejects" in report["fault"]
    assert all(row["verdict"] == "holds" for row in report["statements"])
