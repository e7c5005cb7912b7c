"""The runs on disk, from which an interrupted experiment goes on."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from irpn_ref import Status
from irpn_ref.files import write_whole
from verification.experiments.data import FILES
from verification.experiments.runs import METHODS, STARTS, Sample, TimedRun


def save_runs(path: Path, runs: Iterable[TimedRun]) -> None:
    """Replace the file by these runs."""
    with write_whole(path) as stream:
        json.dump([asdict(run) for run in runs], stream)


def load_runs(path: Path) -> list[TimedRun]:
    """The runs that `save_runs` wrote; none if there is no such file."""
    if not path.exists():
        return []
    try:
        return [_restored(TimedRun(**fields)) for fields in json.loads(path.read_bytes())]
    except (ValueError, TypeError, RecursionError):
        raise ValueError(f"{path} does not hold saved runs; delete it or change --out") from None


def _restored(run: TimedRun) -> TimedRun:
    if run.data not in FILES or run.start not in STARTS or run.method not in METHODS:
        raise ValueError("no table has such a run")
    m, n = run.shape
    run.shape, run.budget, run.status = (
        (int(m), int(n)),
        float(run.budget),
        Status(run.status).value,
    )
    run.steps, run.sweeps = (
        [Sample(int(k), int(i), float(t), float(r)) for k, i, t, r in samples]
        for samples in (run.steps, run.sweeps)
    )
    return run
