"""irpn-verify check: is this point optimal?"""

import argparse
from typing import Any

from irpn_ref.cli.command import FAILURE, SUCCESS, given, input_path, print_json
from irpn_ref.cli.problem_options import add_problem_options, read_problem
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files import read_vector
from irpn_ref.files.source import naming
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Problem
from verification.solution import RTOL, check_solution
from verification.solution.liblinear import is_liblinear_model, read_liblinear_model


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "check",
        usage="%(prog)s FILE --solution FILE [options]",
        help="is this point optimal?",
        description="Bound F(x) - F* for the final point of any solver, and give a verdict.",
    )
    add = parser.add_argument_group("the point and the verdict").add_argument
    add(
        "--solution",
        metavar="FILE",
        type=input_path,
        required=True,
        help="x as text or .npy, or a LIBLINEAR model",
    )
    add("--rtol", type=float, default=RTOL, help=f"F(x) - F* may be this times |F| ({RTOL:g})")
    add("--tol", type=float, help="require r(x) <= TOL as well")
    add("--no-polish", action="store_true", help="judge by the duality gap at x alone")
    add("--json", action="store_true", help="print the report as one JSON object")
    add_problem_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Checks the solution and prints the report."""
    for name, value in given(args, ["rtol", "tol"]).items():
        positive(name, value)  # before the data, which may take long to read
    problem, notes = read_problem(args)
    x, remarks = _read_solution(args.solution, problem)
    with heartbeat(lambda: "bracketing F*", notes + remarks):
        report = check_solution(problem, x, rtol=args.rtol, tol=args.tol, polish=not args.no_polish)
    if args.json:
        print_json(report.as_dict())
    else:
        print(report)
    return SUCCESS if report.ok else FAILURE


def _read_solution(path: str, problem: Problem) -> tuple[Vector, list[str]]:
    """x, and notes on how it was read."""
    if not is_liblinear_model(path):
        return read_vector(path, problem.n), []
    model = read_liblinear_model(path)
    with naming(path):
        x = model.solution(problem)
    remark = "" if model.intercept is None else "; LIBLINEAR penalises the bias unless given -R"
    return x, [f"{path}: a LIBLINEAR model, for which lam = 1 / (m C){remark}"]
