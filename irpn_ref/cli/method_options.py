"""The flags that choose a method and set its parameters."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from functools import partial

from irpn_ref.baselines.cgd import cgd
from irpn_ref.baselines.fista import fista
from irpn_ref.baselines.irpn_authors import irpn_authors
from irpn_ref.baselines.newglmnet import newglmnet
from irpn_ref.baselines.sparsa import sparsa
from irpn_ref.cli.command import given, refuse_others, spelling_of
from irpn_ref.numerics.validation import positive, whole_number
from irpn_ref.parameters import Parameters
from irpn_ref.result import Result
from irpn_ref.run.inner_choice import NAMES
from irpn_ref.solve import irpn

_CONSTANTS = [field.name for field in fields(Parameters)]
_MEANINGS = {
    "rho": "the exponent in mu = c r^rho and in (6a)",
    "c": "the factor in mu",
    "eta": "the factor in (6a)",
    "theta": "the fraction of the decrease that (7) asks for",
    "zeta": "the fraction of the decrease that (6b) asks for",
    "beta": "the backtracking factor",
}
_COMMON = ["tol", "max_iter", "max_time", "check"]
# Each method with the options that only it takes.
_METHODS: dict[str, tuple[Callable[..., Result], list[str]]] = {
    "irpn": (irpn, [*_CONSTANTS, "inner", "max_inner", "seed", "rescale"]),
    "irpn-authors": (irpn_authors, ["rho", "c", "eta", "theta", "beta", "max_inner"]),
    "fista": (fista, ["variant"]),
    "sparsa": (sparsa, ["variant"]),
    "cgd": (cgd, ["variant", "seed"]),
    "newglmnet": (newglmnet, ["variant", "max_inner"]),
}
_SPECIFIC = sorted({name for _, names in _METHODS.values() for name in names})


def add_method_options(parser: argparse.ArgumentParser) -> None:
    """Adds --method, the stopping rules and the parameters."""
    add = parser.add_argument_group("the method").add_argument
    add(
        "--method",
        type=spelling_of(_METHODS),
        choices=_METHODS,
        default="irpn",
        help="default: irpn",
    )
    add(
        "--variant",
        help="printed (default); authors for fista, sparsa and cgd; sweep-first for newglmnet",
    )
    add("--tol", type=float, default=1e-8, help="succeed once r(x) <= TOL (default: 1e-8)")
    add("--max-iter", metavar="N", type=int, help="the limit on outer steps")
    add("--max-inner", metavar="N", type=int, help="the limit on inner iterations in one step")
    add("--max-time", metavar="SECONDS", type=float, help="the limit on the time of the solve")
    add("--no-check", dest="check", action="store_false", help="skip the runtime assertions")
    add("--seed", metavar="N", type=int, help="of random coordinates (default: 0)")
    add = parser.add_argument_group("Algorithm 1").add_argument
    for name in _CONSTANTS:
        default = getattr(Parameters, name)
        add(f"--{name}", type=float, help=f"{_MEANINGS[name]} (default: {default:g})")
    add("--inner", type=spelling_of(NAMES), choices=NAMES, help="default: auto")
    add(
        "--rescale",
        action="store_true",
        default=None,
        help="solve in well-scaled variables, for data in raw units",
    )


def parameters(args: argparse.Namespace) -> Parameters:
    """The constants of Algorithm 1."""
    return Parameters(**given(args, _CONSTANTS))


def chosen_method(args: argparse.Namespace) -> Callable[..., Result]:
    """The method with its options set, which are checked here, before the data are read."""
    method, allowed = _METHODS[args.method]
    refuse_others(given(args, _SPECIFIC), allowed, f"--method {args.method}")
    is_random = args.inner == "cd-random" or (args.method == "cgd" and args.variant != "authors")
    if args.seed is not None and not is_random:
        raise ValueError("--seed applies only to --inner cd-random and to the printed cgd")
    parameters(args)
    for name, value in given(args, ["tol", "max_time"]).items():
        positive(name, value)
    for name, value in given(args, ["max_iter", "max_inner", "seed"]).items():
        whole_number(name, value, int(name == "max_inner"))
    return partial(method, **given(args, _COMMON + allowed))
