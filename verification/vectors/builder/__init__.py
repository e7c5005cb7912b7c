"""Rebuilding the shipped vectors. This needs mpmath; using the vectors does not."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from irpn_ref.files import write_whole
from verification.vectors.builder.solves import solve_cases
from verification.vectors.builder.steps import step_cases
from verification.vectors.builder.values import value_cases
from verification.vectors.store import FORMAT, LEVELS


def rebuild(folder: Path, degenerate: Iterable[Any] = ()) -> None:
    """Write the file of each level, with one case on each line.

    The cases that the folder already holds stay as they are and where they are, so that a port that
    passed still passes when our rounding estimates or inner solvers change. New ones follow them.
    `degenerate` are problems of `theory.degenerate`, whose solution sets are known.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for level in LEVELS:
        path = folder / f"{level}.json"
        kept = {c["id"]: c for c in json.loads(path.read_bytes())["cases"]} if path.exists() else {}
        built = {
            "values": value_cases(),
            "steps": step_cases(kept),
            "solves": solve_cases(degenerate),
        }
        cases = [*kept.values(), *(case for case in built[level] if case["id"] not in kept)]
        lines = ",\n".join(json.dumps(c, separators=(",", ":"), allow_nan=False) for c in cases)
        with write_whole(path) as stream:
            stream.write(f'{{"format":"{FORMAT}","level":"{level}","cases":[\n{lines}\n]}}\n')
