"""The constants of Algorithm 1 and the tolerance, drawn to suit a problem."""

from typing import Any

import numpy as np
from numpy.random import Generator

from irpn_ref import Parameters
from irpn_ref.numerics.arithmetic import norm
from irpn_ref.rounding import residual_error
from verification.audit.precision import in_precision
from verification.families.draws import pick, rounded
from verification.reach import Task

_CHEAP_SWEEP = 1000  # entries; a port that spends its cap of sweeps on more would seem to hang
# tol over the rounding error of r. The audit allows 32 such errors, and float32 has few to spare.
_ABOVE_ROUNDING = {"float64": 300, "mixed": 300, "float32": 30}


def draw_parameters(
    task: Task, scale: float, is_large: bool, varied: frozenset[str], rng: Generator
) -> Parameters:
    """Each keeps its default about half of the time. `scale` is the size of A's entries."""
    drawn: dict[str, Any] = {"c": Parameters.c * min(1, scale**2)}
    if rng.random() < 0.8 and "rho" in varied:
        # With a small rho the run is long, and mu says little about the port's r.
        drawn["rho"] = pick(
            rng, 0.5, 1, _between(0.5, 1, rng), *[0, _between(0, 0.5, rng)] * (not is_large)
        )
    if rng.random() < 0.6 and not is_large:
        r = max(1, float(task.problem.residual(task.x0)))
        drawn["c"] = _shift(task, rng) / r ** drawn.get("rho", Parameters.rho)
    if len(task.x0) == 1 and task.x0.any() and rng.random() < 0.4:
        # From a far start x_hat is then huge and alpha tiny. One coordinate cannot stall on that.
        drawn["c"] = pick(rng, 1e-9, 1e-12) * min(1, scale**2)
    drawn["c"] = float(rounded(drawn["c"], 1))
    if rng.random() < 0.5:
        drawn["eta"] = pick(rng, 0.001, 0.01, 0.99, *[_between(0.05, 0.95, rng)] * 3)
    if rng.random() < 0.5:
        drawn["beta"] = pick(rng, 0.01, 0.5, 0.9, *[_between(0.05, 0.9, rng)] * 3)
    if rng.random() < 0.5 and {"theta", "zeta"} <= varied:
        pairs = (1e-4, 0.01), (0.01, 0.49), (0.1, 0.2), (0.45, 0.49), (0.39, 0.4)
        theta = _between(0.01, 0.45, rng)
        any_pair = theta, _between(theta + 0.02, 0.49, rng)
        drawn["theta"], drawn["zeta"] = pick(rng, *pairs, any_pair, any_pair)
    elif rng.random() < 0.3:  # these keep theta < zeta, whatever the port uses for the other
        drawn["theta"], drawn["zeta"] = pick(rng, 1e-4, 0.01, 0.1), pick(rng, 0.45, 0.49)
    return Parameters(**{name: value for name, value in drawn.items() if name in varied})


def _between(low: float, high: float, rng: Generator) -> float:
    return round(float(rng.uniform(low, high)), 2)


def _shift(task: Task, rng: Generator) -> float:
    """A first mu that shapes the steps, and yet lets the run end within a few dozen."""
    m, n = task.A.shape
    curvature = (1 / n if task.unit_rows else (task.A.data**2).sum() / (m * n)) / 4
    # Where the logistic loss is linear, a step moves Ax by about the curvature over mu.
    distance = abs(task.A @ task.x0.reshape(n + task.intercept, -1)[:n]).max()
    return curvature * min(pick(rng, 1e-4, 1e-3, 0.01, 0.01, 0.1, 0.1, 0.5), 3 / max(distance, 1))


def draw_tol(task: Task, scale: float, is_large: bool, precision: str, rng: Generator) -> float:
    """From loose to just where the port can still reach it, and the audit tell that it has."""
    problem, rho = in_precision(task.problem, precision), task.parameters.rho
    typical = task.family.start(problem, np.full(problem.n, 1 / scale) / problem.n**0.5)
    error = residual_error(problem.at(typical))
    least = _ABOVE_ROUNDING[precision] * error
    if task.A.nnz > _CHEAP_SWEEP or rng.random() < 0.3:
        # Above this r, what (6a) asks for is above the rounding floor.
        least = max(least, (least / 10 / task.parameters.eta) ** (1 / (1 + rho)))
    digits = 9 if is_large else pick(rng, 2, 4, 6, 7, 8, 9, 10, 12, 16)
    if rho < 0.25 and rng.random() < 0.8:  # each digit costs several steps
        digits //= 2
    origin = problem.start()
    first_r = min(origin.r or norm(origin.f.gradient) or scale, 1 / scale)
    return float(rounded(max(first_r * 10 ** -(digits + rng.random()), least), 1))


def draw_tight_tol(precision: str, rng: Generator) -> float:
    """For a solver that may mean anything by tol, one at which each meaning gives a good result."""
    return pick(rng, 1e-5, 1e-6) if precision == "float32" else pick(rng, 1e-8, 1e-9, 1e-10)
