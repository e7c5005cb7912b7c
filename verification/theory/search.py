"""A random search for the admissible steps that come closest to breaking each statement."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from irpn_ref.algorithm import backtrack
from irpn_ref.inequality import Inequality
from irpn_ref.losses.base import Lipschitz
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point
from irpn_ref.step import Step, model_at
from verification.theory.dense import identity, matrix_of, solve
from verification.theory.error_bound import LEAST_RESIDUAL
from verification.theory.inexact import EDGE, edge_of_admissible
from verification.theory.ledger import ratio
from verification.theory.monitor import TheoryChecks, runtime_checks
from verification.theory.newton import model_minimizer
from verification.theory.prox_derivative import prox_derivative
from verification.theory.terms import needs


class _Leader(NamedTuple):
    ratio: float
    x: Vector
    aim: Vector


def all_checks(step: Step, theory: TheoryChecks) -> Iterator[Inequality]:
    """The runtime assertions and those of `theory`, all with the constants of `theory`."""
    L1, L2, _ = theory.constants
    outcomes = *runtime_checks(step, theory.params, Lipschitz(L1, L2)), *theory(step)
    return (outcome for outcome in outcomes if isinstance(outcome, Inequality))


def aimed_step(point: Point, aim: Vector, params: Parameters) -> Step:
    """The step on the edge of (6) at which R_k points along `aim`, to first order.

    Equal residuals in all directions put x_hat farthest out where q_k is flattest.
    """
    model = model_at(point, params)
    exact, unit = model_minimizer(model), identity(point.x)
    P = prox_derivative(model.g, exact.y - exact.gradient, exact.y, 1)
    jacobian = unit - P @ (unit - matrix_of(model.hessian_product, point.x))
    x_hat = edge_of_admissible(exact, solve(jacobian, aim) * (model.accuracy / norm(aim)), params)
    return Step(0, x_hat, backtrack(x_hat, params)[0])


def worst_steps(theory: TheoryChecks, trials: int, seed: int = 0) -> Iterator[Inequality]:
    """The checks of up to `trials` steps, each on the edge of (6) and from a start of its own.

    The first half are drawn at all distances from X. Each later one varies the step that leads
    for some statement, or some term of a bound, that still has slack.
    """
    case, rng = theory.case, np.random.default_rng(seed)
    leaders: dict[tuple[str, str], _Leader] = {}
    for trial in range(trials):
        noise = rng.standard_normal((3, case.problem.n))
        slack = [leader for leader in leaders.values() if 0 < leader.ratio < EDGE]
        if trial < trials // 2 or not slack:
            x = case.project(2 * noise[0]) + noise[1] * 10 ** rng.uniform(-5, 1)
            aim = noise[2] * 10 ** rng.uniform(-2, 0, len(x))
        else:
            (_, x, aim), spread = slack[rng.integers(len(slack))], 10 ** rng.uniform(-1.5, 0)
            x = x + noise[1] * spread * case.distance(x)
            aim = aim + noise[2] * spread * norm(aim)
        point = case.problem.start(x)
        if point.r < LEAST_RESIDUAL:
            continue
        for check in all_checks(aimed_step(point, aim, theory.params), theory):
            for term, value in {"": ratio(check) or 0.0, **needs(check)}.items():
                key = check.rule, term
                if key not in leaders or value > leaders[key].ratio:
                    leaders[key] = _Leader(value, point.x, aim)
            yield check
