"""irpn-verify vectors: write the test vectors."""

import argparse
from typing import Any

from irpn_ref.cli.command import SUCCESS
from verification.vectors import write_vectors


def add_parser(subparsers: Any) -> None:
    """Registers the subcommand."""
    parser = subparsers.add_parser(
        "vectors",
        help="write the test vectors",
        description="Write the test vectors and their JSON Schema, and print the files' names.",
    )
    parser.add_argument("folder", metavar="FOLDER", help="it is created if need be")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Writes the files."""
    for path in write_vectors(args.folder):
        print(path)
    return SUCCESS
