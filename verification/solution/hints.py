"""The likely cause of a rejected point. A hint is given only if following it makes x optimal."""

import heapq
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from irpn_ref.numerics.arithmetic import Vector, all_finite, context_of
from irpn_ref.problem import Problem
from irpn_ref.regularizers.separable import Separable
from verification.solution.mistakes import Correction, corrections, intercept_corrections

IsOptimal: TypeAlias = Callable[[Problem, Vector], bool]

HINT = "Likely mistake: "

# A test may cost a solve, so only a few corrections get one. Up to four are variants of the true
# one, which differ in the digits of a number or in the divisor of a variance.
_MOST_TESTS = 5
# The true correction shrinks `_misfit` by many orders; one that leaves x as it was, by none.
_LEAST_GAIN = 10
# The error of an unfinished fit may by chance look like that of another strength. With k spare
# conditions it does so to within a share s with a chance of about s^k, and the gain is 1 / s^2.
# Those errors favour a few directions, so more than two conditions do not count.
_CHANCE = 1e-3


def likely_mistakes(problem: Problem, x: Vector, is_optimal: IsOptimal) -> list[str]:
    """A sentence on the mistake that explains a rejected x, or none.

    Parameters
    ----------
    problem : Problem
    x : ndarray
        The point as it was given, which may lie outside dom g.
    is_optimal : callable
        ``is_optimal(problem, x)`` is the check that rejected x, without hints.
    """
    if context_of(problem.loss.eps) or x.dtype == object:
        return []
    with np.errstate(all="ignore"):
        return _first_that_holds(corrections(problem, x), _misfit(problem, x), is_optimal)


def with_cause(notes: Iterable[str], cause: str) -> tuple[str, ...]:
    """The notes of a report, with a cause that is better known in place of any hint."""
    return (*(note for note in notes if not note.startswith(HINT)), cause)


def explain_length(problem: Problem, x: Vector, is_optimal: IsOptimal) -> str:
    """What to add to the message that x has not `problem.n` entries; it may be empty."""
    free, outputs = problem.loss.intercepts, getattr(problem.loss, "outputs", None)
    if free and len(x) == problem.n - free:
        fact = "; that is the number without the intercept, which belongs at the end"
    elif not free and len(x) - problem.n == outputs:
        fact = "; that is the number with an intercept, which the problem lacks"
    else:
        return ""
    with np.errstate(all="ignore"):
        hints = _first_that_holds(intercept_corrections(problem, x), np.inf, is_optimal)
    return ". ".join([fact, *hints]).removesuffix(".")


def _first_that_holds(
    candidates: Iterable[Correction], misfit: float, is_optimal: IsOptimal
) -> list[str]:
    scored = ((_misfit(c.problem, c.x), order, c) for order, c in enumerate(candidates))
    likely = (entry for entry in scored if entry[0] * _least_gain(entry[2]) < misfit)
    best = heapq.nsmallest(_MOST_TESTS, likely)
    for _, _, correction in sorted(best, key=lambda entry: entry[1]):
        if is_optimal(correction.problem, correction.x):
            return [f"{HINT}{correction.text}."]
    return []


def _least_gain(correction: Correction) -> float:
    if correction.spare == np.inf:
        return _LEAST_GAIN
    return _CHANCE ** (-2 / min(correction.spare, 2)) if correction.spare > 0 else np.inf


def _misfit(problem: Problem, x: Vector) -> float:
    """Twice the decrease that a gradient step promises: like r^2, but in the units of F."""
    if not all_finite(x):
        return np.inf
    f = problem.at(x).f
    if not all_finite(f.value):  # a user's derivatives need not exist there
        return np.inf
    curvatures = f.column_scales**2
    if not (all_finite(f.gradient) and all_finite(curvatures)):
        return np.inf
    tau = 1 / (curvatures.max() or 1.0)
    if isinstance(problem.g, Separable):  # each entry can take a step of its own length
        tau = np.where(curvatures > 0, 1 / curvatures, tau)
    misfit = float(np.sum((problem.g.prox(x - tau * f.gradient, tau) - x) ** 2 / tau))
    return misfit if misfit < np.inf else np.inf
