"""irpn-ref solve."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from irpn_ref.cli.command import (
    FAILURE,
    SUCCESS,
    check_outputs,
    input_path,
    output_path,
    print_json,
    say,
    takes_standard_output,
)
from irpn_ref.cli.interruption import Signals, handling_signals, result_at_start
from irpn_ref.cli.method_options import add_method_options, chosen_method, parameters
from irpn_ref.cli.path import run_path
from irpn_ref.cli.path_plot import check_plot
from irpn_ref.cli.problem_options import add_problem_options, problem_files, read_description
from irpn_ref.cli.progress import Progress, heartbeat
from irpn_ref.cli.summary import summary_fields, summary_text
from irpn_ref.files import read_vector, write_vector
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from irpn_ref.result import Interrupted, Result
from irpn_ref.scaling.rescaling import rescaled
from irpn_ref.trace import TraceWriter, write_trace


def add_parser(subparsers: Any) -> None:
    """Adds the subcommand."""
    parser = subparsers.add_parser(
        "solve",
        usage="%(prog)s FILE [options]",
        help="solve the problem that a data file and the flags describe",
        description="Minimize a loss f on the data in FILE plus a regularizer g, as in: "
        "irpn-ref solve colon-cancer --lam 5e-4 --unit-rows",
        epilog="The exit status is 0 if r(x) <= TOL, 1 if not, and 2 for bad input.",
    )
    add_problem_options(parser, several_lams=True)
    add_method_options(parser)
    add = parser.add_argument_group("start and output").add_argument
    add("--x0", metavar="FILE", type=input_path, help="the start (default: zero)")
    add(
        "--out",
        metavar="FILE",
        type=output_path,
        help="write x as text or .npy; a row for each lam of a path",
    )
    add("--plot", metavar="FILE", help="draw the coefficients along a path: .png, .svg or .pdf")
    add("--trace", metavar="FILE", type=output_path, help="write each step, for irpn-verify audit")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--quiet", action="store_true", help="print no progress")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Solves, writes the files and prints the summary."""
    method = chosen_method(args)
    if args.trace is not None and args.method != "irpn":
        raise ValueError(f"--trace does not apply to --method {args.method}")
    is_path = len(args.lam or args.C or []) > 1
    if is_path and args.trace is not None:
        raise ValueError("--trace holds one run, so it takes one value of --lam or --C")
    if args.plot is not None:
        if not is_path:
            raise ValueError("--plot draws a path, so it needs several values of --lam or --C")
        check_plot(args.plot)
    outputs = {"--out": args.out, "--trace": args.trace, "--plot": args.plot}
    is_piped = takes_standard_output(outputs, args.json)
    check_outputs(outputs, [*problem_files(args), args.x0])
    with handling_signals() as signals:
        description = read_description(args)
        x0 = None if args.x0 is None else read_vector(args.x0, description.loss.n)
        if is_path:
            return run_path(args, method, description, x0, is_piped, signals)
        progress = Progress(description.notes, args.quiet)
        result = _solve(args, method, description.problem(), x0, progress, signals)
        if args.out is not None:
            write_vector(args.out, result.x)
    if args.json:
        print_json(summary_fields(result))
    elif is_piped:
        for line in summary_text(result).splitlines():
            say(line)
    else:
        print(summary_text(result))
    return SUCCESS if result.success else FAILURE


def _solve(
    args: argparse.Namespace,
    method: Callable[..., Result],
    problem: Problem,
    x0: Vector | None,
    progress: Progress,
    signals: Signals,
) -> Result:
    """Runs the method with its progress shown and its steps traced."""
    trace: TraceWriter | None = None
    last_point: Any = None
    has_stepped = False

    def opened(is_rescaled: bool) -> TraceWriter:
        header = asdict(parameters(args)) | {"tol": args.tol}
        header |= {"rescaled": 1} if is_rescaled else {}
        return stack.enter_context(write_trace(args.trace, header))

    def after_step(step: Any) -> None:
        nonlocal trace, last_point, has_stepped
        with signals.held():
            if args.trace is not None:
                trace = trace or opened(args.rescale)
                trace.step(step.x, step.x_hat, step.alpha, step.mu)
                last_point = step.x_next
            has_stepped = True
            progress.add_step(step)

    inner_hook = {"inner_callback": progress.add_candidate} if args.method == "irpn" else {}
    with ExitStack() as stack:
        try:
            stack.enter_context(heartbeat(progress.activity))
            result = method(problem, x0, callback=after_step, **inner_hook)
            signals.hold()
        except Interrupted as interruption:
            result = interruption.result
        except KeyboardInterrupt:
            if has_stepped or signals.count > 1:
                raise
            result = result_at_start(problem, x0)
        if trace is not None:
            # A run that fails may return an earlier point, to which the last step does not lead.
            trace.finish(last_point)
        elif args.trace is not None:
            # Rescaling again may take long, and matters only to a claim that r(x) <= tol.
            is_rescaled = args.rescale and result.success and not signals.count
            opened(is_rescaled).finish(
                rescaled(problem).coordinates(result.x) if is_rescaled else result.x
            )
    progress.print_notes()
    return result
