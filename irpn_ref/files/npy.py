"""NumPy's .npy format, read without trusting its header and without pickle."""

import io
import math
import warnings
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from irpn_ref.files.limits import MAX_ENTRIES
from irpn_ref.numerics.arithmetic import Vector

NPY_MAGIC = b"\x93NUMPY"
_MAX_HEADER = 1 << 14  # bytes; NumPy itself refuses a header above 10,000
_BYTES_AT_ONCE = 1 << 24  # the most that a false header can make us ask for in vain


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any], bytes]:
    """The shape, whether the order is Fortran's, the type, and the data read along with them."""
    head = io.BytesIO(stream.read(_MAX_HEADER))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about headers that Python 2 wrote
            if npy_format.read_magic(head) == (1, 0):
                shape, fortran, dtype = npy_format.read_array_header_1_0(head)
            else:
                shape, fortran, dtype = npy_format.read_array_header_2_0(head)
    except Exception:  # the header goes through Python's parser, which raises many kinds
        raise ValueError("the header of an array is damaged or cut off") from None
    return shape, fortran, dtype, head.read()


def read_npy(stream: IO[bytes]) -> Vector:
    """An array. Memory is taken as the data arrive, not as the header announces them."""
    shape, fortran, dtype, start = read_header(stream)
    if dtype.hasobject:
        raise ValueError("an array holds pickled objects, which are never loaded; save numbers")
    if min(shape, default=0) < 0 or math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"an array of shape {shape} is past the limit of {MAX_ENTRIES:,} entries")
    size = math.prod(shape) * dtype.itemsize
    data = bytearray(start[:size])
    while len(data) < size:
        piece = stream.read(min(_BYTES_AT_ONCE, size - len(data)))
        if not piece:
            raise ValueError(f"an array is cut off after {len(data):,} of its {size:,} bytes")
        data += piece
    stream.read(1)  # an archive tests its checksum on reaching the end
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")
