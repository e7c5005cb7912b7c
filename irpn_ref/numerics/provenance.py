"""Which methods of an f or a g are the user's, so that nothing about them is known."""

from functools import cache
from inspect import getattr_static
from typing import Any

_OUR_PACKAGES = ("irpn_ref", "verification")


def users_methods(part: object) -> frozenset[str]:
    """The names of our methods and constants that the user has replaced, or has had to supply."""
    kind: type = type(part)
    patched = (name for name, value in vars(part).items() if callable(value))
    return _replaced(kind).union(name for name in patched if hasattr(kind, name))


def is_ours(kind: type) -> bool:
    """Whether this project defines the class."""
    return kind.__module__.partition(".")[0] in _OUR_PACKAGES


@cache
def _replaced(kind: type) -> frozenset[str]:
    ours = [vars(base) for base in kind.__mro__ if is_ours(base)]
    names = {name for members in ours for name in members if not name.startswith(("__", "_abc_"))}
    return frozenset(
        name
        for name in names
        if not any(members.get(name, ours) is getattr_static(kind, name) for members in ours)
    )


def inherited(part: object, name: str) -> Any:
    """Our method of that name, bound to `part`, as if no subclass had replaced it; or None."""
    owner = next(base for base in type(part).__mro__ if is_ours(base) and name in vars(base))
    method = vars(owner)[name]
    return None if getattr(method, "__isabstractmethod__", False) else method.__get__(part)
