"""Time irpn beside other solvers, and print the tables as Markdown.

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
from verification.benchmark.cases import (
    GENERATED,
    MODELS,
    REAL,
    TEXT_MODELS,
    generated_case,
    model_case,
    real_cases,
    text_case,
)
from verification.benchmark.tables import busy_machine, growth, race, reading, rescaling, watching
from verification.experiments.data import find_data

#: The parts that need a real data set, and its name.
DATA = {name: name for name in REAL} | {
    **dict.fromkeys(TEXT_MODELS, "reuters"),
    "busy": "reuters",
    "watching": "newsgroups",
    "reading": "newsgroups",
}
LOGISTIC_PARTS = (*REAL, *GENERATED, "growth", "reading")
PARTS = (*LOGISTIC_PARTS, *MODELS, *TEXT_MODELS, "rescaling", "watching", "busy")


def lines(part: str, seed: int, with_cd: bool) -> Iterator[str]:
    if part == "growth":
        return growth()
    if part == "rescaling":
        return rescaling(seed)
    if part in GENERATED:
        return race(generated_case(part, seed), with_cd)
    if part in MODELS:
        return race(model_case(part, seed), with_cd=False)
    return lines_on_data(part, with_cd)


def lines_on_data(part: str, with_cd: bool) -> Iterator[str]:
    name = DATA[part]
    try:
        path = find_data(Path(os.environ.get("IRPN_DATA", ".")), [name])[0][name]
    except ValueError as error:
        say(f"{part} is left out: {error}")
        return
    if part == "reading":
        yield from reading_uncompressed(name, path)
    elif part in TEXT_MODELS:
        yield from race(text_case(part, path), with_cd=False)
    elif part == "watching":
        yield from watching(next(real_cases(name, path)), path)
    else:
        for case in real_cases(name, path):
            yield from busy_machine(case) if part == "busy" else race(case, with_cd)


def reading_uncompressed(name: str, path: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        with open_text(path) as source, Path(folder, name).open("w") as plain:
            shutil.copyfileobj(source, plain)
        yield from reading(Path(folder, name))


def run(args: argparse.Namespace) -> int:
    for part in PARTS if args.all else args.only:
        say(f"measuring {part}")
        for line in lines(part, args.seed, not args.no_cd):
            print(line, flush=True)
    return SUCCESS


if __name__ == "__main__":
    parser = Parser(description=__doc__)
    parts = parser.add_mutually_exclusive_group()
    usual = "default: the l1-logistic problems, growth and reading"
    parts.add_argument("--only", nargs="+", choices=PARTS, default=LOGISTIC_PARTS, help=usual)
    parts.add_argument("--all", action="store_true", help="every part")
    parser.add_argument("--seed", type=int, default=0, help="of the generated data; default: 0")
    parser.add_argument("--no-cd", action="store_true", help='leave out the slow inner="cd"')
    parser.set_defaults(run=run)
    raise SystemExit(run_command(parser))
