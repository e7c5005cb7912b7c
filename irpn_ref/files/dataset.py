"""Reading a data set in whichever format it has."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import scipy.sparse

from irpn_ref.files.cells import is_numeral
from irpn_ref.files.layout import LAYOUT_LINES
from irpn_ref.files.libsvm import parse_libsvm
from irpn_ref.files.mat import MAT_MAGIC, parse_mat
from irpn_ref.files.npy import NPY_MAGIC
from irpn_ref.files.npz import parse_npz
from irpn_ref.files.row_numbers import row_number_notes
from irpn_ref.files.samples import Dataset
from irpn_ref.files.scaling import scale_to_unit_rows
from irpn_ref.files.source import (
    ZIP_MAGIC,
    Block,
    FilePath,
    content_lines,
    decode,
    naming,
    open_binary,
    read_blocks,
    seekable,
)
from irpn_ref.files.table import parse_table

_OTHER_FORMATS = {
    NPY_MAGIC: "this is a single array; save the matrix and the labels with numpy.savez",
    b"\x80": "this looks like a pickle, which is never loaded; save it with numpy.savez",
    b"\x89HDF": "HDF5 is not read; save the data as .npz, or as .mat with '-v7'",
    b"\xd0\xcf\x11\xe0": "this is a workbook; save the sheet as CSV",
    b"PAR1": "Parquet is not read; save the table as CSV",
    b"%%MatrixMarket": "Matrix Market is not read; save the matrix and the labels as .npz",
    b'{"': "this is JSON, not a data set in LIBSVM format or a table",
}
_LIBSVM_START = re.compile(r"\s*[-+.\w]+\s+(?:qid|\d+):[^\s,;:]+(?:\s+\d+:|\s*$)")


def read_dataset(
    path: FilePath,
    *,
    unit_rows: bool = False,
    zero_based: bool | None = None,
    n_features: int | None = None,
    label_column: str | int | Sequence[str | int] | None = None,
    ignore_columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    variables: Sequence[str] | None = None,
    allow_no_features: bool = False,
) -> Dataset:
    """Reads LIBSVM text, a table, a .npz file or a .mat file, compressed or not.

    What an option leaves open is decided from the file and stated in the notes, or refused if
    the file is ambiguous. Messages name the options as the command line spells them.

    Parameters
    ----------
    path : path
        A file or a pipe.
    unit_rows : bool
        Whether to scale each non-zero row to unit Euclidean length.
    zero_based, n_features : optional
        For LIBSVM text, as in `read_libsvm`.
    label_column : str or int, or a list of them, optional
        For a table: a name, "first", "last" or a number (1 is the first, -1 the last). Several
        make `b` a matrix of responses.
    ignore_columns : sequence of str or int, optional
        For a table: the columns that are not features.
    header : bool, optional
        For a table: whether a row of names stands above the samples.
    delimiter : str, optional
        For a table: one character. A space stands for any run of blanks.
    decimal : {".", ","}, optional
        For a table: the decimal mark. The other one may then separate thousands.
    variables : (str, str), optional
        For .npz and .mat: the names of the matrix and of the labels.
    allow_no_features : bool
        Whether the file may hold labels only, from which just an intercept can be fitted.

    Returns
    -------
    Dataset
        With the attributes `A`, `b` and `notes`.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is faulty or ambiguous, or an option does not apply to its format.
    """
    options = {
        "zero_based": zero_based,
        "n_features": n_features,
        "label_column": label_column,
        "ignore_columns": ignore_columns,
        "header": header,
        "delimiter": delimiter,
        "decimal": decimal,
        "variables": variables,
    }
    given = {name: value for name, value in options.items() if value is not None}
    suffixes = {suffix.lower() for suffix in Path(path).suffixes}
    expect_table = bool(_options_of(parse_table) & set(given) or suffixes & {".csv", ".tsv"})
    with naming(path), open_binary(path) as (head, stream):
        # Version 4 of MATLAB's format has no signature, but starts with a small integer.
        if head.startswith(MAT_MAGIC) or (".mat" in suffixes and head[:4].count(0) > 2):
            dataset = _parse(parse_mat, "a MATLAB file", seekable(stream), given)
        elif head.startswith(ZIP_MAGIC):
            dataset = _parse(parse_npz, "a NumPy archive", stream, given)
        else:
            dataset = _parse_text(head, stream, expect_table, given)
        if dataset.A.shape[1] == 0 and not allow_no_features:
            raise ValueError(
                "there is no column besides the labels, and no index:value pair; "
                "only --intercept could be fitted"
            )
    is_table = dataset.lines is not None and not scipy.sparse.issparse(dataset.A)
    dataset = replace(dataset, notes=(*dataset.notes, *row_number_notes(dataset, is_table)))
    if unit_rows:
        scale_to_unit_rows(dataset.A)
    return dataset


def _options_of(parser: Callable[..., Dataset]) -> set[str]:
    return set(inspect.signature(parser).parameters)


def _parse(parser: Callable[..., Dataset], kind: str, source: Any, given: dict) -> Dataset:
    for name in given:
        if name not in _options_of(parser):
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {kind}")
    return parser(source, **given)


def _parse_text(head: bytes, stream: IO[bytes], expect_table: bool, given: dict) -> Dataset:
    for magic, cause in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise ValueError(cause)
    with decode(head, stream) as text:
        blocks: Iterator[Block] = read_blocks(text)
        first = next((block for block in blocks if any(content_lines([block]))), None)
        if first is None:
            raise ValueError("the file is empty: it holds no samples")
        blocks = chain([first], blocks)
        if _is_libsvm(first, expect_table):
            return _parse(parse_libsvm, "LIBSVM text", blocks, given)
        return _parse(parse_table, "a table", blocks, given)


def _is_libsvm(block: Block, expect_table: bool) -> bool:
    """Whether the first lines hold pairs. Faulty ones count, so that they get the right message."""
    lines = [text.split("#")[0].strip() for _, text in islice(content_lines([block]), LAYOUT_LINES)]
    if expect_table:
        return 2 * sum(bool(_LIBSVM_START.match(line)) for line in lines) > sum(
            bool(re.search(r"[\s,;|]", line)) for line in lines
        )
    several = [line for line in lines if re.search(r"[\s,;|:]", line)]
    if not several:  # labels only, which LIBSVM text would give as numbers
        return is_numeral(lines[0])
    return 2 * sum(bool(re.search(r"\d:|:\S", line)) for line in several) >= len(several)
