"""Files that hold one vector: a solution, a starting point, weights or bounds."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.files.grid import REMEDY
from irpn_ref.files.output import write_whole
from irpn_ref.files.small_table import SmallTable, read_small_table
from irpn_ref.files.source import FilePath, naming
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import real_vector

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
    """Reads a vector from text, a .npy file or Matrix Market, compressed or not.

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
    table = read_small_table(path, length)
    with naming(path):
        return as_vector(table, length, np.isinf(table.values) & infinite)


def read_entries(path: FilePath, shape: tuple[int, int]) -> Vector:
    """A weight or a bound for each entry of a matrix, row by row or as that matrix."""
    length = shape[0] * shape[1]
    table = read_small_table(path, length)
    with naming(path):
        if table.values.shape == shape:
            return table.checked(np.isinf(table.values)).ravel()
        return as_vector(table, length, np.isinf(table.values))


def as_vector(table: SmallTable, length: int | None, excused: Any = False) -> Vector:
    """The one row or column of a table. Only `excused` entries may be other than finite."""
    if sum(side > 1 for side in table.values.shape) > 1:
        if table.first_line is None:
            raise ValueError(f"a vector is needed, but the array has shape {table.values.shape}")
        raise ValueError(
            f"line {table.first_line}: a vector must be one column or one row; {REMEDY}"
        )
    vector = table.checked(excused).ravel()
    if length is not None and len(vector) != length:
        doubt = "; is the first a header, as pandas writes, or the last an intercept?"
        raise ValueError(
            f"it holds {len(vector):,} numbers, but {length:,} are needed"
            + doubt * (len(vector) == length + 1)
        )
    return vector
