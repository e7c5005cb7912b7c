"""irpn-verify conform: run a port on the test vectors."""

import argparse
from functools import partial
from typing import Any

from irpn_ref.cli.command import given
from verification.cli.port_options import add_report_options, port_command, run_and_report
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
    add("--fail-fast", action="store_true", help="stop at the first failure")
    add_report_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Runs the port and prints the report."""
    command = port_command(args, "conform")
    seen: list[Outcome] = []

    def progress() -> str:
        return f"{len(seen)} cases done, {sum(case.status == 'failed' for case in seen)} failed"

    options = given(args, ["only", "timeout", "precision", "fail_fast"])
    check = partial(conform_port, command, callback=seen.append, **options)
    return run_and_report(args, command, check, progress)
