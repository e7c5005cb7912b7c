"""The figures of docs/port/hunt.md for other solvers: hunts on the tests' wrappers.

It needs scikit-learn, pytest and liblinear-train. Times are CPU seconds of this process.
"""

import argparse
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.ports import wrappers
from verification import hunt_port


def sound(args: argparse.Namespace, folder: Path) -> bool:
    """Prints a row for each solver, and returns whether there was no alarm."""
    alarms = 0
    for name in args.only or wrappers.SOUND:
        reports = []
        for seed in range(args.seed, args.seed + args.seeds):
            port, options = wrappers.SOUND[name]()
            options |= {"seed": seed, "problems": args.problems, "budget": args.budget}
            reports.append(hunt_port(port, save=folder / f"{name}-{seed}", **options))
            if not reports[-1].ok:
                alarms += 1
                print(f"{name}, seed {seed}: {reports[-1]}", flush=True)
        counts = ("tried", "gave_up", "undecided", "too_large", "timed_out")
        totals = ", ".join(f"{key} {sum(getattr(r, key) for r in reports)}" for key in counts)
        print(f"{name}: {sum(not r.ok for r in reports)} alarms; {totals}", flush=True)
    return not alarms


def faulty(args: argparse.Namespace, folder: Path) -> bool:
    """Prints a row for each fault, and returns whether each was found with its clue."""
    missed = []
    for fault in args.only or wrappers.FAULTS:
        wrapper, clue = wrappers.FAULTS[fault]
        (port, options), began = wrapper(fault), time.process_time()
        options |= {"seed": args.seed, "problems": args.problems, "budget": args.budget}
        report = hunt_port(port, save=folder / fault, **options)
        missed += [fault] * (report.ok or clue not in str(report))
        row = f"{fault}: not found in {report.tried} problems"
        if (failure := report.failure) is not None:
            shrunk = f"{failure.m} x {failure.n}{'' if failure.fully_shrunk else ', unfinished'}"
            row = f"{fault}: problem {report.tried}, {failure.rule}, {shrunk}"
            row += f"; needs: {', '.join(failure.needs)}; hint: {failure.hint}"
        print(f"{row}; {time.process_time() - began:.1f} s", flush=True)
    print(f"not found, or without the clue: {', '.join(missed) or 'none'}")
    return not missed


def main() -> int:
    """Runs the hunts."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seeds", type=int, help="hunt on the sound wrappers with this many seeds")
    add("--seed", type=int, default=0, help="the first seed")
    add("--only", nargs="+", choices=[*wrappers.SOUND, *wrappers.FAULTS], metavar="NAME")
    add("--budget", type=float, default=600)
    add("--problems", type=int, default=120)
    add("--save", type=Path, help="keep each shrunk failure in a folder below this one")
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        return 0 if (sound if args.seeds else faulty)(args, args.save or Path(folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
