"""Every statement of the paper, tried on the degenerate problems: scripts/check_constants.py."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial

from irpn_ref.numerics.validation import positive, whole_number
from irpn_ref.parameters import Parameters
from verification.theory.degenerate import NAMES, Degenerate, build
from verification.theory.errata import ERRATA, ill_conditioned
from verification.theory.guarantees import Constants, theorem_parameters
from verification.theory.ledger import Ledger, Row
from verification.theory.monitor import TheoryChecks
from verification.theory.rates import SOLVERS, digits_for, follow
from verification.theory.search import all_checks, worst_steps

#: In the order of the paper. The report fails if one of them is never tried.
STATEMENTS = (
    *("Assumption 1(a)", "Assumption 1(b)", "Fact 1", "Fact 2", "Proposition 1"),
    *("Corollary 1", "Corollary 2", "(5)", "(6a)", "(6b)", "(7)", "Lemma 1", "Lemma 2"),
    *("Lemma 2 for alpha < 1", "(9)", "(10)", "(12)", "Proposition 2"),
    *("Lemma 3", "Lemma 4", "Lemma 4 sharpened", "Lemma 5"),
    *("(13)", "(14)", "(15) implies (14)", "(15)", "Lemma 6(i)", "Lemma 6(ii)", "(16)", "(18)"),
    *("Proposition 3(i)", "Proposition 3(ii)", "Proposition 3(iii)", "(20)"),
    *("Theorem 1(i)", "Theorem 1(i) by residuals", "Theorem 1(ii)", "Theorem 1(iii)"),
)

PROBLEMS: dict[str, Callable[[int | None], Degenerate]] = {
    **{name: partial(build, name) for name in NAMES},
    "ill-conditioned": ill_conditioned,
}

TRIALS = 40
_DEPTH, _MAX_STEPS = 16, 25


def check_constants(
    names: Sequence[str] = tuple(PROBLEMS),
    trials: int = TRIALS,
    factors: tuple[float, float, float] = (1, 1, 1),
) -> Ledger:
    """Try each statement on runs in high precision, searched steps and the counterexamples.

    Parameters
    ----------
    names : sequence of str
        Keys of `PROBLEMS`.
    trials : int
        The steps of the search, for each problem and each set of parameters.
    factors : (float, float, float)
        Multiply L1, L2 and kappa. A factor below 1 shows that the checks can fail.
    """
    if unknown := [name for name in names if name not in PROBLEMS]:
        raise ValueError(f"unknown problem {unknown[0]!r}; choose from {', '.join(PROBLEMS)}")
    trials = whole_number("trials", trials, 0)
    scales = [
        positive(f"the factor of {n}", f) for n, f in zip(Constants._fields, factors, strict=True)
    ]
    ledger = Ledger(STATEMENTS)
    for name in names:
        _try_problem(ledger, name, trials, scales)
    for name, counterexample in ERRATA.items():
        for version, checks in zip(("as printed", "corrected"), counterexample(), strict=True):
            rule = f"{name}, {version}"
            ledger.expect(rule, refuted=version == "as printed")
            ledger.add((replace(check, rule=rule) for check in checks), "errata", name)
    return ledger


def _try_problem(ledger: Ledger, name: str, trials: int, scales: Sequence[float]) -> None:
    plain, precise = PROBLEMS[name](None), PROBLEMS[name](digits_for(_DEPTH))
    L1, L2, kappa = Constants.of(plain)
    constants = Constants(L1 * scales[0], L2 * scales[1], kappa and kappa * scales[2])
    for seed, params in enumerate(_settings(Constants(L1, L2, kappa))):
        setting = f"rho = {params.rho:g}, c = {params.c:.3g}, eta = {params.eta:.3g}"
        theory = TheoryChecks(precise, params, constants)
        for solver, inner in SOLVERS.items():
            steps = follow(precise, params, inner(params), _DEPTH, check=False, max_iter=_MAX_STEPS)
            for step in steps:
                ledger.add(all_checks(step, theory), name, f"{setting}, {solver} step {step.k}")
        searched = worst_steps(TheoryChecks(plain, params, constants), trials, seed)
        ledger.add(searched, name, f"{setting}, search")


def _settings(constants: Constants) -> Iterator[Parameters]:
    """One for each case of Theorem 1, those of Section 5, and a small shift with a loose (6a)."""
    yield from (theorem_parameters(rho, constants) for rho in (0, 0.5, 1))
    yield Parameters()
    yield Parameters(rho=0, c=0.05, eta=0.9, theta=0.45, zeta=0.46, beta=0.9)


def as_text(ledger: Ledger) -> str:
    """One line for each statement, and a last one for the whole."""
    lines = [f"{'statement':38}{'cases':>7}{'problems':>10}{'worst ratio':>13}  verdict"]
    for row in ledger.rows.values():
        worst = "-" if row.worst_ratio is None else f"{row.worst_ratio:#.4g}"
        where = f": {row.worst_case}" if row.verdict == "FAILS" else ""
        counts = f"{row.cases:7}{len(row.problems):10}"
        lines.append(f"{row.statement:38}{counts}{worst:>13}  {row.verdict}{where}")
    wrong = [row.statement for row in ledger.rows.values() if not row.ok]
    lines.append(f"\nNot as predicted: {'; '.join(wrong)}" if wrong else "\nAll as predicted.")
    return "\n".join(lines)


def as_json(ledger: Ledger) -> str:
    """The same rows as strict JSON, in which a ratio that is not finite is null."""

    def fields(row: Row) -> dict[str, object]:
        finite = row.worst_ratio is not None and math.isfinite(row.worst_ratio)
        worst = row.worst_ratio if finite else None
        return {**asdict(row), "worst_ratio": worst, "verdict": row.verdict}

    statements = [fields(row) for row in ledger.rows.values()]
    return json.dumps({"ok": ledger.ok, "statements": statements}, indent=1, allow_nan=False) + "\n"
