"""The checks of Section 4 as one function of a step, which attaches to a run."""

from collections.abc import Iterator
from dataclasses import replace

from irpn_ref.checks import step_checks
from irpn_ref.inequality import Inequality, NotRun
from irpn_ref.losses.base import Lipschitz
from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.parameters import Parameters
from irpn_ref.step import Step
from verification.theory.degenerate import Degenerate
from verification.theory.geometry import Geometry
from verification.theory.guarantees import Constants, Guarantee, Region, case_of
from verification.theory.lemmas import global_checks
from verification.theory.local import local_checks
from verification.theory.terms import split


def runtime_checks(
    step: Step, params: Parameters, constants: Lipschitz
) -> Iterator[Inequality | NotRun]:
    """The assertions of `irpn`, with each bound that is a sum split into its terms."""
    L1, mu = constants.L1, step.mu
    shares = {"Proposition 1": {"L1": L1, "2": 2}, "(12)": {"L1": L1, "mu": mu, "2": 2}}
    for outcome in step_checks(step, params, constants):
        if outcome.rule == "Corollary 2":  # a run has no eigenvalue, and checks a weaker form
            yield replace(outcome, rule="Corollary 2 with L1 + mu")
        elif isinstance(outcome, Inequality) and outcome.rule in shares:
            yield split(outcome, shares[outcome.rule])
        else:
            yield outcome


class TheoryChecks:
    """The statements that need X or the minimizer of q_k, as `extra_checks` of `irpn`.

    A step with k = 0 begins a new run. A statement is checked at the steps that satisfy its
    hypotheses, and so some appear only late in a run, or only for some parameters.

    Parameters
    ----------
    case : Degenerate
        The problem that is being solved.
    params : Parameters
        Those of the run.
    constants : Constants, optional
        L1, L2 and kappa; those of `case` by default.
    """

    def __init__(self, case: Degenerate, params: Parameters, constants: Constants | None = None):
        self.case, self.params = case, params
        self.constants = L1, L2, kappa = constants or Constants.of(case)
        self._promise = None if kappa is None else Guarantee(params, L1, L2, kappa)
        self._region = None if self._promise is None else self._promise.region()
        self._tail: list[Geometry] = []  # the steps since the run entered the region

    def __call__(self, step: Step) -> Iterator[Inequality | NotRun]:
        at, region = Geometry(self.case, step), self._region
        yield from global_checks(at, self.params, self.constants.L1, self.constants.L2)
        if self._promise is None:
            yield NotRun("(5)", "the problem has no error bound")
            return
        yield from local_checks(at, self._promise, region)
        if step.k == 0:
            self._tail = []
        if region is not None and (self._tail or step.r <= region.residual):
            self._tail.append(at)
            yield from self._convergence(region)

    def _convergence(self, region: Region) -> Iterator[Inequality]:
        """(20) and Theorem 1, each at the step of the tail where it is tightest.

        The projection of the newest iterate stands for x*. It tends to x*, and the proofs hold for
        it word for word, since sigma >= 1.
        """
        tail, rho = self._tail, self.params.rho
        limit = self.case.project(tail[-1].step.x_next)
        reach = region.sigma / (1 - region.gamma)

        def rate(i: int, at: Geometry) -> Scalar:
            if rho == 0:
                return region.C ** (i + 1) * tail[0].distance
            before = norm(at.step.x - limit)
            return region.C * before * before**rho

        def tightest(rule: str, bounds: list[Scalar]) -> Inequality:
            observed, bound = max(
                zip(errors, bounds, strict=True), key=lambda pair: pair[0] / (pair[1] + error)
            )
            return Inequality.at_most(rule, "||x_next - x*||", observed, bound, lambda: error)

        errors = [norm(at.step.x_next - limit) for at in tail]
        error = reach * tail[-1].error
        yield tightest("(20)", [reach * at.next_distance for at in tail])
        yield tightest(
            f"Theorem 1{case_of(rho)}", [reach * rate(i, at) for i, at in enumerate(tail)]
        )
