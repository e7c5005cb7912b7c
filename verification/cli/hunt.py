"""irpn-verify hunt: find a port's bugs on generated problems."""

import argparse
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    check_outputs,
    given,
    output_path,
    print_json,
    refuse_others,
    takes_standard_output,
)
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import write_whole
from verification.cli.port_options import (
    add_port_options,
    port_command,
    port_options,
    signals_interrupt,
)
from verification.cli.precision import add_precision_option
from verification.hunt import HuntReport, hunt_port
from verification.hunt.run import BUDGET

_SEARCH = ("seed", "budget", "problems", "save", "max_rows", "max_columns", "all_layouts")


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "hunt",
        help="find a port's bugs on generated problems",
        description="Run a port on generated problems, audit each run, and shrink a failure.",
        usage="%(prog)s [options] -- COMMAND...",
        epilog="COMMAND speaks the protocol of conform, or else reads files and prints its trace: "
        "./port {data} lam={lam} tol={tol} rho={rho} c={c} x0={x0}",
    )
    add = parser.add_argument
    add("--seed", metavar="S", type=int, help="decides the problems (0)")
    add("--budget", metavar="SECONDS", type=float, help=f"for the search ({BUDGET:g})")
    add("--problems", metavar="N", type=int, help="stop after this many")
    add_precision_option(parser)
    add("--save", metavar="FOLDER", help="for a failure (a new temporary folder)")
    add("--replay", metavar="FOLDER", help="try only the problem that was saved there")
    add("--strict", action="store_true", help="giving up on an easy problem is a failure")
    add("--max-rows", metavar="M", type=int, help="the most rows that the port takes")
    add("--max-columns", metavar="N", type=int, help="the most columns that the port takes")
    add(
        "--all-layouts",
        action="store_true",
        default=None,
        help="also files with tabs, CRLF, comments, and indices from 0 or out of order",
    )
    add("--json", action="store_true", help="print the report as one JSON object")
    add("--junit", metavar="FILE", type=output_path, help="also write the report as JUnit XML")
    add_port_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Hunts and prints the report."""
    command, search = port_command(args, "hunt"), given(args, _SEARCH)
    if args.replay is not None:
        refuse_others(search, [], "--replay")
    outputs = {"--junit": args.junit}
    prints_junit = takes_standard_output(outputs, args.json)
    check_outputs(outputs, command)
    latest = [HuntReport()]

    def remember(report: HuntReport) -> None:
        latest[0] = report

    options = given(args, ["precision", "replay", "strict"]) | search | port_options(args)
    with signals_interrupt(), heartbeat(lambda: latest[0].activity):
        report = hunt_port(command, callback=remember, **options)
    if args.junit is not None:
        with write_whole(args.junit) as stream:
            stream.write(report.as_junit())
    if args.json:
        print_json(report.as_dict())
    elif not prints_junit:
        print(report)
    return SUCCESS if report.ok else FAILURE
