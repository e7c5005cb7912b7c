"""Every statement of the paper, tried on the degenerate problems: scripts/check_constants.py."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial

from irpn_ref.inequality import Inequality
from irpn_ref.numerics.validation import positive, whole_number
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from verification.theory.degenerate import NAMES, Degenerate, build
from verification.theory.errata import ERRATA, REMARKS
from verification.theory.extremal import EXTREMAL, ill_conditioned
from verification.theory.guarantees import Constants, theorem_parameters
from verification.theory.ledger import STATEMENTS, Ledger, Row
from verification.theory.lipschitz import global_constants
from verification.theory.margins import Margins
from verification.theory.monitor import TheoryChecks
from verification.theory.rates import SOLVERS, depth_within, digits_for, follow
from verification.theory.search import all_checks, worst_steps

PROBLEMS: dict[str, Callable[[int | None], Degenerate]] = {
    **{name: partial(build, name) for name in NAMES},
    "ill-conditioned": ill_conditioned,
    **{name: construction for name, (construction, _) in EXTREMAL.items()},
}

TRIALS = 40
_DEPTH, _MAX_STEPS = 16, 25
_MOST_SEARCHED = 100  # variables; each step of the search solves dense systems


def check_constants(
    names: Sequence[str | Degenerate] = tuple(PROBLEMS),
    trials: int = TRIALS,
    factors: tuple[float, float, float] = (1, 1, 1),
) -> Ledger:
    """Try each statement on runs in high precision, searched steps and the counterexamples.

    Parameters
    ----------
    names : sequence of str or Degenerate
        Keys of `PROBLEMS`, or a user's own problems, which run in the precision that they have.
    trials : int
        The steps of the search, for each problem and each set of parameters.
    factors : (float, float, float)
        Multiply L1, L2 and kappa. A factor below 1 shows that the checks can fail.
    """
    ledger = try_statements(names, trials, factors)

    def add(rule: str, checks: Iterable[Inequality], refuted: bool = False) -> None:
        ledger.expect(rule, refuted)
        ledger.add((replace(check, rule=rule) for check in checks), "errata", rule)

    for name, counterexample in ERRATA.items():
        example = counterexample()
        add(f"{name}, hypotheses", example.hypotheses)
        add(f"{name}, as printed", example.printed, refuted=True)
        add(f"{name}, corrected", example.corrected)
    for name, remark in REMARKS.items():
        add(f"{name}, remark", remark().corrected)
    return ledger


def try_statements(
    names: Sequence[str | Degenerate],
    trials: int = TRIALS,
    factors: tuple[float, float, float] = (1, 1, 1),
) -> Ledger:
    """`check_constants` without the counterexamples."""
    if unknown := [n for n in names if not isinstance(n, Degenerate) and n not in PROBLEMS]:
        raise ValueError(f"unknown problem {unknown[0]!r}; choose from {', '.join(PROBLEMS)}")
    trials, factors = whole_number("trials", trials, 0), _checked(factors)
    ledger = Ledger(STATEMENTS)
    for name in names:
        if isinstance(name, Degenerate):
            plain, precise, constants = name.in_float64(), name, Constants.of(name)
        else:
            plain, precise = PROBLEMS[name](None), PROBLEMS[name](digits_for(_DEPTH))
            constants = Constants.of(plain)
        claimed = constants.times(factors)
        if claimed.kappa and (isinstance(name, str) or factors[2] != 1):
            claimed = claimed._replace(kappa=float(claimed.kappa))  # even if it was only sampled
        settings = EXTREMAL[name][1] if name in EXTREMAL else _settings(constants)
        for seed, params in enumerate(settings):
            setting = _setting(params)
            for source, checks in _runs(TheoryChecks(precise, params, claimed)):
                ledger.add(checks, plain.name, f"{setting}, {source}")
            searched = worst_steps(TheoryChecks(plain, params, claimed), trials, seed)
            ledger.add(searched, plain.name, f"{setting}, search")
    return ledger


def try_on_problem(
    problem: Problem, trials: int = TRIALS, factors: tuple[float, float, float] = (1, 1, 1)
) -> tuple[Ledger, dict[str, list[str]]]:
    """Try each statement on a user's problem, in float64, and give the reasons for those untried.

    The steps come from a run for each case of Theorem 1 with the constants of Section 5, from the
    short runs beside X, and from the search if the problem is small and has a kappa.
    """
    trials, factors = whole_number("trials", trials, 0), _checked(factors)
    margins = Margins(problem, factors=factors)
    faults = [margins.follow(None, Parameters(rho), {}, f"rho = {rho}, ") for rho in (0, 0.5, 1)]
    if all(faults):
        raise ValueError(faults[0])
    margins.add_near_runs()
    X, constants = margins.solutions, margins.constants
    is_global = None not in global_constants(problem, problem.start().x)
    if X and constants and is_global and problem.n <= _MOST_SEARCHED:
        case = Degenerate("search", None, problem, (), X.project)
        for seed, params in enumerate(_settings(constants)):
            searched = worst_steps(TheoryChecks(case, params, constants), trials, seed)
            margins.ledger.add(searched, case.name, _setting(params))
    reasons, ledger = margins.untried(), margins.ledger
    ledger.rows = {rule: Row(rule) for rule in STATEMENTS} | ledger.rows
    for row in ledger.rows.values():
        row.problems = ["given"] * bool(row.cases)
    named = {rule for rules in reasons.values() for rule in rules}
    if others := [rule for rule in ledger.untried if rule not in named]:
        reasons.setdefault("no step meets their hypotheses", []).extend(others)
    return ledger, reasons


def _checked(factors: tuple[float, float, float]) -> tuple[float, float, float]:
    pairs = zip(Constants._fields, factors, strict=True)
    L1, L2, kappa = (positive(f"the factor of {name}", factor) for name, factor in pairs)
    return L1, L2, kappa


def _setting(params: Parameters) -> str:
    return f"rho = {params.rho:g}, c = {params.c:.3g}, eta = {params.eta:.3g}"


def _runs(theory: TheoryChecks) -> Iterator[tuple[str, Iterator[Inequality]]]:
    case, params = theory.case, theory.params
    depth = depth_within(case, _DEPTH)
    for solver, inner in SOLVERS.items():
        for step in follow(case, params, inner(params), depth, check=False, max_iter=_MAX_STEPS):
            yield f"{solver} step {step.k}", all_checks(step, theory)


def _settings(constants: Constants) -> Iterator[Parameters]:
    """One for each case of Theorem 1, those of Section 5, and a small shift with a loose (6a)."""
    yield from (theorem_parameters(rho, constants) for rho in (0, 0.5, 1))
    yield Parameters()
    yield Parameters(rho=0, c=0.05, eta=0.9, theta=0.45, zeta=0.46, beta=0.9)


def as_text(ledger: Ledger, reasons: dict[str, list[str]] | None = None) -> str:
    """The conclusion, one line for each statement, and one for each bound that is a sum."""
    wrong, untried = ledger.contradicted, ledger.untried
    whole = (
        "Every statement that was tried came out as predicted." if untried else "All as predicted."
    )
    lines = [f"Not as predicted: {'; '.join(wrong)}" if wrong else whole]
    if untried:
        reasons = reasons or {"no step meets their hypotheses": untried}
        lines += [f"Not tried, since {why}: {'; '.join(what)}" for why, what in reasons.items()]
    lines += ["", f"{'statement':38}{'cases':>7}{'problems':>10}{'worst ratio':>13}  verdict"]
    for row in ledger.rows.values():
        where = f": {row.worst_case}" if row.verdict == "FAILS" else ""
        counts = f"{row.cases:7}{len(row.problems):10}"
        lines.append(f"{row.statement:38}{counts}{row.ratio_text:>13}  {row.verdict}{where}")
    lines.append(
        "\nThe share of each term that some step needed; up to 0.5, halving it goes unseen:"
    )
    for row in ledger.rows.values():
        if row.terms:
            shares = ", ".join(f"{term}: {need:.2f}" for term, need in row.terms.items())
            lines.append(f"  {row.statement:36}{shares}")
    return "\n".join(lines)


def as_json(ledger: Ledger, ok: bool | None = None) -> str:
    """The same rows as strict JSON, in which a ratio that is not finite is null."""

    def fields(row: Row) -> dict[str, object]:
        finite = row.worst_ratio is not None and math.isfinite(row.worst_ratio)
        worst = row.worst_ratio if finite else None
        return {**asdict(row), "worst_ratio": worst, "verdict": row.verdict}

    statements = [fields(row) for row in ledger.rows.values()]
    report = {"ok": ledger.ok if ok is None else ok, "statements": statements}
    return json.dumps(report, indent=1, allow_nan=False) + "\n"
