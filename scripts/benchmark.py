"""Time irpn beside LIBLINEAR, skglm and celer, and print the tables as Markdown.

The real data sets are read from the folder named by IRPN_DATA; a missing one is left out.
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from irpn_ref.cli.command import SUCCESS, Parser, run_command, say
from irpn_ref.files import open_text
from verification.benchmark.cases import GENERATED, REAL, generated_case, real_cases
from verification.benchmark.tables import growth, race, reading
from verification.experiments.data import find_data

PARTS = (*REAL, *GENERATED, "growth", "reading")


def lines(part: str, with_cd: bool) -> Iterator[str]:
    if part == "growth":
        yield from growth()
    elif part in GENERATED:
        yield from race(generated_case(part), with_cd)
    else:
        name = "newsgroups" if part == "reading" else part
        try:
            path = find_data(Path(os.environ.get("IRPN_DATA", ".")), [name])[0][name]
        except ValueError as error:
            say(f"{part} is left out: {error}")
            return
        if part == "reading":
            yield from reading_uncompressed(name, path)
        else:
            for case in real_cases(name, path):
                yield from race(case, with_cd)


def reading_uncompressed(name: str, path: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        with open_text(path) as source, Path(folder, name).open("w") as plain:
            shutil.copyfileobj(source, plain)
        yield from reading(Path(folder, name))


def run(args: argparse.Namespace) -> int:
    for part in args.only:
        say(f"measuring {part}")
        for line in lines(part, not args.no_cd):
            print(line, flush=True)
    return SUCCESS


if __name__ == "__main__":
    parser = Parser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--no-cd", action="store_true", help='leave out the slow inner="cd"')
    parser.set_defaults(run=run)
    raise SystemExit(run_command(parser))
