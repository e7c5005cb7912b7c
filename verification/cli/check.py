"""irpn-verify check: is this point optimal?"""

import argparse
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from irpn_ref.cli.command import FAILURE, SUCCESS, check_outputs, given, input_path, print_json
from irpn_ref.cli.problem_options import (
    Description,
    add_problem_options,
    problem_files,
    read_description,
)
from irpn_ref.cli.progress import heartbeat
from irpn_ref.files.source import FileError, naming
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import positive
from irpn_ref.problem import Problem
from verification.certificates import NoCertificate, write_certificate
from verification.solution import RTOL, SolutionReport, check_solution
from verification.solution.files import read_solution
from verification.solution.files.arrangement import Arrangement
from verification.solution.files.names import Columns
from verification.solution.hints import HINT, explain_length, with_cause
from verification.solution.liblinear import is_liblinear_model, read_model_file
from verification.solution.precision import printing_note
from verification.solution.verdict import is_optimal


class _Claim(NamedTuple):
    """That x is optimal for the problem, with notes on how both were read."""

    problem: Problem
    x: Vector
    notes: list[str]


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
        help="x as text, .npy or .mat, or a LIBLINEAR model",
    )
    add("--solution-variable", metavar="NAME", help=".mat: the variable that holds x")
    add("--intercept-first", action="store_true", help="--intercept, but at the start of the file")
    add("--rtol", type=float, default=RTOL, help=f"F(x) - F* may be this times |F| ({RTOL:g})")
    add("--tol", type=float, help="require r(x) <= TOL as well")
    add("--no-polish", action="store_true", help="judge by the duality gap at x alone")
    add(
        "--require-proof", action="store_true", help="accept no verdict that rests on an assumption"
    )
    add("--certificate", metavar="FILE", help="save exact bounds, for verification/checker.py")
    add("--json", action="store_true", help="print the report as one JSON object")
    add_problem_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Checks the solution and prints the report."""
    for name, value in given(args, ["rtol", "tol"]).items():
        positive(name, value)  # before the data, which may take long to read
    args.intercept |= args.intercept_first
    if args.certificate == "-":
        raise ValueError("--certificate needs the name of a file")
    check_outputs({"--certificate": args.certificate}, [args.solution, *problem_files(args)])
    description = read_description(args)
    problem, x, notes = _read_claim(args, description)
    with heartbeat(lambda: "bracketing F*", description.notes + notes):
        if len(x) != problem.n:
            raise _wrong_length(args, problem, x)
        report = check_solution(problem, x, require_proof=args.require_proof, **_options(args))
        if report.verdict == "not optimal":
            cause = printing_note(problem, x, report.gap) or _other_flags(args)
            report = replace(report, notes=with_cause(report.notes, cause)) if cause else report
    extra: dict[str, Any] = {}
    if args.certificate is not None:
        with heartbeat(lambda: "writing the certificate"):
            report, extra["certificate"] = _with_certificate(report, problem, x, args.certificate)
    if args.json:
        print_json(report.as_dict() | extra)
    else:
        print(report)
    return SUCCESS if report.ok and None not in extra.values() else FAILURE


def _options(args: argparse.Namespace) -> dict[str, Any]:
    return {"rtol": args.rtol, "tol": args.tol, "polish": not args.no_polish}


def _with_certificate(
    report: SolutionReport, problem: Problem, x: Vector, path: str
) -> tuple[SolutionReport, dict[str, str] | None]:
    """The report with a note on the certificate, and its bounds if there is one."""
    point = problem.start(x).x if report.fun is not None else x  # the one that was judged
    try:
        lower, upper = map(str, write_certificate(problem, point, path))
    except NoCertificate as error:
        return replace(report, notes=(*report.notes, f"{path} was not written: {error}.")), None
    moved = ", for x as it was moved into dom g" * bool((point != x).any())
    note = f"{path} proves {lower} <= F* <= F(x) <= {upper}{moved}."
    return replace(report, notes=(*report.notes, note)), {"lower": lower, "upper": upper}


def _read_claim(args: argparse.Namespace, description: Description) -> _Claim:
    problem, dataset = description.problem(), description.dataset
    if is_liblinear_model(args.solution):
        problem, x, notes = _read_model(args, problem)
    else:
        classes = dataset.classes or getattr(description.loss, "classes", None)
        outputs = (dataset.label_names or ()) if classes is None else list(classes)
        columns = Columns(dataset.feature_names, dataset.factors)
        arrangement = Arrangement(problem, columns, outputs, args.intercept_first)
        x, notes = read_solution(args.solution, arrangement, args.solution_variable)
    return _Claim(problem, x, [f"{args.solution}: {'; '.join(notes)}"] if notes else [])


def _read_model(args: argparse.Namespace, problem: Problem) -> _Claim:
    """Without --intercept, a bias is the penalised feature that LIBLINEAR makes of it."""
    file = read_model_file(args.solution)
    notes = [
        "a LIBLINEAR model, whose -c is --C",
        *filter(None, [file.mismatch(problem)]),
    ]
    if not args.intercept and (penalised := file.with_penalised_bias(problem)):
        return _Claim(*penalised, [*notes, f"its bias is a penalised column of {file.bias:g}s"])
    with naming(args.solution):
        if args.solution_variable is not None:
            raise ValueError("--solution-variable applies only to a MATLAB file")
        x = file.model.solution(problem)
    return _Claim(problem, x, notes + ["its bias is taken as unpenalised (-R)"] * args.intercept)


def _passes(args: argparse.Namespace, problem: Problem, x: Vector) -> bool:
    return len(x) == problem.n and is_optimal(problem, x, **_options(args))


def _wrong_length(args: argparse.Namespace, problem: Problem, x: Vector) -> FileError:
    cause = explain_length(problem, x, lambda *claim: _passes(args, *claim))
    if HINT not in cause and len(x) == problem.n + 1 and x[0] == 0:
        cause += "; is the first a header, as pandas writes?"
    return FileError(
        f"{args.solution}: it holds {len(x):,} numbers, but {problem.n:,} are needed{cause}"
    )


def _other_flags(args: argparse.Namespace) -> str | None:
    """A hint that the problem alone cannot give: a flag whose change makes x optimal."""
    changes = []
    if is_liblinear_model(args.solution) and read_model_file(args.solution).bias:
        if args.intercept:
            text = "LIBLINEAR penalised the bias; the model is optimal without --intercept"
        else:
            text = "the model was trained with -R, and is optimal with --intercept"
        changes.append(({"intercept": not args.intercept}, text))
    if args.unit_rows:
        changes.append(({"unit_rows": False}, "x is optimal without --unit-rows"))
    if args.standardise:
        changes.append(({"standardise": False}, "x is optimal without --standardise"))
    if not all(Path(path).is_file() for path in [args.solution, *problem_files(args)] if path):
        return None  # a pipe cannot be read again
    for change, text in changes:
        other = argparse.Namespace(**vars(args) | change)
        with suppress(ValueError):  # the other flags may describe no problem of this solution
            problem, x, _ = _read_claim(other, read_description(other))
            if _passes(args, problem, x):
                return f"{HINT}{text}."
    return None
