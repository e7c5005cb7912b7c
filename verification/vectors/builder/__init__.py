"""Rebuilding the shipped vectors. This needs mpmath; using the vectors does not."""

import json
from pathlib import Path

from irpn_ref.files import write_whole
from verification.vectors.builder.solves import solve_cases
from verification.vectors.builder.steps import step_cases
from verification.vectors.builder.values import value_cases
from verification.vectors.store import FORMAT, LEVELS


def rebuild(folder: Path) -> None:
    """Write the file of each level, with one case on each line.

    A case that the folder already holds stays as it is, so that a port that passed still passes
    when our rounding estimates or inner solvers change.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for level, build in zip(LEVELS, (value_cases, step_cases, solve_cases), strict=True):
        path = folder / f"{level}.json"
        kept = {c["id"]: c for c in json.loads(path.read_bytes())["cases"]} if path.exists() else {}
        cases = (kept.get(case["id"], case) for case in build())
        lines = ",\n".join(json.dumps(c, separators=(",", ":"), allow_nan=False) for c in cases)
        with write_whole(path) as stream:
            stream.write(f'{{"format":"{FORMAT}","level":"{level}","cases":[\n{lines}\n]}}\n')
