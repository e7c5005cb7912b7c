"""The outcome of a solve, for people and for programs."""

import re
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from irpn_ref.cli.command import flag
from irpn_ref.numerics.formatting import rounded_up
from irpn_ref.result import Result, Tally

_PATH_ROW = "{:>11} {:>10} {:>20} {:>9} {:>9} {:>6} {:>7}  {}"
PATH_HEADER = _PATH_ROW.format(
    "lam", "non-zeros", "F", "residual", "gap", "steps", "checks", "status"
)


def summary_fields(result: Result) -> dict[str, Any]:
    """The result's scalar fields under their own names, and the tallies of the checks."""
    names = [field.name for field in fields(result) if field.name not in ("x", "history")]
    tallies = {rule: asdict(tally) for rule, tally in result.checks.items()}
    values = {name: getattr(result, name) for name in names}
    return values | {"message": _message(result), "checks": tallies}


def summary_text(result: Result) -> str:
    """A few lines, each a name and its value."""
    rows = [
        ("status", f"{result.status}: {_message(result)}"),
        ("F", f"{result.fun:.15g}"),
        ("residual", f"{result.residual:.3g}"),
        ("gap", "unknown" if result.gap is None else rounded_up(result.gap, 3)),
        *(("assumed", sentence) for sentence in result.assumptions),
        ("non-zeros", f"{np.count_nonzero(result.x):,} of {len(result.x):,}"),
        ("steps", f"{result.nit:,} outer, {result.inner_iterations:,} inner"),
        ("rounding", f"limited {result.rounding_limited_steps:,} of {result.nit:,} steps"),
        *_check_rows(result.checks),
    ]
    return "\n".join(f"{name:<10} {value}" for name, value in rows)


def path_row(lam: float, result: Result) -> str:
    """One line under `PATH_HEADER`. That of a failure ends in its message."""
    return _PATH_ROW.format(
        f"{lam:.6g}",
        np.count_nonzero(result.x),
        f"{result.fun:#.13g}",
        f"{result.residual:.2e}",
        "unknown" if result.gap is None else rounded_up(result.gap, 3),
        result.nit,
        _passed(result.checks),
        result.status.value if result.success else f"{result.status}: {_message(result)}",
    )


def _passed(checks: dict[str, Tally]) -> int:
    return sum(tally.met + tally.within_rounding for tally in checks.values())


def _message(result: Result) -> str:
    """The result's message, with the flag in place of each argument that it advises to change."""
    message = result.message.replace("rescale=True", "--rescale")
    return re.sub(r"(?<=Raise |lower )(?:max_\w+|tol|rho)\b", lambda m: flag(m[0]), message)


def _check_rows(checks: dict[str, Tally]) -> Iterator[tuple[str, str]]:
    """The rules by outcome. One that was not met outright in some step says in how many."""
    if not checks:
        yield "checks", "not run"
        return
    passed = [
        rule + (f" [{tally.within_rounding} within rounding]" if tally.within_rounding else "")
        for rule, tally in checks.items()
        if tally.met + tally.within_rounding
    ]
    yield "checks", f"{_passed(checks):,} passed: {', '.join(passed)}"
    for rule, tally in checks.items():
        if tally.not_run:
            yield "not run", f"{rule}, in {tally.not_run:,} of the steps: {tally.reason}"
