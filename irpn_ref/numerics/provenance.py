"""Which methods of an f or a g are the user's, so that nothing about them is known."""

from functools import cache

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
    ours = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    return frozenset(
        name
        for name in ours
        if not name.startswith(("__", "_abc_"))
        and not is_ours(next(base for base in kind.__mro__ if name in vars(base)))
    )
