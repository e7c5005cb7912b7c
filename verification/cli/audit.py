"""irpn-verify audit: was every step one that Algorithm 1 allows?"""

import argparse
from typing import Any

from irpn_ref.cli.command import FAILURE, SUCCESS, input_path, print_json
from irpn_ref.cli.problem_options import add_problem_options, read_problem
from irpn_ref.cli.progress import heartbeat
from verification.audit import audit_trace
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
    add("--json", action="store_true", help="print the report as one JSON object")
    add_problem_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Audits the trace and prints the report."""
    problem, notes = read_problem(args)
    with heartbeat(lambda: f"auditing {args.trace}", notes):
        report = audit_trace(problem, args.trace, precision=args.precision)
    if args.json:
        print_json(report.as_dict())
    else:
        print(report)
    return SUCCESS if report.ok else FAILURE
