"""Files that hold a row for each sample, such as offsets."""

import math

import numpy as np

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
