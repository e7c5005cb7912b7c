"""The irpn-verify command.

Each subcommand is a module with ``add_parser(subparsers)``. It sets the default ``run`` of its
parser to a function that takes the parsed arguments and returns the exit status.
"""

from collections.abc import Sequence

from irpn_ref.cli.command import Parser, run_command
from verification.cli import audit, check, conform, hunt, order, theory, vectors

_SUBCOMMANDS = [check, audit, vectors, conform, hunt, order, theory]


def main(argv: Sequence[str] | None = None) -> int:
    """Run irpn-verify. The exit status is 0 if passed, 1 if not, and 2 for bad input."""
    parser = Parser(
        prog="irpn-verify",
        description="Judge a solver's solution, steps, parts or order, and test the theory.",
        epilog="The exit status is 0 if it passed, 1 if not, and 2 for bad input.",
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for subcommand in _SUBCOMMANDS:
        subcommand.add_parser(subparsers)
    return run_command(parser, argv)
