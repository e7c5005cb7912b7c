"""Imports of the optional dependencies."""

import importlib
from types import ModuleType


class MissingExtra(ImportError):
    """An optional dependency is not installed. The message is one line that says how to get it."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, which the package's extra of the name `extra` provides.

    Raises
    ------
    MissingExtra
        If it is not installed. An installed module that fails to import raises its own error.
    """
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if (error.name or "").partition(".")[0] != package:
            raise
        message = f"{package} is not installed; run: pip install 'irpn-ref[{extra}]'"
        raise MissingExtra(message, name=package) from None
