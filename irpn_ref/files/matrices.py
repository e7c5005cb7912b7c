"""Files that hold one matrix of a known shape, such as the offsets of several outputs."""

from collections.abc import Iterable

import numpy as np

from irpn_ref.files.cells import NumberReader
from irpn_ref.files.layout import find_layout
from irpn_ref.files.npy import NPY_MAGIC, read_npy
from irpn_ref.files.source import (
    Block,
    FilePath,
    content_lines,
    decode,
    naming,
    open_binary,
    read_blocks,
)
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import real_array


def read_matrix(path: FilePath, shape: tuple[int, int]) -> Vector:
    """Reads a .npy file, or a table that may have a header and row names."""
    with naming(path), open_binary(path) as (head, stream):
        if head.startswith(NPY_MAGIC):
            matrix = real_array("the array", read_npy(stream))
        else:
            with decode(head, stream) as text:
                matrix = _parse_matrix(read_blocks(text))
        if matrix.shape != shape:
            raise ValueError(f"it has shape {matrix.shape}, but {shape} is needed")
    return matrix


def _parse_matrix(blocks: Iterable[Block]) -> Vector:
    layout, rows = find_layout(content_lines(blocks), delimiter=None, header=None)
    columns = [k for k in range(layout.has_row_names, layout.width) if k not in layout.blank]
    remedy = "write a decimal point and no mark for thousands"
    reader, numbers = NumberReader(None, layout.delimiter != ";", remedy), []
    for line, cells in rows:
        layout.check_width(line, cells)
        numbers.append(reader.read(line, [cells[k] for k in columns]))
    reader.finish()
    return np.array(numbers)
