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
from verification.theory.error_bound import RADIUS, LocalKappa
from verification.theory.geometry import Geometry
from verification.theory.guarantees import Constants, Guarantee, Region, case_of
from verification.theory.lemmas import global_checks
from verification.theory.local import local_checks
from verification.theory.terms import split

BEYOND_KAPPA = NotRun("(5)", "dist / r exceeds kappa at a point for which kappa is not claimed")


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
    hypotheses, and so some appear only late in a run, or only for some parameters. A kappa that was
    only sampled raises no `Violation`: a step that exceeds it is counted as not run.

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
        self.constants = constants or Constants.of(case)
        self._local = None if self.constants.kappa is None else LocalChecks(params, self.constants)

    def __call__(self, step: Step) -> Iterator[Inequality | NotRun]:
        at = Geometry(self.case, step)
        yield from global_checks(at, self.params, self.constants.L1, self.constants.L2)
        if self._local is None:
            yield NotRun("(5)", "the problem has no error bound")
        else:
            yield from self._local(at)


class LocalChecks:
    """The statements that need kappa, along one run.

    Their proofs use (5) only at the two ends of a step. So they are tried wherever (5) is seen to
    hold at both, even beyond the region in which kappa is known to be valid.
    """

    def __init__(self, params: Parameters, constants: Constants):
        L1, L2, kappa = self.constants = constants
        assert kappa is not None
        self.params, self.promise = params, Guarantee(params, L1, L2, kappa)
        self.region = self.promise.region()
        self._tail: list[Geometry] = []  # the steps since the run entered the region

    def __call__(self, at: Geometry) -> Iterator[Inequality | NotRun]:
        step, region = at.step, self.region
        if step.k == 0:
            self._tail = []
        if self._outgrows_kappa(at):
            self._tail = []
            yield BEYOND_KAPPA
            return
        yield from local_checks(at, self.promise, region)
        if region is not None and (self._tail or step.r <= region.residual):
            self._tail.append(at)
            yield from self._convergence(region)

    def _outgrows_kappa(self, at: Geometry) -> bool:
        kappa = self.promise.kappa
        return isinstance(kappa, LocalKappa) and any(
            r <= RADIUS
            and distance > kappa * r + (1 + kappa) * at.error
            and not kappa.covers(distance)
            for distance, r in [(at.distance, at.step.r), (at.next_distance, at.step.end.r)]
        )

    def _convergence(self, region: Region) -> Iterator[Inequality]:
        """(20) and Theorem 1, each at the step of the tail where it is tightest.

        The projection of the newest iterate stands for x*. It tends to x*, and the proofs hold for
        it word for word, since sigma >= 1.
        """
        tail, rho = self._tail, self.params.rho
        limit = tail[-1].case.project(tail[-1].step.x_next)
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
        # Along X only the shift holds a step, so rounding moves it by its position error.
        last, L1, kappa = tail[-1], self.promise.L1, self.promise.kappa
        error = reach * (1 + kappa) * last.error + len(tail) * last.position_error(L1)
        yield tightest("(20)", [reach * at.next_distance for at in tail])
        yield tightest(
            f"Theorem 1{case_of(rho)}", [reach * rate(i, at) for i, at in enumerate(tail)]
        )
