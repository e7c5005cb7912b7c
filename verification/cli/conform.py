"""irpn-verify conform: run a port on the test vectors."""

import argparse
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    check_outputs,
    output_path,
    print_json,
    takes_standard_output,
)
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import write_whole
from verification.cli.port_options import port_command, signals_interrupt
from verification.cli.precision import add_precision_option
from verification.conform.report import Outcome
from verification.conform.run import TIMEOUT, conform_port


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "conform",
        help="run a port on the test vectors",
        description="Send each test vector to a port as a line of JSON, and judge its replies.",
        usage="%(prog)s [options] -- COMMAND...",
    )
    add = parser.add_argument
    # With nargs="+", argparse would drop a -- among the port's own arguments.
    add("port", metavar="COMMAND", nargs=argparse.REMAINDER, help="the port and its arguments")
    add("--only", metavar="PATTERN", action="append", default=[], help="ids such as 'step/*'")
    add(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=TIMEOUT,
        help="for each reply (%(default)g)",
    )
    add_precision_option(parser)
    add("--json", action="store_true", help="print the report as one JSON object")
    add("--junit", metavar="FILE", type=output_path, help="also write the report as JUnit XML")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Runs the port and prints the report."""
    command = port_command(args, "conform")
    outputs = {"--junit": args.junit}
    prints_junit = takes_standard_output(outputs, args.json)
    check_outputs(outputs, command)
    seen: list[Outcome] = []

    def progress() -> str:
        return f"{len(seen)} cases done, {sum(case.status == 'failed' for case in seen)} failed"

    with signals_interrupt(), heartbeat(progress):
        report = conform_port(
            command,
            only=args.only,
            timeout=args.timeout,
            precision=args.precision,
            callback=seen.append,
        )
    if args.junit is not None:
        with write_whole(args.junit) as stream:
            stream.write(report.as_junit())
    if args.json:
        print_json(report.as_dict())
    elif not prints_junit:
        print(report)
    return SUCCESS if report.ok else FAILURE
