"""MATLAB's .mat files up to version 7."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Sequence
from typing import IO, Any

from irpn_ref.files.arrays import Shapes, load_dataset, parsing
from irpn_ref.files.limits import MAX_ENTRIES
from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import quoted

MAT_MAGIC = b"MATLAB "
_NOT_NUMERIC = {"cell", "struct", "object", "char", "function", "opaque", "unknown"}
_FILE_HEADER, _TAG = 128, 8  # bytes
_COMPRESSED = 15  # the type miCOMPRESSED
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # the integers, the floats and UTF-8


def parse_mat(stream: IO[bytes], variables: Sequence[str] | None = None) -> Dataset:
    """The matrix and the labels in a .mat file."""
    return load_dataset("MATLAB file", *open_mat(stream, needed=2), variables)


def open_mat(stream: IO[bytes], needed: int = 1) -> tuple[Shapes, Callable[[str], Any]]:
    """The shape of each numeric variable, and a function that loads one by its name."""
    from scipy.io import matlab  # slow to import and seldom needed

    with parsing("the MATLAB file"):
        version = matlab.matfile_version(stream)[0]  # 0 for 4, 1 for 5 to 7, 2 for 7.3
        starts = _variable_starts(stream) if version == 1 else []
        listing = matlab.whosmat(stream) if version < 2 else []
    if version >= 2:
        raise ValueError("MATLAB's version 7.3 is not read; save the file with '-v7'")
    shapes = {name: shape for name, shape, kind in listing if kind not in _NOT_NUMERIC}
    if len(shapes) < needed and any(kind == "struct" for _, _, kind in listing):
        raise ValueError("the fields of a struct are not read; save the file with '-struct'")
    dense = {name for name, _, kind in listing if kind not in ("sparse", "logical")}

    def load(name: str) -> Any:
        if name in dense and math.prod(shapes[name]) > MAX_ENTRIES:
            raise ValueError(f"{quoted(name)} is past the limit of {MAX_ENTRIES:,} entries")
        with parsing("the MATLAB file"):
            place = [entry[0] for entry in listing].index(name)
            source = _sound_variable(stream, starts[place]) if version == 1 else stream
            return matlab.loadmat(source, variable_names=[name])[name]

    return shapes, load


def _file_header(stream: IO[bytes]) -> tuple[bytes, struct.Struct]:
    """The header, and the layout of a tag in the byte order that it declares."""
    stream.seek(0)
    header = stream.read(_FILE_HEADER)
    return header, struct.Struct("<II" if header.endswith(b"IM") else ">II")


def _variable_starts(stream: IO[bytes]) -> list[int]:
    """Where each variable begins. SciPy would list those before a cut as if they were all."""
    end = stream.seek(0, io.SEEK_END)
    _, tag = _file_header(stream)
    starts = []
    while (start := stream.tell()) < end:
        starts.append(start)
        size = tag.unpack(stream.read(_TAG))[1]
        if size == 0 or stream.seek(size, io.SEEK_CUR) > end:
            raise ValueError("a variable is not whole")
    return starts


def _sound_variable(stream: IO[bytes], start: int) -> IO[bytes]:
    """A file of only the variable that begins here, uncompressed and with each tag checked.

    SciPy trusts the tags: a wrong type crashes the interpreter, and a wrong size is allocated.
    """
    header, tag = _file_header(stream)
    stream.seek(start)
    kind, size = tag.unpack(stream.read(_TAG))
    body = stream.read(size)
    if kind == _COMPRESSED:
        size = tag.unpack(zlib.decompressobj().decompress(body, _TAG))[1]
        # Room for one byte more lets zlib reach the checksum.
        file = header + zlib.decompressobj().decompress(body, _TAG + size + 1)
    else:
        file = header + tag.pack(kind, size) + body
    position = _FILE_HEADER + _TAG
    while position < len(file):
        kind, size = tag.unpack_from(file, position)
        if kind >> 16:  # up to four bytes of data stand within the tag
            kind, size = kind & 0xFFFF, 0
        if kind not in _PLAIN_TYPES or position + _TAG + size > len(file):
            raise ValueError("an element has a wrong type or size")
        position += _TAG + size + -size % _TAG
    return io.BytesIO(file)
