"""Signatures and flags as plain data, and the ways in which a later version can break them."""

import argparse
import enum
import inspect
import os
import re
import runpy
from unittest import mock

PACKAGES = ("irpn_ref", "verification")
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] in PACKAGES


def describe(thing):
    """What a program may rely on in a function, a class or a constant."""
    if inspect.isclass(thing):
        return _describe_class(thing)
    return _describe_call(thing) if callable(thing) else {}


def _describe_call(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in named if p.kind in _POSITIONAL],
        "keywords": [p.name for p in named if p.kind != p.POSITIONAL_ONLY],
        "variadic": [p.kind.name for p in parameters if p not in named],
        "defaults": {p.name: _shown(p.default) for p in named if p.default is not p.empty},
    }


def _shown(value):
    if isinstance(value, enum.Enum):
        return str(value.value)
    return re.sub(r" at 0x[0-9a-f]+", "", repr(value))


def _describe_class(cls):
    own = [base for base in cls.__mro__ if is_ours(base)]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    for base in own:
        targets = re.findall(r"^ *(self\.[\w., ]+?)(?::.*)? = ", inspect.getsource(base), re.M)
        names.update(re.findall(r"self\.(\w+)", " ".join(targets)))
    members = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    if issubclass(cls, enum.Enum):
        return {"values": {member.name: member.value for member in cls}}
    is_builtin_error = issubclass(cls, BaseException) and not inspect.isfunction(cls.__init__)
    return {
        **({} if is_builtin_error else _describe_call(cls)),
        "bases": [base.__name__ for base in cls.__mro__[1:-1] if base.__module__ == "builtins"],
        "attributes": [name for name, member in members.items() if not callable(member)],
        "methods": {n: _describe_call(m) for n, m in members.items() if callable(m)},
    }


def signature_breaks(old, new):
    """Each way in which a use of `old` fails, or means something else, with `new`."""
    for part in ("keywords", "variadic", "bases", "attributes", "methods"):
        yield from (f"{x} is gone" for x in old.get(part, ()) if x not in new.get(part, ()))
    positional = old.get("positional", [])
    if new.get("positional", [])[: len(positional)] != positional:
        yield f"the arguments were {positional}, and are {new.get('positional')}"
    for part in ("defaults", "values"):
        for name, value in old.get(part, {}).items():
            if (now := new.get(part, {}).get(name)) != value:
                yield f"{name} was {value}, and is {now}"
    if "keywords" in old:
        known = {*old["keywords"], *positional, *new.get("defaults", ())}
        yield from (f"{x} is new and required" for x in new.get("keywords", ()) if x not in known)
    for name in old.get("methods", {}).keys() & new.get("methods", {}).keys():
        breaks = signature_breaks(old["methods"][name], new["methods"][name])
        yield from (f"{name}: {cause}" for cause in breaks)


class _Parsing(BaseException):
    """Stops a program at the moment that it parses its arguments."""


def parser_of(program, root):
    """The parser of a package, or of a script under `root`."""

    def stop(parser, *_):
        raise _Parsing(parser)

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", stop),
        mock.patch.dict(os.environ),
    ):
        os.environ.pop("IRPN_DATA", None)  # it would show as a default
        try:
            if program.endswith(".py"):
                runpy.run_path(str(root / program), run_name="__main__")
            else:
                runpy.run_module(program, run_name="__main__")
        except _Parsing as stopped:
            return stopped.args[0]
    raise ValueError(f"{program} parses no arguments")


def describe_flags(parser, command=""):
    """Each flag and each positional argument, those of subcommands included."""
    flags, position = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                flags |= describe_flags(subparser, f"{command}{name} ")
            continue
        position += not action.option_strings
        for flag in action.option_strings or [f"argument {position}"]:
            flags[command + flag] = {
                "nargs": action.nargs,
                "default": _shown(action.default),
                "const": _shown(action.const),
                "choices": action.choices and [str(choice) for choice in action.choices],
                "required": action.required,
            }
    return flags


def flag_breaks(old, new):
    """Each way in which a command line for `old` fails, or means something else, with `new`."""
    for flag, was in old.items():
        if (now := new.get(flag)) is None:
            yield f"{flag} is gone"
            continue
        became_optional = was["required"] and not now["required"]
        for part in ("const",) if became_optional else ("nargs", "default", "const"):
            if now[part] != was[part]:
                yield f"{flag}: {part} was {was[part]}, and is {now[part]}"
        if now["choices"] and not set(was["choices"] or [None]) <= set(now["choices"]):
            yield f"{flag}: the choices were {was['choices']}, and are {now['choices']}"
    for flag, now in new.items():
        is_old_command = re.sub(r"(-\S+|argument \d+)$", "--help", flag) in old
        if now["required"] and is_old_command and not old.get(flag, {}).get("required"):
            yield f"{flag} has become required"
