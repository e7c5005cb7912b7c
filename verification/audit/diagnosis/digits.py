"""Violations that come from the digits of a trace, or from naming the wrong precision."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from verification.audit.allowances import Allowances
from verification.audit.diagnosis.explanation import Explanation
from verification.audit.precision import in_precision
from verification.audit.replay import Replay
from verification.audit.visit import Standard, visits

_SAMPLE = 50  # entries of a vector, enough for one to show all the digits of its format
_ROUND = 5  # numbers with fewer digits than this may be exact
_ROUND_BITS = 16  # and so may those with no more bits, two thirds of a float32's
_SEVERAL = 3  # numbers, of which one or two may have the same length by chance
_SINGLE = 9  # the digits that a float32 needs
_DOUBLE = 15  # with fewer digits than this, a float64 has lost more than its allowance


def digits_of(number: float) -> int:
    """The significant digits of its shortest spelling."""
    return sum(map(str.isdigit, np.format_float_scientific(number).partition("e")[0]))


def may_be_exact(number: float) -> bool:
    """Whether it is so short, in decimal or in binary, that round data can give it unrounded."""
    return digits_of(number) < _ROUND or (math.frexp(number)[0] * 2**_ROUND_BITS).is_integer()


def _all_end_alike(numbers: Vector, digits: int) -> bool:
    """A format leaves nine in ten numbers with all its digits. Exact ones have any length."""
    full = [t for t in numbers if digits_of(t) == digits and not may_be_exact(t)]
    return len(full) >= max(_SEVERAL, len(numbers) / 2)


def of_precision(replay: Replay, problem: Problem, precision: str) -> Explanation:
    """The cause, if the trace passes in another precision or with allowance for its digits."""
    records = [record for record, _ in islice(replay.entries(), _SAMPLE)]
    vectors = [v for record in records for v in (record.x, record.x_hat) if v is not None]
    sample = np.unique(abs(np.concatenate([v[v != 0][:_SAMPLE] for v in vectors])))
    standard, computed = replay.standard, np.setdiff1d(sample, abs(records[0].x))
    digits = max(map(digits_of, computed), default=0)
    is_cut = _all_end_alike(computed, digits) and max(map(digits_of, sample)) == digits
    # Nine digits of a float32 lie within 5e-9 of it, a twelfth of the distance to the next.
    is_single = bool(np.all(abs(computed.astype(np.float32) - computed) <= 5e-9 * computed))
    is_single &= not all(map(may_be_exact, computed))

    if is_single and digits >= _SINGLE - 1 and precision != "float32":
        fact = "the trace holds float32 numbers: give --precision float32"
        single = in_precision(problem, "float32")
        fits = _passes(replay, replace(standard, problem=single, allowances=Allowances(True)))
    elif is_cut and digits < (_SINGLE - 1 if precision == "float32" else _DOUBLE):
        form = "%.9g" if precision == "float32" else "%.17g"
        fact = f"the numbers in the trace have only {digits} digits: print them with {form}"
        held = standard.problem
        coarse = Problem(held.loss, held.regularizer, eps=10.0 ** (1 - digits))
        fits = _passes(replay, replace(standard, problem=coarse, allowances=Allowances()))
    else:
        return Explanation(_of_matrix(replay, problem, precision), voids_guarantees=None)
    return Explanation(fact, voids_guarantees=None) if fits else Explanation(observed=(fact,))


def _of_matrix(replay: Replay, problem: Problem, precision: str) -> str:
    if precision == "float32":
        return ""
    other, dtype = ("mixed", "float32") if precision == "float64" else ("float64", "float64")
    try:
        standard = replace(replay.standard, problem=in_precision(problem, other))
    except ValueError:  # the problem has no mixed form
        return ""
    fits = _passes(replay, standard)
    return f"the port holds A in {dtype}: its steps pass with --precision {other}" * fits


def _passes(replay: Replay, standard: Standard) -> bool:
    """Whether all steps pass. A port may give up, so its stop counts only if no step failed."""
    excused = {"early stop"} if set(replay.broken) != {"early stop"} else set()
    return all(set(v.primary_rules) <= excused for v in visits(standard, replay.entries()))
