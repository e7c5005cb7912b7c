"""irpn-verify theory: how much room does each statement of the paper leave on this problem?"""

import argparse
from dataclasses import asdict
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    given,
    input_path,
    print_json,
    refuse_others,
    spelling_of,
)
from irpn_ref.cli.problem_options import add_problem_options, read_problem
from irpn_ref.cli.progress import heartbeat
from irpn_ref.numerics.validation import positive
from irpn_ref.parameters import Parameters
from irpn_ref.run.inner_choice import NAMES
from verification.cli.precision import add_precision_option
from verification.theory.margins import check_theory, check_theory_of_trace

_CONSTANTS = asdict(Parameters())


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "theory",
        usage="%(prog)s FILE [--trace FILE] [options]",
        help="the margin of each statement of the paper, and the case of Theorem 1",
        description="Try each statement of the paper along a run, compute the constant kappa of "
        "the error bound, and say which c and eta Theorem 1 asks for. A ratio above 1 fails.",
    )
    add = parser.add_argument
    add("--kappa", type=float, help="a constant of the error bound (5), if you know one")
    add("--json", action="store_true", help="print the report as one JSON object")
    group = parser.add_argument_group("a port's run")
    group.add_argument("--trace", metavar="FILE", type=input_path, help="irpn-trace/1; - is stdin")
    add_precision_option(group)
    add = parser.add_argument_group("or a run of the reference").add_argument
    for name, default in (_CONSTANTS | {"tol": 1e-8}).items():
        add(f"--{name}", type=float, help=f"default: {default:g}")
    add("--inner", type=spelling_of(NAMES), choices=NAMES, help="default: auto")
    add_problem_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Tries the statements and prints the report."""
    options = given(args, [*_CONSTANTS, "tol", "inner"])
    if args.trace is not None:
        refuse_others(options, [], "--trace, which holds the constants of its run")
    elif args.precision != "float64":
        raise ValueError("--precision applies only to --trace")
    Parameters(**given(args, _CONSTANTS))
    for name, value in given(args, ["tol", "kappa"]).items():
        positive(name, value)
    problem, notes = read_problem(args)
    with heartbeat(lambda: "trying the statements", notes):
        if args.trace is None:
            report = check_theory(problem, kappa=args.kappa, **options)
        else:
            report = check_theory_of_trace(
                problem, args.trace, precision=args.precision, kappa=args.kappa
            )
    if args.json:
        print_json(report.as_dict())
    else:
        print(report)
    return SUCCESS if report.ok else FAILURE
