"""The flags that describe the regularizer. They follow from its entry in the catalogue."""

import argparse
from collections.abc import Sequence
from itertools import chain
from typing import Any

from irpn_ref.catalogue import LOSSES, REGULARIZERS, REQUIRED, Argument, Kind, by_command, options
from irpn_ref.cli.command import flag, given, input_path, refuse_others, spelling_of
from irpn_ref.cli.strength_options import (
    add_strength_options,
    check_strength_options,
    parts,
)
from irpn_ref.files.groups import read_groups_and_base
from irpn_ref.files.vectors import read_entries
from irpn_ref.regularizers import Regularizer
from irpn_ref.regularizers.separable import Separable


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return input_path(text)


_FILE, _NUMBER = {"metavar": "FILE", "type": input_path}, {"type": float}
_FORMS: dict[Kind, dict[str, Any]] = {
    Kind.STRENGTH: _NUMBER,
    Kind.VECTOR: _FILE,
    Kind.BOUND: {"type": _number_or_path},
    Kind.EXPONENT: _NUMBER,
    Kind.SHAPE: {"type": int, "nargs": 2, "metavar": ("ROWS", "COLUMNS")},
    Kind.NUMBER: _NUMBER,
    Kind.GROUPS: _FILE,
}
_ENTRIES = by_command(REGULARIZERS)
_ALTERNATIVES = {"lam": "C", "l2": "l1_ratio"}  # what may stand in place of an option
_ALL_OPTIONS = sorted([*options(*_FORMS), *_ALTERNATIVES.values(), "groups_base"])


class _ChooseRegularizer(argparse.Action):
    """--reg, which notes that it was given, since only the default yields to --l1-ratio."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        namespace.reg, namespace.reg_is_given = values, True


def add_regularizer_options(parser: argparse.ArgumentParser, several: bool) -> None:
    """Adds --reg and the flags of each regularizer."""
    add = parser.add_argument_group("the regularizer g").add_argument
    add(
        "--reg",
        action=_ChooseRegularizer,
        type=spelling_of(_ENTRIES),
        choices=_ENTRIES,
        default="l1",
        help="default: l1, or elastic-net with --l1-ratio",
    )
    add_strength_options(add, several)
    for name, argument in options(*_FORMS).items():
        if name != "lam":
            takers = [c for c, e in _ENTRIES.items() if any(a.option == name for a in e.arguments)]
            add(flag(name), **_FORMS[argument.kind], help=f"{', '.join(takers)}: {argument.help}")
    add("--groups-base", type=int, choices=(0, 1), help="group: the index of the first entry")
    add(
        "--standardise",
        "--standardize",
        action="store_true",
        help="penalise as if each column had unit variance, as glmnet does; x keeps your units",
    )


def regularizer_files(args: argparse.Namespace) -> list[str]:
    """The files that `load_regularizers` reads."""
    return [value for value in given(args, _ALL_OPTIONS).values() if isinstance(value, str)]


def check_regularizer_options(args: argparse.Namespace) -> None:
    """Settles `args.reg`, and refuses what can be refused before the data are read."""
    if args.l1_ratio is not None and "reg_is_given" not in args:
        args.reg = "elastic-net"
    entry, chosen = _ENTRIES[args.reg], given(args, _ALL_OPTIONS)
    allowed = [
        *chain(*map(_ways, entry.arguments)),
        *["groups_base"] * len(entry.names(Kind.GROUPS)),
    ]
    refuse_others(chosen, allowed, f"--reg {args.reg}")
    if args.standardise and "weights" not in allowed:
        raise ValueError(f"--standardise does not apply to --reg {args.reg}")
    needed = [_ways(a) for a in entry.arguments if a.default is REQUIRED and a.kind != Kind.SHAPE]
    if entry.arguments and len(entry.names(Kind.BOUND)) == len(entry.arguments):
        needed.append(entry.names(Kind.BOUND))  # without either, g would be 0
    if missing := [" or ".join(map(flag, ways)) for ways in needed if not chosen.keys() & ways]:
        raise ValueError(f"--reg {args.reg} needs {', and '.join(missing)}")
    loss = by_command(LOSSES)[args.loss]
    has_columns = loss.labels.has_columns or loss.names(Kind.SQUARE)
    if entry.names(Kind.SHAPE) and args.shape is None and not has_columns:
        raise ValueError(f"--reg {args.reg} needs --shape")
    check_strength_options(args)


def _ways(argument: Argument) -> list[str]:
    name = argument.option
    return [name, _ALTERNATIVES[name]] if name in _ALTERNATIVES else [name]


def load_regularizers(
    args: argparse.Namespace, lams: Sequence[float], columns: int, outputs: int
) -> tuple[list[Regularizer], list[str]]:
    """g for each lam, or the one g that has none, and notes on how its files were read.

    The coefficients form a matrix of `columns` by `outputs`. Each file is read once.
    """
    entry, n, notes = _ENTRIES[args.reg], columns * outputs, []
    if n == 0 and not issubclass(entry.cls, Separable):
        raise ValueError(f"--reg {args.reg} needs features, but {args.file} holds labels only")
    values, blocks = {}, (columns, outputs)
    for argument in entry.arguments:
        kind, value = argument.kind, getattr(args, argument.option)
        if kind == Kind.SHAPE and value is None:
            if outputs == 1:
                raise ValueError(f"--reg {args.reg} needs --shape, or several responses")
            value = columns, outputs
        elif kind == Kind.GROUPS:
            value, note = _read_groups(value, n, args.groups_base)
            blocks, notes = (len(value), 1), [note]
        elif isinstance(value, str):
            value = read_entries(value, (columns, outputs) if kind == Kind.BOUND else blocks)
        values[argument.option] = argument.default if value is None else value
    each = [values | parts(args, lam) for lam in lams] or [values]
    return [entry.cls(**{a.name: v[a.option] for a in entry.arguments}) for v in each], notes


def _read_groups(path: str, n: int, base: int | None) -> tuple[Any, str]:
    groups, base = read_groups_and_base(path, n, None if base is None else base == 0)
    note = f"{path}: {'one' if base else 'zero'}-based indices; groups: {len(groups):,}"
    if left_out := n - sum(map(len, groups)):
        note += f"; entries in no group, and so unpenalised: {left_out:,}"
    return groups, note
