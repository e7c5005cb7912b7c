"""The flags that describe the regularizer."""

import argparse
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

from irpn_ref.cli.command import flag, given, input_path, refuse_others, spelling_of
from irpn_ref.cli.strength_options import (
    add_strength_options,
    check_strength_options,
    elastic_net_parts,
)
from irpn_ref.files import read_vector
from irpn_ref.files.groups import read_groups_and_base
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
    "elastic-net": (["lam", "l2"], ["weights", "lower", "upper"]),
    "group": (["lam", "groups"], ["groups_base", "p", "weights"]),
    "nuclear": (["lam"], ["shape"]),
    "box": ([], ["lower", "upper"]),
    "nonnegative": ([], []),
    "simplex": ([], ["total"]),
    "zero": ([], []),
}
_ALTERNATIVES = {"lam": "C", "l2": "l1_ratio"}  # what may stand in place of an option
_ALL_OPTIONS = sorted(
    {name for needs, may in _OPTIONS.values() for name in needs + may} | {*_ALTERNATIVES.values()}
)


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
        type=spelling_of(_OPTIONS),
        choices=_OPTIONS,
        default="l1",
        help="default: l1, or elastic-net with --l1-ratio",
    )
    add_strength_options(add, several)
    add(
        "--weights",
        metavar="FILE",
        type=input_path,
        help="l1, elastic-net, group: one for each entry or group",
    )
    add("--groups", metavar="FILE", type=input_path, help="group: one line of indices for each")
    add("--groups-base", type=int, choices=(0, 1), help="group: the index of the first entry")
    add("--p", type=float, help="group: the norm within a group, 1 to 2 or inf (default: 2)")
    add("--shape", type=int, nargs=2, metavar=("ROWS", "COLUMNS"), help="nuclear: the shape of x")
    add(
        "--lower",
        type=_number_or_path,
        help="box, l1, elastic-net: a number or a file (default: -inf)",
    )
    add("--upper", type=_number_or_path, help="the same (default: inf)")
    add("--total", type=float, help="simplex: the sum of x (default: 1)")


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return input_path(text)


def regularizer_files(args: argparse.Namespace) -> list[str]:
    """The files that `load_regularizers` reads."""
    return [value for value in given(args, _ALL_OPTIONS).values() if isinstance(value, str)]


def check_regularizer_options(args: argparse.Namespace) -> None:
    """Settles `args.reg`, and refuses what can be refused before the data are read."""
    if args.l1_ratio is not None and "reg_is_given" not in args:
        args.reg = "elastic-net"
    needs, may = _OPTIONS[args.reg]
    options = given(args, _ALL_OPTIONS)
    ways = [[name, _ALTERNATIVES[name]] if name in _ALTERNATIVES else [name] for name in needs]
    refuse_others(options, [*chain(*ways), *may], f"--reg {args.reg}")
    if missing := [" or ".join(map(flag, way)) for way in ways if not options.keys() & way]:
        raise ValueError(f"--reg {args.reg} needs {', and '.join(missing)}")
    if args.reg == "box" and not options:
        raise ValueError("--reg box needs --lower or --upper")
    has_one_output = args.loss not in ("multinomial", "least-squares")
    if args.reg == "nuclear" and args.shape is None and has_one_output:
        raise ValueError("--reg nuclear needs --shape")
    check_strength_options(args)


def load_regularizers(
    args: argparse.Namespace, lams: Sequence[float], columns: int, outputs: int
) -> tuple[list[Regularizer], list[str]]:
    """g for each lam, or the one g that has none, and notes on how its files were read.

    The coefficients form a matrix of `columns` by `outputs`. Each file is read once.
    """
    n = columns * outputs
    if n == 0 and args.reg in ("group", "nuclear", "simplex"):
        raise ValueError(f"--reg {args.reg} needs features, but {args.file} holds labels only")
    match args.reg:
        case "l1":
            weights, bounds = _weights(args, n), _bounds(args, n)
            return [L1(lam, weights, **bounds) for lam in lams], []
        case "elastic-net":
            options = {"weights": _weights(args, n), **_bounds(args, n)}
            return [ElasticNet(*elastic_net_parts(args, lam), **options) for lam in lams], []
        case "group":
            return _group_norms(args, lams, n)
        case "nuclear":
            if args.shape is None and outputs == 1:
                raise ValueError("--reg nuclear needs --shape, or several responses")
            return [NuclearNorm(lam, args.shape or (columns, outputs)) for lam in lams], []
        case "box":
            return [Box(**_bounds(args, n))], []
        case "nonnegative":
            return [NonNegative()], []
        case "simplex":
            return [Simplex(**given(args, ["total"]))], []
    return [Zero()], []


def _weights(args: argparse.Namespace, count: int) -> Any:
    return None if args.weights is None else read_vector(args.weights, count)


def _bounds(args: argparse.Namespace, n: int) -> dict[str, Any]:
    bounds = {"lower": -math.inf, "upper": math.inf} | given(args, ["lower", "upper"])
    return {
        side: read_vector(bound, n, infinite=True) if isinstance(bound, str) else bound
        for side, bound in bounds.items()
    }


def _group_norms(
    args: argparse.Namespace, lams: Sequence[float], n: int
) -> tuple[list[Regularizer], list[str]]:
    zero_based = None if args.groups_base is None else args.groups_base == 0
    groups, base = read_groups_and_base(args.groups, n, zero_based)
    note = f"{args.groups}: {'one' if base else 'zero'}-based indices; groups: {len(groups):,}"
    if left_out := n - sum(map(len, groups)):
        note += f"; entries in no group, and so unpenalised: {left_out:,}"
    options = {"weights": _weights(args, len(groups)), **given(args, ["p"])}
    return [GroupNorm(lam, groups, **options) for lam in lams], [note]
