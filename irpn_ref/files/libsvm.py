"""The LIBSVM format: on each line a label, then index:value pairs."""

import array
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from irpn_ref.errors import ArgumentError
from irpn_ref.files.limits import MAX_COLUMNS
from irpn_ref.files.samples import ALL_PARTS, Dataset, Wanted
from irpn_ref.files.scaling import scale_to_unit_rows
from irpn_ref.files.source import Block, FilePath, naming, open_text, quoted, read_blocks
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import whole_number

_COMMENT = re.compile(rb"#[^\n]*")
_QUERY_ID = re.compile(rb"[ \t]qid:-?\d+(?!\S)")
_BLANKS = bytes.maketrans(b"\t\v\f", b"   ")
_MAX_DIGITS = 18  # as many as an int64 always holds
_SPACE, _NEWLINE, _COLON, _ZERO = b" \n:0"


def read_libsvm(
    path: FilePath,
    *,
    unit_rows: bool = False,
    zero_based: bool | None = None,
    n_features: int | None = None,
) -> tuple[csr_array, Vector]:
    """Reads a data set in LIBSVM format, compressed or not.

    Parameters
    ----------
    path : path
        A file or a pipe.
    unit_rows : bool
        Whether to scale each non-zero row to unit Euclidean length.
    zero_based : bool, optional
        Whether the first column has index 0. By default it has if a 0 appears in the file.
    n_features : int, optional
        The number of columns. By default the largest index decides.

    Returns
    -------
    A : scipy.sparse.csr_array
        One row for each sample, in float64 with sorted indices.
    b : ndarray
        The labels as in the file.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        With the cause and the line, if its content is at fault.
    """
    with naming(path), open_text(path) as stream:
        dataset = parse_libsvm(read_blocks(stream), ALL_PARTS, zero_based, n_features)
        if dataset.A.shape[1] == 0:
            raise ValueError("the file holds labels but no index:value pair")
    if unit_rows:
        scale_to_unit_rows(dataset.A)
    return dataset.A, dataset.b


def _check_options(zero_based: bool | None, n_features: int | None) -> None:
    """Refuses a base or a width that no file could have."""
    if zero_based not in (None, True, False):
        raise ArgumentError("zero_based", f"must be True, False or None, but is {zero_based!r}")
    if n_features is not None and whole_number("n_features", n_features, 1) > MAX_COLUMNS:
        raise ArgumentError("n_features", f"must be at most {MAX_COLUMNS:,}, but is {n_features:,}")


def parse_libsvm(
    blocks: Iterable[Block],
    wanted: Wanted,
    zero_based: bool | None = None,
    n_features: int | None = None,
) -> Dataset:
    """The samples in LIBSVM text; `read_libsvm` describes the options."""
    _check_options(zero_based, n_features)
    # These grow in place, where joining the blocks at the end would hold everything twice.
    labels, lines, counts, indices, values = (array.array(code) for code in "dqqid")
    smallest, largest = (MAX_COLUMNS, 0), (-1, 0)  # an index and its line
    unused = np.array(sorted(wanted.unused), np.int64)
    for block in blocks:
        rows = _parse_block(_Words(*block), unused - len(labels))
        labels.frombytes(rows.labels.tobytes())
        lines.frombytes(rows.lines.astype(np.int64).tobytes())
        counts.frombytes(rows.counts.astype(np.int64).tobytes())
        indices.frombytes(rows.indices.astype(np.intc).tobytes())
        values.frombytes(rows.values.tobytes())
        if len(rows.indices):
            low, high = rows.indices.argmin(), rows.indices.argmax()
            smallest = min(smallest, (rows.indices[low], rows.pair_lines[low]))
            if rows.indices[high] > largest[0]:
                largest = (rows.indices[high], rows.pair_lines[high])
    if not labels:
        raise ValueError("the file is empty: it holds no samples")
    base, width = _columns(smallest, largest, zero_based, n_features)
    columns = np.frombuffer(indices, np.intc)
    columns -= base
    offsets = np.zeros(len(labels) + 1, np.int32 if len(values) < 2**31 else np.int64)
    offsets[1:] = np.cumsum(counts, dtype=np.int64)
    A = csr_array((np.frombuffer(values), columns, offsets), shape=(len(labels), width))
    reason = "as asked" if zero_based is not None else f"since {'no' if base else 'a'} 0 appears"
    note = f"LIBSVM format, {'one' if base else 'zero'}-based indices {reason}"
    return Dataset(A, np.array(labels), (note if values else "labels only",), np.array(lines))


def _columns(
    smallest: tuple[int, int],
    largest: tuple[int, int],
    zero_based: bool | None,
    n_features: int | None,
) -> tuple[int, int]:
    """The base of the indices and the number of columns."""
    base = int(smallest[0] > 0 if zero_based is None else not zero_based)
    if smallest[0] < base:
        raise ValueError(f"line {smallest[1]}: index 0, but one-based indices were asked for")
    needed, allowed = int(largest[0]) + 1 - base, n_features or MAX_COLUMNS
    if needed > allowed:
        raise ValueError(
            f"line {largest[1]}: index {largest[0]}, counted from {base}, "
            f"is past the {allowed:,} columns {'asked for' if n_features else 'of the limit'}"
        )
    return base, n_features or max(needed, 0)


class _Words:
    """The positions and lines of the blank-separated words in a block."""

    def __init__(self, first_line: int, text: str) -> None:
        data = text.encode("utf-8", "surrogateescape").translate(_BLANKS)
        if b"#" in data:
            data = _COMMENT.sub(b"", data)
        if b"qid:" in data:
            data = _QUERY_ID.sub(b"", data)
        self.data = b"\n" + data + b"\n"
        self.codes = np.frombuffer(self.data, np.uint8)
        is_newline = self.codes == _NEWLINE
        is_blank = is_newline | (self.codes == _SPACE)
        edges = np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1
        self.starts, self.ends = edges[::2], edges[1::2]
        self.per_line = np.diff(np.searchsorted(self.starts, np.flatnonzero(is_newline)))
        # The keys of `_parse_block` overflow the default integer where it has 32 bits.
        numbers = np.arange(first_line, first_line + len(self.per_line), dtype=np.int64)
        self.lines = np.repeat(numbers, self.per_line)

    def refuse(self, culprits: Vector, cause: str) -> None:
        """Raises an error about the first of these words, if there is any."""
        if len(culprits):
            k = culprits[0]
            word = self.data[self.starts[k] : self.ends[k]].decode("utf-8", "surrogateescape")
            raise ValueError(f"line {self.lines[k]}: {quoted(word)} {cause}")


class _Rows(NamedTuple):
    labels: Vector
    lines: Vector
    counts: Vector
    indices: Vector
    values: Vector
    pair_lines: Vector


def _parse_block(words: _Words, unused: Vector) -> _Rows:
    """The samples of a block. The `unused` ones, counted from its first, may hold nan."""
    is_label = np.diff(words.lines, prepend=0) > 0
    pairs = np.flatnonzero(~is_label)
    colons = _find_colons(words, is_label, pairs)
    remainder = words.codes.copy()
    indices = _take_indices(words, pairs, colons, remainder)
    excused = np.isin(np.cumsum(is_label) - 1, unused) if len(unused) else np.False_
    numbers = _parse_numbers(words, remainder.tobytes(), excused)
    lines = words.lines[pairs]
    keys = lines * (MAX_COLUMNS + 1) + indices
    if np.any(keys[1:] <= keys[:-1]):
        order = np.argsort(keys, kind="stable")
        pairs, indices = pairs[order], indices[order]
        words.refuse(pairs[1:][np.diff(keys[order]) == 0], "has a repeated index")
    counts = words.per_line[words.per_line > 0] - 1
    return _Rows(numbers[is_label], words.lines[is_label], counts, indices, numbers[pairs], lines)


def _find_colons(words: _Words, is_label: Vector, pairs: Vector) -> Vector:
    """The position of the one colon in each pair."""
    colons = np.flatnonzero(words.codes == _COLON)
    starts, ends = words.starts[pairs], words.ends[pairs]
    if len(colons) != len(pairs) or np.any((colons <= starts) | (colons >= ends - 1)):
        count = np.searchsorted(colons, words.ends) - np.searchsorted(colons, words.starts)
        is_open = (words.codes[words.starts] == _COLON) | (words.codes[words.ends - 1] == _COLON)
        first = np.flatnonzero(is_open | (count != ~is_label))[:1]
        words.refuse(first[is_label[first]], "stands where the label should be")
        words.refuse(first, "is cut off or malformed: index:value was expected")
    return colons


def _take_indices(words: _Words, pairs: Vector, colons: Vector, remainder: Vector) -> Vector:
    """The index of each pair. It is blanked out in `remainder`, along with its colon."""
    widths = colons - words.starts[pairs]
    indices = np.zeros(len(pairs), np.int64)
    is_malformed = np.zeros(len(pairs), bool)
    for place in range(min(widths.max(initial=0), _MAX_DIGITS), 0, -1):
        # An index with fewer places is read at its colon, and that digit is taken as 0.
        is_inside = widths >= place
        positions = colons - place * is_inside
        digits = (words.codes[positions] - np.uint8(_ZERO)) * is_inside
        is_malformed |= digits > 9
        indices *= 10
        indices += digits
        remainder[positions] = _SPACE
    remainder[colons] = _SPACE
    words.refuse(pairs[is_malformed], "has an index that is not a whole number of at least 0")
    words.refuse(
        pairs[(indices > MAX_COLUMNS) | (widths > _MAX_DIGITS)],
        f"has an index past the limit of {MAX_COLUMNS:,} columns",
    )
    return indices


def _parse_numbers(words: _Words, text: bytes, excused: Any) -> Vector:
    """The label or value of each word, correctly rounded."""
    fields = text.split()
    try:
        if b"_" in text:  # float() would read 1_0 as 10
            raise ValueError
        numbers = np.fromiter(map(float, fields), np.float64, len(fields))
    except ValueError:
        is_number = np.fromiter(map(_is_number, fields), bool, len(fields))
        for first in np.flatnonzero(~(is_number | excused))[:1]:
            hint = ": write one number, with a decimal point" if b"," in fields[first] else ""
            words.refuse(np.array([first]), "does not hold a number" + hint)
        numbers = np.array(
            [float(f) if ok else np.nan for f, ok in zip(fields, is_number, strict=True)]
        )
    words.refuse(np.flatnonzero(~(np.isfinite(numbers) | excused)), "is not finite")
    return numbers


def _is_number(field: bytes) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return b"_" not in field
