"""Everything that the package claims about one problem, against the exact answers."""

import warnings

import numpy as np

from irpn_ref import irpn
from tests.raw.exact import Exact
from verification import check_solution


def solved(problem, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return irpn(problem, max_iter=60, max_inner=100, **options), caught


def findings(case):
    """A name for each claim that was made, and for each fault; only faults are in capitals."""
    problem = case.problem
    runs = {"default": solved(problem), "rescale": solved(problem, rescale=True)}
    try:
        exact = Exact(case, runs["rescale"][0].x)
    except ArithmeticError:
        yield "no reference"
        return
    scale = exact.changeable()
    for name, (result, caught) in runs.items():
        excess = exact.excess(result.x)
        yield from _bound(excess, result.gap, "result.gap")
        is_silent = result.success and not caught
        yield f"{name} {'solves' if is_silent else 'warns' if result.success else 'fails'}"
        if is_silent and excess > 1e-3 * scale:
            yield "SILENT MISS"
        if "optimal all the same" in result.message and excess > 1.01e-7 * scale:
            yield "FALSE REASSURANCE"
        if any("gap" in str(warning.message) for warning in caught) and excess < 1e-9 * scale:
            yield "NEEDLESS WARNING"
    for x in _points(case, exact, scale, runs["default"][0].x):
        excess, report = exact.excess(x), check_solution(problem, x)
        yield from _bound(excess, problem.gap(x), "Problem.gap")
        yield from _bound(excess, report.gap, "upper bound")
        yield from _bound(-excess, -(report.gap_at_least or 0) + 1e-40 * scale, "lower bound")
        truth = (
            "optimal" if excess < 1e-8 * scale else "not optimal" if excess > 1e-6 * scale else None
        )
        if truth:
            is_wrong = report.verdict not in (truth, "undecided")
            yield "WRONG VERDICT" if is_wrong else f"{truth}: {report.verdict}"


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
