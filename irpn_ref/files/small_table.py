"""The one reader of small tables: vectors, matrices and coefficients, with or without names."""

import array
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from irpn_ref.files.arrays import dense_array
from irpn_ref.files.cells import TRUTHS, NumberReader, is_truth
from irpn_ref.files.grid import REMEDY, Expected, Grid, Names
from irpn_ref.files.mat import MAT_MAGIC
from irpn_ref.files.matrix_market import MATRIX_MARKET_MAGIC, read_matrix_market
from irpn_ref.files.npy import NPY_MAGIC, read_npy
from irpn_ref.files.printouts import parse_printout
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

_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)


class Fault(NamedTuple):
    """A cell that is not a finite number, and the message that refuses it."""

    cell: str
    message: str


@dataclass(frozen=True)
class SmallTable:
    """Numbers, and the names of their rows and columns.

    Attributes
    ----------
    values : ndarray
        With inf or nan for each cell that is not a finite number. `checked` refuses these.
    faults : dict
        For text, each such cell by its position in `values`, counted row by row.
    first_line : int or None
        Where the numbers of a text begin.
    """

    values: Vector
    row_names: Names = None
    column_names: Names = None
    faults: dict[int, Fault] = field(default_factory=dict)
    first_line: int | None = None

    def checked(self, excused: Any = False) -> Vector:
        """The values, which must be finite except where the mask `excused` is set."""
        if len(faulty := np.flatnonzero(~(np.isfinite(self.values) | excused))):
            fault = self.faults.get(int(faulty[0]))
            raise ValueError(fault.message if fault else "it must be finite, but holds nan or inf")
        return self.values


def read_small_table(path: FilePath, size: int | None = None) -> SmallTable:
    """Reads text, a .npy file or Matrix Market, compressed or not."""
    with naming(path), open_binary(path) as (head, stream):
        return parse_small_table(head, stream, size)


def parse_small_table(
    head: bytes, stream: IO[bytes], size: int | None, names: Collection[str] = ()
) -> SmallTable:
    """The table in an open file; `Expected` says what `size` and `names` are for."""
    if head.startswith((ZIP_MAGIC, MAT_MAGIC + b"5", MAT_MAGIC + b"7", b"\x80")):
        raise ValueError("these numbers are read from text or from one .npy array, not this format")
    if head.startswith((NPY_MAGIC, MATRIX_MARKET_MAGIC)):
        values = read_npy(stream) if head.startswith(NPY_MAGIC) else read_matrix_market(stream)
        table = SmallTable(dense_array("the array", values))
    else:
        with decode(head, stream) as text:
            blocks = list(read_blocks(text))
        table = _plain_column(blocks) or _numbers(
            parse_printout(list(content_lines(blocks)), Expected(size, names))
        )
    if table.values.size == 0:
        raise ValueError("the file is empty: it holds no numbers")
    return table


def _plain_column(blocks: list[Block]) -> SmallTable | None:
    """The quick way for what `write_vector` writes."""
    values = array.array("d")
    for _, text in blocks:
        if "_" in text or not text.isascii():  # float() reads 1_0 and the digits of other scripts
            return None
        try:
            values.extend(map(float, text.strip().split("\n")))
        except ValueError:
            return None
    return SmallTable(np.array(values)[:, None]) if np.isfinite(values).all() else None


def _numbers(grid: Grid) -> SmallTable:
    if not (grid.rows and grid.rows[0][1]):
        return SmallTable(np.empty(0))
    is_mask = all(is_truth(cell) or cell in ("0", "1") for _, row in grid.rows for cell in row)
    reader, values, faults = NumberReader(None, True, REMEDY), array.array("d"), {}

    def number_or_fault(line: int, cell: str) -> float:
        try:
            return reader.read(line, [TRUTHS.get(cell.lower(), cell) if is_mask else cell])[0]
        except ValueError as error:
            faults[len(values)] = Fault(cell, str(error))
            return float(cell) if _INFINITY.fullmatch(cell) else np.nan

    for line, cells in grid.rows:
        try:
            values.extend(reader.read(line, cells))
        except ValueError:
            for cell in cells:
                values.append(number_or_fault(line, cell))
    reader.finish()
    matrix = np.array(values).reshape(len(grid.rows), -1)
    return SmallTable(matrix, grid.row_names, grid.column_names, faults, grid.rows[0][0])
