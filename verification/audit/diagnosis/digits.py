"""Violations that come from the digits of a trace, or from naming the wrong precision."""

from dataclasses import replace
from itertools import islice

import numpy as np

from irpn_ref.problem import Problem
from verification.audit.allowances import Allowances
from verification.audit.diagnosis.explanation import Explanation
from verification.audit.precision import in_precision
from verification.audit.replay import Replay
from verification.audit.visit import Standard, visits

_SAMPLE = 50  # entries of a vector, enough for one to show all the digits of its format
_ROUND = 5  # numbers with fewer digits than this may be exact
_SINGLE = 9  # the digits that a float32 needs
_DOUBLE = 15  # with fewer digits than this, a float64 has lost more than its allowance


def digits_of(number: float) -> int:
    """The significant digits of its shortest spelling."""
    return sum(map(str.isdigit, np.format_float_scientific(number).partition("e")[0]))


def of_precision(replay: Replay, problem: Problem, precision: str) -> Explanation:
    """The cause, if the trace passes in another precision or with allowance for its digits."""
    vectors = (record.x if record.x_hat is None else record.x_hat for record, _ in replay.entries())
    sample = np.concatenate([v[v != 0][:_SAMPLE] for v in islice(vectors, _SAMPLE)])
    digits, standard = max(map(digits_of, sample), default=0), replay.standard
    # Nine digits of a float32 lie within 5e-9 of it, a twelfth of the distance to the next.
    is_single = bool(np.all(abs(sample.astype(np.float32) - sample) <= 5e-9 * abs(sample)))

    if is_single and digits >= _SINGLE - 1 and precision != "float32":
        fact = "the trace holds float32 numbers: give --precision float32"
        single = in_precision(problem, "float32")
        fits = _passes(replay, replace(standard, problem=single, allowances=Allowances(True)))
    elif _ROUND <= digits < (_SINGLE - 1 if precision == "float32" else _DOUBLE):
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
