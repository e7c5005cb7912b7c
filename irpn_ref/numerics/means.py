"""The limits on what a proof may spend, and how it says that it has met one."""

from collections.abc import Callable
from typing import TypeAlias

MOST_COLUMNS = 4000  # their Gram matrix takes 128 MB, and its factors a few seconds
MOST_ENTRIES = 20_000_000  # of a dense block, which then takes 160 MB

#: Long work calls this between its parts. It raises if the time is up.
Poll: TypeAlias = Callable[[], object]


def carry_on() -> None:
    """The `Poll` of work that has no deadline."""


class TooLarge(Exception):
    """A proof would need a dense matrix that takes too much memory or time. The text says which."""
