"""irpn-verify audit: was every step one that Algorithm 1 allows?"""

import argparse
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    check_outputs,
    input_path,
    output_path,
    print_json,
    takes_standard_output,
)
from irpn_ref.cli.problem_options import add_problem_options, problem_files, read_problem
from irpn_ref.cli.progress import heartbeat
from verification.audit import audit_trace
from verification.audit.plot import plot_format, save_plot
from verification.cli.precision import add_precision_option


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "audit",
        usage="%(prog)s FILE --trace FILE [options]",
        help="was every step one that Algorithm 1 allows?",
        description="Recompute each step of a trace and test it against the paper's conditions.",
    )
    group = parser.add_argument_group("the trace")
    add = group.add_argument
    add("--trace", metavar="FILE", type=input_path, required=True, help="irpn-trace/1; - is stdin")
    add_precision_option(group)
    add(
        "--steps", action="store_true", help="print each step's margins, and the tightest constants"
    )
    add("--plot", metavar="FILE", type=output_path, help="draw them, as .png, .svg or .pdf")
    add("--json", action="store_true", help="print the report as one JSON object")
    add_problem_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Audits the trace and prints the report."""
    outputs = {"--plot": args.plot}
    prints_plot = takes_standard_output(outputs, args.json)
    check_outputs(outputs, [args.trace, *problem_files(args)])
    if args.plot is not None:
        plot_format(args.plot)
    problem, notes = read_problem(args)
    margins = args.steps or args.plot is not None
    with heartbeat(lambda: f"auditing {args.trace}", notes):
        report = audit_trace(problem, args.trace, precision=args.precision, margins=margins)
    if args.plot is not None:
        save_plot(report, args.plot)
    if args.json:
        print_json(report.as_dict())
    elif not prints_plot:
        print(f"{report}\n\n{report.steps_table()}" if args.steps else report)
    return SUCCESS if report.ok else FAILURE
