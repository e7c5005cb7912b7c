"""The arguments that name a port and say what it solves."""

import argparse
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    check_outputs,
    given,
    output_path,
    print_json,
    spelling_of,
    takes_standard_output,
)
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import write_whole
from verification.interrupted import Unfinished
from verification.reach import TIMEOUT
from verification.reach.connect import FIXED
from verification.reach.placeholders import LOSSES, NUMBERS_OF_G, REGULARIZERS


def add_port_options(parser: argparse.ArgumentParser) -> None:
    """Adds COMMAND and the flags that `port_options` reads."""
    add = parser.add_argument
    # With nargs="+", argparse would drop a -- among the port's own arguments.
    add("port", metavar="COMMAND", nargs=argparse.REMAINDER, help="the port and its arguments")
    add(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=TIMEOUT,
        help="for each problem (%(default)g)",
    )
    add = parser.add_argument_group("what the port solves").add_argument
    usual = "{} if the command has {{data}}, and otherwise all that the port declares".format
    add("--loss", type=spelling_of(LOSSES), choices=LOSSES, help=usual("logistic"))
    add("--reg", type=spelling_of(REGULARIZERS), choices=REGULARIZERS, help=usual("l1"))
    add = parser.add_argument_group("what it always uses, if the command has {data}").add_argument
    for name in NUMBERS_OF_G:
        add(f"--{name}", type=float, help=f"the value that it uses, if there is no {{{name}}}")
    add("--intercept", action="store_true", default=None, help="it adds an intercept")
    add("--unit-rows", action="store_true", default=None, help="it scales rows to unit length")


def port_command(args: argparse.Namespace, subcommand: str) -> list[str]:
    """The words after --."""
    command = args.port[1:] if args.port[:1] == ["--"] else args.port
    if not command:
        example = f"irpn-verify {subcommand} -- ./my-port"
        raise ValueError(f"the port's command is missing, as in: {example}")
    return command


def port_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `reach_port`."""
    return given(args, ["timeout", "loss", "reg", *FIXED])


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Adds the flags that `run_and_report` reads."""
    add = parser.add_argument
    add("--json", action="store_true", help="print the report as one JSON object")
    add("--junit", metavar="FILE", type=output_path, help="also write the report as JUnit XML")


def run_and_report(
    args: argparse.Namespace,
    command: list[str],
    check: Callable[[], Any],
    progress: Callable[[], str],
) -> int:
    """Runs a check of a port, and writes its report, whole or as far as it got before Ctrl-C."""
    outputs = {"--junit": args.junit}
    prints_junit = takes_standard_output(outputs, args.json)
    check_outputs(outputs, command)
    try:
        with signals_interrupt(), heartbeat(progress):
            report = check()
    except Unfinished as interruption:
        report = interruption.report
    if args.junit is not None:
        with write_whole(args.junit) as stream:
            stream.write(report.as_junit())
    if args.json:
        print_json(report.as_dict())
    elif not prints_junit:
        print(report)
    return SUCCESS if report.ok else FAILURE


@contextmanager
def signals_interrupt() -> Iterator[None]:
    """Treat a request to end like Ctrl-C. The port has its own session and would not get it."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number is not None and signal.getsignal(number) == signal.SIG_DFL:
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
