"""The flags that describe the regularizer."""

import argparse
import math
from typing import Any

from irpn_ref.cli.command import given, input_path, refuse_others, spelling_of
from irpn_ref.files import read_vector
from irpn_ref.files.groups import read_groups_and_base
from irpn_ref.numerics.validation import non_negative
from irpn_ref.regularizers import (
    L1,
    Box,
    ElasticNet,
    GroupNorm,
    NonNegative,
    NuclearNorm,
    Regularizer,
    Simplex,
    Zero,
)

# For each regularizer, the options that it needs and those that it may have.
_OPTIONS = {
    "l1": (["lam"], ["weights", "lower", "upper"]),
    "elastic-net": (["lam", "l2"], []),
    "group": (["lam", "groups"], ["groups_base", "p", "weights"]),
    "nuclear": (["lam"], ["shape"]),
    "box": ([], ["lower", "upper"]),
    "nonnegative": ([], []),
    "simplex": ([], ["total"]),
    "zero": ([], []),
}
_ALL_OPTIONS = sorted({name for needs, may in _OPTIONS.values() for name in needs + may})


def add_regularizer_options(parser: argparse.ArgumentParser) -> None:
    """Adds --reg and the flags of each regularizer."""
    add = parser.add_argument_group("the regularizer g").add_argument
    add("--reg", type=spelling_of(_OPTIONS), choices=_OPTIONS, default="l1", help="default: l1")
    add("--lam", type=float, help="the strength of l1, group, nuclear and elastic-net's l1 part")
    add("--l2", type=float, help="elastic-net: the factor of ||x||^2 / 2")
    add("--weights", metavar="FILE", type=input_path, help="l1, group: one for each entry or group")
    add("--groups", metavar="FILE", type=input_path, help="group: one line of indices for each")
    add("--groups-base", type=int, choices=(0, 1), help="group: the index of the first entry")
    add("--p", type=float, help="group: the norm within a group, 1 to 2 or inf (default: 2)")
    add("--shape", type=int, nargs=2, metavar=("ROWS", "COLUMNS"), help="nuclear: the shape of x")
    add("--lower", type=_number_or_path, help="box, l1: a number or a file (default: -inf)")
    add("--upper", type=_number_or_path, help="box, l1: a number or a file (default: inf)")
    add("--total", type=float, help="simplex: the sum of x (default: 1)")


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return input_path(text)


def regularizer_files(args: argparse.Namespace) -> list[str]:
    """The files that `load_regularizer` reads."""
    return [value for value in given(args, _ALL_OPTIONS).values() if isinstance(value, str)]


def check_regularizer_options(args: argparse.Namespace) -> None:
    """Refuses what can be refused before the data are read."""
    needs, may = _OPTIONS[args.reg]
    options = given(args, _ALL_OPTIONS)
    refuse_others(options, needs + may, f"--reg {args.reg}")
    if missing := [f"--{name}" for name in needs if name not in options]:
        raise ValueError(f"--reg {args.reg} needs {' and '.join(missing)}")
    if args.reg == "box" and not options:
        raise ValueError("--reg box needs --lower or --upper")
    if args.reg == "nuclear" and args.shape is None and args.loss != "multinomial":
        raise ValueError("--reg nuclear needs --shape")
    for name, value in given(args, ["lam", "l2"]).items():
        non_negative(name, value)


def load_regularizer(
    args: argparse.Namespace, columns: int, outputs: int
) -> tuple[Regularizer, list[str]]:
    """g on a matrix of coefficients with this shape, and notes on how its files were read."""
    n = columns * outputs
    match args.reg:
        case "l1":
            return L1(args.lam, _weights(args, n), **_bounds(args, n)), []
        case "elastic-net":
            return ElasticNet(args.lam, args.l2), []
        case "group":
            return _group_norm(args, n)
        case "nuclear":
            return NuclearNorm(args.lam, args.shape or (columns, outputs)), []
        case "box":
            return Box(**_bounds(args, n)), []
        case "nonnegative":
            return NonNegative(), []
        case "simplex":
            return Simplex(**given(args, ["total"])), []
    return Zero(), []


def _weights(args: argparse.Namespace, count: int) -> Any:
    return None if args.weights is None else read_vector(args.weights, count)


def _bounds(args: argparse.Namespace, n: int) -> dict[str, Any]:
    bounds = {"lower": -math.inf, "upper": math.inf} | given(args, ["lower", "upper"])
    return {
        side: read_vector(bound, n, infinite=True) if isinstance(bound, str) else bound
        for side, bound in bounds.items()
    }


def _group_norm(args: argparse.Namespace, n: int) -> tuple[Regularizer, list[str]]:
    zero_based = None if args.groups_base is None else args.groups_base == 0
    groups, base = read_groups_and_base(args.groups, n, zero_based)
    note = f"{args.groups}: {'one' if base else 'zero'}-based indices; groups: {len(groups):,}"
    if left_out := n - sum(map(len, groups)):
        note += f"; entries in no group, and so unpenalised: {left_out:,}"
    weights = _weights(args, len(groups))
    return GroupNorm(args.lam, groups, weights=weights, **given(args, ["p"])), [note]
