"""Which case of Theorem 1 covers given parameters on a given problem, as far as can be known."""

from typing import Literal, NamedTuple

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from verification.theory.dense import matrix_of
from verification.theory.guarantees import case_of, envelope_eta, printed_conditions
from verification.theory.lipschitz import global_constants
from verification.theory.local_kappa import EXACT_TO
from verification.theory.minimizers import SolutionSet
from verification.theory.parts import theory_of
from verification.theory.parts.losses import is_as_in_fact_3

Standing = Literal["applies", "does not apply", "unknown"]

_RATES = {"(i)": "an R-linear rate", "(ii)": "the order 1 + rho", "(iii)": "a quadratic rate"}
_DENSE_SIZE = 1000  # all eigenvalues of the Hessian take under a second up to here


class Range(NamedTuple):
    """What is known of the least valid value of a constant. Every larger value is valid too."""

    low: float
    high: float


class Hypothesis(NamedTuple):
    """Whether one hypothesis holds, with the reason or with what is missing to know."""

    verdict: Standing
    reason: str


class Coverage(NamedTuple):
    """The case that rho selects, and a finding on each of its hypotheses."""

    case: str
    findings: list[Hypothesis]

    @property
    def verdict(self) -> Standing:
        """That of the worst finding."""
        verdicts = {finding.verdict for finding in self.findings}
        if "does not apply" in verdicts:
            return "does not apply"
        return "unknown" if "unknown" in verdicts else "applies"

    def __str__(self) -> str:
        theorem = f"Theorem 1{self.case}" + ", as corrected," * (self.case == "(i)")
        headline = {
            "applies": f"{theorem} applies: it gives {_RATES[self.case]}, if F has a minimizer.",
            "does not apply": f"{theorem} does not apply, so it promises nothing for this run.",
            "unknown": f"Whether {theorem} applies is not known.",
        }[self.verdict]
        marks = {"applies": "holds", "does not apply": "fails", "unknown": "missing"}
        return "\n".join([headline, *(f"  {marks[v] + ':':9}{why}" for v, why in self.findings)])


def coverage(
    problem: Problem,
    params: Parameters,
    least_L1: float = 0.0,
    least_L2: float = 0.0,
    kappa: float | None = None,
    X: SolutionSet | None = None,
) -> Coverage:
    """Test the hypotheses of Theorem 1.

    Parameters
    ----------
    least_L1, least_L2 : float
        Lower bounds on the constants, such as a run gives. Only they can rule a case out.
    kappa : float, optional
        A value for which the user knows that (5) holds.
    X : SolutionSet, optional
        The source of a computed kappa, and of strict complementarity.
    """
    bounds = global_constants(problem, problem.start().x)
    L1, L2 = (
        Range(low, np.inf if high is None else float(high))
        for low, high in zip((least_L1, least_L2), bounds, strict=True)
    )
    if max(L1.high, L2.high) < np.inf:
        smooth = Hypothesis(
            "applies", f"Assumption 1, with L1 = {L1.high:.4g} and L2 = {L2.high:.4g}"
        )
    else:
        smooth = Hypothesis("unknown", "an L1 and an L2 that hold on all of dom g (Assumption 1)")
    error_bound, kappas = _error_bound(problem, L1, L2, kappa, X)
    findings = [smooth, error_bound]
    if params.rho == 0:
        findings += _linear_case(params, L1, kappas)
    elif params.rho == 1:
        findings += _quadratic_case(params, L1, L2, kappas)
    return Coverage(case_of(params.rho), findings)


def demands(L1: float, L2: float, kappa: float) -> list[str]:
    """What each case of Theorem 1 asks of c and eta, for these constants."""
    c, eta = (bound.bound for bound in printed_conditions(Parameters(rho=0), L1, L2, kappa))
    linear = (
        f"rho = 0: eta <= {eta:.4g}, with c <= 3/4 or c <= 1 / (4 kappa) = {1 / (4 * kappa):.4g}. "
        f"The printed c <= kappa / 4 = {c:.4g} is an erratum."
    )
    c, eta = (bound.bound for bound in printed_conditions(Parameters(rho=1), L1, L2, kappa))
    quadratic = f"c >= kappa L2 = {c:.4g}, with " + (f"eta <= {eta:.4g}" if eta < 1 else "any eta")
    if L2 == 0:
        quadratic = "any c and eta, since f is quadratic"
    return [linear, "0 < rho < 1: any c and eta.", f"rho = 1: {quadratic}."]


def _error_bound(
    problem: Problem, L1: Range, L2: Range, given: float | None, X: SolutionSet | None
) -> tuple[Hypothesis, Range]:
    """Assumption 2, and what is known of the least kappa."""
    computed = X.kappa if X is not None and X.is_polyhedral else None
    least = 1 / (L1.high + 2)  # by Proposition 1
    if computed is not None and computed.kind == "exact":
        least = max(least, computed * (1 - EXACT_TO))
    if computed is not None and computed.kind != "estimate":
        reason = f"Assumption 2, by Fact 3 (S2), with kappa = {computed:.4g}"
        if given is not None and given < least:
            reason += f"; the given kappa = {given:.4g} is too small"
        if given is None or not least <= given < computed:
            return Hypothesis("applies", reason), Range(least, computed)
    if given is not None:
        reason = f"Assumption 2, with the given kappa = {given:.4g}"
        return Hypothesis("applies", reason), Range(least, given)
    if L2.high == 0 and (kappa := _kappa_of_quadratic(problem, L1.high)) is not None:
        reason = f"Assumption 2, by Fact 3 (S1), with kappa = {kappa:.4g}"
        return Hypothesis("applies", reason), Range(least, kappa)
    return _scenario(problem, X), Range(least, np.inf)


def _kappa_of_quadratic(problem: Problem, L1: float) -> float | None:
    """For e = x - x*, the monotonicity of the subdifferential gives e'Q e <= R'(I + Q) e."""
    if problem.n > _DENSE_SIZE or not L1 < np.inf:
        return None
    start = problem.start()
    Q = matrix_of(start.f.hessian_product, start.x).astype(float)
    least = np.linalg.eigvalsh(Q)[0] - SAFETY * problem.n * np.finfo(np.float64).eps * L1
    return float((1 + L1) / least) if least > 0 else None


def _scenario(problem: Problem, X: SolutionSet | None) -> Hypothesis:
    loss, missing = problem.loss, "the error bound (Assumption 2): Fact 3"
    if not is_as_in_fact_3(loss):
        return Hypothesis("unknown", f"{missing} cannot be tested on this {type(loss).__name__}")
    has_linear_term = bool(np.any(getattr(loss, "linear", None)))
    name, remark = theory_of(problem.regularizer).scenario(has_linear_term, loss.intercepts > 0)
    if name is None:
        return Hypothesis("unknown", f"{missing} {remark}")
    if name == "S4" and (X is None or not X.is_strictly_complementary):
        lacking = "" if X is None else ", which no minimizer has"
        return Hypothesis("unknown", f"{missing} (S4) needs strict complementarity{lacking}")
    return Hypothesis("applies", f"Assumption 2, by Fact 3 ({name})" + f", {remark}" * bool(remark))


def _linear_case(params: Parameters, L1: Range, kappa: Range) -> list[Hypothesis]:
    """The printed case is false. The errata prove two conditions, each of which suffices."""
    c, eta = params.c, params.eta
    free = Range(*(envelope_eta(c, value) for value in reversed(L1)))
    if eta < free.low:
        reason = f"eta = {eta:g} is below {free.low:.4g}, which will do for c = {c:g} and any kappa"
        return [Hypothesis("applies", reason)]
    findings = _by_residuals(params, L1, kappa, free.high)
    if eta < free.high and any(finding.verdict != "applies" for finding in findings):
        return [
            Hypothesis("unknown", f"an L1 that is small enough for eta = {eta:g} and c = {c:g}")
        ]
    return findings


def _by_residuals(params: Parameters, L1: Range, kappa: Range, free_eta: float) -> list[Hypothesis]:
    """2 c kappa + eta (L1 + 2 max(1, c)) < 1. The other condition fails above `free_eta`."""
    c, eta = params.c, params.eta
    most_eta = Range(*(1 / (value + 2 * max(1, c)) for value in reversed(L1)))
    if eta >= most_eta.high:
        printed = printed_conditions(params, L1.low, 0, 1)[1].bound
        most = max(most_eta.high, free_eta)
        need = f"{most:.4g}; the printed theorem asks for {printed:.4g} at most"
        return [Hypothesis("does not apply", f"eta = {eta:g} would have to be below {need}")]
    if eta >= most_eta.low:
        return [
            Hypothesis("unknown", f"an L1 below {1 / eta - 2 * max(1, c):.4g}, which eta needs")
        ]
    most_kappa = Range(*((1 - eta / bound) / (2 * c) for bound in most_eta))
    on_eta = Hypothesis("applies", f"eta = {eta:g} is below {most_eta.low:.4g}")
    return [on_eta, _on_kappa(kappa, most_kappa, c)]


def _quadratic_case(params: Parameters, L1: Range, L2: Range, kappa: Range) -> list[Hypothesis]:
    """A larger kappa is valid too, and the best is c / L2. It asks eta <= c^2 / (2 L2 (L1 + 1))."""
    c, eta = params.c, params.eta
    if L2.high == 0:
        return [Hypothesis("applies", "every c and eta will do, since any L2 > 0 is valid")]
    most_kappa = Range(c / L2.high, c / L2.low if L2.low else np.inf)
    most_eta = Range(
        *(c * k / (2 * (value + 1)) for k, value in zip(most_kappa, reversed(L1), strict=True))
    )
    if eta > most_eta.high:
        need = f"at most {most_eta.high:.4g}, since L2 is at least {L2.low:.4g}"
        on_eta = Hypothesis("does not apply", f"eta = {eta:g} would have to be {need}")
    elif eta > most_eta.low:
        need = f"L2 (L1 + 1) <= {c * c / (2 * eta):.4g}"
        on_eta = Hypothesis("unknown", f"constants with {need}, which c and eta need")
    else:
        on_eta = Hypothesis("applies", f"eta = {eta:g} is at most {most_eta.low:.4g}")
    return [on_eta, _on_kappa(kappa, most_kappa, c)]


def _on_kappa(kappa: Range, most: Range, c: float) -> Hypothesis:
    if kappa.high < most.low:
        return Hypothesis("applies", f"kappa is below {most.low:.4g}, as c = {c:g} needs")
    if kappa.low > most.high:
        least = f"it is at least {kappa.low:.4g}"
        return Hypothesis(
            "does not apply", f"c = {c:g} needs kappa <= {most.high:.4g}, but {least}"
        )
    enough = f"; one below {most.low:.4g} would do" if most.low > kappa.low else ""
    return Hypothesis("unknown", f"a kappa for (5) that is small enough for c = {c:g}{enough}")
