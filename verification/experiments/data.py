"""Finding the paper's data sets, or those that stand in for them."""

from collections.abc import Sequence
from pathlib import Path

FILES = {
    "colon-cancer": "colon-cancer",
    "rcv1": "rcv1_train.binary",
    "news20": "news20.binary",
    "reuters": "reuters.svm",
    "newsgroups": "newsgroups.svm",
}

#: For each of the paper's tables, its own data set and then the stand-in.
_TABLES = [("colon-cancer",), ("rcv1", "reuters"), ("news20", "newsgroups")]
_COMPRESSIONS = ("", ".bz2", ".gz", ".xz")


def find_data(folder: Path, names: Sequence[str] | None) -> tuple[dict[str, Path], list[str]]:
    """The file of each data set by name, and a note on each table that cannot have its own.

    Without `names`, each table gets the first of its data sets that `folder` holds.

    Raises
    ------
    ValueError
        If a named data set is missing, or all are.
    """
    found, notes = {}, []
    for choices in _TABLES if names is None else [(name,) for name in names]:
        for name in choices:
            paths = (folder / (FILES[name] + suffix) for suffix in _COMPRESSIONS)
            if path := next(filter(Path.is_file, paths), None):
                found[name] = path
                break
            notes.append(f"{folder} holds no {FILES[name]}, compressed or not")
    if not found and names is None:
        raise ValueError(f"{folder} holds none of {', '.join(FILES.values())}")
    if notes and names is not None:
        raise ValueError(notes[0])
    return found, notes
