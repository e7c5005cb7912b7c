"""MATLAB's .mat files up to version 7."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from irpn_ref.files.arrays import Shapes, load_dataset, parsing
from irpn_ref.files.limits import MAX_ENTRIES
from irpn_ref.files.samples import Dataset, Wanted
from irpn_ref.files.source import FilePath, quoted

MAT_MAGIC = b"MATLAB "
_NOT_NUMERIC = {"cell", "struct", "object", "char", "function", "opaque", "unknown"}
_FILE_HEADER, _TAG = 128, 8  # bytes
_COMPRESSED = 15  # the type miCOMPRESSED
_OPAQUE = 17  # the class mxOPAQUE
_LISTED = 4096  # bytes, which hold the class, the shape and the name of a variable
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # the integers, the floats and UTF-8


def is_mat(path: FilePath, head: bytes) -> bool:
    """Whether a file is MATLAB's. Version 4 has no signature, but starts with a small integer."""
    is_named = ".mat" in map(str.lower, Path(path).suffixes)
    return head.startswith(MAT_MAGIC) or (is_named and head[:4].count(0) > 2)


def parse_mat(stream: IO[bytes], wanted: Wanted, variables: Sequence[str] | None = None) -> Dataset:
    """The matrix and the labels in a .mat file."""
    return load_dataset(
        "MATLAB file", *open_mat(stream, needed=1 + wanted.labels), wanted, variables
    )


def open_mat(stream: IO[bytes], needed: int = 1) -> tuple[Shapes, Callable[[str], Any]]:
    """The shape of each numeric variable, and a function that loads one by its name."""
    from scipy.io import matlab  # slow to import and seldom needed

    with parsing("the MATLAB file"):
        version = matlab.matfile_version(stream)[0]  # 0 for 4, 1 for 5 to 7, 2 for 7.3
        starts = _variable_starts(stream) if version == 1 else []
        objects = {start for start in starts if _is_object(stream, start)}
        starts = [start for start in starts if start not in objects]
        # One by one, since whosmat fails on a whole file that also holds an object.
        sources = (_variable(stream, start, _LISTED) for start in starts) if version else [stream]
        listing = [entry for source in sources for entry in matlab.whosmat(source)]
    if version >= 2:
        raise ValueError("MATLAB's version 7.3 is not read; save the file with '-v7'")
    shapes = {name: shape for name, shape, kind in listing if kind not in _NOT_NUMERIC}
    shapes.pop("__function_workspace__", None)  # where MATLAB keeps the contents of objects
    if len(shapes) < needed and any(kind == "struct" for _, _, kind in listing):
        raise ValueError("the fields of a struct are not read; save the file with '-struct'")
    if len(shapes) < needed and objects:
        raise ValueError(
            "a table, a string or a categorical array is not read; save its numbers as a matrix "
            "(table2array, double), or write it as CSV (writetable)"
        )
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


def _variable(stream: IO[bytes], start: int, most: int | None = None) -> io.BytesIO:
    """A file of only the variable that begins here, uncompressed, or of its first bytes."""
    header, tag = _file_header(stream)
    stream.seek(start)
    kind, size = tag.unpack(stream.read(_TAG))
    body = stream.read(min(size, most or size))
    if kind != _COMPRESSED:
        return io.BytesIO(header + tag.pack(kind, size) + body)
    size = tag.unpack(zlib.decompressobj().decompress(body, _TAG))[1]
    # Room for one byte more lets zlib reach the checksum.
    return io.BytesIO(header + zlib.decompressobj().decompress(body, most or _TAG + size + 1))


def _is_object(stream: IO[bytes], start: int) -> bool:
    """Whether the variable is a string, a table or the like. Its class follows two tags."""
    file = _variable(stream, start, _LISTED).getvalue()
    return _file_header(stream)[1].unpack_from(file, _FILE_HEADER + 2 * _TAG)[0] & 0xFF == _OPAQUE


def _sound_variable(stream: IO[bytes], start: int) -> IO[bytes]:
    """`_variable`, with each tag checked.

    SciPy trusts the tags: a wrong type crashes the interpreter, and a wrong size is allocated.
    """
    file, tag = _variable(stream, start).getvalue(), _file_header(stream)[1]
    position = _FILE_HEADER + _TAG
    while position < len(file):
        kind, size = tag.unpack_from(file, position)
        if kind >> 16:  # up to four bytes of data stand within the tag
            kind, size = kind & 0xFFFF, 0
        if kind not in _PLAIN_TYPES or position + _TAG + size > len(file):
            raise ValueError("an element has a wrong type or size")
        position += _TAG + size + -size % _TAG
    return io.BytesIO(file)
