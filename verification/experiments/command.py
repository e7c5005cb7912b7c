"""Run the experiments of the paper's Section 5, and write its Tables 2 to 4 and Figure 2.

Finished runs are kept in the output folder, and the next call goes on from them.
"""

import argparse
import os
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from irpn_ref import Status, read_libsvm
from irpn_ref.cli.command import FAILURE, SUCCESS, Parser, run_command, say
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import write_whole
from irpn_ref.numerics.validation import positive
from verification.experiments.data import FILES, find_data
from verification.experiments.figure import draw, plotted
from verification.experiments.published import COLUMNS
from verification.experiments.runs import METHODS, STARTS, TimedRun, perform
from verification.experiments.store import load_runs, save_runs
from verification.experiments.tables import as_csv, as_markdown
from verification.extras import require
from verification.figures import FORMATS


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0 if every run converged, 1 if not, 2 for bad input."""
    parser = Parser(prog="paper_tables.py", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default="results/paper", help="the output folder (%(default)s)")
    add("--data-dir", default=os.environ.get("IRPN_DATA"), help="the data folder (IRPN_DATA)")
    add("--data", nargs="+", choices=FILES, help="default: the paper's three, or their stand-ins")
    add("--starts", nargs="+", choices=STARTS, default=STARTS, help="x0 = 0, x0 = 10 xi (both)")
    add("--methods", nargs="+", choices=METHODS, default=COLUMNS, help="default: all")
    add("--budget", type=float, default=300, help="seconds on the clock for each run (300)")
    add("--figure-format", nargs="+", choices=FORMATS, default=["png"], help="default: png")
    add("--no-figure", action="store_true", help="do without matplotlib")
    parser.set_defaults(run=_experiment)
    return run_command(parser, argv)


def _experiment(args: argparse.Namespace) -> int:
    budget = positive("--budget", args.budget)
    if not args.data_dir:
        raise ValueError("name the folder of the data sets in IRPN_DATA or with --data-dir")
    files, notes = find_data(Path(args.data_dir), args.data)
    if not args.no_figure:
        require("matplotlib", "plot")
    args.out.mkdir(parents=True, exist_ok=True)
    store = args.out / "runs.json"
    runs = {run.key: run for run in load_runs(store)}
    for note in notes:
        say(note)

    # Starts vary slowest, so that the quick tables from x0 = 0 are the first to be complete.
    wanted = [(data, start) for start, data in product(STARTS, files) if start in args.starts]
    # COLUMNS is the released default of --methods. Without that flag, both forms of each run.
    methods = [method for method in METHODS if method in args.methods or args.methods is COLUMNS]
    try:
        for data, start in wanted:
            keys = [(data, start, method) for method in methods]
            if due := [key for key in keys if key not in runs or not runs[key].is_final(budget)]:
                with heartbeat(lambda: "reading the data"):
                    A, b = read_libsvm(files[data], unit_rows=True)
                    A = A.tocsc()  # as in MATLAB; no method is then timed for the conversion
            for key in due:
                run = runs[key] = TimedRun(*key, A.shape, budget)
                with heartbeat(run.progress):
                    perform(run, A, b)
                save_runs(store, runs.values())
                say(f"{run.progress()}: {run.status}")
    except KeyboardInterrupt:
        save_runs(store, runs.values())
        say("interrupted; the same command goes on from here")

    _report([runs[key] for key in product(FILES, STARTS, METHODS) if key in runs], args)
    asked = [runs.get((*table, method)) for table in wanted for method in methods]
    return SUCCESS if all(run and run.status == Status.CONVERGED for run in asked) else FAILURE


def _report(runs: list[TimedRun], args: argparse.Namespace) -> None:
    """Write every run that the folder holds, also those of earlier calls."""
    markdown = as_markdown(runs)
    for name, text in [("tables.md", markdown), ("tables.csv", as_csv(runs))]:
        with write_whole(args.out / name) as stream:
            stream.write(text)
    if not args.no_figure and (curves := plotted(runs)):
        figure = draw(curves)
        for format in args.figure_format:
            with write_whole(args.out / f"figure.{format}", binary=True) as stream:
                figure.savefig(stream, format=format, dpi=100)
    print(markdown, end="")  # noqa: T201
    say(f"the results are in {args.out}")
