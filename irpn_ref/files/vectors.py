"""Files that hold one vector: a solution, a starting point, weights or bounds."""

import array
import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.files.cells import MISSING, TRUTHS, NumberReader, is_numeral, split_cells
from irpn_ref.files.npy import NPY_MAGIC, read_npy
from irpn_ref.files.output import write_whole
from irpn_ref.files.source import (
    ZIP_MAGIC,
    Block,
    FilePath,
    content_lines,
    decode,
    naming,
    open_binary,
    read_blocks,
)
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import real_array, real_vector

Lines: TypeAlias = list[tuple[int, str]]

_REMEDY = "write one number a line, with a decimal point and no mark for thousands"
_COMMENT = re.compile(r"\s#.*")
_LIST_START = re.compile(r"(?:\w+\s*=\s*)?(?:(?:np\.)?array\()?(\[+)")
_NUMPY_SCALAR = re.compile(r"np\.float(?:32|64)\(([^()]*)\)")
_TRUTH = re.compile(r"\b(?:true|false)\b", re.IGNORECASE | re.ASCII)
_ENTRIES_AT_ONCE = 1 << 14  # so that the text of a long x is never held whole


def write_vector(path: FilePath, x: ArrayLike) -> None:
    """Writes x whole or not at all, so that it reads back exactly.

    Parameters
    ----------
    path : path
        NumPy's format if the name ends in .npy, else text with one number a line (%.17g).
    x : array_like
        Finite numbers.
    """
    values = real_vector("x", x).astype(np.float64, copy=False)
    is_npy = Path(path).suffix.lower() == ".npy"
    with write_whole(path, binary=is_npy) as stream:
        if is_npy:
            header = np.lib.format.header_data_from_array_1_0(values)
            np.lib.format.write_array_header_1_0(stream, header)
            stream.write(values.tobytes())  # numpy.save needs a stream that can seek
        else:
            for start in range(0, len(values), _ENTRIES_AT_ONCE):
                piece = values[start : start + _ENTRIES_AT_ONCE].tolist()
                stream.write("%.17g\n" * len(piece) % tuple(piece))


def read_vector(path: FilePath, length: int | None = None, *, infinite: bool = False) -> Vector:
    """Reads a vector from text or from a .npy file, compressed or not.

    Parameters
    ----------
    path : path
        Text may be one column, one row or a list in brackets, with a name or title above it.
    length : int, optional
        The number of entries that it must have.
    infinite : bool
        Whether an entry may be inf or -inf, as a bound may.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        With the cause and the line, if it is faulty or ambiguous.
    """
    with naming(path), open_binary(path) as (head, stream):
        if head.startswith((ZIP_MAGIC, b"MATLAB 5", b"MATLAB 7", b"\x80")):
            raise ValueError("a vector is read from text or from one .npy array")
        if head.startswith(NPY_MAGIC):
            vector = _flatten(real_array("the array", read_npy(stream), infinite=infinite))
        else:
            with decode(head, stream) as text:
                vector = parse_vector(list(read_blocks(text)), length, infinite)
        if len(vector) == 0:
            raise ValueError("the file is empty: it holds no numbers")
        if length is not None and len(vector) != length:
            doubt = "; is the first a header, as pandas writes, or the last an intercept?"
            raise ValueError(
                f"it holds {len(vector):,} numbers, but {length:,} are needed"
                + doubt * (len(vector) == length + 1)
            )
    return vector


def parse_vector(blocks: list[Block], length: int | None, infinite: bool = False) -> Vector:
    """The vector in text. `length` only settles whether 1,5 is one number or two."""
    try:
        return _plain_column(blocks)
    except ValueError:
        lines = [(n, _COMMENT.sub("", s).strip()) for n, s in content_lines(blocks)]
        if lines and _TRUTH.search(lines[-1][1]) and not re.search(r"\.\d", lines[-1][1]):
            lines = [(n, _TRUTH.sub(lambda word: TRUTHS[word[0].lower()], s)) for n, s in lines]
        return _parse_lines(lines, length, infinite)


def _flatten(values: Vector) -> Vector:
    if sum(side > 1 for side in values.shape) > 1:
        raise ValueError(f"a vector is needed, but the array has shape {values.shape}")
    return values.ravel()


def _plain_column(blocks: list[Block]) -> Vector:
    """The quick way for what `write_vector` writes; a ValueError for anything else."""
    values = array.array("d")
    for _, text in blocks:
        if "_" in text or not text.isascii():  # float() reads 1_0 and the digits of other scripts
            raise ValueError
        values.extend(map(float, text.strip().split("\n")))
    return real_array("x", values)


def _parse_lines(lines: Lines, length: int | None, infinite: bool) -> Vector:
    start = next((k for k, (_, text) in enumerate(lines) if not _is_title(text)), len(lines))
    if start and re.search(r'\s[-+]?[\d.]+$|^""$', lines[start - 1][1]):
        start -= 1  # a number after a word, or an empty cell, must not vanish as a title
    title, lines = lines[:start], lines[start:]
    if title and not lines:
        raise ValueError(f"line {title[0][0]}: a number was expected, and none follows")
    if lines and (opening := _LIST_START.match(lines[0][1])):
        entries = _bracketed(lines, opening)
    elif len(lines) == 1:
        entries = _row(*lines[0], length)
    else:
        entries = _column(lines, title[-1][1] if title else None)
    reader = NumberReader(None, True, _REMEDY, infinite)
    numbers = [reader.read(line, [cell])[0] for line, cell in entries]
    reader.finish()
    return np.array(numbers, dtype=np.float64)


def _is_title(text: str) -> bool:
    """Whether a line above the numbers is a name. A faulty number is not one."""
    if _LIST_START.match(text):
        return False
    first = re.split(r"[\s,;]", re.sub("[\"']", "", text))[0]
    if not first:  # the unnamed column of row names that R and pandas write
        return bool(re.fullmatch(r'(?:"")?[,;]"?(?:0|[^\W\d][^,;]*)"?|[\s,;"]*', text))
    return first[0].isalpha() and not is_numeral(first) and first.lower() not in MISSING


def _bracketed(lines: Lines, opening: re.Match[str]) -> Lines:
    """The entries of a list as JSON, Python, NumPy, Julia or MATLAB prints it."""
    lines[0] = (lines[0][0], lines[0][1][opening.end() :])
    last_line, last_text = lines[-1]
    closing = "]" * len(opening[1]) + ")" * ("(" in opening[0])
    if not last_text.rstrip(";").endswith(closing):
        raise ValueError(
            f"line {last_line}: the list is cut off, or does not end in {closing!r}; {_REMEDY}"
        )
    lines[-1] = (last_line, last_text.rstrip(";").removesuffix(closing))
    return [
        (line, _NUMPY_SCALAR.sub(r"\1", cell))
        for line, text in lines
        if text.strip(" \t,;")
        for cell in re.split(r"\s*[,;]\s*|\s+", text.strip(" \t,;"))
    ]


def _row(line: int, text: str, length: int | None) -> Lines:
    if re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", text) and length != 2:
        if length is None:
            raise ValueError(f"line {line}: {text[:40]!r} may be one number or two; {_REMEDY}")
        return [(line, text)]
    text = ",".join(part.strip() for part in text.split(","))
    delimiter = ";" if ";" in text else " " if re.search(r"\s", text) else ","
    return [(line, cell) for cell in split_cells(line, text, delimiter)]


def _column(lines: Lines, header: str | None) -> Lines:
    """The one entry of each line, after its row name if the header announces row names."""
    if header and (row_names := re.match(r'(?:"")?([,;])[^,;]', header)):
        rows = [(line, split_cells(line, text, row_names[1])[1:]) for line, text in lines]
    else:
        if _may_be_numbered(lines):
            raise ValueError(
                f"line {lines[0][0]} is ambiguous: its comma may mark decimals or follow the "
                f"number of the row; {_REMEDY}"
            )
        texts = ((line, text.strip(",; \t")) for line, text in lines)
        rows = [(line, split_cells(line, text.replace(";", " "), " ")) for line, text in texts]
    for (line, cells), (_, text) in zip(rows, lines, strict=True):
        if len(cells) > 1 or (cells and "," in cells[0] and "." in cells[0]):
            raise ValueError(f"line {line}: a vector must be one column or one row; {_REMEDY}")
        if not cells and text.strip(",; \t"):
            raise ValueError(f"line {line}: the value is missing")
    return [(line, cells[0]) for line, cells in rows if cells]


def _may_be_numbered(lines: Lines) -> bool:
    return bool(lines) and any(
        all(re.fullmatch(rf"{k},\d+", text) for k, (_, text) in enumerate(lines, first))
        for first in (0, 1)
    )
