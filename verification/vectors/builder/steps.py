"""Level 2: single steps, found by a seeded search for each kind of verdict."""

from collections.abc import Callable, Container, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np

from irpn_ref import Parameters, Problem, Step, irpn
from irpn_ref.algorithm import backtrack
from irpn_ref.catalogue import Json, problem_of
from irpn_ref.checks import backtracks
from irpn_ref.conditions import descent_condition, model_condition, residual_condition
from irpn_ref.inner.accelerated import accelerated_gradient
from irpn_ref.model import Trial
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.rounding import model_decrease_error, model_residual_error, shift_error
from irpn_ref.step import model_at
from verification.families.examples import Pair
from verification.vectors.builder.case import EPS, allowing, case, precise_problem
from verification.vectors.builder.examples import PAIRS, specs

_CONDITIONS = residual_condition, model_condition
_MAX_DRAWS = 500_000  # only ends the search for a kind of step that a problem does not have
_CLOSE = 0.03  # how near its bound an inequality lies in the cases that only just decide it


@dataclass(frozen=True)
class _Draw:
    """A candidate x_hat, and what Algorithm 1 makes of it."""

    x_hat: Trial
    params: Parameters

    @property
    def r(self) -> float:
        return self.x_hat.model.point.r

    @cached_property
    def inside(self) -> bool:
        return bool(self.x_hat.model.g.value(self.x_hat.y) < np.inf)

    @cached_property
    def slack_a(self) -> float:
        """The room in (6a), as a fraction of its bound. It is negative if (6a) fails."""
        return 1 - self.x_hat.r / self.params.accuracy(self.r)

    @cached_property
    def slack_b(self) -> float:
        """The same for (6b)."""
        linear = self.x_hat.linear_decrease
        return self.x_hat.model_decrease / (self.params.zeta * linear) - 1 if linear > 0 else -1

    @cached_property
    def slack_7(self) -> float:
        """The same for (7) at alpha = 1."""
        return self.x_hat.decrease / (self.params.theta * self.x_hat.linear_decrease) - 1

    @property
    def admissible(self) -> bool:
        return bool(self.slack_a > 0 and self.slack_b > 0 and self.inside)

    @cached_property
    def step(self) -> Step:
        return Step(0, self.x_hat, backtrack(self.x_hat, self.params)[0])

    @property
    def trials(self) -> list[Trial]:
        """The points that the line search tries."""
        count = backtracks(self.step, self.params) + 1
        return [self.x_hat.shortened(self.params.beta**i) for i in range(count)]

    @property
    def clear(self) -> bool:
        """Whether rounding has no say in any of its verdicts."""
        tests = [condition(self.x_hat, self.params) for condition in _CONDITIONS]
        if self.admissible:
            tests += [descent_condition(trial, self.params) for trial in self.trials]
        return all(abs(test.excess) > 2 * test.allowance for test in tests)


def _only_just(slack: float) -> bool:
    return 0 < slack < _CLOSE


def _fools_armijo(draw: _Draw) -> bool:
    """Whether alpha times the linear decrease at x_hat would end the line search too early."""
    if not draw.admissible or len(draw.trials) < 3:
        return False
    alpha, trial = draw.step.alpha / draw.params.beta, draw.trials[-2]
    return bool(trial.decrease > 1.01 * draw.params.theta * alpha * draw.x_hat.linear_decrease)


class _Kind(NamedTuple):
    about: str
    distance: float  # of x from a minimizer
    wanted: Callable[[_Draw], bool]


# fmt: off
_KINDS = {
    "unit": _Kind("admissible, with alpha = 1", 1, lambda s: s.admissible and s.slack_7 > 0),
    "6a-met": _Kind("(6a) only just holds, with r < 1", 0.1, lambda s:
        s.r < 0.5 and s.params.rho > 0 and _only_just(s.slack_a) and s.admissible),
    "6a-missed": _Kind("(6a) only just fails, with r < 1", 0.1, lambda s:
        s.r < 0.5 and s.params.rho > 0 and _only_just(-s.slack_a) and s.slack_b > 0 and s.inside),
    "6a-met-far": _Kind("(6a) only just holds, with r > 1", 4, lambda s:
        s.r > 1.3 and s.params.rho > 0 and _only_just(s.slack_a) and s.admissible),
    "6a-missed-far": _Kind("(6a) only just fails, with r > 1", 4, lambda s:
        s.r > 1.3 and s.params.rho > 0 and _only_just(-s.slack_a) and s.slack_b > 0 and s.inside),
    "6b-met": _Kind("(6b) only just holds", 1, lambda s: s.admissible and _only_just(s.slack_b)),
    "6b-missed": _Kind("(6a) holds, and (6b) only just fails", 1, lambda s:
        s.slack_a > 0 and _only_just(-s.slack_b) and s.inside),
    "near": _Kind("admissible, with decreases below the rounding error of F", 1e-10, lambda s:
        s.admissible and s.slack_7 > 0),
    "near-6b-missed": _Kind("(6b) fails by less than the rounding error of F", 1e-10, lambda s:
        s.slack_a > 0 and -1 < s.slack_b < 0 and s.inside),
    "7-met": _Kind("(7) only just holds at alpha = 1", 2, lambda s:
        s.admissible and _only_just(s.slack_7)),
    "7-missed": _Kind("(7) only just fails at alpha = 1", 2, lambda s:
        s.admissible and _only_just(-s.slack_7)),
    "backtracks": _Kind("the line search shortens the step at least three times", 4, lambda s:
        s.admissible and len(s.trials) > 3),
    "7-kink": _Kind("(7) needs l_k at x + alpha d, which is not linear in alpha", 4, _fools_armijo),
    "outside": _Kind("x_hat is outside dom g, and would pass otherwise", 1, lambda s:
        s.slack_a > 0 and s.slack_b > 0 and not s.inside),
    "outside-f": _Kind("x_hat is outside dom f, so the line search shortens the step", 4, lambda s:
        s.admissible and s.slack_7 == -np.inf),
}
# fmt: on


def step_cases(known: Container[str] = ()) -> Iterator[Json]:
    """The cases of the operation step. The search is slow, so the ids in `known` are left out."""
    for pair in (pair for pair in PAIRS if pair.steps):
        problem = problem_of(specs(pair))
        minimizer = irpn(problem, tol=1e-13).x
        for name in pair.steps.split():
            if f"step/{pair.name}/{name}" in known:
                continue
            kind = _KINDS[name]
            draws = _draws(problem, minimizer, kind.distance, Random(f"{pair.name}/{name}"))
            with np.errstate(all="ignore"):
                found = next(s for s in islice(draws, _MAX_DRAWS) if kind.wanted(s) and s.clear)
            yield _case(pair, name, found)


def _draws(problem: Problem, centre: Vector, distance: float, rng: Random) -> Iterator[_Draw]:
    """Points near the centre, each with many candidates around the minimizer of its model."""
    near = distance < 1e-6

    def noise(support: Vector) -> Vector:
        return np.array([rng.uniform(-1, 1) for _ in centre]) * (support != 0)

    def shortened(x: Vector) -> Vector:
        return x if near else np.round(x, 4)

    for _ in range(_MAX_DRAWS):
        point = problem.start(shortened(centre + distance * noise(centre if near else centre + 1)))
        if not point.is_finite:  # outside dom f
            continue
        theta, zeta = rng.choice([(0.25, 0.4), (0.1, 0.2), (0.35, 0.45)])
        rho, c = rng.choice([0, 0.3, 0.5, 1]), rng.choice([1e-6, 0.01, 0.5])
        eta, beta = rng.choice([0.1, 0.5, 0.9]), rng.choice([0.25, 0.5, 0.7])
        params = Parameters(rho, c, eta, theta, zeta, beta)
        model = model_at(point, params)
        *_, best = islice(accelerated_gradient(model), 40)
        for _ in range(100):
            d = best.d * rng.uniform(0.3, 1.5) + noise(best.y) * best.length * rng.uniform(0, 0.1)
            y = shortened(point.x + d)
            yield _Draw(model.at(problem.start(y).x if rng.random() < 0.8 else y), params)


def _case(pair: Pair, kind: str, found: _Draw) -> Json:
    params, x, y = found.params, found.x_hat.model.x, found.x_hat.y
    request = {"op": "step", **specs(pair), "parameters": asdict(params), "x": x, "x_hat": y}
    point = precise_problem(request).at(x)
    x_hat = model_at(point, params).at(y)
    mu = x_hat.model.mu
    expect: Json = {"mu": allowing(mu, mu * (shift_error(point) + EPS))}
    if found.inside:
        error = model_decrease_error(found.x_hat)
        expect |= {
            "model_residual": allowing(x_hat.r, model_residual_error(x_hat)),
            "linear_decrease": allowing(x_hat.linear_decrease, error),
            "model_decrease": allowing(x_hat.model_decrease, error),
        }
    expect["admissible"] = found.admissible
    if found.admissible:
        alpha = found.step.alpha
        expect["alpha"] = allowing(alpha, alpha * EPS)
        expect["x_next"] = allowing(x_hat.shortened(alpha).y, max(abs(x) + abs(y)) * EPS)
    return case(f"{pair.name}/{kind}", _KINDS[kind].about, pair.scenario, request, expect)
