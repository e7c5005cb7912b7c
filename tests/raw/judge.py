"""Everything that the package claims about one problem, against the exact answers."""

import tempfile
import warnings
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from irpn_ref import irpn
from irpn_ref.scaling.rescaling import can_rescale
from tests.raw.exact import Exact, decimals, precisely
from verification import NoCertificate, check_solution, write_certificate

#: What a dependence may hide of F. The manual promises less than this where it explains the fit.
MOST_CONCEDED = 0.9


def solved(problem, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return irpn(problem, max_iter=60, max_inner=100, **options), caught


def findings(case, certify=False):
    """A name for each claim that was made, and for each fault; only faults are in capitals."""
    problem, runs = case.problem, {"default": solved(case.problem)}
    if can_rescale(problem):
        runs["rescale"] = solved(problem, rescale=True)
    guess = runs.get("rescale", runs["default"])[0].x
    try:
        exact = Exact(case, guess)
        ideal = None if case.ideal is None else Exact(replace(case, A=case.ideal), guess)
    except ArithmeticError:
        yield "no reference"
        return
    # A user's f hides the constant that the scale leaves out.
    scale = exact.changeable() if can_rescale(problem) else float(abs(exact.least))

    def excess_under(assumptions, x):
        """F(x) - F*, less what a stated dependence concedes."""
        excess = exact.excess(x)
        is_stationary = any("slope of F vanishes" in sentence for sentence in assumptions)
        if not any("dependent" in sentence for sentence in assumptions):
            return min(excess, ideal.excess(x)) if ideal and is_stationary else excess
        if ideal is None:
            return max(excess - MOST_CONCEDED * (scale + excess), 0.0)
        # The bound is that of the exact column, with the offset that keeps z at x as it is.
        moved = precisely(lambda: (exact.A - ideal.A) @ decimals(x).reshape(len(ideal.A.T), -1))()
        twin = replace(case, A=case.ideal, offset=precisely(np.add)(exact.offset, moved))
        return min(excess, Exact(twin, ideal.x).excess(x))

    for name, (result, caught) in runs.items():
        excess = excess_under(result.assumptions, result.x)
        yield from _bound(excess, result.gap, "result.gap")
        is_silent = result.success and not caught
        yield f"{name} {'solves' if is_silent else 'warns' if result.success else 'fails'}"
        if is_silent and excess > 1e-3 * scale:
            yield "SILENT MISS"
        if "optimal all the same" in result.message and excess > 1.01e-7 * scale:
            yield "FALSE REASSURANCE"
        if any("gap" in str(warning.message) for warning in caught) and excess < 1e-9 * scale:
            yield "needless warning"
        if any("failed" in str(warning.message) for warning in caught):
            yield "FAILED BOUNDING"
    for x in _points(case, ideal or exact, scale, runs["default"][0].x):
        report = check_solution(problem, x)
        excess = excess_under(report.assumptions, x)
        if (gap := problem.gap(x)) is not None:
            at_x = check_solution(problem, x, polish=False) if gap < exact.excess(x) else report
            yield from _bound(excess_under(at_x.assumptions, x), gap, "Problem.gap")
        yield from _bound(excess, report.gap, "upper bound")
        low = (report.gap_at_least or 0) - 1e-40 * scale
        yield from _bound(-exact.excess(x), -low, "lower bound")
        if report.ok and excess > 1e-6 * scale:
            yield "WRONG YES"
        elif report.verdict == "not optimal" and exact.excess(x) < 1e-8 * scale:
            yield "WRONG NO"
        elif (meant := (ideal or exact).excess(x)) < 1e-8 * scale or meant > 1e-6 * scale:
            truth = "optimal" if meant < 1e-8 * scale else "not optimal"
            yield f"{truth}: {report.verdict}"
        if report.ok:
            yield "yes with a proof" if report.proved else "yes on trust"
        if certify:
            yield from _second_witness(problem, x, report, exact)
            certify = False


def _second_witness(problem, x, report, exact):
    """The exact checker, on the optimum. It must agree with the reference and with the report."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            lower, upper = write_certificate(problem, x, Path(folder, "x.json"))
        except NoCertificate:
            yield (
                "no certificate of a proved yes"
                if report.ok and report.proved
                else "no certificate"
            )
            return
    slack = abs(exact.least) * Decimal("1e-26")  # of the reference, and of Decimal's default digits
    yield "certificates" if lower - slack <= exact.least <= upper + slack else "FALSE CERTIFICATE"
    if (report.gap_at_least or 0) > upper - lower + slack:
        yield "LOWER BOUND AGAINST CERTIFICATE"


def _bound(exact, claimed, name):
    if claimed is not None:
        yield "bounds" if claimed >= exact else f"FALSE {name.upper()}"


def _points(case, exact, scale, *others):
    """The optimum, and a point in a direction that moves F by little for its length."""
    best, rng = exact.x.astype(float), np.random.default_rng(0)
    J = case.A if case.loss == "quadratic" else np.kron(case.A, np.eye(exact.b.shape[1]))
    units = np.linalg.norm(J, axis=0)
    _, singular, Vt = np.linalg.svd(J / units, full_matrices=False)
    direction = (rng.normal(size=len(best)) / (singular + 1e-12 * singular[0])) @ Vt / units
    direction *= (best != 0) | (rng.random() < 0.3)
    wanted, x = scale * 10 ** np.random.default_rng(len(case.b)).uniform(-10, 0), best
    for length in 10.0 ** np.arange(-24, 12, 1.5):
        x = np.clip(best + length * direction, case.lower, case.upper)
        if exact.excess(x) > wanted:
            break
    return best, x, *others
