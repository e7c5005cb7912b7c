"""irpn-verify order: does a port, or the reference on a problem, converge with order 1 + rho?"""

import argparse
import sys
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    Parser,
    check_outputs,
    print_json,
    say,
    spelling_of,
)
from irpn_ref.cli.problem_options import add_problem_options, problem_files, read_problem
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import write_whole
from irpn_ref.parameters import Parameters
from irpn_ref.run.inner_choice import NAMES
from verification.cli.port_options import (
    add_port_options,
    port_command,
    port_options,
    signals_interrupt,
)
from verification.extras import require
from verification.figures import figure_format
from verification.port_order import measure_port_order
from verification.theory.distance_order import measure_distance_orders
from verification.theory.order_report import TOLERANCE, OrderReport
from verification.theory.problem_order import checked_rhos, measure_orders

_USAGE = """%(prog)s [options] -- COMMAND...
       %(prog)s FILE [--rho R] [--c C] [--eta ETA] [--distance] [options]"""
_DESCRIPTION = (
    "Measure the order of convergence of a float64 port, by single steps from many starts; or that "
    "of the reference on the small problem in FILE, in high precision. It fails below "
    f"1 + rho - {TOLERANCE}, and for rho = 0 also if the factor of a step tends to 1."
)


class _TwoForms(Parser):
    """The parser of the form with FILE, which hands the form with -- over to another.

    One parser cannot do both, since --loss, --reg and --lam mean different things in each.
    """

    def __init__(self, prog: str) -> None:
        epilog = f"For the options of a port, see: {prog} --help --"
        super().__init__(prog=prog, usage=_USAGE, description=_DESCRIPTION, epilog=epilog)
        _add_common_options(self, f"{Parameters.rho:g}")
        help_text = "auto, a dense Newton solver, by default"
        self.add_argument("--inner", type=spelling_of(NAMES), choices=NAMES, help=help_text)
        for name in ("c", "eta"):
            self.add_argument(f"--{name}", type=float, help="default: one that sets the rate")
        help_text = "measure dist(x, X) by single steps in float64, for a polyhedral g of any size"
        self.add_argument("--distance", action="store_true", help=help_text)
        add_problem_options(self)
        self.set_defaults(run=run_problem)
        self.of_port = Parser(prog=prog, usage=_USAGE, description=_DESCRIPTION)
        _add_common_options(self.of_port, "0, 0.25, 0.5, 0.75 and 1")
        add_port_options(self.of_port)
        self.of_port.set_defaults(run=run_port)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        args = sys.argv[1:] if args is None else args
        if not args:
            self.error("give a data file, or -- and the command of a port")
        if "--" in args:
            return self.of_port.parse_known_args(args, namespace)
        return super().parse_known_args(args, namespace)


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    listed = subparsers.add_parser("order", help="the order of convergence of a port or a problem")
    subparsers.choices["order"] = _TwoForms(listed.prog)


def _add_common_options(parser: argparse.ArgumentParser, rhos: str) -> None:
    add = parser.add_argument
    add("--rho", metavar="R", type=float, action="append", help=f"repeatable (default: {rhos})")
    add("--plot", metavar="FILE", help="draw the steps and their orders as a PNG, PDF or SVG")
    add("--json", action="store_true", help="print the report as one JSON object")


def run_port(args: argparse.Namespace) -> int:
    """Measures a port and prints the report."""
    command = port_command(args, "order")
    _check_plot(args, command)
    with signals_interrupt(), heartbeat(lambda: "running the port"):
        report = measure_port_order(command, args.rho, **port_options(args))
    return _finish(args, report)


def run_problem(args: argparse.Namespace) -> int:
    """Measures the reference on a problem and prints the report."""
    rhos = checked_rhos(args.rho or [Parameters.rho], args.c, args.eta)
    if not args.distance:
        require("mpmath", "verify")
    _check_plot(args, problem_files(args))
    problem, notes = read_problem(args)
    measure = measure_distance_orders if args.distance else measure_orders
    with heartbeat(lambda: "measuring the orders", notes):
        report = measure(problem, rhos, args.inner or "auto", c=args.c, eta=args.eta)
    return _finish(args, report)


def _check_plot(args: argparse.Namespace, inputs: list[Any]) -> None:
    if args.plot is not None:
        if args.plot == "-":
            raise ValueError("--plot needs a file, since the report takes standard output")
        require("matplotlib", "plot")
        check_outputs({"--plot": args.plot}, inputs)


def _finish(args: argparse.Namespace, report: OrderReport) -> int:
    if args.plot is not None:
        with write_whole(args.plot, binary=True) as stream:
            report.draw(stream, figure_format(args.plot))
    if args.json:
        for line in [*report.notes, *[report.verdict] * (not report.ok)]:
            say(line)
        print_json(report.as_dict())
    else:
        print(report)
    return SUCCESS if report.ok else FAILURE
