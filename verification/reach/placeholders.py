"""What a command or a function can ask for by name, and which problems it can then be given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from irpn_ref import catalogue
from irpn_ref.catalogue import REQUIRED, Argument, Entry, Kind
from irpn_ref.errors import ArgumentError
from verification.families import FAMILIES
from verification.reach.solver import Scope
from verification.reach.task import CONSTANTS, Task

#: By the values of --loss and --reg.
LOSSES = {c: e for c, e in catalogue.by_command(catalogue.LOSSES).items() if e.names(Kind.MATRIX)}
REGULARIZERS = catalogue.by_command(catalogue.REGULARIZERS)


def _told(entry: Entry) -> dict[str, Argument]:
    """The arguments of g that have a placeholder. The shape follows from the data, and p is 2."""
    told = (a for a in entry.arguments if a.kind is not Kind.SHAPE and a.name != "p")
    return {argument.option: argument for argument in told}


_OF_G = {name: a for entry in REGULARIZERS.values() for name, a in _told(entry).items()}
#: Those that are one number, which the user may also fix.
NUMBERS_OF_G = {n: a.kind for n, a in _OF_G.items() if a.kind not in (Kind.VECTOR, Kind.GROUPS)}
#: What commands and functions have in common. They differ in how they are given the data.
NAMES = ("x0", "tol", *CONSTANTS, *_OF_G, "C", "sample_weight", "offset")


def checked_choices(loss: str | None, reg: str | None) -> None:
    """Refuses a loss or a regularizer that the command line does not know."""
    for option, choice, choices in [("loss", loss, [*LOSSES]), ("reg", reg, [*REGULARIZERS])]:
        if choice is not None and choice not in choices:
            raise ArgumentError(option, f"must be one of {', '.join(choices)}, but is {choice!r}")


def applies(name: str, reg: str) -> bool:
    """Whether a placeholder means something with this regularizer."""
    name = "lam" if name == "C" else name
    return name not in _OF_G or name in _told(REGULARIZERS[reg])


def scope_of(
    named: frozenset[str], loss: str, reg: str, fixed: Mapping[str, float], by_call: bool = False
) -> Scope:
    """The scope of a port with these placeholders, which the user says solves loss + reg."""
    checked_choices(loss, reg)
    varied = named | {"lam"} if "C" in named and "lam" not in fixed else named
    known, entry = varied | set(fixed), REGULARIZERS[reg]
    _check_fit(named, known, reg, fixed, by_call)
    if entry.names(Kind.SHAPE) and loss != "multinomial":
        raise ValueError("the nuclear norm takes its shape from the multinomial loss, and needs it")
    implied = {
        name: argument.default
        for name, argument in _told(entry).items()
        if argument.kind is Kind.NUMBER and name not in known
    }
    name = entry.written_as or entry.name
    features = {"solve", LOSSES[loss].name, name}
    features |= named & {"sample_weight", "offset"}
    options = {"weights": [1.0]} if "weights" in named else {}
    options |= {name: [0.0] for name in known & {"lower", "upper"}}
    features.update(FAMILIES[name].features({"p": 2, **options}))
    if LOSSES[loss].labels.classes == 2 and not by_call:
        features.add("labels")
    return Scope(
        frozenset(features),
        varied,
        {**implied, **_implied_by(reg), **fixed},
        by_files=not by_call,
        by_call=by_call,
        results_only=by_call or "solution" in named,
    )


def aimed(scope: Scope, loss: str | None, reg: str | None) -> Scope:
    """What a port declares over the protocol, without the other losses and regularizers."""
    checked_choices(loss, reg)
    features = scope.features
    for entry, others in [
        (LOSSES.get(loss or ""), catalogue.LOSSES),
        (REGULARIZERS.get(reg or ""), catalogue.REGULARIZERS),
    ]:
        if entry is not None:
            if (name := entry.written_as or entry.name) not in features:
                raise ValueError(f"the port does not declare {name}")
            features -= set(others) - {name}
    fixed = _implied_by(reg)
    varied = scope.varied - {"lower", "upper"} if fixed else scope.varied
    return scope._replace(features=features, varied=varied, fixed=fixed)


def _implied_by(reg: str | None) -> dict[str, float]:
    return {"lower": 0.0} if reg == "nonnegative" else {}


def _check_fit(
    named: frozenset[str],
    known: frozenset[str],
    reg: str,
    fixed: Mapping[str, float],
    by_call: bool,
) -> None:
    port, slot, flag = (
        ("the function", "the parameter {}", "{}=")
        if by_call
        else ("the command", "{{{}}}", "--{}")
    )
    for name in sorted(known):
        if name in named and name in fixed:
            raise ArgumentError(name, f"must not be given, since {port} has {slot.format(name)}")
        if not applies(name, reg):
            raise ValueError(f"{name} does not apply to the regularizer {reg}")
    if "C" in named and fixed.get("lam") == 0:
        raise ArgumentError("lam", f"must not be 0, since {port} has {slot.format('C')}")
    for name, argument in _told(REGULARIZERS[reg]).items():
        if argument.default is REQUIRED and name not in known:
            otherwise = f", or {flag.format(name)} with the value that it uses"
            otherwise *= name in NUMBERS_OF_G
            raise ValueError(f"{port} needs {slot.format(name)}{otherwise}")
    if reg == "box" and not known & {"lower", "upper"}:
        either = [" or ".join(map(form.format, ("lower", "upper"))) for form in (slot, flag)]
        raise ValueError(f"{port} needs {', or '.join(either)}")


def values_of(task: Task) -> dict[str, Any]:
    """What each of `NAMES` stands for. An option that the task lacks has its neutral value."""
    g, (m, n) = catalogue.unspelled(task.regularizer), task.A.shape
    outputs = len(task.x0) // (n + task.intercept)
    told = _told(catalogue.REGULARIZERS[g["name"]])
    values = {name: g.get(argument.name, argument.default) for name, argument in told.items()}
    if "weights" in values:
        count = len(g["groups"]) if "groups" in g else n * outputs
        values["weights"] = np.array(g.get("weights", np.ones(count)), dtype=float)
    sample_weight = np.ones(m) if task.sample_weight is None else task.sample_weight
    offset = np.zeros((m, outputs) if outputs > 1 else m) if task.offset is None else task.offset
    if values.get("lam"):
        values["C"] = 1 / (values["lam"] * float(sample_weight.sum()))
    vectors = {"x0": task.x0, "sample_weight": sample_weight, "offset": offset}
    return values | task.constants | vectors
