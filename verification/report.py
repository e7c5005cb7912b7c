"""What every report of the harness has in common."""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

R = TypeVar("R", bound="Report")


class Report(ABC):
    """A verdict with its evidence. It is true only if it is `ok`."""

    @property
    @abstractmethod
    def ok(self) -> bool:
        """Whether the verdict is a yes."""

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """The report as plain JSON values, with `ok` among them."""

    def __bool__(self) -> bool:
        return self.ok

    def require(self: R) -> R:
        """The report if it is `ok`; otherwise an AssertionError with its text."""
        __tracebackhide__ = True
        if not self.ok:
            raise AssertionError(str(self))
        return self
