"""Measure the orders of convergence on the degenerate problems, print them and plot them."""

import argparse
import sys
from itertools import product

from irpn_ref.cli.command import SUCCESS, Parser, check_outputs, run_command
from irpn_ref.files import write_whole
from verification.extras import require
from verification.figures import figure_format
from verification.theory.degenerate import NAMES
from verification.theory.orders_figure import HEADER, as_line, draw
from verification.theory.rates import RHOS, SOLVERS, measure


def run(args: argparse.Namespace) -> int:
    check_outputs({"--out": args.out}, [])
    require("mpmath", "verify")
    require("matplotlib", "plot")
    print(HEADER)
    rates = []
    for name, solver, rho in product(args.problems, SOLVERS, RHOS):
        rates.append(measure(name, rho, solver))
        print(as_line(rates[-1]), flush=True)
    with write_whole(args.out, binary=True) as stream:
        draw(rates, stream, figure_format(args.out))
    return SUCCESS


if __name__ == "__main__":
    parser = Parser(description=__doc__)
    parser.add_argument(
        "--out", default="orders.png", help="a PNG, PDF or SVG (default: %(default)s)"
    )
    parser.add_argument(
        "--problems", nargs="+", default=NAMES, choices=NAMES, metavar="NAME", help=", ".join(NAMES)
    )
    parser.set_defaults(run=run)
    sys.exit(run_command(parser))
