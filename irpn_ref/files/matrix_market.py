"""The Matrix Market format, through SciPy."""

import io
import re
from typing import IO, Any

import numpy as np

from irpn_ref.files.arrays import parsing
from irpn_ref.files.limits import MAX_COLUMNS
from irpn_ref.files.source import quoted

MATRIX_MARKET_MAGIC = b"%%MatrixMarket"
_HEADER = re.compile(rb"(?:[ \t]*(?:%[^\n]*|\r?)\n)*[^\n]*\n")  # up to the line of sizes
_REAL = rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|infinity))"
_VALUES = {"real": [_REAL], "double": [_REAL], "integer": [rb"[-+]?\d+"], "pattern": []}


def read_matrix_market(stream: IO[bytes]) -> Any:
    """A dense array or a sparse matrix."""
    from scipy.io import mminfo, mmread  # slow to import and seldom needed

    data = stream.read().rstrip() + b"\n"
    header = _HEADER.match(data)
    start = header.end() if header else len(data)
    with parsing("the Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data[:start]))
    if field not in _VALUES:
        raise ValueError(f"the matrix must hold real numbers, but its type is {field}")
    if not (0 < rows <= MAX_COLUMNS and 0 < columns <= MAX_COLUMNS):
        raise ValueError(
            f"the matrix has shape {(rows, columns)}; "
            f"each side must be from 1 to the limit of {MAX_COLUMNS:,}"
        )
    if symmetry != "general" and rows != columns:
        raise ValueError(f"a {symmetry} matrix must be square, but has shape {(rows, columns)}")
    if layout == "array":  # of a symmetric one, only a triangle is stored
        diagonal = -1 if symmetry == "skew-symmetric" else 1
        entries = rows * columns if symmetry == "general" else rows * (rows + diagonal) // 2
    _check_entries(data, start, [rb"\d+"] * 2 * (layout != "array") + _VALUES[field], entries)
    with parsing("the Matrix Market file"):
        return mmread(io.BytesIO(re.sub(rb"(?<=\s)\+", b"", data) if b"+" in data else data))


def _check_entries(data: bytes, start: int, fields: list[bytes], announced: int) -> None:
    """SciPy reads 1,5 as 1, and allocates whatever the header announces."""
    entry = rb"[ \t]+".join(fields)
    faulty = re.compile(rb"^(?![ \t]*(?:" + entry + rb")?[ \t\r]*$).+", re.MULTILINE)
    if fault := faulty.search(data, start):
        line, text = data.count(b"\n", 0, fault.start()) + 1, fault[0].decode(errors="replace")
        raise ValueError(f"line {line}: {quoted(text)} is not an entry as the header announces it")
    is_blank = np.frombuffer(data, np.uint8)[start - 1 :] <= ord(" ")
    found = np.count_nonzero(is_blank[:-1] > is_blank[1:]) // max(len(fields), 1)
    if found != announced:
        raise ValueError(f"it holds {found:,} entries, but its header announces {announced:,}")
