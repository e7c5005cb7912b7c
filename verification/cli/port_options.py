"""The arguments that name a port and say what it solves."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from irpn_ref.cli.command import given, spelling_of
from verification.reach import TIMEOUT
from verification.reach.by_files import LOSSES, NUMBERS_OF_G, REGULARIZERS
from verification.reach.connect import FIXED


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
    add = parser.add_argument_group("what a port solves, if its command has {data}").add_argument
    add("--loss", type=spelling_of(LOSSES), choices=LOSSES, help="default: logistic")
    add("--reg", type=spelling_of(REGULARIZERS), choices=REGULARIZERS, help="default: l1")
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
