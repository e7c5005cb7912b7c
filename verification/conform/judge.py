"""Whether a reply is what its case expects."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from irpn_ref import Problem
from irpn_ref.catalogue import SPELLINGS, problem_of, unspelled
from irpn_ref.numerics.arithmetic import Vector, all_finite, norm
from irpn_ref.trace.writer import FORMAT as TRACE_FORMAT
from verification.audit import audit_trace
from verification.audit.allowances import SINGLE_SAFETY
from verification.audit.precision import epsilon_of
from verification.vectors.store import Json

MAX_TRACE = 10_000  # steps; the audit's time is not under the port's time limit


class _Malformed(Exception):
    """A field of the reply that cannot be judged."""


def faults_in(reply: Json, case: Json, precision: str = "float64") -> list[str]:
    """One sentence for each thing that is wrong with the reply."""
    expect, error = unspelled(case["expect"]), reply.get("error")
    if "error" in expect:
        return (
            [] if isinstance(error, str) else ['the request is invalid, yet no "error" came back']
        )
    if error is not None:
        return [f"the port refused: {error if isinstance(error, str) else 'no reason given'}"]
    faults: list[str] = []
    try:
        with np.errstate(all="ignore"):  # a wrong x may overflow anything
            if case["request"]["op"] == "solve":
                faults.extend(_in_solution(reply, case["request"], expect, precision))
            else:
                faults.extend(_in_fields(reply, expect))
    except _Malformed as fault:
        faults.append(str(fault))
    return faults


def _in_fields(reply: Json, expect: Json) -> Iterator[str]:
    for key, wanted in expect.items():
        if isinstance(wanted, bool):
            if _flag(reply, key) != wanted:
                yield f"{key} is {json.dumps(not wanted)}, expected {json.dumps(wanted)}"
                return  # the later fields presuppose it
            continue
        value = np.array(wanted["value"], dtype=float)
        given, tolerance = _numbers(reply, key, value.shape), wanted["tolerance"]
        tolerance = np.broadcast_to(tolerance, value.shape)
        wrong = np.argwhere(~((given == value) | (abs(given - value) <= tolerance)))
        if len(wrong):
            at = tuple(wrong[0])
            yield (
                f"{key}{f'[{at[0]}]' if at else ''} is {float(given[at])!r}, "
                f"expected {float(value[at])!r} within {tolerance[at]:g}"
            )


def _flag(reply: Json, key: str) -> bool:
    if not isinstance(reply.get(key), bool):
        raise _Malformed(f'the reply must hold "{key}", as true or false')
    return reply[key]


def _numbers(reply: Json, key: str, shape: tuple[int, ...]) -> Vector:
    given = reply.get(key)
    entries: Any = given if shape else [given]
    sized = isinstance(entries, list) and len(entries) == (shape[0] if shape else 1)
    if not (sized and all(isinstance(t, float) or t in SPELLINGS for t in entries)):
        form = f"a list of {shape[0]} numbers" if shape else "a number"
        raise _Malformed(f'the reply must hold "{key}", as {form}')
    return np.array([float(t) for t in entries]).reshape(shape)


def _in_solution(reply: Json, request: Json, expect: Json, precision: str) -> Iterator[str]:
    """F and r are computed here from the port's x, and not taken on trust."""
    problem = problem_of(request)
    x, success = _numbers(reply, "x", (problem.n,)), _flag(reply, "success")
    if reply.get("trace") is not None:
        yield from _in_trace(reply["trace"], x, success, request, problem, precision)
    if not (all_finite(x) and all_finite(x - problem.at(x).f.gradient)):
        yield "x, or the gradient there, is not finite"
        return
    # Rounding may leave x just outside dom g. Since r >= dist(x, dom g), r bounds by how much.
    scores = {"residual": float(problem.residual(x)), "fun": float(problem.start(x).fun)}
    yield from _in_fields(reply | scores, expect)


def _in_trace(
    steps: Any, x: Vector, success: bool, request: Json, problem: Problem, precision: str
) -> Iterator[str]:
    """The header comes from the request, so a port cannot pass by loosening it."""
    if not (isinstance(steps, list) and all(isinstance(step, dict) for step in steps)):
        raise _Malformed('"trace" must be a list of objects, one for each step')
    if len(steps) > MAX_TRACE:
        raise _Malformed(f"the trace has more than {MAX_TRACE} steps")
    lines = [*steps, {"x": x.tolist(), "status": success}]
    # Nine digits identify a float32 but do not spell it out, and x0 may need projecting again.
    slack = SINGLE_SAFETY * epsilon_of(precision) * (precision == "float32")
    x0 = np.array(request["x0"], dtype=float)
    if not norm(_numbers(lines[0], "x", x.shape) - x0) <= slack * norm(x0):
        yield "the trace does not start at x0"
    header = {"format": TRACE_FORMAT, **request["parameters"], "tol": request["tol"]}
    with TemporaryDirectory() as folder:
        path = Path(folder, "trace")
        try:
            path.write_text("".join(json.dumps(line) + "\n" for line in [header, *lines]))
            findings = audit_trace(problem, path, precision=precision).diagnoses
        except (ValueError, RecursionError) as error:
            raise _Malformed(str(error).replace(str(path), "trace")) from None
    # Whether the port may give up is for the case to say.
    first = next((f for f in findings if success or f.rule != "early stop"), None)
    if first is not None:
        label = "likely mistake" if first.cause else "observed"
        hint = f" ({label}: {first.hint})" if first.hint else ""
        yield f"audit: {first.message.replace(str(path), 'trace')}{hint}"
