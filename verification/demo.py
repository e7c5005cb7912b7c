"""A checked solve of a generated problem, compared with CVXPY."""

import argparse
from collections.abc import Sequence

from irpn_ref import irpn
from irpn_ref.cli.command import FAILURE, SUCCESS, Parser, run_command, say, spelling_of
from irpn_ref.cli.progress import Progress
from irpn_ref.cli.summary import summary_text
from verification.cvxpy_models import Verdict, compare
from verification.extras import require
from verification.generate import ALL_LOSSES, REGULARIZERS, generated_problem

ROWS, COLUMNS = 40, 100


def main(argv: Sequence[str] | None = None) -> int:
    """Run the demonstration; the exit status is 1 unless the solve succeeds and CVXPY agrees."""
    parser = Parser(prog="demo", description=__doc__)
    for flag, names, default in (("--loss", ALL_LOSSES, "logistic"), ("--reg", REGULARIZERS, "l1")):
        parser.add_argument(
            flag, type=spelling_of(names), choices=list(names), default=default, help=f"({default})"
        )
    parser.add_argument("--seed", type=int, default=0, help="the seed of the data (0)")
    parser.set_defaults(run=_run)
    return run_command(parser, argv)


def _run(args: argparse.Namespace) -> int:
    require("cvxpy", "verify")
    problem = generated_problem(args.loss, args.reg, ROWS, COLUMNS, args.seed)
    say(
        f"{args.loss} loss + {args.reg}, seed {args.seed}: {ROWS} samples and {COLUMNS} columns, "
        f"{COLUMNS // 4} of them repeats, so the Hessian is singular"
    )
    result = irpn(problem, tol=1e-9, callback=Progress([], quiet=False).add_step)
    print(summary_text(result), flush=True)
    try:
        comparison = compare(problem, result.x)
    except RuntimeError as error:
        say(str(error))
        return FAILURE
    difference = comparison.cvxpy_fun - comparison.fun
    print(
        f"{'CVXPY':<10} F = {comparison.cvxpy_fun:.15g} at its point, {difference:+.2g} from ours"
    )
    print(f"{'verdict':<10} {comparison.verdict.value} (tolerance {comparison.tolerance:.2g})")
    return SUCCESS if result.success and comparison.verdict is Verdict.AGREE else FAILURE


if __name__ == "__main__":
    raise SystemExit(main())
