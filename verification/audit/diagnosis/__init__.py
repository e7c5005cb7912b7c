"""The causes of violations. Nothing here affects a verdict.

A cause is named on one of two grounds: a variant of Algorithm 1 reproduces every step of the
trace, or the evidence leaves only one part of the port to blame. All else is an observation.
"""

from dataclasses import replace

from irpn_ref.problem import Problem
from verification.audit.diagnosis.claims import Comparison
from verification.audit.diagnosis.digits import of_precision
from verification.audit.diagnosis.explanation import Explanation
from verification.audit.diagnosis.inner import of_domain, of_model_condition, of_residual_condition
from verification.audit.diagnosis.line_search import of_line_search
from verification.audit.diagnosis.outer import (
    of_early_stop,
    of_late_stop,
    of_update,
    of_writing_order,
)
from verification.audit.diagnosis.residual import of_residual, of_shift
from verification.audit.replay import Replay
from verification.audit.report import UNREADABLE, Diagnosis
from verification.audit.visit import SEARCH_RULES

_WITHOUT_GRADIENT = ("update", "dom g")  # the rules that a wrong gradient cannot break


def diagnosed(
    bare: list[Diagnosis], replay: Replay, problem: Problem, precision: str
) -> list[Diagnosis]:
    """The diagnoses of a trace, earliest first, with their causes and observations filled in."""
    rules = [diagnosis.rule for diagnosis in bare if diagnosis.rule not in UNREADABLE]
    digits = of_precision(replay, problem, precision)
    found = dict.fromkeys(rules, Explanation(follows_from=rules[0]))
    if (general := digits if digits.cause else of_writing_order(replay)).cause:
        found[rules[0]] = general
    else:
        comparison = Comparison(replay)
        found = {rule: _explain(rule, rules, replay, comparison) for rule in rules}
        first = found[rules[0]].observing(*digits.observed)
        if first.follows_from:  # the first violation is always shown
            remark = f"this may follow from the fault behind {first.follows_from}"
            first = first._replace(follows_from="", voids_guarantees=None).observing(remark)
        found[rules[0]] = first
    return [replace(d, **found[d.rule]._asdict()) if d.rule in found else d for d in bare]


def _explain(rule: str, rules: list[str], replay: Replay, comparison: Comparison) -> Explanation:
    earlier = rules[: rules.index(rule)]
    if rule == "dom g":
        return of_domain(replay)
    if "dom g" in earlier:  # the audit goes on from a projection, which the port did not
        return Explanation(follows_from="dom g")
    if rule == "update":
        return of_update(replay)

    affected = [
        other
        for other in rules
        if other not in _WITHOUT_GRADIENT and min(replay.broken[other]) >= comparison.doubted_from
    ]
    if rule in affected and comparison.doubted_from - 1 in replay.broken.get("update", ()):
        return Explanation(follows_from="update")  # its r may belong to another x than the line's
    if rule in affected:
        return of_residual(comparison) if rule == affected[0] else _after(affected)

    # From here on, the port's r is right or unknown at the first violation.
    if rule == "mu":
        return of_shift(comparison)
    if rule == "late stop":
        return of_late_stop(comparison)
    if rule == "early stop":
        is_own = not earlier or (comparison.is_right and comparison.claims_success)
        return of_early_stop(replay, comparison) if is_own else _after(earlier)
    if rule != "(6a)" and replay.broken[rule] <= replay.broken.get("update", set()):
        return Explanation(follows_from="update")  # the line may not hold the step that was taken
    if rule == "(6a)":
        return of_residual_condition(replay, comparison)
    if rule == "(6b)":
        return _after(["(6a)"]) if "(6a)" in rules else of_model_condition(replay, comparison)
    if rule in SEARCH_RULES:
        if "(6a)" in rules and not comparison.is_right:  # its l_k may be wrong too
            return _after(["(6a)"])
        searches = [other for other in earlier if other in SEARCH_RULES]
        return _after(searches) if searches else of_line_search(replay)
    return _after(earlier) if earlier else Explanation()


def _after(rules: list[str]) -> Explanation:
    return Explanation(follows_from=rules[0])
