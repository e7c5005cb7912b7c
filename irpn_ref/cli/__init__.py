"""The irpn-ref command."""

from collections.abc import Sequence

from irpn_ref.cli import solve
from irpn_ref.cli.command import Parser, run_command


def main(argv: Sequence[str] | None = None) -> int:
    """Run irpn-ref. The exit status is 0 if solved, 1 if not, and 2 for bad input."""
    parser = Parser(
        prog="irpn-ref",
        description="Minimize f + g by the inexact regularized proximal Newton method.",
    )
    solve.add_parser(parser.add_subparsers(title="commands", metavar="COMMAND", required=True))
    return run_command(parser, argv)
