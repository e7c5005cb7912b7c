"""What both commands share: the parser, the two output streams and the exit status."""

import argparse
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NoReturn, TextIO

import numpy as np

from irpn_ref import __version__
from irpn_ref.errors import AccuracyWarning, ArgumentError, Violation
from irpn_ref.files.output import check_writable, is_stream

SUCCESS, FAILURE, BAD_INPUT = 0, 1, 2


class Numbers(argparse.Action):
    """A flag of a `Parser` that takes all the numbers after it, as a list.

    With nargs="+" it would also take FILE in ``--lam 0.1 FILE``.
    """

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        words = values.split()
        if not words or not all(map(_is_number, words)):
            raise argparse.ArgumentError(self, f"invalid float value: {values!r}")
        setattr(namespace, self.dest, [float(word) for word in words])


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


class Parser(argparse.ArgumentParser):
    """A parser with --version whose errors are ValueErrors, not a page of usage."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**{"allow_abbrev": False, **options})
        # argparse would take -1e-3 and -inf for flags.
        self._negative_number_matcher = re.compile(r"-(?:\.?\d|inf(?:inity)?$)", re.IGNORECASE)
        version = f"{self.prog.split()[0]} {__version__}"
        self.add_argument("--version", action="version", version=version)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuses what is left over here, so that the message points to the subcommand's help."""
        words = self._join_numbers(sys.argv[1:] if args is None else args)
        namespace, unknown = super().parse_known_args(words, namespace)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return namespace, unknown

    def _join_numbers(self, words: Iterable[str]) -> list[str]:
        """Makes one word of the values of each `Numbers` flag. A file's name is not a value."""
        flags = {f for a in self._actions if isinstance(a, Numbers) for f in a.option_strings}
        joined: list[str] = []
        for word in words:
            follows_value = len(joined) > 1 and joined[-2] in flags
            if follows_value and _is_number(word) and not os.path.isfile(word):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return joined

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def run_command(parser: Parser, argv: Sequence[str] | None = None) -> int:
    """Parses the arguments and returns the exit status of their ``run(args)``.

    Each warning and each expected error becomes one line on standard error.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = argparse.Namespace()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            args = parser.parse_args(argv)
            status = args.run(args)
        print(end="", flush=True)  # so that a failure to write is met here and not at exit
        return status
    except BrokenPipeError:
        status, cause = FAILURE, None
    except KeyboardInterrupt:
        status, cause = FAILURE, "interrupted"
    except Violation as error:
        status, cause = FAILURE, str(error)
    except ArgumentError as error:
        name = flag(error.argument) if error.argument in args else error.argument
        status, cause = BAD_INPUT, f"error: {name} {error.complaint}"
    except (ValueError, ImportError) as error:
        status, cause = BAD_INPUT, f"error: {error}"
    except OSError as error:
        name = "" if error.filename is None else f"{error.filename}: "
        status, cause = BAD_INPUT, f"error: {name}{error.strerror or error}"
    except MemoryError:
        status, cause = BAD_INPUT, "error: the input is too large for the memory at hand"
    if cause is not None:
        say(f"{parser.prog}: {cause}")
    _write(sys.stdout, "")
    return status


def flag(name: str) -> str:
    """The flag that sets the Python argument of this name."""
    return "--sample-weights" if name == "sample_weight" else f"--{name.replace('_', '-')}"


def say(text: str) -> None:
    """Prints one line on standard error, with any control character escaped."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    _write(sys.stderr, line + "\n")


def _write(stream: TextIO | None, text: str) -> None:
    """Writes and flushes. A stream that fails is silenced, or Python would complain at exit."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def print_json(fields: Mapping[str, Any]) -> None:
    """Prints one line of strict JSON, with null for nan and inf."""
    print(json.dumps(_strict(fields), allow_nan=False))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def input_path(text: str) -> str:
    """The type of an argument that names a file to read; "-" is standard input."""
    return "/dev/stdin" if text == "-" else text


def output_path(text: str) -> str:
    """The type of an argument that names a file to write; "-" is standard output."""
    return "/dev/stdout" if text == "-" else text


def check_outputs(outputs: Mapping[str, str | None], inputs: Iterable[str | None]) -> None:
    """Refuses an output, keyed by its flag, that is unwritable or would destroy another file."""
    taken = [(f"the input {path}", path) for path in inputs if path is not None]
    for option, path in outputs.items():
        if path is None:
            continue
        check_writable(path)
        for role, other in taken:
            if not is_stream(path) and _same_file(path, other):
                raise ValueError(f"{option} {path} would overwrite {role}")
        taken.append((f"the file of {option}", path))


def takes_standard_output(outputs: Mapping[str, str | None], json: bool) -> bool:
    """Whether an output, keyed by its flag, goes there. Two could not be told apart."""
    takers = [f"{option} -" for option, path in outputs.items() if path == output_path("-")]
    if len(sharing := ["--json"] * json + takers) > 1:
        raise ValueError(f"{' and '.join(sharing)} cannot share standard output")
    return bool(takers)


def _same_file(first: str, second: str) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def refuse_others(options: Iterable[str], allowed: Sequence[str], choice: str) -> None:
    """Refuses an option that would have no effect under `choice`."""
    for name in options:
        if name not in allowed:
            raise ValueError(f"{flag(name)} does not apply to {choice}")


def spelling_of(names: Iterable[str]) -> Callable[[str], str]:
    """The type of an argument that is one of `names`, whatever its case, hyphens or underscores."""

    def letters(text: str) -> str:
        return re.sub(r"[-_ ]", "", text.lower())

    by_letters = {letters(name): name for name in names}
    return lambda text: by_letters.get(letters(text), text)
