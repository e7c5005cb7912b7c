"""An estimator's parameters, with a record of those that were understood."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple


class Settings:
    """The constructor's parameters of an estimator, or of a part of one.

    Each must be read, or be known to leave the problem alone. So a parameter that a new release of
    a library adds is refused, and never ignored.
    """

    def __init__(self, source: Any) -> None:
        self.source = source
        self.package, self.kind = type(source).__module__.partition(".")[0], type(source).__name__
        self._read: set[str] = set()

    def __str__(self) -> str:
        return f"{self.package}.{self.kind}"

    @property
    def names(self) -> set[str]:
        """All its parameters. Those of a part, such as penalty__alpha, belong to that part."""
        listed = self.source.get_params(deep=False) if hasattr(self.source, "get_params") else ()
        names = {*inspect.signature(type(self.source)).parameters, *listed}
        return {name for name in names if "__" not in name}

    def __getitem__(self, name: str) -> Any:
        self._read.add(name)
        return getattr(self.source, name)

    def get(self, name: str, default: Any = None) -> Any:
        """A parameter that not every class or release has, or that may be marked deprecated."""
        value = self[name] if name in self.names else default
        return default if isinstance(value, str) and value == "deprecated" else value

    def chosen(self, name: str, default: Any = None) -> Any:
        """What cross-validation chose for a parameter, and else the parameter itself."""
        value = self.get(name, default)
        return getattr(self.source, f"{name}_", value)

    def refusal(self, name: str, reason: str) -> ValueError:
        """The error for a value under which the problem cannot be stated."""
        value = getattr(self.source, name)
        is_short = value is None or isinstance(value, str | int | float)
        option = f"{name}={value!r}" if is_short else f"this {name} ({type(value).__name__})"
        return ValueError(f"check_fit cannot state the problem of {self} with {option}: {reason}")

    def refuse_unread(self, harmless: Collection[str] = ()) -> None:
        """Refuses each parameter that was not read and is not known to be harmless."""
        if unknown := sorted(self.names - self._read - set(harmless)):
            raise ValueError(
                f"check_fit does not know the parameter {', '.join(unknown)} of {self}, which may "
                "change the problem; state the problem yourself and use check_solution"
            )


class Library(NamedTuple):
    """What is known about a library.

    Attributes
    ----------
    readers : mapping
        For the name of each class, a function from its `Settings` and the data to its fits.
    solver_parameters : collection of str
        Those that steer the search, for the minimizer or for a strength, but not the problem.
    """

    readers: Mapping[str, Callable[..., Any]]
    solver_parameters: Collection[str]
