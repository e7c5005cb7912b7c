"""Try each statement of the paper on the degenerate problems, and print one row for each.

The exit status is 0 if every statement was tried and came out as predicted, and 1 if not.
"""

import argparse
import sys

from irpn_ref.cli.command import FAILURE, SUCCESS, Parser, check_outputs, run_command
from irpn_ref.files import write_whole
from verification.theory.extremal import EXTREMAL
from verification.theory.report import PROBLEMS, TRIALS, as_json, as_text, check_constants

# The released default of --problems. Without that flag, the extremal problems are tried as well.
_GENERAL = [name for name in PROBLEMS if name not in EXTREMAL]


def run(args: argparse.Namespace) -> int:
    check_outputs({"--json": args.json}, [])
    factors = args.L1_factor, args.L2_factor, args.kappa_factor
    names = [*_GENERAL, *EXTREMAL] if args.problems is _GENERAL else args.problems
    ledger = check_constants(names, args.trials, factors)
    if args.json is not None:
        with write_whole(args.json) as stream:
            stream.write(as_json(ledger))
    print(as_text(ledger))
    return SUCCESS if ledger.ok else FAILURE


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
    parser.set_defaults(run=run)
    sys.exit(run_command(parser))
