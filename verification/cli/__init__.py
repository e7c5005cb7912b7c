"""The irpn-verify command.

Each subcommand is a module with ``add_parser(subparsers)``. It sets the default ``run`` of its
parser to a function that takes the parsed arguments and returns the exit status.
"""

import argparse
from collections.abc import Sequence
from types import ModuleType

from irpn_ref import __version__

_SUBCOMMANDS: list[ModuleType] = []


def main(argv: Sequence[str] | None = None) -> int:
    """Run irpn-verify. The exit status is 0 if passed, 1 if not, and 2 for bad input."""
    parser = argparse.ArgumentParser(
        prog="irpn-verify", description="Judge a solver's solution, its steps or its parts."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for subcommand in _SUBCOMMANDS:
        subcommand.add_parser(subparsers)
    args = parser.parse_args(argv)
    return args.run(args)
