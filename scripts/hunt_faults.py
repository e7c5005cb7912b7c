"""The figures of docs/port/hunt.md: hunts on the tests' C port, sound and with each planted fault.

It needs Linux, a C compiler and pytest. The budget, the time limits and the times printed are in
CPU seconds of the hunt and the port together, so that a busy machine does what an idle core would.
"""

import argparse
import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.ports import c
from verification import conform_port
from verification.hunt import HuntReport, hunt_port

WAYS: dict[str, Callable[..., list[str]]] = {"files": c.by_files, "protocol": c.by_protocol}


def cpu_seconds() -> float:
    """Of this process, of the ports that have ended, and of the one that runs."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    running = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    nanoseconds = sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in running)
    return time.process_time() + ended.ru_utime + ended.ru_stime + nanoseconds / 1e9


def sound(args: argparse.Namespace) -> bool:
    """Prints a row for each seed, and returns whether there was no alarm."""
    reports = []
    for way in args.way:
        for seed in range(args.seed, args.seed + args.seeds):
            began = cpu_seconds()
            report = hunt_port(WAYS[way](args.precision), seed=seed, **limits(args))
            reports.append(report)
            counts = f"tried {report.tried}, gave up {report.gave_up}, largest {report.largest}"
            print(f"{way:9}seed {seed:<3}{counts}, {cpu_seconds() - began:.1f} CPU s", flush=True)
            if not report.ok:
                print(report)
    tried, gave_up = sum(r.tried for r in reports), sum(r.gave_up for r in reports)
    print(f"{sum(not r.ok for r in reports)} alarms in {tried} problems; gave up on {gave_up}")
    return all(reports)


def faulty(args: argparse.Namespace, folder: Path) -> bool:
    """Prints a row for each fault, and returns whether each was found in one way at least."""
    missed, beyond_conform = [], 0
    for fault in args.only or c.FAULTS:
        conforms = conform_port(c.by_protocol(args.precision, fault), precision=args.precision).ok
        print(f"{fault}: {c.FAULTS[fault]}; conform {'misses' if conforms else 'finds'} it")
        reports = [hunt_fault(fault, way, args, folder) for way in args.way]
        is_found = any(report.failure for report in reports)
        missed += [] if is_found else [fault]
        beyond_conform += is_found and conforms
    print(f"found {beyond_conform} that conform misses; not found: {', '.join(missed) or 'none'}")
    return not missed


def hunt_fault(fault: str, way: str, args: argparse.Namespace, folder: Path) -> HuntReport:
    """One hunt, and its row."""
    began = found = cpu_seconds()

    def watch(report: HuntReport) -> None:
        nonlocal found
        found = cpu_seconds() if "tried" in report.activity else found

    command, save = WAYS[way](args.precision, fault), folder / f"{fault}-{way}"
    report = hunt_port(command, seed=args.seed, save=save, callback=watch, **limits(args))
    times = f"{found - began:.1f} + {cpu_seconds() - found:.1f} CPU s"
    if (failure := report.failure) is None:
        print(f"  {way}: not found in {report.tried} problems, gave up {report.gave_up}; {times}")
    else:
        shrunk = f"{failure.m} x {failure.n}{'' if failure.fully_shrunk else ', unfinished'}"
        print(f"  {way}: problem {report.tried}, {failure.rule}, {shrunk}; {times}")
        print(f"    needs: {'; '.join(failure.needs)}\n    hint: {failure.hint}", flush=True)
    return report


def limits(args: argparse.Namespace) -> dict[str, Any]:
    """The options that every hunt gets."""
    return {"budget": args.budget, "problems": args.problems, "precision": args.precision}


def main() -> int:
    """Runs the hunts."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seeds", type=int, help="hunt on the sound port with this many seeds")
    add("--seed", type=int, default=0, help="the first seed")
    add("--only", nargs="+", choices=c.FAULTS, metavar="FAULT", help="default: all")
    add("--way", nargs="+", choices=WAYS, default=["files"])
    add("--precision", default="float64")
    add("--budget", type=float, default=60)
    add("--problems", type=int)
    add("--save", type=Path, help="keep each shrunk failure in a folder below this one")
    args = parser.parse_args()
    with TemporaryDirectory() as folder, patch("time.monotonic", cpu_seconds):
        return 0 if (sound(args) if args.seeds else faulty(args, args.save or Path(folder))) else 1


if __name__ == "__main__":
    sys.exit(main())
