"""Rebuilding the shipped vectors. This needs mpmath; using the vectors does not."""

import json
from pathlib import Path

from irpn_ref.files import write_whole
from verification.vectors.builder.solves import solve_cases
from verification.vectors.builder.steps import step_cases
from verification.vectors.builder.values import value_cases
from verification.vectors.store import FORMAT, LEVELS


def rebuild(folder: Path) -> None:
    """Write the file of each level, with one case on each line."""
    for level, cases in zip(LEVELS, (value_cases, step_cases, solve_cases), strict=True):
        lines = ",\n".join(json.dumps(c, separators=(",", ":"), allow_nan=False) for c in cases())
        with write_whole(folder / f"{level}.json") as stream:
            stream.write(f'{{"format":"{FORMAT}","level":"{level}","cases":[\n{lines}\n]}}\n')
