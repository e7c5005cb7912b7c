"""irpn-verify hunt: find a port's bugs on generated problems."""

import argparse
from functools import partial
from typing import Any

from irpn_ref.cli.command import given, refuse_others
from verification.cli.port_options import (
    add_port_options,
    add_report_options,
    port_command,
    port_options,
    run_and_report,
)
from verification.cli.precision import add_precision_option
from verification.hunt import HuntReport, hunt_port
from verification.hunt.judge import RTOL
from verification.hunt.run import BUDGET

_SEARCH = (
    "seed",
    "budget",
    "problems",
    "save",
    "failures",
    "max_rows",
    "max_columns",
    "all_layouts",
)


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "hunt",
        help="find a port's bugs on generated problems",
        description="Run a port or any other solver on generated problems, judge each run, and "
        "shrink a failure.",
        usage="%(prog)s [options] -- COMMAND...",
        epilog="COMMAND speaks the protocol of conform; or reads files and prints its trace, as in "
        "./port {data} lam={lam} tol={tol} rho={rho} c={c} x0={x0}; or writes its solution, as in "
        "liblinear-train -q -s 6 -e 1e-9 -c {C} {data} {solution}",
    )
    add = parser.add_argument
    add("--seed", metavar="S", type=int, help="decides the problems (0)")
    add("--budget", metavar="SECONDS", type=float, help=f"for the search ({BUDGET:g})")
    add("--problems", metavar="N", type=int, help="stop after this many")
    add_precision_option(parser)
    add("--rtol", type=float, help=f"the relative error in F allowed in {{solution}} ({RTOL:g})")
    add("--save", metavar="FOLDER", help="for a failure (a new temporary folder)")
    add("--replay", metavar="FOLDER", help="try only the problems that were saved there")
    add("--failures", metavar="FOLDER", help="try those saved there first, and add a new one")
    add("--conform", action="store_true", help="run the test vectors first")
    add("--strict", action="store_true", help="giving up on even one easy problem is a failure")
    add("--max-rows", metavar="M", type=int, help="the most rows that the port takes")
    add("--max-columns", metavar="N", type=int, help="the most columns that the port takes")
    add(
        "--all-layouts",
        action="store_true",
        default=None,
        help="also files with tabs, CRLF, comments, and indices from 0 or out of order",
    )
    add_report_options(parser)
    add_port_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Hunts and prints the report."""
    command, search = port_command(args, "hunt"), given(args, _SEARCH)
    if args.replay is not None:
        refuse_others(search, [], "--replay")
    latest = [HuntReport()]

    def remember(report: HuntReport) -> None:
        latest[0] = report

    options = given(args, ["precision", "rtol", "replay", "strict", "conform"])
    check = partial(
        hunt_port, command, callback=remember, **options, **search, **port_options(args)
    )
    return run_and_report(args, command, check, lambda: latest[0].activity)
