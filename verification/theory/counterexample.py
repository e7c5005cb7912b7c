"""What a counterexample consists of, and the runs and hypotheses that it is built from."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from irpn_ref.algorithm import irpn_steps
from irpn_ref.checks import in_domain, largest_step
from irpn_ref.conditions import descent_condition, model_condition, residual_condition
from irpn_ref.inequality import Inequality
from irpn_ref.inner import InnerSolver
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.step import Step
from verification.theory.degenerate import Degenerate
from verification.theory.error_bound import RADIUS
from verification.theory.geometry import Geometry
from verification.theory.guarantees import (
    Constants,
)
from verification.theory.inexact import laziest
from verification.theory.lemmas import hessian_bound, hessian_lipschitz
from verification.theory.local import error_bound
from verification.theory.monitor import TheoryChecks
from verification.theory.newton import semismooth_newton
from verification.theory.rates import follow
from verification.theory.search import all_checks

DEPTH = 20  # digits of r that a run gains


class _Versions(NamedTuple):
    printed: list[Inequality]
    corrected: list[Inequality]


class Counterexample(_Versions):
    """The pair (printed, corrected): one problem under both versions of a statement.

    Attributes
    ----------
    hypotheses : list of Inequality
        What the paper assumes there. If one of them failed, the example would refute nothing.
    """

    hypotheses: Sequence[Inequality] = ()

    def __new__(
        cls,
        printed: list[Inequality],
        corrected: list[Inequality],
        hypotheses: Iterable[Inequality] = (),
    ) -> "Counterexample":
        example = super().__new__(cls, printed, corrected)
        example.hypotheses = list(hypotheses)
        return example


def first_step(problem: Problem, x0: list[float], params: Parameters) -> Step:
    return next(irpn_steps(problem.start(x0), params, semismooth_newton))


def step_hypotheses(step: Step, params: Parameters, L1: float, L2: float) -> list[Inequality]:
    """The step is one of Algorithm 1, and Assumption 1 holds along it."""
    return [
        in_domain(step.proposal),
        residual_condition(step.proposal, params),
        model_condition(step.proposal, params),
        descent_condition(step.taken, params),
        largest_step(step, params),
        hessian_bound(step, L1),
        hessian_lipschitz(step, L2),
    ]


def run_hypotheses(case: Degenerate, params: Parameters, steps: list[Step]) -> list[Inequality]:
    """The same for each step of a run, with Assumption 2."""
    L1, L2, kappa = Constants.of(case)
    assert kappa is not None
    checks = [check for step in steps for check in step_hypotheses(step, params, L1, L2)]
    return checks + [error_bound(Geometry(case, step), kappa) for step in steps if step.r <= RADIUS]


def checks_of_run(
    rule: str, case: Degenerate, params: Parameters, inner: InnerSolver
) -> list[Inequality]:
    theory, steps = TheoryChecks(case, params), follow(case, params, inner, DEPTH)
    return [check for step in steps for check in all_checks(step, theory) if check.rule == rule]


def if_allowed(preferred: InnerSolver, params: Parameters) -> InnerSolver:
    """An inner solver that turns to the laziest step when (6) refuses the preferred one."""

    def solver(model: QuadraticModel) -> Iterator[Vector | Trial]:
        yield from preferred(model)
        yield from laziest(params)(model)

    return solver
