"""Files that hold one matrix: offsets, a covariance, or a weight for each of its entries."""

import math

import numpy as np

from irpn_ref.files.samples import Dataset
from irpn_ref.files.small_table import read_small_table
from irpn_ref.files.source import FilePath, naming
from irpn_ref.files.vectors import as_vector
from irpn_ref.numerics.arithmetic import Vector


def read_matrix(path: FilePath, shape: tuple[int, ...], unused: Vector | None = None) -> Vector:
    """A matrix or a vector of this shape. The rows in the mask `unused` may hold anything."""
    unused = np.zeros(shape[0], bool) if unused is None else unused
    table = read_small_table(path, math.prod(shape))
    found = table.values.shape
    with naming(path):
        if len(shape) == 1:
            as_vector(table, shape[0], excused=True)
            values = table.checked(unused.reshape(found)).ravel()
        elif found == shape:
            values = table.checked(unused[:, None])
        else:
            raise ValueError(f"it has shape {found}, but {shape} is needed")
    return np.where(np.isfinite(values), values, 0.0)


def read_square(path: FilePath) -> Dataset:
    """A square matrix, as a data set without labels. Row j and column j are one variable."""
    table = read_small_table(path, size=4)  # so that two lines like 2,1 are not two fractions
    shape, rows, columns = table.values.shape, table.row_names, table.column_names
    with naming(path):
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"a square matrix is needed, but it has shape {shape}")
        if rows and columns and rows != columns and sorted(rows) == sorted(columns):
            raise ValueError("its rows and its columns have the same names in different orders")
        names = columns or rows
        return Dataset(
            table.checked(), np.empty(0), (), feature_names=tuple(names) if names else None
        )
