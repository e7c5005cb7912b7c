"""The vectors as they are shipped. They are data, so every machine gets the same bytes."""

import errno
import json
from importlib.resources import files
from pathlib import Path

from irpn_ref.catalogue import Json as Json
from irpn_ref.errors import ArgumentError
from irpn_ref.files import write_whole
from irpn_ref.files.source import FilePath
from verification.vectors.schema import schema

FORMAT = "irpn-vectors/1"
LEVELS = ("values", "steps", "solves")


def _text(name: str) -> str:
    if name == "schema":
        return json.dumps(schema(FORMAT, LEVELS), indent=2) + "\n"
    return (files("verification.vectors") / "data" / f"{name}.json").read_text("utf-8")


def load_vectors() -> list[Json]:
    """All cases, level by level, as docs/port/vectors.md describes them."""
    return [case for level in LEVELS for case in json.loads(_text(level))["cases"]]


def write_vectors(folder: FilePath) -> list[Path]:
    """Write one file for each level, and their JSON Schema.

    Parameters
    ----------
    folder : path
        It is created if need be. Files of the same names are replaced.

    Returns
    -------
    list of Path
        The files written.
    """
    if folder == "":
        raise ArgumentError("folder", "must not be an empty name")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise OSError(errno.ENOTDIR, "a folder is needed, not a file", str(folder)) from None
    paths = [Path(folder, f"{name}.json") for name in (*LEVELS, "schema")]
    for path in paths:
        with write_whole(path) as stream:
            stream.write(_text(path.stem))
    return paths
