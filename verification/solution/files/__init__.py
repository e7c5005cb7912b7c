"""Files that hold a solution: a vector or a matrix, with or without names."""

import math
from typing import IO

import numpy as np

from irpn_ref.files.arrays import dense_array
from irpn_ref.files.mat import is_mat, open_mat
from irpn_ref.files.small_table import SmallTable, parse_small_table
from irpn_ref.files.source import NAMES_LISTED, FilePath, naming, open_binary, quoted, seekable
from irpn_ref.numerics.arithmetic import Vector
from verification.solution.files.aliasing import without_aliased
from verification.solution.files.arrangement import Arrangement


def read_solution(
    path: FilePath, arrangement: Arrangement, variable: str | None = None
) -> tuple[Vector, list[str]]:
    """x, and notes on how it was read. Its length may be wrong, which the caller explains.

    Parameters
    ----------
    path : path
        Text, .npy, .mat or Matrix Market, compressed or not.
    arrangement : Arrangement
        What the problem expects.
    variable : str, optional
        The name of x in a .mat file.
    """
    with naming(path), open_binary(path) as (head, stream):
        if is_mat(path, head):
            return _from_mat(seekable(stream), arrangement, variable)
        if variable is not None:
            raise ValueError("--solution-variable applies only to a MATLAB file")
        if head.startswith(b"solver_type"):
            raise ValueError("a LIBLINEAR model is read from a file, but not from a pipe")
        table = parse_small_table(head, stream, arrangement.problem.n, arrangement.columns)
        return _from_table(table, arrangement)


def _from_table(table: SmallTable, arrangement: Arrangement) -> tuple[Vector, list[str]]:
    """R prints a point for a 0 of a sparse matrix, and NA for an aliased column."""

    def cells(text: str) -> Vector:
        mask = np.zeros(table.values.shape, bool)
        mask.flat[[k for k, fault in table.faults.items() if fault.cell == text]] = True
        return mask

    zeros = cells(".") & bool(table.row_names or table.column_names)
    values = np.where(zeros, 0.0, table.checked(excused=zeros | cells("NA")))
    x, notes = arrangement.point(values, table.row_names, table.column_names)
    if missing := [fault.message for fault in table.faults.values() if fault.cell == "NA"]:
        x, note = without_aliased(x, arrangement, missing[0])
        notes.append(note)
    return x, notes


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
        listing = ", ".join(f"{quoted(k)} {shapes[k]}" for k in list(shapes)[:NAMES_LISTED])
        needed = "one array" if variable is None else f"an array {quoted(variable)}"
        raise ValueError(
            f"{needed} of {n:,} numbers is needed, but it holds {listing or 'no array of numbers'}"
            + "; name it with --solution-variable" * (len(found) > 1)
        )
    x, notes = arrangement.point(
        SmallTable(dense_array(quoted(found[0]), load(found[0]))).checked()
    )
    return x, [f"MATLAB file, variable {quoted(found[0])}", *notes]
