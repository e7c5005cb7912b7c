"""How a user tries a saved failure again."""

import shlex
import shutil
import sys
from typing import Any

from irpn_ref.cli.command import flag
from verification.hunt.judge import RTOL
from verification.reach import TIMEOUT
from verification.reach.connect import Command
from verification.reach.process import command_words

_DEFAULTS = {"precision": "float64", "timeout": TIMEOUT, "rtol": RTOL}


def invocation(port: Command, options: dict[str, Any]) -> str:
    """A shell command with these options of `hunt_port`, or for a function a line of Python."""
    options = {k: v for k, v in options.items() if v is not False and v != _DEFAULTS.get(k)}
    if callable(port):
        name = getattr(port, "__name__", "")
        keywords = (f"{key}={value!r}" for key, value in options.items())
        return f"hunt_port({', '.join([name if name.isidentifier() else 'function', *keywords])})"
    options.pop("isolate", None)
    is_installed = shutil.which("irpn-verify")
    words = (
        ["irpn-verify", "hunt"] if is_installed else [sys.executable, "-m", "verification", "hunt"]
    )
    for name, value in options.items():
        words += [flag(name)] if value is True else [flag(name), str(value)]
    return shlex.join([*words, "--", *command_words(port)])
