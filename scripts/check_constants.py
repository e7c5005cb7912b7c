"""Try each statement of the paper on our degenerate problems, or on the problem in FILE.

The exit status is 1 if a statement does not come out as predicted. On our problems, each statement
must also be tried.
"""

import argparse
import sys

from irpn_ref.cli.command import FAILURE, SUCCESS, Parser, check_outputs, run_command
from irpn_ref.cli.problem_options import add_problem_options, problem_files, read_problem
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import write_whole
from verification.theory.extremal import EXTREMAL
from verification.theory.report import (
    PROBLEMS,
    TRIALS,
    as_json,
    as_text,
    check_constants,
    try_on_problem,
)

# The released default of --problems. Without that flag, the extremal problems are tried as well.
_GENERAL = [name for name in PROBLEMS if name not in EXTREMAL]


def run(args: argparse.Namespace) -> int:
    factors = args.L1_factor, args.L2_factor, args.kappa_factor
    if args.file is None:
        check_outputs({"--json": args.json}, [])
        if stray := [name for name in args.defaults if getattr(args, name) != args.defaults[name]]:
            raise ValueError(f"the option for {stray[0]} describes a problem, and needs a FILE")
        names = [*_GENERAL, *EXTREMAL] if args.problems is _GENERAL else args.problems
        ledger, reasons = check_constants(names, args.trials, factors), None
        ok = ledger.ok
    else:
        if args.problems is not _GENERAL:
            raise ValueError("give either FILE or --problems")
        check_outputs({"--json": args.json}, problem_files(args))
        problem, notes = read_problem(args)
        with heartbeat(lambda: "trying the statements", notes):
            ledger, reasons = try_on_problem(problem, args.trials, factors)
        ok = not ledger.contradicted
    if args.json is not None:
        with write_whole(args.json) as stream:
            stream.write(as_json(ledger, ok))
    print(as_text(ledger, reasons))
    return SUCCESS if ok else FAILURE


def add_optional_problem(parser: argparse.ArgumentParser) -> dict[str, object]:
    """Adds FILE, which may be left out, and its flags. It returns their defaults."""
    first = len(parser._actions)
    add_problem_options(parser)
    file, *flags = parser._actions[first:]
    file.nargs, file.required = "?", False
    return {flag.dest: parser.get_default(flag.dest) for flag in flags}


if __name__ == "__main__":
    parser = Parser(description=__doc__)
    parser.add_argument("--json", metavar="FILE", help="write the rows to this file too")
    parser.add_argument(
        "--problems",
        nargs="+",
        default=_GENERAL,
        metavar="NAME",
        help=f"try only these of: {', '.join(PROBLEMS)}",
    )
    parser.add_argument(
        "--trials", type=int, default=TRIALS, help="steps of each search (default: %(default)s)"
    )
    for name in ("L1", "L2", "kappa"):
        parser.add_argument(
            f"--{name}-factor", type=float, default=1, metavar="F", help=f"multiply {name} by F"
        )
    parser.set_defaults(run=run, defaults=add_optional_problem(parser))
    sys.exit(run_command(parser))
