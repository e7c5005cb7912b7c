"""The count of right, absent and wrong causes in docs/port/hunt.md.

It audits every faulty port of the tests on many problems, with traces that say more and less.
It needs a C compiler and pytest.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.ports import c, causes
from tests.ports.bridge import problem_of
from tests.ports.seeded import varied_problem
from verification import AuditReport, audit_trace
from verification.hunt.tasks import Generation
from verification.reach import PortFault, reach_port

Audits = Iterator[tuple[str, AuditReport]]
MAX_STEPS = 60  # of a trace; longer ones only repeat themselves


def python_audits(fault: str, args: argparse.Namespace, path: Path) -> Audits:
    """Each run is written three times: bare, with mu, and with r, the gradient and the status."""
    faulty, settings, _ = causes.NUMPY_PORTS[fault]
    for seed in range(args.seed, args.seed + args.problems):
        port = faulty(**varied_problem(seed, settings, np.dtype(args.precision).type))
        problem = problem_of(port)
        with suppress(RuntimeError):  # its inner solver never ends
            port.run()
            for port.writes_mu, port.writes_evidence in [(False,) * 2, (True, False), (True,) * 2]:
                report = audit_trace(problem, port.write(path), precision=args.precision)
                yield f"seed {seed}, mu {port.writes_mu}, evidence {port.writes_evidence}", report


def c_audits(fault: str, args: argparse.Namespace, path: Path) -> Audits:
    """The first failures on hunt's problems, with and without r, the gradient and the status."""
    command = c.by_files(args.precision, fault)
    with reach_port(command, timeout=2) as bare, reach_port([*command, "evidence=1"]) as telling:
        generation, found, unreadable = Generation(bare.scope, args.seed, args.precision), 0, 0
        for index in range(args.tries):
            task = generation.task_at(index)
            try:
                for name, solver in [("bare", bare), ("evidence", telling)]:
                    run = solver.solve(task)
                    if len(run.records) > MAX_STEPS:
                        break
                    report = audit_trace(task.problem, run.path, precision=args.precision)
                    if report.ok or (report.ended_early and not run.success):
                        break
                    found += solver is bare
                    yield f"problem {index}, {name}", report
            except PortFault:  # a crash or a hang leaves nothing to diagnose
                unreadable += 1
            if args.problems in (found, unreadable):
                return


def main() -> int:
    """Prints a row for each fault, each wrong cause, and the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", metavar="FAULT", help="or the names of ports: numpy, c")
    add("--problems", type=int, default=10, help="for each fault")
    add("--tries", type=int, default=120, help="problems on which a fault of the C port may show")
    add("--show", action="store_true", help="print every report, and not only the wrong ones")
    add("--seed", type=int, default=0)
    add("--precision", choices=["float64", "float32"], default="float64")
    args = parser.parse_args()
    ports = [("numpy", causes.NUMPY_PORTS, python_audits), ("c", c.FAULTS, c_audits)]
    totals = Counter[tuple[str, str]]()
    with TemporaryDirectory() as folder:
        for port, faults, audits in ports:
            for fault in (f for f in faults if not args.only or {f, port} & set(args.only)):
                grades = Counter[str]()
                for case, report in audits(fault, args, Path(folder, "trace")):
                    if not report.ok:
                        grades[grade := causes.graded(report, fault)] += 1
                        totals[port, grade] += 1
                        if grade == "wrong" or args.show:
                            print(f"{grade.upper()} for {fault}, {case}:\n{report}")
                print(f"{fault:30}{dict(grades)}", flush=True)
    for port, grade in product(("numpy", "c"), ("right", "absent", "wrong")):
        print(f"{port:6}{grade:7}{totals[port, grade]:6}")
    return 1 if totals["numpy", "wrong"] + totals["c", "wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
