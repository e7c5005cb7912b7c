"""The formats in which a figure can be saved."""

from pathlib import Path

FORMATS = ("png", "pdf", "svg")


def figure_format(path: str | Path) -> str:
    """The format that the file's name ends in; PNG if it names none of `FORMATS`."""
    suffix = Path(path).suffix[1:].lower()
    return suffix if suffix in FORMATS else "png"
