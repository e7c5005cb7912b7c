"""The flags that say how strong the regularizer is, in our convention or in a library's."""

import argparse
import math
from collections.abc import Callable

import numpy as np

from irpn_ref.catalogue import Kind, options
from irpn_ref.cli.command import Numbers, flag
from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import non_negative


def add_strength_options(add: Callable[..., object], several: bool) -> None:
    """Adds --lam, --C and --l1-ratio. With `several`, the first two give lists."""
    for name, text in [
        ("--lam", "the strength of g, or of its l1 part if it has two"),
        ("--C", "in place of --lam, as in LIBLINEAR: lam = 1 / (C * the sum of sample weights)"),
    ]:
        if several:
            add(name, action=Numbers, help=f"{text}; several values make a path")
        else:
            add(name, type=float, help=text)
    add(
        "--l1-ratio",
        metavar="R",
        type=float,
        help="elastic-net, in place of --l2: R lam for the l1 part and (1 - R) lam for the other",
    )


def check_strength_options(args: argparse.Namespace) -> None:
    """Refuses a strength that is out of range, or that two flags would each set."""
    if args.C is not None and args.lam is not None:
        raise ValueError("--C and --lam both set the strength; give one of them")
    if args.l2 is not None and args.l1_ratio is not None:
        raise ValueError("--l2 and --l1-ratio both set the l2 part; give one of them")
    if args.l2 is not None and args.C is not None:
        raise ValueError("--C scales both parts of the elastic net; give --l1-ratio, not --l2")
    for name in options(Kind.STRENGTH):
        if name != "lam" and args.C is not None and getattr(args, name) is not None:
            raise ValueError(f"--C would scale only a part of g; give --lam with {flag(name)}")
        for value in _listed(getattr(args, name)):
            non_negative(name, value)
    for C in _listed(args.C):
        if not C > 0:
            raise ArgumentError("C", f"must be positive, or inf for no penalty, but is {C}")
    if args.l1_ratio is not None and not 0 <= args.l1_ratio <= 1:
        raise ArgumentError("l1_ratio", f"must be from 0 to 1, but is {args.l1_ratio}")


def strengths(args: argparse.Namespace, sample_weight: Vector) -> tuple[list[float], list[str]]:
    """Each lam that the flags give, and a note on how it follows from C.

    C (sum of w_i h_i) + g is a multiple of (weighted mean of h_i) + g / (C (sum of w_i)).
    """
    if args.C is None:
        return _listed(args.lam), []
    with np.errstate(over="ignore"):
        total = float(sample_weight.sum())
    lams = [1 / total / C for C in _listed(args.C)]
    if not all(map(math.isfinite, [total, *lams])):
        raise ValueError("1 / (C * the sum of the sample weights) is out of range; give --lam")
    return lams, [f"--C: lam = 1 / ({total:.15g} C) = {', '.join(map(repr, lams))}"]


def parts(args: argparse.Namespace, lam: float) -> dict[str, float]:
    """What lam sets: the option "lam", and with --l1-ratio also "l2"."""
    if args.l1_ratio is None:
        return {"lam": lam}
    return {"lam": lam * args.l1_ratio, "l2": lam * (1 - args.l1_ratio)}


def _listed(value: float | list[float] | None) -> list[float]:
    return [] if value is None else value if isinstance(value, list) else [value]
