"""Files that hold a solution: a vector or a matrix, with or without names."""

import math
from typing import IO

from scipy import sparse

from irpn_ref.files.mat import MAT_MAGIC, open_mat
from irpn_ref.files.npy import NPY_MAGIC, read_npy
from irpn_ref.files.source import (
    ZIP_MAGIC,
    Block,
    FilePath,
    content_lines,
    decode,
    naming,
    open_binary,
    quoted,
    read_blocks,
    seekable,
)
from irpn_ref.files.vectors import parse_vector
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import real_array
from verification.solution.files.arrangement import Arrangement
from verification.solution.files.names import numbering
from verification.solution.files.table import ESTIMATE_NAMES, Table, find_table


def read_solution(
    path: FilePath, arrangement: Arrangement, variable: str | None = None
) -> tuple[Vector, list[str]]:
    """x, and notes on how it was read. Its length may be wrong, which the caller explains.

    Parameters
    ----------
    path : path
        Text, .npy or .mat, compressed or not.
    arrangement : Arrangement
        What the problem expects.
    variable : str, optional
        The name of x in a .mat file.
    """
    with naming(path), open_binary(path) as (head, stream):
        # Version 4 of MATLAB's format has no signature, but starts with a small integer.
        if head.startswith(MAT_MAGIC) or (str(path).endswith(".mat") and head[:4].count(0) > 2):
            return _from_mat(seekable(stream), arrangement, variable)
        if variable is not None:
            raise ValueError("--solution-variable applies only to a MATLAB file")
        if head.startswith((ZIP_MAGIC, b"\x80")):
            raise ValueError("a solution is read from text, from one .npy array or from .mat")
        if head.startswith(NPY_MAGIC):
            return arrangement.point(real_array("the array", read_npy(stream)))
        with decode(head, stream) as text:
            return _from_text(list(read_blocks(text)), arrangement)


def _from_mat(
    stream: IO[bytes], arrangement: Arrangement, variable: str | None
) -> tuple[Vector, list[str]]:
    shapes, load = open_mat(stream)
    n, outputs = arrangement.problem.n, arrangement.outputs
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    near = [name for name, size in sizes.items() if size in (n - outputs, n, n + outputs)]
    if variable is None:
        exact = [name for name in near if sizes[name] == n]
        found = [name for name in near if name == "x"] or exact or near
    else:
        found = [name for name in near if name == variable]
    if len(found) != 1:
        listing = ", ".join(f"{quoted(name)} {shape}" for name, shape in list(shapes.items())[:12])
        needed = "one array" if variable is None else f"an array {quoted(variable)}"
        raise ValueError(
            f"{needed} of {n:,} numbers is needed, but it holds {listing or 'no array of numbers'}"
            + "; name it with --solution-variable" * (len(found) > 1)
        )
    values = load(found[0])
    values = real_array(quoted(found[0]), _dense(values) if sparse.issparse(values) else values)
    x, notes = arrangement.point(values)
    return x, [f"MATLAB file, variable {quoted(found[0])}", *notes]


def _dense(matrix: sparse.spmatrix) -> Vector:
    if matrix.format != "coo":  # toarray would follow a damaged index out of the array
        matrix.check_format(full_check=True)
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("the sparse matrix is damaged")
    return matrix.toarray()


def _from_text(blocks: list[Block], arrangement: Arrangement) -> tuple[Vector, list[str]]:
    """Names decide if any is known. If not, a vector goes first, since 1,5 may be one number."""
    columns, n = arrangement.columns, arrangement.problem.n
    table = find_table(list(content_lines(blocks)), columns)
    if table is not None and (
        columns.recognised(table.row_names)
        or numbering(table.row_names)
        or (len(table.rows[0][1]) > 1 and columns.recognised(table.column_names))
    ):
        return _from_table(table, arrangement)
    try:
        x = parse_vector(blocks, n)
    except ValueError:
        if table is None or not (table.row_names or arrangement.is_matrix):
            raise
        return _from_table(table, arrangement)
    if len(x) == 0:
        raise ValueError("the file is empty: it holds no numbers")
    if len(x) != n and table is not None and arrangement.is_matrix:
        return _from_table(table, arrangement)
    return arrangement.point(x)


def _from_table(table: Table, arrangement: Arrangement) -> tuple[Vector, list[str]]:
    names = table.column_names or []
    estimates = [k for k, name in enumerate(names) if name.casefold() in ESTIMATE_NAMES]
    if len(estimates) == 1 < len(names) and arrangement.columns.recognised(names) == 0:
        x, notes = arrangement.point(table.values(estimates[0]), table.row_names)
        return x, [f"column {quoted(names[estimates[0]])}", *notes]
    return arrangement.point(table.values(), table.row_names, table.column_names)
