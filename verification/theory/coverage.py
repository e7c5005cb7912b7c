"""Which case of Theorem 1 covers given parameters on a given problem, as far as can be known."""

from typing import Literal, NamedTuple

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.losses import Quadratic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.regularizers import GroupNorm, NuclearNorm, Simplex
from irpn_ref.regularizers.separable import Separable
from verification.theory.degenerate import global_constants
from verification.theory.dense import matrix_of
from verification.theory.guarantees import case_of, envelope_eta, printed_conditions

Verdict = Literal["applies", "does not apply", "unknown"]

_RATES = {"(i)": "an R-linear rate", "(ii)": "the order 1 + rho", "(iii)": "a quadratic rate"}
_DENSE_SIZE = 1000  # all eigenvalues of the Hessian take under a second up to here


class Range(NamedTuple):
    """What is known of the least valid value of a constant. Every larger value is valid too."""

    low: float
    high: float


class Finding(NamedTuple):
    """Whether one hypothesis holds, with the reason or with what is missing to know."""

    verdict: Verdict
    reason: str


class Coverage(NamedTuple):
    """The case that rho selects, and a finding on each of its hypotheses."""

    case: str
    findings: list[Finding]

    @property
    def verdict(self) -> Verdict:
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
) -> Coverage:
    """Test the hypotheses of Theorem 1.

    Parameters
    ----------
    least_L1, least_L2 : float
        Lower bounds on the constants, such as a run gives. Only they can rule a case out.
    kappa : float, optional
        A value for which the user knows that (5) holds.
    """
    bounds = global_constants(problem, problem.start().x)
    L1, L2 = (
        Range(low, np.inf if high is None else float(high))
        for low, high in zip((least_L1, least_L2), bounds, strict=True)
    )
    if max(L1.high, L2.high) < np.inf:
        smooth = Finding("applies", f"Assumption 1, with L1 = {L1.high:.4g} and L2 = {L2.high:.4g}")
    else:
        smooth = Finding("unknown", "an L1 and an L2 that hold on all of dom g (Assumption 1)")
    if kappa is not None:
        error_bound = Finding("applies", f"Assumption 2, with the given kappa = {kappa:.4g}")
    elif L2.high == 0 and (kappa := _kappa_of_quadratic(problem, L1.high)) is not None:
        error_bound = Finding("applies", f"Assumption 2, by Fact 3 (S1), with kappa = {kappa:.4g}")
    else:
        error_bound = _scenario(problem)
    kappas = Range(1 / (L1.high + 2), np.inf if kappa is None else kappa)  # by Proposition 1
    findings = [smooth, error_bound]
    if params.rho == 0:
        findings += _linear_case(params, L1, kappas)
    elif params.rho == 1:
        findings += _quadratic_case(params, L1, L2, kappas)
    return Coverage(case_of(params.rho), findings)


def _kappa_of_quadratic(problem: Problem, L1: float) -> float | None:
    """For e = x - x*, the monotonicity of the subdifferential gives e'Q e <= R'(I + Q) e."""
    if problem.n > _DENSE_SIZE or not L1 < np.inf:
        return None
    start = problem.start()
    Q = matrix_of(start.f.hessian_product, start.x).astype(float)
    least = np.linalg.eigvalsh(Q)[0] - SAFETY * problem.n * np.finfo(np.float64).eps * L1
    return float((1 + L1) / least) if least > 0 else None


def _scenario(problem: Problem) -> Finding:
    """Every built-in f is h(Ax) + <c, x> with an h as in (S2).

    For the multinomial loss, A gives the differences of the scores. For a quadratic, Q = A'A.
    """
    loss, g = problem.loss, problem.regularizer
    missing = "the error bound (Assumption 2): "
    is_built_in = type(loss).__module__.startswith("irpn_ref.")
    if not (is_built_in and isinstance(loss, SampleLoss | Quadratic)):
        return Finding("unknown", f"{missing}Fact 3 cannot be tested on this {type(loss).__name__}")
    if isinstance(g, Separable) and g.curved:
        # Moving the l2 term changes each entry of R by a bounded factor.
        return Finding("applies", "Assumption 2, by Fact 3 (S2), with the l2 term counted to f")
    if isinstance(g, Separable | Simplex) or (isinstance(g, GroupNorm) and g.p in (1, np.inf)):
        return Finding("applies", "Assumption 2, by Fact 3 (S2), since g is polyhedral")
    if isinstance(g, GroupNorm) and (loss.linear is None or not loss.linear.any()):
        return Finding("applies", "Assumption 2, by Fact 3 (S3)")
    if isinstance(g, GroupNorm):
        return Finding("unknown", f"{missing}Fact 3 (S3) allows no linear term")
    if isinstance(g, NuclearNorm):
        need = "allows no intercept" if loss.intercepts else "needs strict complementarity"
        return Finding("unknown", f"{missing}Fact 3 (S4) {need}")
    return Finding("unknown", f"{missing}Fact 3 cannot be tested on this {type(g).__name__}")


def _linear_case(params: Parameters, L1: Range, kappa: Range) -> list[Finding]:
    """The printed case is false. The errata prove two conditions, each of which suffices."""
    c, eta = params.c, params.eta
    free = Range(*(envelope_eta(c, value) for value in reversed(L1)))
    if eta < free.low:
        reason = f"eta = {eta:g} is below {free.low:.4g}, which will do for c = {c:g} and any kappa"
        return [Finding("applies", reason)]
    findings = _by_residuals(params, L1, kappa, free.high)
    if eta < free.high and any(finding.verdict != "applies" for finding in findings):
        return [Finding("unknown", f"an L1 that is small enough for eta = {eta:g} and c = {c:g}")]
    return findings


def _by_residuals(params: Parameters, L1: Range, kappa: Range, free_eta: float) -> list[Finding]:
    """2 c kappa + eta (L1 + 2 max(1, c)) < 1. The other condition fails above `free_eta`."""
    c, eta = params.c, params.eta
    most_eta = Range(*(1 / (value + 2 * max(1, c)) for value in reversed(L1)))
    if eta >= most_eta.high:
        printed = printed_conditions(params, L1.low, 0, 1)[1].bound
        most = max(most_eta.high, free_eta)
        need = f"{most:.4g}; the printed theorem asks for {printed:.4g} at most"
        return [Finding("does not apply", f"eta = {eta:g} would have to be below {need}")]
    if eta >= most_eta.low:
        return [Finding("unknown", f"an L1 below {1 / eta - 2 * max(1, c):.4g}, which eta needs")]
    most_kappa = Range(*((1 - eta / bound) / (2 * c) for bound in most_eta))
    on_eta = Finding("applies", f"eta = {eta:g} is below {most_eta.low:.4g}")
    return [on_eta, _on_kappa(kappa, most_kappa, c)]


def _quadratic_case(params: Parameters, L1: Range, L2: Range, kappa: Range) -> list[Finding]:
    """A larger kappa is valid too, and the best is c / L2. It asks eta <= c^2 / (2 L2 (L1 + 1))."""
    c, eta = params.c, params.eta
    if L2.high == 0:
        return [Finding("applies", "every c and eta will do, since any L2 > 0 is valid")]
    most_kappa = Range(c / L2.high, c / L2.low if L2.low else np.inf)
    most_eta = Range(
        *(c * k / (2 * (value + 1)) for k, value in zip(most_kappa, reversed(L1), strict=True))
    )
    if eta > most_eta.high:
        need = f"at most {most_eta.high:.4g}, since L2 is at least {L2.low:.4g}"
        on_eta = Finding("does not apply", f"eta = {eta:g} would have to be {need}")
    elif eta > most_eta.low:
        need = f"L2 (L1 + 1) <= {c * c / (2 * eta):.4g}"
        on_eta = Finding("unknown", f"constants with {need}, which c and eta need")
    else:
        on_eta = Finding("applies", f"eta = {eta:g} is at most {most_eta.low:.4g}")
    return [on_eta, _on_kappa(kappa, most_kappa, c)]


def _on_kappa(kappa: Range, most: Range, c: float) -> Finding:
    if kappa.high < most.low:
        return Finding("applies", f"kappa is below {most.low:.4g}, as c = {c:g} needs")
    if kappa.low > most.high:
        least = f"by Proposition 1 it is at least {kappa.low:.4g}"
        return Finding("does not apply", f"c = {c:g} needs kappa <= {most.high:.4g}, but {least}")
    enough = f"; one below {most.low:.4g} would do" if most.low > kappa.low else ""
    return Finding("unknown", f"a kappa for (5) that is small enough for c = {c:g}{enough}")
